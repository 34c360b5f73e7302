"""Build the ROS packages with colcon on first use, and give the environment that finds them."""

import fcntl
import hashlib
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from cav_controller.config.errors import InputError, RunError

from ..extras import cache_folder, checkout, require
from ..files import write_text

_PACKAGED_SOURCES = Path(__file__).parents[1] / "sources"
_FOR_WHEELS = "merging_msgs/for_wheels"
_BUILD_INPUTS = ("*/package.xml", "*/CMakeLists.txt", "*/setup.py", "**/msg/*.msg")


def _prepend(environment: dict[str, str], name: str, path: object) -> None:
    environment[name] = os.pathsep.join(filter(None, [str(path), environment.get(name)]))


def _check_build_tools() -> None:
    compilers = (
        [os.environ["CXX"].split()[0]] if os.environ.get("CXX") else ["c++", "g++", "clang++"]
    )
    if not any(map(shutil.which, compilers)):
        raise RunError(
            f"building the ROS messages needs a C++ compiler, and {compilers[0]} was not found;"
            " fix: sudo apt install g++ (or dnf install gcc-c++). `sim` needs none"
        )
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        raise RunError(
            "building the ROS messages needs Python's headers;"
            f" fix: sudo apt install python{sysconfig.get_python_version()}-dev"
        )


def _fix_wheel_include_paths() -> None:
    """The wheels' CMake files name the include folders of the machine that built them."""
    real = f'"{sysconfig.get_path("include")};{np.get_include()}"'
    for path in Path(sys.prefix).glob("share/*/cmake/*generator_pyExport.cmake"):
        text = path.read_text(encoding="utf-8")
        fixed = re.sub(r'"/opt/python/[^"]*"', lambda _: real, text)
        if fixed != text:
            write_text(path, fixed)  # It makes a new file; the old may be linked to a shared cache.


class Workspace:
    """Our colcon workspace. A run needs only the messages built; the tests need every package."""

    def __init__(self) -> None:
        root = checkout()
        self.sources = root / "src" if root else _PACKAGED_SOURCES
        self._on_wheels = Path(sysconfig.get_path("purelib"), "ros_wheels_bootstrapper").exists()
        rclpy = find_spec("rclpy")
        assert rclpy and rclpy.origin
        digest = hashlib.sha256(
            f"{sys.prefix} {sys.version}".encode() + Path(rclpy.origin).read_bytes()
        )
        for path in sorted(
            path for pattern in _BUILD_INPUTS for path in self.sources.glob(pattern)
        ):
            digest.update(path.read_bytes())
        self._digest = digest.hexdigest()
        self.folder = cache_folder() / ("workspace" if root else self._digest[:16])

    def colcon(self, verb: str) -> list[str]:
        """Return the start of a colcon command for this workspace."""
        return [
            *(sys.executable, "-m", "colcon", "--log-base", str(self.folder / "log"), verb),
            *("--base-paths", str(self.sources), "--build-base", str(self.folder / "build")),
            *("--install-base", str(self.folder / "install"), "--merge-install"),
        ]

    def build(self, whole: bool) -> None:
        """Build the messages, and with `whole` the other packages, unless they are up to date."""
        self.folder.mkdir(parents=True, exist_ok=True)
        with (self.folder / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not self._has("messages"):
                _check_build_tools()
                for stale in self.folder.glob("*.stamp"):
                    stale.unlink()
                for stale in (self.folder / "build", self.folder / "install"):
                    shutil.rmtree(stale, ignore_errors=True)
                self._build("messages", "--packages-select")
            if whole and not self._has("nodes"):
                self._build("nodes", "--packages-skip")

    def _has(self, part: str) -> bool:
        stamp = self.folder / f"{part}.stamp"
        return stamp.exists() and stamp.read_text() == self._digest

    def _build(self, part: str, selection: str) -> None:
        if find_spec("colcon_ros") is None:
            raise RunError(
                "colcon is missing; fix: sudo apt install python3-colcon-common-extensions"
            )
        print(f"setting up: colcon build of the {part}", file=sys.stderr, flush=True)
        # Unless told the number of jobs, colcon also limits the load, and then runs one at a time.
        jobs = str(os.cpu_count() or 1)
        environment = {"MAKEFLAGS": f"-j{jobs}", **self._base_environment()}
        command = [*self.colcon("build"), selection, "merging_msgs", "--symlink-install"]
        command += ["--event-handlers", "console_cohesion+"]
        command += ["--cmake-args", f"-DPython3_EXECUTABLE={sys.executable}", "-DBUILD_TESTING=OFF"]
        if self._on_wheels:
            _fix_wheel_include_paths()
            command += ["-GNinja", "-DMERGING_MSGS_PYTHON_ONLY=ON"]  # the wheels have no rclcpp
            if part == "messages":  # Nor have they tf2_msgs, so ours stands in.
                command.insert(command.index("merging_msgs"), "tf2_msgs")
                command.insert(command.index("--build-base"), str(self.sources / _FOR_WHEELS))
        log = self.folder / f"{part}.log"
        with log.open("w") as output:
            if subprocess.call(
                command, cwd=self.folder, env=environment, stdout=output, stderr=output
            ):
                raise RunError(f"colcon build failed; its output is in {log}")
        write_text(self.folder / f"{part}.stamp", self._digest)

    def check_middleware(self) -> None:
        """Refuse a middleware that the wheels lack, before each node fails with a page of text."""
        wanted = os.environ.get("RMW_IMPLEMENTATION")
        if wanted and self._on_wheels and not Path(sys.prefix, "lib", f"lib{wanted}.so").exists():
            raise InputError(
                f"RMW_IMPLEMENTATION is {wanted}, but the ROS 2 wheels have only rmw_fastrtps_cpp;"
                " unset it, or source a ROS 2 installation that has it"
            )

    def _base_environment(self) -> dict[str, str]:
        environment = dict(os.environ)
        if self._on_wheels:
            environment.pop("_ROS_WHEELS_BOOTSTRAP_COMPLETE", None)  # they may be newly installed
            _prepend(environment, "AMENT_PREFIX_PATH", sys.prefix)
            _prepend(environment, "CMAKE_PREFIX_PATH", sys.prefix)
            _prepend(environment, "PATH", sysconfig.get_path("scripts"))
        return environment

    def environment(self) -> dict[str, str]:
        environment, install = self._base_environment(), self.folder / "install"
        _prepend(environment, "AMENT_PREFIX_PATH", install)
        _prepend(environment, "LD_LIBRARY_PATH", install / "lib")
        _prepend(environment, "PYTHONPATH", next(install.glob("**/*-packages/merging_msgs")).parent)
        # With --symlink-install, the executables find their entry points in the build folders.
        developed = [str(path.parent) for path in self.folder.glob("build/*/*.egg-info")]
        environment["PYTHONPATH"] = os.pathsep.join([environment["PYTHONPATH"], *developed])
        return environment


def built_workspace(whole: bool = False) -> Workspace:
    """Set up ROS as far as needed. A missing compiler is named before anything is downloaded."""
    if find_spec("rclpy") is None and checkout():
        _check_build_tools()
    require("ros")
    workspace = Workspace()
    workspace.build(whole)
    return workspace


def ros_environment() -> dict[str, str]:
    """Return the environment in which this Python can run the nodes."""
    messages = find_spec("merging_msgs")
    if not checkout() and messages and messages.origin:
        return dict(os.environ)  # a sourced workspace has them
    workspace = built_workspace()
    workspace.check_middleware()
    return workspace.environment()
