"""One vehicle's controller as a node uses it: messages in, and commands out when they are due.

There is no ROS here.
"""

import math
from typing import NamedTuple

from .law.memory import (
    hear_briefing,
    hear_guidance,
    hear_order,
    memory_layout,
    read_bond,
    start_memory,
)
from .law.model import TIME_TOLERANCE, Measurement, Neighbour, Parameters, Status
from .law.onramp.bound import with_limits
from .law.onramp.guidance import Guidance
from .law.pledge import Bond, Briefing
from .law.prediction import SENT, horizon, next_start, sent_length, sent_until
from .law.qp import Solver
from .law.records import plain_record
from .law.vehicle import Policy, Step, vehicle_step

_STANDING = 0.05  # A vehicle below this share of v_max counts as standing.


class Output(NamedTuple):
    """What a node publishes for one step."""

    step: Step
    bond: Bond | None  # what the vehicle pledges, under a planned law


class Driver:
    """Decides step after step for one vehicle.

    `silent_until` is for taking over in mid-journey. The commands that were sent before are
    unknown, so they must run out before the vehicle's motion can be predicted. On an on-ramp
    one of them may change its lane, so guidance from before that time is not followed.
    """

    def __init__(
        self,
        p: Parameters,
        solve: Solver,
        own: Measurement,
        silent_until: float = -math.inf,
        policy: Policy | None = None,
    ) -> None:
        self._p, self._solve, self._policy = p, solve, policy
        self._own, self._silent_until = own, silent_until
        self.entry_time = own.entry_time  # On an on-ramp, this is when the vehicle became ours.
        self._memory = plain_record(memory_layout(p))
        self._sent = [plain_record(SENT) for _ in range(sent_length(p))]
        start_memory(p, self._memory, own.entry_time > own.time - TIME_TOLERANCE)
        self._last: Output | None = None
        self._speed_owed = 0.0  # m/s that its commands should have added while it stood

    def measure(self, own: Measurement) -> None:
        if own.time >= self._own.time:
            self._own = own

    def hear(self, time: float, ahead: Neighbour, merging: Neighbour) -> None:
        hear_order(self._memory, time, ahead, merging)

    def brief(self, time: float, briefing: Briefing) -> None:
        hear_briefing(self._memory, time, briefing)

    def guide(self, guidance: Guidance) -> None:
        if guidance.time > self._silent_until - TIME_TOLERANCE:
            hear_guidance(self._memory, guidance)

    def is_behind(self, plant_time: float) -> bool:
        """Say whether a command that is sent now would already be needed when it arrives."""
        covered = sent_until(self._p, self._memory, self._sent)
        return covered < plant_time + self._p.latency + TIME_TOLERANCE

    @property
    def is_ignored(self) -> bool:
        """Whether the vehicle has stood still through commands that must have set it going."""
        p = self._own_limits(self._last.step) if self._last else self._p
        under_way = p.u_max * (horizon(p) + p.response * p.dt)
        return self._speed_owed > 3 * (_STANDING * p.v_max + p.speed_error) + under_way

    def _own_limits(self, step: Step) -> Parameters:
        if not self._p.law.on_ramp or step.decision.status == Status.MISSED:
            return self._p
        limits = step.lanes.guidance.own
        return with_limits(self._p, limits, limits.tau, math.inf)

    def step_in_turn(self) -> Output:
        """In lockstep: decide for the step from the last measurement, or repeat that decision."""
        if self._last and self._last.step.now.time == self._own.time:
            return self._last
        return self._step(self._own.time)

    def steps_due(self, plant_time: float) -> list[Output]:
        """In real time: decide for each step that is due and has no command yet."""
        p, own, outputs = self._p, self._own, list[Output]()
        if own.time < self._silent_until - TIME_TOLERANCE:
            return outputs
        while (start := next_start(p, self._memory, self._sent, own, plant_time)) < math.inf:
            outputs.append(self._step(start))
        return outputs

    def _step(self, time: float) -> Output:
        p, memory, own = self._p, self._memory, self._own
        step = vehicle_step(p, memory, self._sent, own, time, self._policy, self._solve)
        if step.decision.status != Status.MISSED:
            limits = self._own_limits(step)
            push = step.decision.u - p.acceleration_error - 0.1 * limits.u_max
            is_standing = own.v < _STANDING * limits.v_max + p.speed_error
            self._speed_owed = max(self._speed_owed + push * p.dt, 0.0) * is_standing
        elif p.law.on_ramp:  # It brakes whenever its guidance is too old, which may be often.
            self._speed_owed = 0.0
        self._last = Output(step, read_bond(memory) if p.law.is_planned else None)
        return self._last
