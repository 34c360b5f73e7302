"""The life of a node's process: start, spin, and stop without a traceback."""

import importlib
import os
import signal
import sys

from ..config.errors import EXPECTED, explain
from ..config.streams import spell_out_symbols
from .discovery import chosen_range, discovery_environment
from .signals import RUNNER_VARIABLE, StopRequest


def run_role(module: str, name: str) -> int:
    """Run the `Role` class `name` of `module` until it is done, and return the exit code."""
    stop = StopRequest()  # before the slow imports
    spell_out_symbols()
    runner = os.environ.get(RUNNER_VARIABLE)
    os.environ.update(discovery_environment(chosen_range()))
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    from .spinner import Spinner

    # rclpy's own handlers would shut the context down under a node that still has to save.
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    try:
        role = getattr(importlib.import_module(module), name)()
        spinner = Spinner(role.context)
        while not (role.is_done or stop.is_set or (runner and runner != str(os.getppid()))):
            spinner.spin_once(role.nodes)
        return int(role.close())
    except EXPECTED as error:
        line, code = explain(error)
        print(f"error: {line}", file=sys.stderr)
        return code
    finally:
        rclpy.shutdown()
        for number in (signal.SIGINT, signal.SIGTERM):  # Python restores the defaults as it exits
            signal.signal(number, signal.SIG_IGN)
