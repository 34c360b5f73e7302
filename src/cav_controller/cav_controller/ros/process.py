"""The life of a node's process: start, spin, and stop without a traceback."""

import gc
import importlib
import os
import re
import signal
import sys
from itertools import pairwise
from pathlib import Path

from ..config.errors import EXPECTED, INTERRUPTED, InputError, explain
from ..config.streams import spell_out_symbols
from .discovery import chosen_range, discovery_environment
from .signals import LAUNCH_VARIABLE, MARKER_VARIABLE, RUNNER_VARIABLE, StopRequest


def _check_parameter_files(arguments: list[str]) -> None:
    """Refuse a missing parameter file in one line, where rcl would print a page of text."""
    for flag, path in pairwise(arguments):
        if flag == "--params-file" and not os.path.isfile(path):
            raise InputError(f"--params-file must be a file; {path} does not exist")


def _spin(module: str, name: str, stop: StopRequest) -> int:
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    runner, node = os.environ.get(RUNNER_VARIABLE), None
    try:
        # rclpy's own handlers would shut the context down under a node that still has to save.
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        cause = re.split(r", at |\n", str(error))[0]
        raise InputError(f"ROS 2 cannot start with these arguments: {cause}") from None
    try:
        node = getattr(importlib.import_module(module), name)()
        gc.freeze()  # a garbage collection over the libraries' objects could make a step late
        node.spinner.start()
        while not (node.is_done or stop.is_set or (runner and runner != str(os.getppid()))):
            node.spinner.spin_once()
        return int(node.close())
    finally:
        if node:
            node.spinner.close()
        rclpy.shutdown()


def run_node(module: str, name: str) -> int:
    """Run the `MainNode` class `name` of `module` until it is done, and return the exit code."""
    stop = StopRequest()  # before the slow imports
    marker = os.environ.pop(MARKER_VARIABLE, None)
    spell_out_symbols()
    os.environ.update(discovery_environment(chosen_range()))
    try:
        _check_parameter_files(sys.argv)
        code = _spin(module, name, stop)
    except EXPECTED as error:
        line, code = explain(error)
        print(f"error: {line}", file=sys.stderr)
    if marker and (code or not stop.is_set):
        Path(marker).unlink(missing_ok=True)
    for number in (signal.SIGINT, signal.SIGTERM):  # Python restores the defaults as it exits
        signal.signal(number, signal.SIG_IGN)
    return 0 if code == INTERRUPTED and LAUNCH_VARIABLE in os.environ else code
