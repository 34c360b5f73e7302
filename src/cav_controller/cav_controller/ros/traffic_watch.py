"""Keep the measured traffic for the user's code. A vehicle's own facts lack its follower."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any, cast

from ..user_code.policy import UserCode
from .lane_wire import LaneSanity
from .main_node import PlantClient
from .topic_table import STATES, TRAFFIC
from .topics import NEWEST, subscribe

_STATE = {"x": "position", "v": "speed", "u": "acceleration", "vehicle": "vehicle", "lane": "road"}
_USER = _STATE | {name: name for name in ("lane", "also", "length", "accel", "decel", "top_ahead")}


class TrafficWatch:
    """Gives `code` the newest traffic. In lockstep, a turn waits here for its step's traffic."""

    def __init__(self, node: PlantClient, code: UserCode, on_turn: Callable[[Any], None]) -> None:
        self._node, self._code, self._on_turn = node, code, on_turn
        self._stamp: Any = None
        self._held: Any = None
        if node.protocol.traffic:
            self.subscription = subscribe(node, TRAFFIC, self._on_traffic, NEWEST)
        else:
            self.subscription = subscribe(node, STATES, self._on_states, NEWEST)

    def _on_traffic(self, message: Any) -> None:
        fault = cast(LaneSanity, self._node.protocol.sanity).fault_in_traffic(message)
        self._take(message.stamp, message.users, _USER, fault)

    def _on_states(self, message: Any) -> None:
        fault = self._node.protocol.sanity.fault_in_states(message)
        self._take(message.stamp, message.vehicles, _STATE, fault)

    def _take(self, stamp: Any, users: Any, fields: dict[str, str], fault: str | None) -> None:
        if fault:
            self._node.drop("traffic", fault)
            return
        values_of, self._stamp = attrgetter(*fields.values()), stamp
        self._code.traffic = [dict(zip(fields, values_of(one), strict=True)) for one in users]
        if self._held is not None:
            self.on_turn(self._held)

    def on_turn(self, order: Any) -> None:
        # The first step shares its stamp with empty messages, so the stamp alone does not do.
        has_traffic = order.stamp == self._stamp and len(self._code.traffic)
        is_ready = has_traffic or not self._node.protocol.places_in(order)
        self._held = None if is_ready else order
        if is_ready:
            self._on_turn(order)
