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

_WARM_UP = (
    "import merging_sim as m; from merging_sim.simulation import warm_up;"
    " warm_up(map(m.load_scenario, {}))"
)
_ENGINES = (["default"], ["motorway"], ["noisy"])  # Only slow tests need the last.
# Many tests wait on real-time runs, so three at once suit even two cores.
_IN_PARALLEL = ("--numprocesses", "3", "--dist", "worksteal")


def run_tests(arguments: list[str]) -> int:
    """With no argument but --all, run `colcon test` and the tests of the whole system."""
    root = checkout()
    if root is None:
        raise RunError("the tests come with the source; run ./cavmerge test in a clone")
    engines = {(): _ENGINES[:2], ("--all",): _ENGINES}.get(tuple(arguments), ())
    with ExitStack() as compilers:  # Compile the usual engines once, not in every worker.
        for engine in engines:
            compilers.enter_context(subprocess.Popen(python_running(_WARM_UP.format(engine))))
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
    if arguments not in ([], ["--all"]):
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
