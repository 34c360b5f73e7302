"""The options of a run and of a replay: launch arguments, flags and node parameters at once."""

import re
from collections.abc import Mapping
from typing import Any

from cav_controller.config.declarations import Choice, Declaration, Flag, Number, Several, Text
from cav_controller.config.parameters import SKIP, SPEED
from cav_controller.ros.discovery import RANGES

from ..inputs.scenario import Plan, Scenario, with_solver_resolved
from ..inputs.scenario_file import load_scenario, parse_overrides

Options = Mapping[str, Any]

PARTS = ("simulator", "coordinator", "controllers")
STORAGES = ("mcap", "sqlite3")


def _text(meaning: str) -> Declaration:
    return Declaration("", Text(may_be_empty=True), "", meaning)


def _flag(meaning: str) -> Declaration:
    return Declaration(False, Flag(), "", meaning)


_SHARED = {
    "record": _text("Write a rosbag2 into this new folder."),
    "storage": Declaration(
        "mcap", Choice(STORAGES), "", "The bag's storage; Humble reads sqlite3."
    ),
    "view": _flag("Show a live matplotlib window."),
    "rviz": _flag("Start RViz, with the static transform that it needs."),
    "discovery": Declaration(
        None, Choice(RANGES), "", "How far ROS discovery reaches: localhost (default) or subnet."
    ),
}

RUN_OPTIONS = {
    "scenario": Declaration("default", Text(), "", "A YAML file, or a shipped scenario's name."),
    "set": _text("Scenario keys to override, as in 'control.dt=0.05 road.length=200'."),
    "law": _text("Short for control.law: ocbf, fg_ocbf or certified."),
    "seed": _text("Short for traffic.seed."),
    "lockstep": _flag("Go as fast as the graph can, repeatably."),
    "speed": SPEED,
    "out": _text("The run folder; by default a new one under runs/."),
    "overwrite": _flag("Replace the run that is in the folder."),
    "only": Declaration(
        ",".join(PARTS),
        Several(Choice(PARTS)),
        "",
        "The parts to start here: " + ",".join(PARTS) + ".",
    ),
    "skip": SKIP,
    **_SHARED,
}

REPLAY_OPTIONS = {
    "bag": Declaration("", Text(), "", "The bag's folder, or one of its files."),
    "rate": SPEED,
    "loop": _flag("Start again at the end."),
    "start": Declaration(0.0, Number(0, 1e9), "s", "Seconds of the bag to skip."),
    "live": _flag("Play only the states, into a live coordinator and live controllers."),
    "set": _text("With live: control keys to change, as in 'control.gain=2'."),
    **_SHARED,
}


def check_options(declared: Mapping[str, Declaration], given: Options) -> dict[str, Any]:
    """Return every declared option in its proper type; empty ones take their defaults."""
    return {
        name: declaration.check(
            name, declaration.default if given.get(name) in (None, "") else given[name]
        )
        for name, declaration in declared.items()
    }


def assignments_of(options: Options) -> str:
    """Return `set`, with `law` and `seed` added to it."""
    short = (("control.law", options.get("law")), ("traffic.seed", options.get("seed")))
    return " ".join([options["set"], *(f"{key}={value}" for key, value in short if value)]).strip()


def overrides_of(options: Options) -> dict[str, Any]:
    return parse_overrides(filter(None, re.split(r"\s+(?=[\w.]+=)", assignments_of(options))))


def scenario_of(options: Options) -> Scenario:
    return load_scenario(options["scenario"], overrides_of(options))


def plan_of(options: Options) -> Plan:
    """Return what the graph's simulator will run."""
    return Plan(with_solver_resolved(scenario_of(options), in_graph=True))
