"""Start a graph's processes without `ros2 launch`, supervise them, and stop them all at the end."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time

from cav_controller.config.errors import INTERRUPTED
from cav_controller.ros.signals import RUNNER_VARIABLE, StopRequest

from ..extras import python_running
from ..inputs.options import Options
from .description import ExitPolicy, Graph, Process
from .domain import network_environment
from .screen import open_screen
from .supervision import Supervisor
from .workspace import ros_environment

_POLL = 0.02  # s
_TIME_TO_SAVE = 30.0  # s between asking a process to stop and killing it
_TIME_TO_EXIT = 3.0  # s; the same for one that has nothing to save


def command_line(process: Process) -> list[str]:
    entry = f"from {process.package}.executables import {process.executable} as main"
    line = python_running(f"{entry}; raise SystemExit(main())")
    line += ["--ros-args", "--disable-external-lib-logs"]
    for name, value in process.parameters.items():
        line += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
    return line


class Runner:
    """Runs one graph to its end."""

    def __init__(self, graph: Graph, environment: dict[str, str]) -> None:
        self._graph, self._screen = graph, open_screen()
        self._environment = {
            "RCUTILS_CONSOLE_OUTPUT_FORMAT": "[{severity}] [{name}] {message}",
            "OPENBLAS_NUM_THREADS": "1",
            **environment,
            **self._screen.environment,
            RUNNER_VARIABLE: str(os.getpid()),
        }
        if sys.getfilesystemencoding() == "ascii":  # rclpy takes its arguments only as UTF-8
            self._environment |= {"PYTHONUTF8": "1", "PYTHONIOENCODING": sys.stdout.encoding}
        self._running: dict[str, tuple[Process, subprocess.Popen[bytes]]] = {}
        self._supervisor, self._stop = Supervisor(graph), StopRequest()

    def run(self) -> int:
        """Return the run's exit code."""
        try:
            for process in self._graph.processes:
                self._start(process)
            pids = ", ".join(f"{name} {child.pid}" for name, (_, child) in self._running.items())
            self._screen.say("\n".join([*self._graph.notes, f"started: {pids}"]))
            while self._running and not (self._supervisor.is_over or self._stop.is_set):
                time.sleep(_POLL)
                self._reap()
        finally:
            self._supervisor.is_over = True
            self._stop_all()
            self._screen.close()
        return INTERRUPTED if self._stop.is_set else self._supervisor.code

    def _start(self, process: Process) -> subprocess.Popen[bytes]:
        child = subprocess.Popen(
            command_line(process),
            env=self._environment | self._supervisor.on_start(process),
            stdin=subprocess.DEVNULL,
            **self._screen.streams,
            # Ctrl-C reaches the whole process group, perhaps before a child has its handler.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_IGN),  # noqa: PLW1509
        )
        self._running[process.name] = process, child
        return child

    def _reap(self) -> None:
        with contextlib.suppress(OSError):  # a terminal that hangs up must not stop the saving
            self._screen.update()
        for name, (process, child) in list(self._running.items()):
            if child.poll() is None:
                continue
            del self._running[name]
            self._supervisor.is_over |= self._stop.is_set  # Ctrl-C ends the processes too.
            if child.returncode == -signal.SIGTERM and self._supervisor.is_over:
                continue  # stopped by us before it had started up
            restart, message = self._supervisor.on_exit(process, child.returncode)
            if message:
                self._screen.say(f"{message} as {self._start(process).pid}" if restart else message)

    def _stop_all(self) -> None:
        # The recorder goes last, so that it records the others' last messages.
        for duties, timeout in (
            ({ExitPolicy.LEADS}, _TIME_TO_SAVE),
            ({ExitPolicy.RESTARTS, ExitPolicy.SHOWS}, _TIME_TO_EXIT),
            ({ExitPolicy.RECORDS}, _TIME_TO_SAVE),
        ):
            children = [
                child for process, child in self._running.values() if process.duty in duties
            ]
            for child in children:
                child.terminate()
                child.send_signal(signal.SIGCONT)
            deadline = time.monotonic() + timeout
            for child in children:
                try:
                    child.wait(max(0.0, deadline - time.monotonic()))
                except subprocess.TimeoutExpired:
                    child.kill()
                    child.wait()
            self._reap()


def start_graph(graph: Graph, options: Options) -> int:
    """Run the graph's processes to their end, and return the exit code."""
    environment = ros_environment() | network_environment(graph, options["discovery"])
    return Runner(graph, environment).run()
