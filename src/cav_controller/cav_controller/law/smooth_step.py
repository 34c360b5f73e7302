"""One step with a limit on jerk: for `planned`, and for `certified` with `control.max_jerk`."""

import math

from .comfort.look_ahead import eased, soft_interval
from .compilable import compilable
from .entry import waits_for_entry_rule
from .minimum_energy import (
    best_arrival,
    look_ahead_time,
    onward_acceleration,
    planned_control,
    time_price,
)
from .model import (
    NOTHING_HELD,
    Context,
    Decision,
    Filtered,
    Interval,
    Parameters,
    Row,
    Situation,
    Status,
)
from .motion import clip
from .qp import Problem, Solver, solve_exactly
from .reference import Reference, tracking_target
from .rows import JERK_ROW, ROUNDING, V_MAX_ROW, control_limits, narrow
from .safety.margin import speed_row
from .step import certify, unshielded

_GENTLE_SHARE = 0.45  # of max_jerk
_STIFFEST = 1.5  # the tracking row's rate, times `look_ahead_time`


@compilable
def _target(
    p: Parameters, reference: Reference, now: Situation, filtered: Filtered
) -> tuple[float, float, float]:
    """Return v_ref, u_ref and the error to track. A plan's way starts where the vehicle is."""
    own = filtered.own
    if not p.law.is_planned:
        calm = Situation(now.time, own.x, own.v, now.ahead, now.merging, now.in_zone, now.age)
        v_ref, u_ref = tracking_target(p, reference, calm)
        # One that has been held up catches up in its own time.
        return v_ref, u_ref, max(own.v - v_ref, -0.5 * onward_acceleration(p) * look_ahead_time(p))
    distance, duration, w = p.length - own.x, filtered.merge_time - now.time, filtered.merge_speed
    if not (abs(duration) < 1e9 and p.v_min <= w <= p.v_max):  # no plan, or nonsense
        duration, w = best_arrival(p, max(distance, 1e-3 * p.length), own.v, time_price(p, 1.0))
    return w, planned_control(p, distance, own.v, duration, w), 0.0


@compilable
def decide_smoothly(
    p: Parameters,
    reference: Reference,
    now: Situation,
    context: Context,
    allowed: Interval,
    solve: Solver,
) -> Decision:
    """As `decide`. A lower u is always safe, so only a hard bound breaks the limit on jerk."""
    filtered, has_wish = context.filtered, not math.isnan(context.wish)
    if has_wish and not p.shield:
        return unshielded(p, context.wish)
    v_ref, u_ref, error = _target(p, reference, now, filtered)
    if has_wish:
        v_ref, u_ref, error = math.nan, clip(context.wish, p.u_min, p.u_max), 0.0
    last, most = clip(filtered.own.u, p.u_min, p.u_max), p.max_jerk * p.dt
    # The actuator's error adds to the change. Tracking is never urgent, and takes less still.
    gentle = most if has_wish else _GENTLE_SHARE * most
    lowest = max(last - max(most - p.acceleration_error, gentle), p.u_min)
    soft = narrow(soft_interval(p, now, filtered, allowed), Row(1.0, last + gentle), JERK_ROW)
    soft = eased(p, now, filtered, soft, lowest)
    gives_way = soft.upper < lowest - ROUNDING
    upper = max(soft.upper, lowest)
    interval = Interval(min(max(soft.lower, last - gentle), upper), upper, soft.binding)
    if p.v_top > p.v_max:
        interval = narrow(interval, speed_row(p, now, context.recent), V_MAX_ROW)
    interval, status = certify(
        p, now, context.recent, interval, waits_for_entry_rule(p, reference, now)
    )
    lower, upper, binding = interval
    if status == Status.INFEASIBLE:
        return Decision(p.brake, status, lower, upper, binding, v_ref, NOTHING_HELD)
    # A stiffer tracking row would ask for more than the jerk limit can take back in time.
    rate = min(p.clf_rate, _STIFFEST / look_ahead_time(p))
    u = solve(Problem(u_ref, p.clf_weight, 2 * error, rate * error * error, lower, upper))
    if math.isnan(u):
        return Decision(p.brake, Status.SOLVER_FAILED, lower, upper, binding, v_ref, NOTHING_HELD)
    return Decision(
        u, Status.RELAXED if gives_way else status, lower, upper, binding, v_ref, NOTHING_HELD
    )


@compilable
def decide_smoothly_exactly(
    p: Parameters, reference: Reference, now: Situation, context: Context
) -> Decision:
    """`decide_smoothly` with the closed form and no custom rows: the form that is compiled."""
    return decide_smoothly(p, reference, now, context, control_limits(p), solve_exactly)
