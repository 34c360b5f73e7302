"""What one vehicle's controller carries from step to step."""

import math

from .law.comfort.filtering import update_filters
from .law.model import (
    NOTHING_HELD,
    TIME_TOLERANCE,
    Context,
    Decision,
    Parameters,
    Recent,
    Situation,
)
from .law.safety.actuator_delay import remembered


def needs_context(p: Parameters) -> bool:
    """Say whether decisions rest on more of the past than the held control."""
    return p.max_jerk < math.inf or p.response > 0


class Memory:
    """A newcomer has been coasting. One that is taken over may have been told anything."""

    def __init__(self, p: Parameters, is_newcomer: bool = True) -> None:
        self._p, self._kept, self._until = p, Context(), math.inf
        if not is_newcomer:
            self._kept = Context(recent=(p.u_max,) * len(self._kept.recent))

    def recent_at(self, time: float) -> Recent:
        """Return the last commands. Whole steps without one count as braking."""
        recent = self._kept.recent
        unsent = (max(time - self._until, 0.0) + TIME_TOLERANCE) // self._p.dt
        for _ in range(min(int(unsent), self._p.response)):
            recent = remembered(recent, self._p.brake)
        return recent

    def context(self, now: Situation, plan: tuple[float, float] = (math.nan, math.nan)) -> Context:
        held, filtered, _, wish = self._kept
        if self._p.max_jerk < math.inf:
            filtered = update_filters(self._p, filtered, now, *plan)
        return Context(held, filtered, self.recent_at(now.time), wish)

    def keep(self, time: float, context: Context, decision: Decision) -> None:
        filtered, recent = context.filtered, context.recent
        if self._p.max_jerk < math.inf:
            filtered = filtered._replace(own=filtered.own._replace(u=decision.u))
        if self._p.response:
            recent = remembered(recent, decision.u)
        self._kept, self._until = Context(decision.held, filtered, recent), time + self._p.dt

    def let_go(self) -> None:
        """Hold no control across a new reference, or a step without a decision."""
        self._kept = self._kept._replace(held=NOTHING_HELD)
