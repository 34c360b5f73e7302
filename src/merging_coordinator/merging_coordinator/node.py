"""The coordinator node: states in; the order and predecessors out."""

from collections import deque
from typing import Any

from merging_msgs.msg import Command, Order, Place, VehicleStates

from cav_controller.config.declarations import part_of
from cav_controller.config.sections import Control, Network
from cav_controller.law.model import TIME_TOLERANCE
from cav_controller.ros.main_node import ERROR, WARN, PlantClient
from cav_controller.ros.messages import fill_neighbour
from cav_controller.ros.topic_table import COMMANDS, ORDER, STATES, TURN
from cav_controller.ros.topics import EVERY, NEWEST, publisher, subscribe
from cav_controller.ros.wire import seconds

from .assumptions import broken_assumption
from .fifo import Member, arrange
from .guidance_topics import GuidanceTopics
from .network import SEED, Faults, faults_of
from .planner_topics import PlannerTopics, sighting_of
from .roadside import Roadside


def _faults_of(scenario: dict[str, Any]) -> Faults:
    seed = SEED.check("traffic.seed", part_of(scenario, "traffic").get("seed", SEED.default))
    return faults_of(Network.read(scenario), Control.read(scenario).dt, seed)


class Coordinator(PlantClient):
    """Publishes the order for each step's states.

    In lockstep under FIFO it also calls the vehicles in turn, so that each knows the control that
    its predecessors have chosen for this step. On an on-ramp it publishes guidance instead.
    """

    def __init__(self) -> None:
        super().__init__("coordinator")
        self._order, self._turn = publisher(self, ORDER), publisher(self, TURN)
        self._commands: Any = None
        self._planner: PlannerTopics | None = None
        self._guide: GuidanceTopics | None = None
        self._waiting: deque[Place] = deque()
        self._places: list[Place] = []  # These are reused, as making a message is slow.
        subscribe(self, STATES, self._on_states, NEWEST)

    def check_scenario(self, scenario: dict[str, Any]) -> None:
        _faults_of(scenario)

    def begin(self) -> None:
        assert self.setup
        self._is_planned = self.settings.law.is_planned
        self._roadside = Roadside(self.settings.parameters, _faults_of(self.scenario))
        self._waiting.clear()
        if self.settings.law.on_ramp:
            self._guide = self._guide or GuidanceTopics(self)
            self._guide.begin(_faults_of(self.scenario))
            return
        if self._is_planned:
            self._planner = self._planner or PlannerTopics(self, self._on_states)
        if self._planner:
            self._planner.begin(self._roadside, self.setup.lockstep)
        if self.setup.lockstep and not (self._commands or self._is_planned):
            self._commands = subscribe(self, COMMANDS, self._on_command, EVERY)

    def _on_states(self, message: VehicleStates) -> None:
        if not self.setup:
            return
        if fault := self.sanity.fault_in_states(message):
            # Leaving out just that vehicle would tell its follower that the road is clear.
            self.drop("states", fault)
            return
        if not self.follow(seconds(message.stamp)):
            return
        if self._guide and self.settings.law.on_ramp:
            self._guide.take_states(message)
        elif not self._publish_order(message):
            return
        self.counts["vehicles"] = len(message.vehicles)
        for state in message.vehicles:
            if doubt := broken_assumption(self.settings, state, self.plant_time):
                is_unsafe, text = doubt
                self.report_problem(ERROR if is_unsafe else WARN, f"vehicle {state.vehicle} {text}")

    def _publish_order(self, message: VehicleStates) -> bool:
        """Publish the order for these states. Return False if that must wait."""
        self.is_ready, self._stamp = True, message.stamp
        ranks = {state.vehicle: state.arrival_time for state in message.vehicles}
        if self._planner and self._is_planned:
            if (order := self._planner.plan(message)) is None:
                return False
            ranks = {vehicle: rank for rank, vehicle in enumerate(order)}
        else:
            self._roadside.see(self.plant_time, list(map(sighting_of, message.vehicles)))
        places = self._arrange(message.vehicles, ranks)
        self._order.publish(Order(stamp=message.stamp, places=places))
        if self.is_lockstep and not self._is_planned:
            self._waiting = deque(places)
            self._call_next()
        return True

    def _arrange(self, states: list[Any], ranks: dict[int, float]) -> list[Place]:
        length, by_number = self.settings.road.length, {state.vehicle: state for state in states}
        slots = arrange(
            Member(ranks[s.vehicle], s.vehicle, s.road, s.position >= length) for s in states
        )
        self._places += [Place() for _ in range(len(slots) - len(self._places))]
        for place, slot in zip(self._places, slots, strict=False):
            place.index, place.state = slot.paper_index, by_number[slot.vehicle]
            self._fill(place, slot.ahead, slot.merging)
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
        if fault := self.sanity.fault_in_command(command):
            self.drop("a command", fault)
            return
        self._roadside.add_control(self._waiting.popleft().state.vehicle, command.acceleration)
        if self._waiting:
            self._call_next()
