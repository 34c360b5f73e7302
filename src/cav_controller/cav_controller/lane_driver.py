"""The driver of a vehicle that changes lane among humans."""

import math

from .driver import Driver, Output
from .law.lanes.bound import with_limits
from .law.lanes.guidance import Guidance
from .law.lanes.memory import LaneMemory, hear_guidance, start_memory
from .law.lanes.vehicle import vehicle_step
from .law.model import TIME_TOLERANCE, Status
from .records import plain_record


class LaneDriver(Driver):
    def _start(self) -> LaneMemory:
        self._taken_over_at, memory = self.own.entry_time, plain_record(LaneMemory)
        start_memory(self.p, memory)
        return memory

    def has_lapsed(self, entry_time: float) -> bool:
        return entry_time > self._taken_over_at

    def guide(self, guidance: Guidance) -> None:
        """An earlier command may change the lane, so guidance from its time is not followed."""
        if guidance.facts.time > self.silent_until - TIME_TOLERANCE:
            hear_guidance(self._memory, guidance)

    def _decide(self, time: float) -> Output:
        p, memory = self.p, self._memory
        step, choice = vehicle_step(p, memory, self._sent, self.own, time, self.policy, self.solve)
        if step.decision.status == Status.MISSED:
            self._speed_owed = (
                0.0  # It brakes whenever its guidance is too old, which may be often.
            )
            return Output(step, None)
        limits = choice.guidance.facts.own
        self._limits = with_limits(p, limits, limits.tau, math.inf)
        return Output(step, choice)
