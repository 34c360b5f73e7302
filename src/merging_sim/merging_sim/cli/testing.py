"""The `test` command."""

import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack

from cav_controller.config.errors import FAILED, RunError
from cav_controller.ros.discovery import discovery_environment

from ..extras import ON_DEMAND, checkout, python_running, require
from ..graph.workspace import built_workspace

_COMPILE = (
    "import math, merging_sim as m, merging_sim.simulation as s;"
    "s.run_trial(s.Trial(m.load_scenario('{}', {{'traffic.vehicles': 1}})), later_steps=math.inf)"
)
# Many tests wait on real-time runs, so three at once suit even two cores.
_IN_PARALLEL = ("--numprocesses", "3", "--dist", "worksteal")


def run_tests(arguments: list[str]) -> int:
    """With no argument but --all, run `colcon test` and the tests of the whole system."""
    root = checkout()
    if root is None:
        raise RunError("the tests come with the source; run ./cavmerge test in a clone")
    is_whole = arguments in ([], ["--all"])
    with ExitStack() as compilers:  # Short runs use a compiled engine only if it is there already.
        for scenario in ("default", "onramp") if is_whole else ():
            compilers.enter_context(subprocess.Popen(python_running(_COMPILE.format(scenario))))
        workspace = built_workspace(whole=True)
        for extra in ON_DEMAND:
            require(extra)
    environment = workspace.environment() | discovery_environment("localhost")
    # A sourced ROS 2 brings pytest plug-ins that were written for an older pytest than ours.
    environment |= {
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
        "PYTEST_PLUGINS": "xdist.plugin,named_skips",
    }
    environment["PYTHONPATH"] += os.pathsep + str(root / "tests" / "plugins")
    if "--all" in arguments:
        environment["CAVMERGE_TEST_SLOW"] = "1"  # for the unit tests, which colcon starts
    pytest = [sys.executable, "-m", "pytest", *arguments]
    if not is_whole:
        return FAILED if subprocess.call(pytest, cwd=root, env=environment) else 0
    colcon = [*workspace.colcon("test"), "--return-code-on-test-failure"]
    colcon += ["--event-handlers", "console_direct+"]
    with tempfile.TemporaryFile("w+") as log:
        with subprocess.Popen(
            colcon, cwd=root, env=environment, stdout=log, stderr=log
        ) as packages:
            code = subprocess.call([*pytest, *_IN_PARALLEL], cwd=root, env=environment)
        log.seek(0)
        print(log.read(), end="")
    return FAILED if code or packages.returncode else 0
