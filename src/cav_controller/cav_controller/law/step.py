"""One step of the control law, for the nodes and the in-process engine alike."""

import math

from .compilable import compilable
from .entry import line_margin, waits_for_entry_rule
from .model import (
    BRAKING,
    NOTHING_HELD,
    Context,
    Decision,
    Held,
    Interval,
    Parameters,
    Recent,
    Situation,
    Status,
)
from .motion import clip
from .qp import Solver, solve_exactly, tracking_problem
from .reference import Reference, tracking_target
from .rows import (
    BRAKING_ROW,
    ENTRY_ROW,
    NO_ROW,
    ROUNDING,
    U_MAX_ROW,
    V_MAX_ROW,
    barrier_interval,
    control_limits,
    narrow,
)
from .safety.bound import largest_control
from .safety.margin import (
    BEST,
    CUSHION,
    WORST,
    braking_margin,
    emergency_brakes,
    merge_margin,
    ordinary_brakes,
    read_scene,
    rear_margin,
    speed_row,
)
from .trigger import dawdles, may_hold, tracks_well


@compilable
def certify(
    p: Parameters, now: Situation, recent: Recent, soft: Interval, waits_at_line: bool
) -> tuple[Interval, Status]:
    """Add the hard rows, and follow the soft ones as far as those allow."""
    status = Status.SOLVED
    upper, binding = max(soft.upper, p.u_min), soft.binding
    for is_hard in (False, True):
        if not is_hard and p.brake == p.u_min:
            continue
        scene = read_scene(
            p, now, recent, emergency_brakes(p) if is_hard else ordinary_brakes(p), WORST, CUSHION
        )
        # One predecessor at a time: the search then repeats only the margin that binds.
        bound = largest_control(rear_margin, p, scene, upper)
        if bound > -math.inf:
            bound = largest_control(merge_margin, p, scene, bound)
        if bound < upper:
            upper, binding = max(bound, scene.ego.brake), BRAKING_ROW
        if is_hard and bound == -math.inf:
            status = _status_of_full_braking(p, now, recent)
    if waits_at_line and upper >= p.u_min:
        scene = read_scene(p, now, recent, ordinary_brakes(p), WORST, CUSHION)
        bound = largest_control(line_margin, p, scene, upper)
        # Under `auto`, a vehicle that can no longer meet the paper's rule does not brake for it.
        if bound < upper and (bound > -math.inf or p.patience == math.inf):
            upper, binding = max(bound, p.u_min), ENTRY_ROW
    if status == Status.SOLVED and soft.lower > min(soft.upper, upper) + ROUNDING:
        status = Status.RELAXED
    return Interval(min(soft.lower, upper), upper, binding), status


@compilable
def _status_of_full_braking(p: Parameters, now: Situation, recent: Recent) -> Status:
    """Judge a step in which no control keeps the cushion.

    Noise can hide a margin that the last certificate has already proved. The step is infeasible
    when no reading of the measurements has one.
    """
    for reading, status in ((WORST, Status.SOLVED), (BEST, Status.RELAXED)):
        scene = read_scene(
            p, now, recent if reading == WORST else BRAKING, emergency_brakes(p), reading, 0.0
        )
        if braking_margin(p, scene, p.brake) >= 0:
            return status
    return Status.INFEASIBLE


@compilable
def unshielded(p: Parameters, wish: float) -> Decision:
    """A policy's wish, within the limits on u and nothing else."""
    u = clip(wish, p.u_min, p.u_max)
    return Decision(u, Status.SOLVED, p.u_min, p.u_max, U_MAX_ROW, math.nan, NOTHING_HELD)


@compilable
def decide(
    p: Parameters,
    reference: Reference,
    now: Situation,
    context: Context,
    allowed: Interval,
    solve: Solver,
) -> Decision:
    """Return the control for [now.time, now.time + dt), taken from within `allowed`."""
    v_ref, u_ref = tracking_target(p, reference, now)
    error, held, has_wish = now.v - v_ref, context.held, not math.isnan(context.wish)
    if has_wish and not p.shield:
        return unshielded(p, context.wish)
    if has_wish:
        v_ref, u_ref, error = math.nan, clip(context.wish, p.u_min, p.u_max), 0.0
    certifies = p.law.has_bound or not now.in_zone
    waits_at_line = waits_for_entry_rule(p, reference, now)
    if certifies and p.v_top > p.v_max:
        allowed = narrow(allowed, speed_row(p, now, context.recent), V_MAX_ROW)
    interval, status = barrier_interval(p, now, allowed), Status.SOLVED
    if (
        not has_wish
        and tracks_well(p, error, held, interval)
        and not (p.trigger_guard and dawdles(p, now.v, v_ref, held.u, interval))
        and may_hold(p, now, context, interval, allowed, waits_at_line)
    ):
        return Decision(held.u, Status.HELD, math.nan, math.nan, NO_ROW, v_ref, held)
    if certifies:
        interval, status = certify(p, now, context.recent, interval, waits_at_line)
    elif interval.lower > interval.upper + ROUNDING:
        status = Status.INFEASIBLE
    lower, upper, binding = interval
    if status == Status.INFEASIBLE:
        return Decision(p.brake, status, lower, upper, binding, v_ref, NOTHING_HELD)
    upper = max(lower, upper)
    u = solve(tracking_problem(p, error, u_ref, lower, upper))
    if math.isnan(u):
        return Decision(p.brake, Status.SOLVER_FAILED, lower, upper, binding, v_ref, NOTHING_HELD)
    return Decision(u, status, lower, upper, binding, v_ref, Held(u, error))


@compilable
def decide_exactly(
    p: Parameters, reference: Reference, now: Situation, context: Context
) -> Decision:
    """`decide` with the closed form and no custom rows: the form that is compiled."""
    return decide(p, reference, now, context, control_limits(p), solve_exactly)
