"""Call a process's callbacks: control in the main thread, and services in a thread of their own.

A wait costs time for each entity in it. A hundred vehicles have six hundred parameter services,
which are seldom called, so those wait apart.
"""

import threading
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.service import Service
from rclpy.subscription import Subscription
from rclpy.timer import Timer

from .lean_loop import InternalsDifferError, LeanLoop


class _Executor(SingleThreadedExecutor):
    """rclpy's executor, for some kinds of entity of a list of nodes that may grow."""

    def __init__(self, nodes: list[Node], *kinds: type) -> None:
        super().__init__(context=nodes[0].context)
        self._served, self._kinds = nodes, kinds

    def get_nodes(self) -> list[Node]:
        return list(self._served)

    def can_execute(self, entity: Any) -> bool:
        return isinstance(entity, self._kinds) and bool(super().can_execute(entity))


class Spinner:
    """Spins `nodes`, to which more may be added, until `close`."""

    def __init__(self, nodes: list[Node]) -> None:
        self._nodes, self._known = nodes, len(nodes)
        self._control = _Executor(nodes, Subscription, Timer)
        self._services = _Executor(nodes, Service)
        self._lean: LeanLoop | None = LeanLoop(nodes[0].context)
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
        self._control.shutdown()
