"""What each vehicle is told of others, through the simulated network. No ROS here."""

import math
from collections.abc import Iterable

from cav_controller.driver import NEVER_HEARD
from cav_controller.law.model import NO_VEHICLE, NOBODY, Neighbour

from .network import LOST, Channel, history_length, lag


class Relay:
    """Keeps as much of each vehicle's past as the network's delay can call for."""

    def __init__(self, channel: Channel, dt: float) -> None:
        self._channel, self._dt, self._length = channel, dt, history_length(channel)
        self._history: dict[int, dict[int, Neighbour]] = {}
        self._first_step: dict[int, int] = {}
        self._delivered: dict[int, dict[int, Neighbour]] = {}
        self._step = 0

    def update(self, time: float, reports: Iterable[Neighbour]) -> None:
        """Take the states of all vehicles on the road at `time`."""
        self._step = step = math.floor(time / self._dt + 0.5)
        known, self._history = self._history, {}
        for report in reports:
            past = self._history[report.vehicle] = known.get(report.vehicle, {})
            past[step] = report
            if len(past) > self._length:
                del past[next(iter(past))]
        self._first_step = {one: self._first_step.get(one, step) for one in self._history}
        self._delivered = {one: self._delivered.get(one, {}) for one in self._history}

    def set_control(self, vehicle: int, u: float) -> None:
        """Add the control that a vehicle has just chosen for this step."""
        past = self._history[vehicle]
        past[self._step] = past[self._step]._replace(u=u)

    def report(self, receiver: int, other: int) -> Neighbour:
        """Return what reaches `receiver` about `other` in this step."""
        if other == NO_VEHICLE:
            return NOBODY
        is_new = self._first_step[receiver] == self._step
        age = 0 if is_new else lag(self._channel, receiver, self._step)
        if age == LOST:
            return Neighbour(NEVER_HEARD, 0.0, 0.0, 0.0, other)
        # A host that stalls or restarts misses packets. So none goes back behind one that has been
        # delivered, and above all not behind the states that admitted the vehicle.
        delivered = self._delivered[receiver]
        report = self._history[other].get(self._step - age)
        if report and (other not in delivered or report.time >= delivered[other].time):
            delivered[other] = report
        return delivered.get(other) or Neighbour(NEVER_HEARD, 0.0, 0.0, 0.0, other)
