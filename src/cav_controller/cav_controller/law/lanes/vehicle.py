"""One step of a vehicle's controller among lanes. The ROS nodes and the engine both call it."""

import math
from functools import partial
from typing import NamedTuple

from ...compilable import compilable
from ...records import Records
from ...road.map import NO_LANE
from ..comfort.filtering import update_filters
from ..memory import read_filtered, remember
from ..model import (
    NEVER_HEARD,
    NOTHING_FILTERED,
    NOTHING_HELD,
    TIME_TOLERANCE,
    Context,
    Decision,
    Interval,
    Measurement,
    Parameters,
    Situation,
    Status,
)
from ..prediction import Sent, note_sent, predict
from ..qp import Solver
from ..rows import control_limits
from ..step import Nominal, Policy, Step, has_wish, missed, solve_within, unshielded, wished
from .bound import as_ballistic, safe_among_lanes, with_limits
from .comfort import guided_control, smooth_among_lanes
from .giving_way import heeded
from .guidance import Guidance, TimeGaps
from .lane_change import lane_request
from .memory import LaneMemory, read_guidance
from .time_gaps import note_change, update_time_gaps


class LaneChoice(NamedTuple):
    """What a step has besides its `Step`."""

    guidance: Guidance
    gaps: TimeGaps
    change: int  # the lane that the vehicle asks for, at the end of the step, or NO_LANE
    keeps_room: bool  # whether it keeps its margins to the vehicle beside, which may come in


@compilable
def _nominal(p: Parameters, context: Context, guidance: Guidance) -> Nominal:
    if has_wish(p, context):
        return wished(p, context)
    u_ref = guided_control(p, guidance, context.filtered.own)
    return Nominal(guidance.facts.own.top, u_ref, 0.0, 0.0)


def _unconstrained_control(p: Parameters, context: Context, guidance: Guidance) -> float:
    return min(_nominal(p, context, guidance).u_ref, p.u_max)  # A plan may brake below u_min.


@compilable
def decide(
    p: Parameters,
    now: Situation,
    context: Context,
    guidance: Guidance,
    gaps: TimeGaps,
    allowed: Interval,
    solve: Solver,
) -> Decision:
    """Return the control for one step, without keeping state. `p` has the vehicle's own limits."""
    nominal = _nominal(p, context, guidance)
    if has_wish(p, context) and not p.shield:
        return unshielded(p, nominal)
    facts = guidance.facts
    is_leaving = facts.is_changing or lane_request(p, now, facts, 0.0)[0] not in (
        NO_LANE,
        facts.lane,
    )
    soft, gives_way = smooth_among_lanes(p, context.filtered, facts, allowed, is_leaving)
    interval, status = safe_among_lanes(p, now, facts, gaps, soft)
    if gives_way and status == Status.SOLVED:
        status = Status.RELAXED
    # The bound may ask for more than the ordinary brake.
    return solve_within(p, nominal, interval, status, min(p.brake, interval.upper), solve)


@compilable
def vehicle_step(
    p: Parameters,
    memory: LaneMemory,
    sent: Records[Sent],
    own: Measurement,
    time: float,
    policy: Policy | None,
    solve: Solver,
) -> tuple[Step, LaneChoice]:
    """Decide the command for [time, time + dt), and whether to change lane at its end."""
    guidance = read_guidance(memory["guidance"])
    facts, age = guidance.facts, 0.0
    if facts.time > NEVER_HEARD:
        p, own = with_limits(p, facts.own, facts.own.tau, math.inf), as_ballistic(p, own)
    if p.uses.link:
        age, own = time - own.time, predict(p, memory, sent, own, time)
    now = Situation(time, own.x, own.v, facts.ahead.report, facts.beside.report, own.in_zone, age)
    context = Context(NOTHING_HELD, NOTHING_FILTERED, (), math.nan, math.nan, memory["wish"])
    allowed, decision = control_limits(p), missed(p)
    gaps, change, keeps_room = TimeGaps(math.nan, math.nan), NO_LANE, False
    # With older facts, somebody may have cut in who counts on this vehicle's braking by now.
    if time - facts.time <= p.site.blind_time + TIME_TOLERANCE:
        filtered = update_filters(p, read_filtered(memory), now)
        context = Context(NOTHING_HELD, filtered, (), math.nan, math.nan, memory["wish"])
        facts = heeded(p, now, facts)
        gaps = update_time_gaps(p, memory, now, facts)
        if policy is not None:
            wish, allowed = policy(now, p, partial(_unconstrained_control, p, context, guidance))
            context = context._replace(wish=wish)
        decision = decide(p, now, context, Guidance(facts, guidance.plan), gaps, allowed, solve)
        change, keeps_room = lane_request(p, now, facts, decision.u)
        if change != NO_LANE or keeps_room:
            note_change(p, memory, time, facts)
        remember(p, memory, time, context, decision.u)
    if p.uses.link:
        note_sent(p, memory, sent, time, (), decision)
    step = Step(now, (own.entry_time, own.entry_speed), context, allowed, decision)
    return step, LaneChoice(guidance, gaps, change, keeps_room)
