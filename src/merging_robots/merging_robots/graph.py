"""Which processes drive a track. The launch file and `cavmerge robots` both read this."""

import json
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from cav_controller.config.declarations import Declaration, Number, Several, Text
from cav_controller.config.errors import InputError
from merging_sim.graph.description import (
    ExitPolicy,
    Graph,
    Process,
    awaited,
    controlling,
    new_handoff,
    watching,
)
from merging_sim.graph.options import SHARED_OPTIONS
from merging_sim.inputs.options import (
    CODE_OPTIONS,
    FOLDER_OPTIONS,
    NO_STEPS,
    Options,
    flag_option,
    parse_overrides,
    set_option,
    text_option,
)
from merging_sim.inputs.trial import Trial
from merging_sim.stored.claim import claim_run_folder

from .lab.specs import car_specs
from .track.file import find_track, load_track
from .track.layout import Track

_ROADSIDE = "roadside"
CAR = Declaration("", Text(), "", "The car's name in the track file.")
TRACK_OPTIONS = {
    "track": text_option("The track file, or `lab` for the shipped one."),
    "set": set_option("Keys of the track file to override, as in 'limits.v_max=1'."),
}
SIM_TIME = {"use_sim_time": flag_option("Take time from /clock, as a simulator's cars need.")}
ROBOT_OPTIONS = {
    **TRACK_OPTIONS,
    "start": flag_option("Set the cars going as soon as all are ready."),
    "merges": Declaration(
        0, Number(0, 500_000, whole=True), "", "Stop after this many merges; 0 sets no limit."
    ),
    "only": Declaration(
        "",
        Several(Text()),
        "",
        f"What to start here: `{_ROADSIDE}`, and cars by name. All when unset.",
    ),
    **SIM_TIME,
    **CODE_OPTIONS,
    **FOLDER_OPTIONS,
    **NO_STEPS,
    **SHARED_OPTIONS,
}


def track_of(options: Options, needs_room: bool = True) -> Track:
    return load_track(options["track"], parse_overrides(options["set"]), needs_room)


def _track_parameters(options: Options) -> dict[str, Any]:
    parameters = {"track": str(find_track(options["track"]))}
    parameters["use_sim_time"] = options["use_sim_time"]
    if options["set"]:  # an empty list has no type, and so is no parameter
        parameters["set"] = options["set"]
    return parameters


def robots_graph(options: Options) -> Graph:
    """Describe a run with real cars. It stays in the user's ROS domain, where the cars are."""
    track, notes, common = track_of(options), list[str](), _track_parameters(options)
    known = [_ROADSIDE, *track.cars]
    parts = options["only"] or known
    for part in set(parts) - set(known):
        raise InputError(f"only must name some of {', '.join(known)}; got {part}")
    processes = [
        Process(f"car_{name}", "merging_robots", "car", ExitPolicy.RESTARTS, common | {"car": name})
        for name in track.cars
        if name in parts
    ]
    if _ROADSIDE in parts:
        others = controlling(["coordinator", "controllers"], options, {})
        others += watching(options, ["marshal", "coordinator", "controllers"], notes)
        source = find_track(options["track"])
        folder = claim_run_folder(
            options["out"], "robots", options["overwrite"], Trial(track.scenario), source
        )
        parameters = common | {name: options[name] for name in ("start", "merges", "no_steps")}
        parameters |= {
            "out": str(folder),
            "handoff": new_handoff(),
            "wait_for": awaited(others, "coordinator", "controllers"),
        }
        processes = [
            Process("marshal", "merging_robots", "marshal", ExitPolicy.LEADS, parameters),
            *others,
            *processes,
        ]
    return Graph(processes, False, notes)


def calibration_graph(options: Options) -> Graph:
    # This refuses a wrong name before any node starts.
    track_of(options, needs_room=False).car_named(options["car"])
    parameters = _track_parameters(options) | {"car": options["car"]}
    return Graph(
        [Process("calibrator", "merging_robots", "calibrator", ExitPolicy.LEADS, parameters)],
        False,
        [],
    )


def in_the_lab(
    graph: Graph, track: Track, names: list[str], log: Path, faults: Iterable[str] = ()
) -> Graph:
    """Add the lab's process, which is stopped last. Its /clock needs a ROS domain of its own."""
    parameters = {"cars": json.dumps(car_specs(track, names, faults)), "log": str(log)}
    lab = Process("lab", "merging_robots", "lab", ExitPolicy.RECORDS, parameters)
    return replace(graph, processes=[*graph.processes, lab], owns_plant=True)
