"""Optional packages: installed on demand in a checkout, and asked for by name elsewhere."""

import functools
import importlib
import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from cav_controller.config.errors import RunError

# The modules that show an extra to be there, and the pip arguments that bring it.
_EXTRAS = {
    "ros": (("rclpy",), "the [ros] extra of cavmerge, or source ROS 2"),
    "sumo": (("libsumo", "sumo"), "libsumo eclipse-sumo"),
    "dask": (("distributed",), "distributed"),
    "gym": (("gymnasium",), "gymnasium"),
    "lab": (("mujoco",), "mujoco"),
    "dev": (("pytest",), "pytest"),
    "bags": (("rosbags",), "rosbags"),
    "report": (("plotly",), "plotly"),
}
_ON_DEMAND = ("ros", "sumo", "dask", "gym", "lab", "dev")


def checkout() -> Path | None:
    """Return the clone whose entry script started this process, if one did."""
    root = os.environ.get("CAVMERGE_CHECKOUT")
    return Path(root) if root and Path(__file__).resolve().is_relative_to(root) else None


def python_running(code: str) -> list[str]:
    """Return a command that runs `code`, and imports nothing from the working folder."""
    return [sys.executable, "-c", f"import sys; sys.path[:] = filter(None, sys.path)\n{code}"]


def cache_folder() -> Path:
    """Return where built things go: with the rest of a clone's set-up, or the user's cache."""
    if checkout():
        return Path(sys.prefix)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "cavmerge")


@functools.cache
def require(extra: str) -> None:
    """Make sure of an extra, or raise `RunError` with the way to get it."""
    modules, packages = _EXTRAS[extra]
    if (root := checkout()) and extra in _ON_DEMAND:
        command = [os.environ["CAVMERGE_PYTHON"], str(root / "cavmerge"), "setup", extra]
        if subprocess.run(command, check=False).returncode:
            raise RunError(f"the {extra} packages could not be set up")
        importlib.invalidate_caches()
    if missing := [module for module in modules if find_spec(module) is None]:
        raise RunError(f"this needs {missing[0]}, which is not installed; pip install {packages}")
