"""An on-ramp's topics in the coordinator's node: the traffic in, and the guidance out."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any

from merging_msgs.msg import LaneOrder, LanePlace, Traffic, VehicleState, VehicleStates

from cav_controller.records import layout
from cav_controller.ros.lane_wire import LaneSanity
from cav_controller.ros.main_node import WARN, PlantClient
from cav_controller.ros.messages import fill_guidance
from cav_controller.ros.topic_table import GUIDANCE, TRAFFIC, Topic
from cav_controller.ros.topics import NEWEST, subscribe
from cav_controller.ros.wire import seconds

from .api import OURS, RoadUser
from .board import Board
from .lane_roadside import LaneRoadside
from .trusted.network import Faults, step_at

_IN_MESSAGE = {"x": "position", "v": "speed", "u": "acceleration"}
_FIELDS = layout(RoadUser).names or ()
_values_of = attrgetter(*(_IN_MESSAGE.get(name, name) for name in _FIELDS))


class GuidanceTopics:
    """Publishes a step's guidance once both its states and its traffic have come."""

    def __init__(self, node: PlantClient, sender: Callable[[Topic], Any]) -> None:
        self._node, self._orders = node, sender(GUIDANCE)
        self._pool: list[LanePlace] = []  # These are reused, as making a message is slow.
        self.inputs = [subscribe(node, TRAFFIC, self._on_traffic, NEWEST)]

    def begin(self, faults: Faults, board: Board, consult: Callable[[float], None]) -> None:
        p = self._node.settings.parameters
        # Only in real time do vehicles decide ahead, and so ask for more room to change lane in.
        p = p._replace(uses=p.uses._replace(link=not self._node.is_lockstep))
        self._roadside = LaneRoadside(p, self._node.settings.road.map, faults, board)
        self._sanity, self._consult = LaneSanity(self._node.settings), consult
        self._states: VehicleStates | None = None
        self._traffic: Traffic | None = None
        self._last, self._last_step = LaneOrder(), (-1.0, 0)

    def take_states(self, message: VehicleStates) -> None:
        self._states = message
        self._guide()

    def _on_traffic(self, message: Traffic) -> None:
        if fault := self._sanity.fault_in_traffic(message):
            self._node.drop("traffic", fault)
            return
        self._traffic = message
        self._guide()

    def _guide(self) -> None:
        traffic, listed = self._traffic, self._states
        if not (traffic and listed and traffic.stamp == listed.stamp):
            return
        states = {state.vehicle: state for state in listed.vehicles}
        if states.keys() != {user.vehicle for user in traffic.users if user.driver == OURS}:
            if states and traffic.users:  # The first step shares its stamp with empty messages.
                self._node.report_problem(WARN, "states and traffic differ on who is ours")
            return
        self._node.is_ready, self._states, self._traffic = True, None, None
        p, time = self._node.settings.parameters, seconds(traffic.stamp)
        # A stamp is rounded to nanoseconds, and the engine's time is not.
        if abs((exact := step_at(p, time) * p.dt) - time) < 1e-9:
            time = exact
        # A step that is announced again gets the same answer, so that lockstep runs repeat.
        if (step := (time, len(traffic.users))) != self._last_step:
            self._last, self._last_step = self._order_for(time, traffic, states), step
        self._orders.publish(self._last)
        self._consult(time)

    def _order_for(
        self, time: float, traffic: Traffic, states: dict[int, VehicleState]
    ) -> LaneOrder:
        users: Any = [dict(zip(_FIELDS, _values_of(one), strict=True)) for one in traffic.users]
        handed_over = {vehicle: state.entry_time for vehicle, state in states.items()}
        delivered = self._roadside.guide(time, users, handed_over)
        self._pool += [LanePlace() for _ in range(len(delivered) - len(self._pool))]
        for place, (vehicle, guidance) in zip(self._pool, delivered.items(), strict=False):
            place.state = states[vehicle]
            fill_guidance(place.guidance, guidance)
        return LaneOrder(stamp=traffic.stamp, places=self._pool[: len(delivered)])
