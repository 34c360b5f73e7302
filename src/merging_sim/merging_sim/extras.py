"""Optional dependencies. A clone installs them on demand; elsewhere an error says how to."""

import functools
import importlib
import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from cav_controller.config.errors import RunError

# For each extra: the modules that it provides, and what to `pip install` to get them.
_EXTRAS = {
    "ros": (("rclpy",), "the [ros] extra of cavmerge, or source ROS 2"),
    "sumo": (("libsumo", "sumo"), "libsumo~=1.28.0 eclipse-sumo~=1.28.0"),
    "dask": (("distributed",), "distributed"),
    "gym": (("gymnasium",), "gymnasium"),
    "pettingzoo": (("pettingzoo",), "pettingzoo"),  # A clone gets it with gym.
    "lab": (("mujoco",), "mujoco"),
    "dev": (("pytest",), "pytest"),
    "bags": (("rosbags",), "rosbags"),
    "report": (("plotly",), "plotly"),
}
ON_DEMAND = ("ros", "sumo", "dask", "gym", "lab", "dev")


def checkout() -> Path | None:
    """Return the clone whose entry script started this process, if one did."""
    root = os.environ.get("CAVMERGE_CHECKOUT")
    return Path(root) if root and Path(__file__).resolve().is_relative_to(root) else None


def python_running(code: str) -> list[str]:
    """Return a command that runs `code`, and imports nothing from the working folder."""
    return [sys.executable, "-c", f"import sys; sys.path[:] = filter(None, sys.path)\n{code}"]


def cache_folder() -> Path:
    """Return the folder for build products: a clone's virtual environment, or the user's cache."""
    if checkout():
        return Path(sys.prefix)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "cavmerge")


@functools.cache
def require(extra: str) -> None:
    """Install an extra if a clone can. Raise `RunError`, with the pip command, if it is missing."""
    modules, packages = _EXTRAS[extra]
    if (root := checkout()) and extra in ON_DEMAND:
        command = [os.environ["CAVMERGE_PYTHON"], str(root / "cavmerge"), "setup", extra]
        if subprocess.run(command, check=False).returncode:
            raise RunError(f"the {extra} packages could not be set up")
        importlib.invalidate_caches()
    if missing := [module for module in modules if find_spec(module) is None]:
        raise RunError(f"this needs {missing[0]}, which is not installed; pip install {packages}")
