"""Wait for messages and timers, and call their callbacks.

rclpy's executor rebuilds its wait set twice for each message, in Python, which costs more than the
control law and OSQP together. This uses the same wait set the way `rclpy.wait_for_message` does.
It serves subscriptions and timers only.
"""

from collections.abc import Sequence
from typing import Any

from rclpy.context import Context
from rclpy.exceptions import InvalidHandle
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

_LONGEST_WAIT = 1_000_000_000  # ns
_BURST = 200  # messages taken from one subscription before the others get their turn


def _drain(subscription: Any) -> None:
    for _ in range(_BURST):
        try:
            with subscription.handle:
                taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
        except InvalidHandle:  # a callback has destroyed it
            return
        if taken is None:
            return
        subscription.callback(taken[0])


class Spinner:
    """Messages go before timers, so that a timer acts on the newest data."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._size = (0, 0)

    def spin_once(self, nodes: Sequence[Node]) -> None:
        subscriptions = [one for node in nodes for one in node.subscriptions]
        timers = [one for node in nodes for one in node.timers]
        if self._size != (len(subscriptions), len(timers)):
            self._size = (len(subscriptions), len(timers))
            self._wait_set = rclpy_implementation.WaitSet(
                len(subscriptions), 0, len(timers), 0, 0, 0, self._context.handle
            )
        wait_set = self._wait_set
        wait_set.clear_entities()
        for subscription in subscriptions:
            wait_set.add_subscription(subscription.handle)
        for timer in timers:
            wait_set.add_timer(timer.handle)
        wait_set.wait(_LONGEST_WAIT)
        for index, subscription in enumerate(subscriptions):
            if wait_set.is_ready("subscription", index):
                _drain(subscription)
        for timer in timers:
            if timer.handle.is_timer_ready():
                timer.handle.call_timer()
                timer.callback()
