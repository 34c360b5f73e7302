"""The planner's topics in the coordinator's node: pledges in, and the plan out."""

from collections.abc import Callable
from typing import Any

from merging_msgs.msg import Briefing, Plan, Pledge, VehicleStates

from cav_controller.law.model import TIME_TOLERANCE
from cav_controller.ros.main_node import PlantClient
from cav_controller.ros.messages import fill_briefing
from cav_controller.ros.topic_table import PLAN, PLEDGES, Topic
from cav_controller.ros.topics import EVERY, subscribe
from cav_controller.ros.wire import seconds

from .board import Board
from .fifo_topics import FifoTopics, sighting_of
from .roadside import Roadside
from .trusted.network import Faults


class PlannerTopics(FifoTopics):
    """Subscribes to the pledges, and publishes the plan as well as its order.

    In lockstep a step is planned only once all pledges of the last have come, so that runs repeat.
    """

    def __init__(self, node: PlantClient, sender: Callable[[Topic], Any]) -> None:
        super().__init__(node, sender)
        self._plans = sender(PLAN)
        self._pool: list[Briefing] = []  # These are reused, as making a message is slow.
        self.inputs = [subscribe(node, PLEDGES, self._on_pledge, EVERY)]

    def begin(self, faults: Faults, board: Board, consult: Callable[[float], None]) -> None:
        self._roadside = Roadside(self._node.settings.parameters, faults, board)
        self._last, self._consult = Plan(), consult
        self._unpledged: set[int] = set()
        self._postponed: VehicleStates | None = None

    def _on_pledge(self, pledge: Pledge) -> None:
        time = seconds(pledge.stamp)
        self._roadside.add_pledge(pledge.vehicle, time, pledge.offer_time, pledge.merging)
        if abs(time - seconds(self._last.stamp)) < TIME_TOLERANCE:
            self._unpledged.discard(pledge.vehicle)
        if self._postponed and not self._unpledged:
            self.take_states(self._postponed)

    def take_states(self, message: VehicleStates) -> None:
        if (order := self._plan(message)) is not None:
            self._publish_order(message, {vehicle: rank for rank, vehicle in enumerate(order)})

    def _plan(self, message: VehicleStates) -> list[int] | None:
        """Publish the plan for these states and return its order, unless that must wait."""
        states = {state.vehicle: state for state in message.vehicles}
        order = [briefing.state.vehicle for briefing in self._last.briefings]
        if message.stamp == self._last.stamp and set(order) == states.keys():
            self._plans.publish(self._last)
            return order
        if self._unpledged:
            if self._postponed:  # The step was announced twice, so a pledge was lost. Ask again.
                self._plans.publish(self._last)
            self._postponed = message
            return None
        time = seconds(message.stamp)
        # A stamp is rounded to nanoseconds, and the engine's time is not.
        time = next((s.time for s in states.values() if abs(s.time - time) < 1e-9), time)
        self._roadside.see(time, list(map(sighting_of, message.vehicles)))
        delivered = self._roadside.brief()
        self._pool += [Briefing() for _ in range(len(delivered) - len(self._pool))]
        for slot, (vehicle, briefing) in zip(self._pool, delivered.items(), strict=False):
            slot.state = states[vehicle]
            fill_briefing(slot, briefing)
        self._last = Plan(stamp=message.stamp, briefings=self._pool[: len(delivered)])
        self._unpledged, self._postponed = set(states) if self._node.is_lockstep else set(), None
        self._plans.publish(self._last)
        self._consult(time)
        return list(delivered)
