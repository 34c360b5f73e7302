"""The order's topics in the coordinator's node."""

from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

from merging_msgs.msg import Command, Order, Place, VehicleStates

from cav_controller.law.model import TIME_TOLERANCE, Neighbour
from cav_controller.ros.main_node import PlantClient
from cav_controller.ros.messages import fill_neighbour
from cav_controller.ros.topic_table import COMMANDS, ORDER, TURN, Topic
from cav_controller.ros.topics import EVERY, subscribe
from cav_controller.ros.wire import seconds

from .board import Board
from .roadside import Roadside, Sighting
from .trusted.fifo import Member, arrange
from .trusted.network import Faults


def sighting_of(state: Any) -> Sighting:
    report = Neighbour(state.time, state.position, state.speed, state.acceleration, state.vehicle)
    return Sighting(report, state.road, state.arrival_time, state.entry_time, state.in_zone)


class FifoTopics:
    """Publishes the order for each step's states.

    In lockstep it also calls the vehicles in turn, so that each knows the control that its
    predecessors have chosen for this step.
    """

    def __init__(self, node: PlantClient, sender: Callable[[Topic], Any]) -> None:
        self._node, self._order, self._turn = node, sender(ORDER), sender(TURN)
        self.inputs: list[Any] = []  # its subscriptions
        self._waiting: deque[Place] = deque()
        self._places: list[Place] = []  # These are reused, as making a message is slow.

    def begin(self, faults: Faults, board: Board, consult: Callable[[float], None]) -> None:
        self._roadside = Roadside(self._node.settings.parameters, faults, board)
        self._waiting.clear()
        if self._node.is_lockstep and not self.inputs:
            self.inputs = [subscribe(self._node, COMMANDS, self._on_command, EVERY)]

    def take_states(self, message: VehicleStates) -> None:
        self._roadside.see(self._node.plant_time, list(map(sighting_of, message.vehicles)))
        places = self._publish_order(message, {s.vehicle: s.arrival_time for s in message.vehicles})
        if self._node.is_lockstep:
            self._stamp, self._waiting = message.stamp, deque(places)
            self._call_next()

    def _publish_order(self, message: VehicleStates, ranks: Mapping[int, float]) -> list[Place]:
        self._node.is_ready, states = True, message.vehicles
        length = self._node.settings.road.length
        by_number = {state.vehicle: state for state in states}
        slots = arrange(
            Member(ranks[s.vehicle], s.vehicle, s.road, s.position >= length) for s in states
        )
        self._places += [Place() for _ in range(len(slots) - len(self._places))]
        for place, slot in zip(self._places, slots, strict=False):
            place.index, place.state = slot.paper_index, by_number[slot.vehicle]
            self._fill(place, slot.ahead, slot.merging)
        self._order.publish(Order(stamp=message.stamp, places=self._places[: len(slots)]))
        return self._places[: len(slots)]

    def _fill(self, place: Place, ahead: int, merging: int) -> None:
        reports = self._roadside.reports(place.state.vehicle, ahead, merging)
        fill_neighbour(place.ahead, reports[0])
        fill_neighbour(place.merging, reports[1])

    def _call_next(self) -> None:
        places = [self._waiting[0]] if self._waiting else []
        for place in places:
            self._fill(place, place.ahead.vehicle, place.merging.vehicle)
        self._turn.publish(Order(stamp=self._stamp, places=places))

    def _on_command(self, command: Command) -> None:
        if not self._waiting or command.vehicle != self._waiting[0].state.vehicle:
            return
        if abs(seconds(command.valid_from) - self._waiting[0].state.time) > TIME_TOLERANCE:
            return
        if fault := self._node.protocol.sanity.fault_in_command(command):
            self._node.drop("a command", fault)
            return
        self._roadside.add_control(self._waiting.popleft().state.vehicle, command.acceleration)
        if self._waiting:
            self._call_next()
