"""What one vehicle knows between messages, and when it decides. No ROS here."""

import math
from collections import deque
from typing import NamedTuple

from .controller import Law
from .law.model import (
    NOBODY,
    TIME_TOLERANCE,
    Context,
    Decision,
    Interval,
    Neighbour,
    Parameters,
    Situation,
)
from .law.motion import advance, clip, limits_as_seen
from .law.pledge import UNBOUND, Bond, Briefing, consider, unbound
from .law.reference import Reference, optimal_reference
from .law.rows import control_limits
from .law.safety.actuator_delay import highest_acting
from .memory import Memory
from .user_code.policy import Policy

HORIZON = 3  # steps
_STANDING = 0.05  # of v_max
NEVER_HEARD = -math.inf  # the time of a predecessor's report that was lost


class Measurement(NamedTuple):
    """A measurement of the vehicle itself."""

    time: float
    x: float
    v: float
    in_zone: bool
    entry_time: float
    entry_speed: float


class Step(NamedTuple):
    """A decision and its inputs. There is none while a predecessor is unknown or unheard of."""

    now: Situation
    reference: Reference
    context: Context
    allowed: Interval
    decision: Decision | None
    bond: Bond | None  # under `planned`


def horizon(p: Parameters) -> float:
    """No command starts longer than this after the last measurement of the vehicle itself."""
    return HORIZON * p.dt + p.latency


def _newest(known: Neighbour, heard: Neighbour) -> Neighbour:
    return known if heard.vehicle == known.vehicle and heard.time < known.time else heard


