"""The coordinator node's part under `planned`: pledges in, and the plan out."""

from collections.abc import Callable
from typing import Any

from merging_msgs.msg import Briefing, Plan, Pledge, VehicleStates
from rclpy.node import Node

from cav_controller.law.model import TIME_TOLERANCE, Neighbour, Parameters
from cav_controller.ros.messages import fill_briefing
from cav_controller.ros.topic_table import PLAN, PLEDGES
from cav_controller.ros.topics import EVERY, publisher, subscribe
from cav_controller.ros.wire import seconds

from .network import Channel
from .planning.planner import Planner, Sighting
from .planning.post import Post


def report_of(state: Any) -> Neighbour:
    return Neighbour(state.time, state.position, state.speed, state.acceleration, state.vehicle)


class PlanDesk:
    """In lockstep it plans a step only once it has all pledges of the last, so that runs repeat."""

    def __init__(self, node: Node, on_pledged: Callable[[VehicleStates], None]) -> None:
        self._plans, self._on_pledged = publisher(node, PLAN), on_pledged
        self._pool: list[Briefing] = []  # reused: making messages costs more than filling them
        subscribe(node, PLEDGES, self._on_pledge, EVERY)

    def begin(self, p: Parameters, channel: Channel, lockstep: bool) -> None:
        self._planner, self._post, self._lockstep = Planner(p), Post(channel, p), lockstep
        self._last = Plan()
        self._unpledged: set[int] = set()
        self._put_off: VehicleStates | None = None

    def _on_pledge(self, pledge: Pledge) -> None:
        time = seconds(pledge.stamp)
        self._post.send_pledge(time, (pledge.vehicle, pledge.offer_time, pledge.merging))
        if abs(time - seconds(self._last.stamp)) < TIME_TOLERANCE:
            self._unpledged.discard(pledge.vehicle)
        if self._put_off and not self._unpledged:
            self._on_pledged(self._put_off)

    def plan(self, message: VehicleStates) -> list[int] | None:
        """Publish the plan for these states and return its order, unless that must wait."""
        states = {state.vehicle: state for state in message.vehicles}
        order = [briefing.state.vehicle for briefing in self._last.briefings]
        if message.stamp == self._last.stamp and set(order) == states.keys():
            self._plans.publish(self._last)
            return order
        if self._unpledged:
            if self._put_off:  # announced twice, so a pledge was lost: ask for it again
                self._plans.publish(self._last)
            self._put_off = message
            return None
        time = seconds(message.stamp)
        # A stamp is rounded to nanoseconds, and the engine's time is not.
        time = next((s.time for s in states.values() if abs(s.time - time) < 1e-9), time)
        self._planner.see(
            time,
            [
                Sighting(report_of(s), s.road, s.arrival_time, s.entry_time, s.in_zone)
                for s in states.values()
            ],
        )
        for pledge in self._post.pledges(time, states):
            self._planner.hear(*pledge)
        delivered = self._post.deliver(time, self._planner.brief())
        self._pool += [Briefing() for _ in range(len(delivered) - len(self._pool))]
        for slot, (vehicle, briefing) in zip(self._pool, delivered.items(), strict=False):
            slot.state = states[vehicle]
            fill_briefing(slot, briefing)
        self._last = Plan(stamp=message.stamp, briefings=self._pool[: len(delivered)])
        self._unpledged, self._put_off = set(states) if self._lockstep else set(), None
        self._plans.publish(self._last)
        return list(delivered)
