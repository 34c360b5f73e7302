"""One function for each command. Heavy modules are imported only by the command that needs them."""

import os
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cav_controller.config.declarations import Declaration
from cav_controller.config.errors import FAILED, INTERRUPTED, RunError
from cav_controller.ros.discovery import chosen_range, discovery_environment
from cav_controller.ros.process import StopRequest

from ..extras import checkout, require
from ..graph.description import Graph, replay_graph, run_graph
from ..graph.domain import network_environment
from ..graph.options import REPLAY_OPTIONS, RUN_OPTIONS, Options, check_options, scenario_of
from ..graph.runner import Runner
from ..graph.workspace import built_workspace, ros_environment
from ..inputs.scenario import Plan, with_solver_resolved
from ..inputs.scenario_file import parse_overrides
from ..results.folder import check_vacant, new_folder
from ..simulation import run_plan
from ..views.console import describe, progress_bar
from .parser import BASELINE_OPTIONS, SCENARIO_OPTIONS, SIM_OPTIONS


def _checked(declared: Mapping[str, Declaration], given: Options) -> dict[str, Any]:
    assignments = given.get("set") or ()
    parse_overrides(assignments)  # once they are joined, a bad one would pass as part of another
    return check_options(declared, {**given, "set": " ".join(assignments)})


def _folder(options: Options, prefix: str) -> Path:
    if not options["out"]:
        return new_folder(prefix)
    check_vacant(Path(options["out"]), options["overwrite"])
    return Path(options["out"])


def _start(graph: Graph, options: Options) -> int:
    environment = ros_environment() | network_environment(graph, options["discovery"])
    return Runner(graph, environment).run()


def run(given: Options) -> int:
    options = _checked(RUN_OPTIONS, given)
    return _start(run_graph(options), options)


def replay(given: Options) -> int:
    options = _checked(REPLAY_OPTIONS, given)
    return _start(replay_graph(options), options)


def sim(given: Options) -> int:
    options = _checked(SIM_OPTIONS, given)
    plan = Plan(with_solver_resolved(scenario_of(options), in_graph=False))
    folder, stop = _folder(options, "sim"), StopRequest()
    with progress_bar(len(plan.arrivals), "vehicle") as bar:

        def proceed(departed: int) -> bool:
            bar.update(departed - bar.n)
            return not stop.is_set

        summary = run_plan(plan, folder, options["overwrite"], proceed=proceed)
    print(describe(summary, folder))
    return 0 if summary["complete"] else INTERRUPTED


def paper(options: Options) -> int:
    from ..report.paper import draw_paper_figures

    print(draw_paper_figures(_folder(options, "paper")))
    return 0


def verify(options: Options) -> int:
    require("bags")
    from ..bags import reader, trajectories
    from ..bags.verify import verify as verify_traffic

    is_sound, text = verify_traffic(trajectories.Traffic(reader.Bag(Path(options["bag"]))))
    print(text)
    return 0 if is_sound else FAILED


def report(options: Options) -> int:
    from ..report.command import write_report

    for path in write_report(options):
        print(f"wrote {path}")
    return 0


def sweep(given: Options) -> int:
    from ..sweep.command import run_sweep

    return run_sweep({**given, **_checked(SCENARIO_OPTIONS, given)})


def baseline(given: Options) -> int:
    options = _checked(SIM_OPTIONS | BASELINE_OPTIONS, given)
    require("sumo")
    from ..baseline.command import compare, scenarios_at

    scenarios = scenarios_at(scenario_of(options), options["demand"], options["vehicles"])
    print(compare(scenarios, _folder(options, "baseline")))
    return 0


def test(arguments: list[str]) -> int:
    root = checkout()
    if root is None:
        raise RunError("the tests come with the source; run ./cavmerge test in a clone")
    workspace = built_workspace()
    require("dev")
    # Many tests wait on real-time runs, so three at once suit even two cores.
    commands = [
        [
            sys.executable,
            "-m",
            "pytest",
            *(arguments or ("--numprocesses", "3", "--dist", "worksteal")),
        ]
    ]
    if not arguments:
        options = ["--return-code-on-test-failure", "--event-handlers", "console_direct+"]
        commands.insert(0, [*workspace.colcon("test"), *options])
    environment = workspace.environment() | discovery_environment("localhost")
    # A sourced ROS 2 brings pytest plug-ins that were written for an older pytest than ours.
    environment |= {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTEST_PLUGINS": "xdist.plugin"}
    codes = [subprocess.call(command, cwd=root, env=environment) for command in commands]
    return FAILED if any(codes) else 0


def python(arguments: list[str]) -> int:
    environment = ros_environment() | discovery_environment(chosen_range())
    os.execve(sys.executable, [sys.executable, *arguments], environment)
