"""One decision: nominal control, soft rows, safety filter, and QP."""

import math

from ...compilable import compilable
from ..comfort.jerk import smooth_interval
from ..model import NO_VEHICLE, Context, Decision, Interval, Parameters, Situation, Status
from ..motion import limits_as_seen
from ..qp import Solver, solve_exactly, tracking_problem
from ..rows import NO_ROW, ROUNDING, V_MAX_ROW, barrier_interval, narrow
from ..safety.margin import speed_row
from ..step import has_wish, solve_within, unshielded
from .entry import waits_for_entry_rule
from .filter import safe_interval
from .nominal import nominal_control
from .reference import Reference
from .trigger import may_hold


def _as_seen(p: Parameters, now: Situation) -> Parameters:
    others = [other.v for other in (now.ahead, now.merging) if other.vehicle != NO_VEHICLE]
    return limits_as_seen(p, now.v, *others)


def unconstrained_control(
    p: Parameters, reference: Reference, now: Situation, context: Context
) -> float:
    """Return the solution of the step's QP with no row but the limits on u."""
    p = _as_seen(p, now) if p.uses.outside_plant else p
    _, u_ref, error, rate = nominal_control(p, reference, now, context)
    return solve_exactly(tracking_problem(p, error, rate, u_ref, p.u_min, p.u_max))


@compilable
def decide(
    p: Parameters,
    reference: Reference,
    now: Situation,
    context: Context,
    allowed: Interval,
    solve: Solver,
) -> Decision:
    """Return the control for [now.time, now.time + dt). This function keeps no state.

    `allowed` is what the limits on u and the user's own constraints leave.
    """
    if p.uses.outside_plant:
        p = _as_seen(p, now)
    nominal = nominal_control(p, reference, now, context)
    if has_wish(p, context) and not p.shield:
        return unshielded(p, nominal)

    # On the approach, the paper's laws drive by the braking bound too.
    has_bound = p.law.has_bound or (p.uses.approach and not now.in_zone)
    limits_speed = has_bound and p.v_top > p.v_max  # The plant has no governor to do that.
    waits_at_line = p.uses.approach and waits_for_entry_rule(p, reference, now)
    if p.uses.jerk_limit:
        interval, gives_way = smooth_interval(p, now, context, allowed)
        floor = min(p.u_min, interval.upper)  # It is lower while the emergency brake is released.
        if limits_speed:
            interval = narrow(interval, speed_row(p, now, context.recent), V_MAX_ROW)
    else:
        if limits_speed:
            allowed = narrow(allowed, speed_row(p, now, context.recent), V_MAX_ROW)
        interval, gives_way, floor = barrier_interval(p, now, allowed), False, p.u_min
    if (
        p.uses.trigger
        and p.trigger > 0
        and not has_wish(p, context)
        and may_hold(p, now, context, nominal.v_ref, interval, allowed, waits_at_line)
    ):
        held = context.held
        return Decision(held.u, Status.HELD, math.nan, math.nan, NO_ROW, nominal.v_ref, held)

    if has_bound:
        interval, status = safe_interval(p, now, context.recent, interval, floor, waits_at_line)
    else:
        status = Status.INFEASIBLE if interval.lower > interval.upper + ROUNDING else Status.SOLVED
    if gives_way and status == Status.SOLVED:
        status = Status.RELAXED
    decision = solve_within(p, nominal, interval, status, p.brake, solve)
    if p.uses.jerk_limit and not math.isnan(decision.held.u):  # It keeps its estimate of drag.
        u, status, lower, upper, binding, v_ref, _ = decision
        return Decision(u, status, lower, upper, binding, v_ref, context.held)
    return decision