class Driver:
    """Decides step after step for one vehicle.

    `silent_until` is for taking over in mid-journey: commands that were sent before are unknown,
    so they must run out before the vehicle's motion can be predicted.
    """

    def __init__(
        self,
        p: Parameters,
        law: Law,
        own: Measurement,
        silent_until: float = -math.inf,
        policy: Policy | None = None,
    ) -> None:
        self._p, self._law, self._own, self._silent_until = p, law, own, silent_until
        self._ahead = self._merging = NOBODY
        self._order_time = -math.inf
        self._sent: deque[Step] = deque(maxlen=math.ceil(horizon(p) / p.dt) + 2)
        self._reference = self._reference_from(own.entry_time, own.entry_speed)
        self._memory, self._policy = Memory(p, own.entry_time > own.time - TIME_TOLERANCE), policy
        self._unfelt = 0.0  # m/s that its commands should have added while it stood
        self._bond: Bond | None = None
        self._briefing: Briefing | None = None

    def measure(self, own: Measurement) -> None:
        if own.time >= self._own.time:
            self._own = own

    def hear(self, order_time: float, ahead: Neighbour, merging: Neighbour) -> None:
        """Take the coordinator's word. Late, repeated and lost reports change nothing."""
        if order_time >= self._order_time:
            self._order_time = order_time
            self._ahead = _newest(self._ahead, ahead)
            self._merging = _newest(self._merging, merging)

    def brief(self, time: float, briefing: Briefing | None) -> None:
        """Take what has got through of the plan at `time`. It is answered at the next decision."""
        self._bond = self._bond or unbound(time)
        if briefing and briefing.time > (
            self._briefing.time if self._briefing else self._bond.heard
        ):
            self._briefing, self._ahead = briefing, briefing.ahead

    def is_behind(self, plant_time: float) -> bool:
        """Say whether a command that is sent now would already be needed when it arrives."""
        covered = self._sent[-1].now.time + self._p.dt if self._sent else -math.inf
        return covered < plant_time + self._p.latency + TIME_TOLERANCE

    @property
    def is_ignored(self) -> bool:
        """Whether the vehicle has stood still through commands that must have set it going."""
        p = self._p
        return self._unfelt > 3 * (_STANDING * p.v_max + p.speed_error) + p.u_max * (
            horizon(p) + p.response * p.dt
        )

    def step_in_turn(self) -> Step:
        """Decide for the step from the last measurement; the same again if asked twice."""
        if self._sent and self._sent[-1].now.time == self._own.time:
            return self._sent[-1]
        return self._step(self._own.time)

    def steps_due(self, plant_time: float) -> list[Step]:
        """Decide for each step that starts within dt and the latency, and has no command yet."""
        steps: list[Step] = []
        if self._own.time < self._silent_until - TIME_TOLERANCE:
            return steps
        dt = self._p.dt
        latest = min(plant_time + dt + self._p.latency, self._own.time + horizon(self._p))
        latest += TIME_TOLERANCE
        while True:
            free_from = self._sent[-1].now.time + dt if self._sent else -math.inf
            start = max(free_from, self._own.time, self._ahead.time, self._merging.time)
            start = max(start, self._briefing.time) if self._briefing else start
            if start > latest:
                return steps
            steps.append(self._step(start))

    def _reference_from(self, time: float, speed: float) -> Reference:
        return optimal_reference(self._p, time, clip(speed, self._p.v_min, self._p.v_max))

    def _predict(self, time: float) -> tuple[float, float]:
        """Return (x, v) if every command arrives. One that is lost only leaves both lower."""
        p, own = limits_as_seen(self._p, self._own.v), self._own
        at, x, v = own.time, own.x, clip(own.v, p.v_floor, p.v_top)
        for step in self._sent:
            start, end = step.now.time, min(step.now.time + p.dt, time)
            if step.decision is None or end <= at + TIME_TOLERANCE:
                continue
            x, v = self._unguided(p, x, v, at, start)
            u = highest_acting(p, step.context.recent, step.decision.u, 0)
            x, v = advance(p, x, v, u, end - max(start, at))
            at = end
        return self._unguided(p, x, v, at, time)

    def _unguided(
        self, p: Parameters, x: float, v: float, start: float, end: float
    ) -> tuple[float, float]:
        """Without a command the vehicle brakes, unless an earlier one may still linger."""
        if end <= start:
            return x, v
        before = [s for s in self._sent if s.decision and s.now.time < start + TIME_TOLERANCE][-1:]
        u = highest_acting(p, self._memory.recent_at(start), p.brake, 0)
        for step in before if p.response else ():
            assert step.decision
            u = highest_acting(p, step.context.recent, step.decision.u, 1)
        return advance(p, x, v, u, end - start)

    def _step(self, time: float) -> Step:
        own = self._own
        x, v = self._predict(time)
        in_zone, entry = own.in_zone, (own.entry_time, own.entry_speed)
        if not in_zone and time > own.time and x > self._p.position_error and not self._bond:
            in_zone, entry = True, (time, v)  # it will have crossed the line by then
        if entry[0] != self._reference.start:
            self._reference = self._reference_from(*entry)
            self._memory.let_go()
        now = Situation(time, x, v, self._ahead, self._merging, in_zone, time - own.time)
        plan = math.nan, math.nan
        if self._bond and (briefing := self._briefing):
            p = limits_as_seen(self._p, v, max(briefing.offered.v, v))
            self._bond = consider(p, now, self._memory.recent_at(time), self._bond, briefing)
            plan = briefing.merge_time, briefing.merge_speed
        if self._bond:
            now = now._replace(merging=self._bond.merging)
        decision, context, allowed = None, Context(), control_limits(self._p)
        if now.merging.vehicle != UNBOUND and NEVER_HEARD not in (now.ahead.time, now.merging.time):
            context = self._memory.context(now, plan)
            if self._policy:
                wish, allowed = self._policy(now)
                context = context._replace(wish=wish)
            decision = self._law(self._p, self._reference, now, context, allowed)
            self._memory.keep(time, context, decision)
            push = decision.u - self._p.acceleration_error - 0.1 * self._p.u_max
            is_standing = own.v < _STANDING * self._p.v_max + self._p.speed_error
            self._unfelt = max(self._unfelt + push * self._p.dt, 0.0) * is_standing
        else:
            self._memory.let_go()
        self._sent.append(Step(now, self._reference, context, allowed, decision, self._bond))
        return self._sent[-1]
