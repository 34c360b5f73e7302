"""Call a process's callbacks: control in the main thread, and services in a thread of their own.

A wait costs time for each entity in it. A hundred vehicles have six hundred parameter services,
which are seldom called, so those wait apart.
"""

import os
import threading
import time
from collections.abc import Callable
from typing import Any

from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.node import Node

from .lean_loop import InternalsDifferError, LeanLoop

STOCK_VARIABLE = "CAVMERGE_STOCK_EXECUTOR"  # if set, lockstep uses rclpy's executor too
_KINDS = ("subscriptions", "timers", "services", "clients", "guards", "waitables")


def _soonest(nodes: list[Node]) -> list[Any]:
    """Return these nodes' timers that are due, or else the next one: no other can end a wait."""
    waits = [
        (wait, timer)
        for node in nodes
        for timer in node.timers
        if (wait := timer.time_until_next_call()) is not None
    ]
    limit = max(min((wait for wait, _ in waits), default=0), 0)
    return [timer for wait, timer in waits if wait <= limit]


class _Share:
    """Stands for all `nodes` at once, with only one kind of their entities."""

    def __init__(self, nodes: list[Node], kind: str) -> None:
        self._nodes, self.kind = nodes, kind

    def __getattr__(self, name: str) -> Any:
        first = self._nodes[0]
        if name != self.kind:
            return () if name in _KINDS else getattr(first, name)
        if name == "timers":  # the first node's may be on another clock
            return [*first.timers, *_soonest(self._nodes[1:])]
        nodes = self._nodes if name == "services" else [first]
        return [entity for node in nodes for entity in getattr(node, name)]


class _Executor(SingleThreadedExecutor):
    """rclpy's executor, for some kinds of entity of a list of nodes that may grow.

    Of those that are ready at once, it serves the kinds in the order given.
    """

    def __init__(self, nodes: list[Node], *kinds: str) -> None:
        super().__init__(context=nodes[0].context)
        self._shares = [_Share(nodes, kind) for kind in kinds]

    def get_nodes(self) -> list[Node]:
        return self._shares

    def serve_only(self, *kinds: str) -> None:
        self._shares = [share for share in self._shares if share.kind in kinds]

    def run_waiting(self) -> bool:
        """Call back once for each entity that is ready now. Say whether there was any."""
        found = False
        while True:
            try:
                handler, _, _ = self.wait_for_ready_callbacks(timeout_sec=0)
            except TimeoutException:
                return found
            handler()
            handler.result()
            found = True


class Spinner:
    """Spins `nodes`, to which more may be added, until `close`. Only the first may listen."""

    def __init__(self, nodes: list[Node]) -> None:
        self._nodes, self._known = nodes, len(nodes)
        # Messages go first, so that after a stall the timers act on the newest data.
        self._control = _Executor(nodes, "subscriptions", "timers", "clients")
        self._services = _Executor(nodes, "services")
        self._messages = _Executor(nodes, "subscriptions")
        self._lean = None if os.environ.get(STOCK_VARIABLE) else LeanLoop(nodes[0].context)
        self._is_closed = False
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def start(self) -> None:
        """Begin to answer services."""
        self._thread.start()

    def _serve(self) -> None:
        while not self._is_closed:
            try:
                self._services.spin_once()
            except Exception as error:  # a bad request must not cost the node its services
                if not self._is_closed:
                    self._nodes[0].get_logger().warning(f"a service call failed: {error!r}")

    def aside(self, job: Callable[[], Any]) -> Any:
        """Do a slow job in the services' thread, and return its future."""
        return self._services.create_task(job)

    def listen_only_to_catch_up(self) -> None:
        """From now on no message wakes the process: a timer's `catch_up` takes them in one go."""
        self._control.serve_only("timers", "clients")

    def catch_up(self, longest: float) -> bool:
        """Take waiting messages for up to `longest` s of this thread's work. Say if that was all.

        A timer that acts on commands calls this first. rclpy takes one message of a topic in each
        round of timers, so on a busy machine a queue can stay long, and all in it be read too late.
        """
        until = time.thread_time() + longest
        while self._messages.run_waiting():
            if time.thread_time() >= until:
                return False
        return True

    def spin_once(self, lockstep: bool = False) -> None:
        if self._known != len(self._nodes):
            self._known = len(self._nodes)
            self._services.wake()
        if not (lockstep and self._lean):
            self._control.spin_once()
            return
        try:
            self._lean.spin_once(self._nodes)
        except InternalsDifferError as error:
            self._lean = None
            self._nodes[0].get_logger().info(f"lockstep runs slower on this rclpy: {error}")

    def close(self) -> None:
        self._is_closed = True
        self._services.shutdown()
        self._thread.join()
        self._messages.shutdown()
        self._control.shutdown()
