"""Keep an on-ramp's measured traffic for a policy. Guidance lacks the follower in the own lane."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any, cast

from ..user_code.policy import UserCode
from .lane_wire import LaneSanity
from .main_node import PlantClient
from .topic_table import TRAFFIC
from .topics import NEWEST, subscribe

_FIELDS = {"x": "position", "v": "speed", "u": "acceleration"} | {
    name: name for name in ("vehicle", "lane", "also", "length", "accel", "decel", "top_ahead")
}
_values_of = attrgetter(*_FIELDS.values())


class TrafficWatch:
    """Gives `code` the newest traffic. In lockstep, guidance waits here for its step's traffic."""

    def __init__(self, node: PlantClient, code: UserCode, on_turn: Callable[[Any], None]) -> None:
        self._node, self._code, self._on_turn = node, code, on_turn
        self._stamp: Any = None
        self._held: Any = None
        self.subscription = subscribe(node, TRAFFIC, self._on_traffic, NEWEST)

    def _on_traffic(self, message: Any) -> None:
        sanity = cast(LaneSanity, self._node.protocol.sanity)
        if fault := sanity.fault_in_traffic(message):
            self._node.drop("traffic", fault)
            return
        self._code.traffic = [
            dict(zip(_FIELDS, _values_of(user), strict=True)) for user in message.users
        ]
        self._stamp = message.stamp
        if self._held is not None:
            self.on_turn(self._held)

    def on_turn(self, order: Any) -> None:
        # The first step shares its stamp with empty messages, so the stamp alone does not do.
        is_ready = not order.places or (order.stamp == self._stamp and len(self._code.traffic))
        self._held = None if is_ready else order
        if is_ready:
            self._on_turn(order)
