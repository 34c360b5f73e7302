"""One function for each command. Heavy modules are imported only by the command that needs them."""

import atexit
import gc
import os
import signal
import sys
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from cav_controller.config.errors import FAILED, INTERRUPTED, InputError, RunError
from cav_controller.ros.discovery import chosen_range, discovery_environment
from cav_controller.ros.signals import StopRequest

from ..extras import require
from ..graph.description import replay_graph, run_graph
from ..graph.options import REPLAY_OPTIONS, RUN_OPTIONS
from ..graph.runner import start_graph
from ..graph.workspace import ros_environment
from ..inputs.options import Options, check_options, code_of, overrides_of, scenario_of
from ..inputs.scenario import with_solver_resolved
from ..inputs.scenario_file import find_scenario, load_scenario
from ..inputs.trial import Trial, new_reading, read_traffic_file
from ..plants.sumo.survey import check_gui, surveyed
from ..schemes import open_recording
from ..simulation import run_trial
from ..stored.claim import claim_folder, claim_run_folder
from ..stored.record import notes_on_code
from ..sweep.options import BASELINE_OPTIONS, SWEEP_OPTIONS
from ..views.console import describe
from ..views.terminal import progress_bar
from .parser import SIM_OPTIONS, TRAFFIC_OPTIONS

if TYPE_CHECKING:
    from ..sweep.journal import Outcome


def run(given: Options) -> int:
    options = check_options(RUN_OPTIONS, given)
    return start_graph(run_graph(options), options)


def replay(given: Options) -> int:
    options = check_options(REPLAY_OPTIONS, given)
    return start_graph(replay_graph(options), options)


def sim(given: Options) -> int:
    options = check_options(SIM_OPTIONS, given)
    trial = surveyed(Trial(with_solver_resolved(scenario_of(options), in_graph=False)))
    source, code = find_scenario(options["scenario"]), code_of(options).load(trial.settings)
    trial.notes += notes_on_code(source, code)
    if options["gui"]:
        check_gui(trial)
        trial.shown_step = trial.scenario.control.dt
    folder = claim_run_folder(options["out"], "sim", options["overwrite"], trial, source)
    stop = StopRequest()
    with progress_bar(trial.expected_vehicles, "vehicles") as show:

        def proceed(departed: int) -> bool:
            show(departed)
            return not stop.is_set

        summary = run_trial(trial, folder, not options["no_steps"], proceed=proceed, code=code)
    print(describe(summary, folder))
    if not any(code.labels.values()):  # a user's objects may have files to close
        atexit.register(gc.freeze)  # collecting the libraries' objects would only delay the exit
    return 0 if summary["complete"] else INTERRUPTED


def traffic(given: Options) -> int:
    from ..views.traffic_text import column_lines, describe_traffic

    overrides, source = overrides_of(check_options(TRAFFIC_OPTIONS, given)), given["file"]
    if not source.lower().endswith((".yaml", ".yml")):
        overrides, source = {"traffic.file": source} | overrides, "default"
    scenario = load_scenario(source, overrides)
    if not scenario.traffic.file:
        raise InputError(f"{source} names no traffic.file")
    reading = new_reading(scenario, {})
    try:
        loaded = read_traffic_file(reading)
    except InputError:
        print("\n".join(column_lines(reading)), end="", flush=True)  # They help to mend it.
        raise
    print(describe_traffic(loaded.table, reading, loaded.notes))
    return 0


def paper(options: Options) -> int:
    from ..report.paper import draw_paper_figures

    print(draw_paper_figures(claim_folder(options["out"], "paper", options["overwrite"])))
    return 0


def verify(options: Options) -> int:
    require("bags")
    from ..stored.bags.reader import Bag
    from ..stored.bags.verify import verify as verify_recording

    is_sound, text = verify_recording(open_recording(Bag(Path(options["bag"]))), options["strict"])
    print(text)
    return 0 if is_sound else FAILED


def report(options: Options) -> int:
    from ..report.command import write_report

    for path in write_report(options):
        print(f"wrote {path}")
    return 0


def _study(study: Callable[[Options], "Outcome"], options: Options) -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    outcome = study(options)
    print(f"{outcome.text}\n\nsaved in {outcome.folder}")
    if outcome.failure:
        raise RunError(outcome.failure)
    return 0


def sweep(given: Options) -> int:
    from ..sweep.command import sweep as study

    return _study(study, {**given, **check_options(SWEEP_OPTIONS, given)})


def baseline(given: Options) -> int:
    options = {**given, **check_options(BASELINE_OPTIONS, given)}
    require("sumo")
    from ..baseline.command import baseline as study

    return _study(study, options | {"scenario": given["scenario"] or ["default"]})


def test(arguments: list[str]) -> int:
    from .testing import run_tests

    return run_tests(arguments)


def robots(arguments: list[str]) -> int:
    """merging_robots is optional in a colcon workspace, so it is imported only here."""
    if find_spec("merging_robots") is None:
        raise RunError("merging_robots is not installed; build it, and source its workspace")
    from merging_robots.cli import main

    return main(arguments)


def python(arguments: list[str]) -> int:
    environment = ros_environment() | discovery_environment(chosen_range())
    os.execve(sys.executable, [sys.executable, *arguments], environment)
