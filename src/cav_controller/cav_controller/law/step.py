"""One step of every control law: nominal control, soft rows, safety filter, and QP."""

import math

from .comfort.jerk import smooth_interval
from .compilable import compilable
from .entry import waits_for_entry_rule
from .model import (
    NO_VEHICLE,
    NOTHING_HELD,
    Context,
    Decision,
    Held,
    Interval,
    Parameters,
    Situation,
    Status,
)
from .motion import limits_as_seen
from .nominal import nominal_control
from .onramp.bound import safe_among_lanes
from .onramp.comfort import smooth_among_lanes
from .onramp.guidance import NO_LANES, Lanes
from .qp import Solver, solve_exactly, tracking_problem
from .reference import Reference
from .rows import NO_ROW, ROUNDING, U_MAX_ROW, V_MAX_ROW, barrier_interval, narrow
from .safety.filter import safe_interval
from .safety.margin import speed_row
from .trigger import may_hold


def _as_seen(p: Parameters, now: Situation) -> Parameters:
    others = [other.v for other in (now.ahead, now.merging) if other.vehicle != NO_VEHICLE]
    return limits_as_seen(p, now.v, *others)


def unconstrained_control(
    p: Parameters, reference: Reference, now: Situation, context: Context, lanes: Lanes
) -> float:
    """Return the solution of the step's QP with no row but the limits on u."""
    p = _as_seen(p, now) if p.uses.outside_plant else p
    _, u_ref, error, rate = nominal_control(p, reference, now, context, lanes)
    lowest = min(u_ref, p.u_min) if p.law.on_ramp else p.u_min  # A plan may ask to brake harder.
    return solve_exactly(tracking_problem(p, error, rate, u_ref, lowest, p.u_max))


@compilable
def decide(
    p: Parameters,
    reference: Reference,
    now: Situation,
    context: Context,
    allowed: Interval,
    solve: Solver,
    lanes: Lanes = NO_LANES,
) -> Decision:
    """Return the control for [now.time, now.time + dt). This function keeps no state.

    `allowed` is what the limits on u and the user's own constraints leave. On an on-ramp, `p`
    has the vehicle's own limits.
    """
    if p.uses.outside_plant:
        p = _as_seen(p, now)
    v_ref, u_ref, error, rate = nominal_control(p, reference, now, context, lanes)
    has_wish = p.uses.policy and not math.isnan(context.wish)
    if has_wish and not p.shield:
        return Decision(u_ref, Status.SOLVED, p.u_min, p.u_max, U_MAX_ROW, v_ref, NOTHING_HELD)

    # On the approach, the paper's laws drive by the braking bound too.
    has_bound = p.law.has_bound or (p.uses.approach and not now.in_zone)
    limits_speed = has_bound and p.v_top > p.v_max  # The plant has no governor to do that.
    waits_at_line = p.uses.approach and waits_for_entry_rule(p, reference, now)
    if p.law.on_ramp:
        (interval, gives_way), floor = (
            smooth_among_lanes(p, context.filtered, lanes, allowed),
            p.brake,
        )
    elif p.uses.jerk_limit:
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
        and not has_wish
        and may_hold(p, now, context, v_ref, interval, allowed, waits_at_line)
    ):
        held = context.held
        return Decision(held.u, Status.HELD, math.nan, math.nan, NO_ROW, v_ref, held)

    if p.law.on_ramp:
        interval, status = safe_among_lanes(p, now, lanes, interval)
    elif has_bound:
        interval, status = safe_interval(p, now, context.recent, interval, floor, waits_at_line)
    else:
        status = Status.INFEASIBLE if interval.lower > interval.upper + ROUNDING else Status.SOLVED
    lower, upper, binding = interval
    # On an on-ramp, the bound may ask for more than the ordinary brake.
    brake = min(p.brake, upper) if p.law.on_ramp else p.brake
    if status == Status.INFEASIBLE:
        return Decision(brake, status, lower, upper, binding, v_ref, NOTHING_HELD)

    upper = max(lower, upper)
    u = solve(tracking_problem(p, error, rate, u_ref, lower, upper))
    if math.isnan(u):
        return Decision(brake, Status.SOLVER_FAILED, lower, upper, binding, v_ref, NOTHING_HELD)
    held = context.held if p.uses.jerk_limit else Held(u, error)
    return Decision(u, Status.RELAXED if gives_way else status, lower, upper, binding, v_ref, held)
