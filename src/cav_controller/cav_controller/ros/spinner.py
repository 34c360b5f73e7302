"""Call a process's callbacks: control in the main thread, and services in a thread of their own.

Each entity in a wait set makes every wait slower. A hundred vehicles have six hundred parameter
services, which are seldom called, so those get an executor of their own.
"""

import threading
import time
from collections.abc import Callable
from typing import Any

from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.node import Node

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


class _NodeProxy:
    """Looks like one node to an executor, and shows it only one kind of entity of `nodes`."""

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


class _TimersProxy(_NodeProxy):
    """Shows an executor only the timers that are in a list at the time, in that list's order."""

    def __init__(self, nodes: list[Node], timers: list[Any]) -> None:
        super().__init__(nodes, "timers")
        self.timers = timers


class _Executor(SingleThreadedExecutor):
    """rclpy's executor, for some kinds of entity of a list of nodes that may grow.

    When several entities are ready at once, it serves their kinds in the order given.
    """

    def __init__(self, nodes: list[Node], *kinds: str | _NodeProxy) -> None:
        super().__init__(context=nodes[0].context)
        self._proxies = [_NodeProxy(nodes, one) if isinstance(one, str) else one for one in kinds]

    def get_nodes(self) -> list[Node]:
        return self._proxies

    def serve_only(self, *kinds: str) -> None:
        self._proxies = [proxy for proxy in self._proxies if proxy.kind in kinds]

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
    """Spins a list of nodes, which may grow. Only the first node may have subscriptions."""

    def __init__(self, nodes: list[Node]) -> None:
        self._nodes, self._known = nodes, len(nodes)
        # Messages go first, so that after a stall the timers act on the newest data.
        self._control = _Executor(nodes, "subscriptions", "timers", "clients")
        self._services = _Executor(nodes, "services")
        self._messages = _Executor(nodes, "subscriptions")
        self._urgent: list[Any] = []  # timers that go before anything else
        self._urgent_timers = _Executor(nodes, _TimersProxy(nodes, self._urgent))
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

    def run_in_background(self, job: Callable[[], Any]) -> Any:
        """Do a slow job in the services' thread, and return its future."""
        return self._services.create_task(job)

    def serve_next(self, timer: Any) -> None:
        """Serve this due timer as soon as the running callback returns, before any message."""
        self._urgent.append(timer)

    def listen_only_to_catch_up(self) -> None:
        """Stop waking for each message. From now on a timer must read them with `catch_up`."""
        self._control.serve_only("timers", "clients")

    def catch_up(self, longest: float) -> bool:
        """Read waiting messages for up to `longest` s of CPU time. Return whether none is left.

        A timer that acts on commands calls this first. rclpy takes one message of a topic in each
        round of timers, so on a busy machine a queue could stay long, and its messages be late.
        """
        until = time.thread_time() + longest
        while self._messages.run_waiting():
            if time.thread_time() >= until:
                return False
        return True

    def spin_once(self) -> None:
        if self._known != len(self._nodes):
            self._known = len(self._nodes)
            self._services.wake()
        if self._urgent:
            self._urgent_timers.run_waiting()
            self._urgent.clear()
        self._control.spin_once()

    def close(self) -> None:
        self._is_closed = True
        self._services.shutdown()
        self._thread.join()
        self._messages.shutdown()
        self._urgent_timers.shutdown()
        self._control.shutdown()
