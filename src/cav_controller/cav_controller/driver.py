"""One vehicle's controller as a node uses it: messages in, and commands out when they are due.

There is no ROS here.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

from .law.model import TIME_TOLERANCE, Measurement, Parameters, Status
from .law.prediction import Sent, horizon, next_start, sent_length, sent_until
from .law.qp import Solver
from .law.step import Policy, Step
from .records import plain_record

_STANDING = 0.05  # A vehicle below this share of v_max counts as standing.


class Output(NamedTuple):
    """What a node publishes for one step."""

    step: Step
    answer: Any  # None, or what it tells the coordinator or the plant, besides u


@dataclass(eq=False)
class Driver(ABC):
    """Decides step after step for one vehicle, whose newest measurement is `own`.

    `silent_until` is for taking over in mid-journey. The commands that were sent before are
    unknown, so they must run out before the vehicle's motion can be predicted.
    """

    p: Parameters
    solve: Solver
    own: Measurement
    silent_until: float = -math.inf
    policy: Policy | None = None

    def __post_init__(self) -> None:
        self._memory, self._limits = self._start(), self.p
        self._sent = [plain_record(Sent) for _ in range(sent_length(self.p))]
        self._last: Output | None = None
        self._speed_owed = 0.0  # m/s that its commands should have added while it stood

    @abstractmethod
    def _start(self) -> Any:
        """Return a fresh memory."""

    @abstractmethod
    def _decide(self, time: float) -> Output: ...

    def has_lapsed(self, entry_time: float) -> bool:
        """Say whether somebody else has driven the vehicle, so that it needs a new driver."""
        return False

    def measure(self, own: Measurement) -> None:
        if own.time >= self.own.time:
            self.own = own

    def is_behind(self, plant_time: float) -> bool:
        """Say whether a command that is sent now would already be needed when it arrives."""
        covered = sent_until(self.p, self._memory, self._sent)
        return covered < plant_time + self.p.latency + TIME_TOLERANCE

    @property
    def is_ignored(self) -> bool:
        """Whether the vehicle has stood still through commands that must have set it going."""
        p = self._limits
        under_way = p.u_max * (horizon(p) + p.response * p.dt)
        return self._speed_owed > 3 * (_STANDING * p.v_max + p.speed_error) + under_way

    def step_in_turn(self) -> Output:
        """In lockstep: decide for the step from the last measurement, or repeat that decision."""
        if self._last and self._last.step.now.time == self.own.time:
            return self._last
        return self._step(self.own.time)

    def steps_due(self, plant_time: float) -> list[Output]:
        """In real time: decide for each step that is due and has no command yet."""
        p, own, outputs = self.p, self.own, list[Output]()
        if own.time < self.silent_until - TIME_TOLERANCE:
            return outputs
        while (start := next_start(p, self._memory, self._sent, own, plant_time)) < math.inf:
            outputs.append(self._step(start))
        return outputs

    def _step(self, time: float) -> Output:
        self._last = self._decide(time)
        p, decision = self._limits, self._last.step.decision
        if decision.status != Status.MISSED:
            push = decision.u - p.acceleration_error - 0.1 * p.u_max
            is_standing = self.own.v < _STANDING * p.v_max + p.speed_error
            self._speed_owed = max(self._speed_owed + push * p.dt, 0.0) if is_standing else 0.0
        return self._last
