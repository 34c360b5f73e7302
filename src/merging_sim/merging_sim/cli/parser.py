"""The commands and their flags."""

import argparse
from collections.abc import Mapping
from typing import Any

from cav_controller.config.declarations import Declaration
from cav_controller.config.version import VERSION

from ..graph.options import REPLAY_OPTIONS, RUN_OPTIONS
from ..inputs.arguments import Parser, add_options
from ..inputs.options import (
    CODE_OPTIONS,
    FOLDER_OPTIONS,
    GUI,
    NO_STEPS,
    SCENARIO_OPTIONS,
    flag_option,
)
from ..sweep.options import BASELINE_OPTIONS, SWEEP_OPTIONS

SIM_OPTIONS = SCENARIO_OPTIONS | CODE_OPTIONS | FOLDER_OPTIONS | NO_STEPS | GUI
TRAFFIC_OPTIONS = {name: SCENARIO_OPTIONS[name] for name in ("set", "seed")}


def build_parser() -> argparse.ArgumentParser:
    parser = Parser(prog="cavmerge", description="Merge automated vehicles, with a guarantee.")
    parser.add_argument("--version", action="version", version=f"cavmerge {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, meaning: str, declared: Mapping[str, Declaration]) -> Any:
        subparser = commands.add_parser(name, help=meaning, description=meaning)
        add_options(subparser, {key: option for key, option in declared.items() if key != "rviz"})
        return subparser

    command("run", "Run a scenario as a ROS 2 graph.", RUN_OPTIONS)
    command("sim", "Run a scenario in process, without ROS.", SIM_OPTIONS)
    meaning = "Show how a traffic file is read, and simulate nothing."
    traffic = command("traffic", meaning, TRAFFIC_OPTIONS)
    traffic.add_argument("file", help="A traffic file, or a scenario's YAML file that names one.")
    command("paper", "Draw the paper's four result figures.", FOLDER_OPTIONS)
    command("replay", "Publish a bag again.", REPLAY_OPTIONS)
    strict = flag_option("Also fail unless the bag holds the whole run.")
    meaning = "Audit a bag and recompute its commands."
    command("verify", meaning, {"bag": REPLAY_OPTIONS["bag"], "strict": strict})

    report = command("report", "Write an HTML report of a run, or compare two.", {})
    report.add_argument("run", help="A run folder or a bag.")
    report.add_argument("other", nargs="?", help="A second one, to compare with.")
    report.add_argument("--out", help="The HTML file; by default report.html in or beside the run.")
    report.add_argument("--vehicle", type=int, help="The vehicle to show; by default the worst.")
    report.add_argument("--figures", metavar="DIR", help="Also export the figures as PNG and PDF.")
    report.add_argument("--gif", metavar="FILE", help="Also export the animation.")
    report.add_argument(
        "--window", metavar="FROM:TO", help="The GIF's seconds; by default a minute."
    )
    report.add_argument("--overwrite", action="store_true", help="Replace files that exist.")

    sweep = command("sweep", "Run a grid of scenarios on common random arrivals.", SWEEP_OPTIONS)
    meaning = "Compare us with the field's rivals, each at its best setting, on the same seeds."
    baseline = command("baseline", meaning, BASELINE_OPTIONS)
    baseline.add_argument("scenario", nargs="*", help=SCENARIO_OPTIONS["scenario"].meaning)
    for study in (sweep, baseline):
        study.add_argument(
            "--vary", action="append", default=[], metavar="KEY=A,B", help="One axis."
        )
    command(
        "test", "Run the tests; with --all, the slow ones too. Other arguments go to pytest.", {}
    )
    command("robots", "Drive real cars, or the MuJoCo lab; see robots --help.", {})
    command("python", "Run Python with ROS 2 and the messages at hand.", {})
    return parser
