"""A spin loop for lockstep, where each vehicle's turn is a round trip of two messages.

rclpy's executor rebuilds its wait set twice for each message, in Python, which costs more than the
control law and OSQP together. This loop uses rclpy's private wait set directly, and raises
`InternalsDifferError` on a release in which that differs. It serves subscriptions and timers only.
"""

import importlib
from collections.abc import Sequence
from typing import Any

from rclpy.context import Context
from rclpy.exceptions import InvalidHandle
from rclpy.node import Node

_LONGEST_WAIT = 1_000_000_000  # ns
_BURST = 200  # messages taken from one subscription before the others get their turn
_API_ERRORS = (ImportError, AttributeError, TypeError, LookupError, ValueError)


class InternalsDifferError(Exception):
    """This release of rclpy does not work the way that the loop expects."""


def _take(subscription: Any) -> Any:
    try:
        with subscription.handle:
            taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
        message = taken and taken[0]
    except InvalidHandle:  # a callback has destroyed it
        return None
    except _API_ERRORS as error:
        raise InternalsDifferError(error) from error
    if not isinstance(message, subscription.msg_type | bytes | None):
        raise InternalsDifferError(f"a message came as {type(message).__name__}")
    return message


def _is_due(timer: Any) -> bool:
    try:
        if is_due := bool(timer.handle.is_timer_ready()):
            timer.handle.call_timer()
    except _API_ERRORS as error:
        raise InternalsDifferError(error) from error
    return is_due


def _fire_if_due(timers: list[Any]) -> None:
    for timer in timers:
        if _is_due(timer):
            timer.callback()


class LeanLoop:
    """The loop. It serves messages before timers, so that a timer acts on the newest data.

    The exception is a timer that a callback adds to `urgent`, which goes before the next message.
    """

    def __init__(self, context: Context, urgent: list[Any] | None = None) -> None:
        self._context, self._urgent = context, [] if urgent is None else urgent
        self._size = (0, 0)

    def _wait(self, subscriptions: list[Any], timers: list[Any]) -> list[Any]:
        """Return the subscriptions that have messages."""
        if self._size != (len(subscriptions), len(timers)):
            self._size = (len(subscriptions), len(timers))
            internals = importlib.import_module("rclpy.impl.implementation_singleton")
            self._wait_set = internals.rclpy_implementation.WaitSet(
                len(subscriptions), 0, len(timers), 0, 0, 0, self._context.handle
            )
        wait_set = self._wait_set
        wait_set.clear_entities()
        for subscription in subscriptions:
            wait_set.add_subscription(subscription.handle)
        for timer in timers:
            wait_set.add_timer(timer.handle)
        wait_set.wait(_LONGEST_WAIT)
        return [one for n, one in enumerate(subscriptions) if wait_set.is_ready("subscription", n)]

    def fire_urgent(self) -> None:
        _fire_if_due(self._urgent)
        self._urgent.clear()

    def spin_once(self, nodes: Sequence[Node]) -> None:
        timers = [one for node in nodes for one in node.timers]
        try:
            ready = self._wait([one for node in nodes for one in node.subscriptions], timers)
        except _API_ERRORS as error:
            raise InternalsDifferError(error) from error
        for subscription in ready:
            for _ in range(_BURST):
                if (message := _take(subscription)) is None:
                    break
                subscription.callback(message)
                self.fire_urgent()
        _fire_if_due(timers)
