"""The `cavmerge robots` commands."""

import json
import os
import tempfile
from pathlib import Path

from cav_controller.config.errors import InputError
from cav_controller.ros.discovery import chosen_range, discovery_environment
from merging_sim.extras import require
from merging_sim.files import write_text
from merging_sim.graph.description import ExitPolicy, Process
from merging_sim.graph.options import SHARED_OPTIONS
from merging_sim.graph.runner import command_line, start_graph
from merging_sim.graph.workspace import ros_environment
from merging_sim.inputs.arguments import Parser, add_options
from merging_sim.inputs.options import Options, check_options, flag_option, text_option

from .draw import draw_track, output_path
from .graph import (
    CAR,
    ROBOT_OPTIONS,
    SIM_TIME,
    TRACK_OPTIONS,
    calibration_graph,
    in_the_lab,
    robots_graph,
    track_of,
)
from .lab.faults import FAULTS_OPTION, parse_faults

_DISCOVERY = {"discovery": SHARED_OPTIONS["discovery"]}
_LAB_MERGES = 12
_OVERWRITE = {"overwrite": flag_option("Replace the picture.")}
_NOT_IN_THE_LAB = ("start", "only", "use_sim_time", "rviz")
_COMMANDS = {
    "draw": (
        "Check a track, and draw it.",
        TRACK_OPTIONS | {"out": text_option("The picture; by default track.png.")} | _OVERWRITE,
    ),
    "calibrate": (
        "Drive one car through a speed test, starting at once, and print the bounds to use.",
        TRACK_OPTIONS
        | {"car": CAR, "lab": flag_option("Use the MuJoCo lab's car."), "faults": FAULTS_OPTION}
        | SIM_TIME
        | _DISCOVERY,
    ),
    "run": ("Drive the cars of a track.", {k: v for k, v in ROBOT_OPTIONS.items() if k != "rviz"}),
    "start": ("Set the cars of a run going.", _DISCOVERY),
    "stop": ("Stop the cars of a run.", _DISCOVERY),
    "lab": (
        "Drive a track's cars in MuJoCo, and judge them by their true poses.",
        {k: v for k, v in ROBOT_OPTIONS.items() if k not in _NOT_IN_THE_LAB}
        | {
            "gif": text_option("Also film the run into this GIF; needs OpenGL or OSMesa."),
            "faults": FAULTS_OPTION,
        },
    ),
}


def _calibrate(options: Options) -> int:
    if not options["lab"]:
        if options["faults"]:
            raise InputError("faults are for the lab's cars; add --lab")
        return start_graph(calibration_graph(options), options)
    require("lab")
    graph = calibration_graph({**options, "use_sim_time": True})
    with tempfile.TemporaryDirectory() as scratch:
        track, log = track_of(options, needs_room=False), Path(scratch, "log.npz")
        return start_graph(
            in_the_lab(graph, track, [options["car"]], log, options["faults"]), options
        )


def _run(options: Options) -> int:
    return start_graph(robots_graph(options), options)


def _lab(given: Options) -> int:
    from .lab.ground_truth import judge, verdict

    require("lab")
    options = {
        **given,
        "track": given["track"] or "lab",
        "start": True,
        "only": [],
        "use_sim_time": True,
    }
    track = track_of(options)
    parse_faults(options["faults"], track.cars)  # Refuse wrong ones before a folder is claimed.
    options["merges"] = options["merges"] or (_LAB_MERGES if track.is_loop else 0)
    film = output_path(Path(options["gif"]), options["overwrite"]) if options["gif"] else None
    graph = robots_graph(options)
    folder = Path(graph.processes[0].parameters["out"])
    with tempfile.TemporaryDirectory() as scratch:
        log = Path(scratch, "log.npz")
        code = start_graph(
            in_the_lab(graph, track, list(track.cars), log, options["faults"]), options
        )
        if log.exists() and folder.exists():
            figures = judge(track, log)
            write_text(folder / "lab.json", json.dumps(figures, indent=2) + "\n")
            print(verdict(figures))
            if film:
                from .lab.film import render_gif

                render_gif(track, log, film)
    return code


def _switch(call: str, options: Options) -> int:
    environment = ros_environment() | discovery_environment(options["discovery"] or chosen_range())
    line = command_line(
        Process("switch", "merging_robots", "switch", ExitPolicy.LEADS, {"call": call})
    )
    os.execve(line[0], line, environment)


def main(arguments: list[str]) -> int:
    parser = Parser(
        prog="cavmerge robots", description="Drive real cars, or those of a MuJoCo lab."
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (meaning, declared) in _COMMANDS.items():
        subparser = commands.add_parser(name, help=meaning, description=meaning)
        for word in (word for word in ("track", "car") if word in declared):
            subparser.add_argument(
                word, nargs="?" if name == "lab" else None, help=declared[word].meaning
            )
        add_options(subparser, {k: v for k, v in declared.items() if k not in ("track", "car")})
    given = vars(parser.parse_args(arguments))
    name = given.pop("command")
    options = check_options(_COMMANDS[name][1], given)
    if name in ("start", "stop"):
        return _switch(name, options)
    return {"draw": draw_track, "calibrate": _calibrate, "run": _run, "lab": _lab}[name](options)
