"""One step of the control law, for the nodes and the in-process engine alike."""

import math

from .bound import largest_control
from .braking import (
    BEST,
    CUSHION,
    WORST,
    braking_margin,
    merge_margin,
    read_scene,
    rear_margin,
    speed_row,
)
from .compilable import compilable
from .entry import line_margin, waits_for_entry_rule
from .model import (
    CERTIFIED,
    NOTHING_HELD,
    Decision,
    Held,
    Interval,
    Parameters,
    Ride,
    Situation,
    Status,
)
from .qp import Solver, solve_exactly, tracking_problem
from .reference import Reference, tracking_target
from .rows import (
    BRAKING_ROW,
    ENTRY_ROW,
    NO_ROW,
    ROUNDING,
    V_MAX_ROW,
    control_limits,
    narrow,
    paper_interval,
)
from .trigger import dawdles, may_hold, tracks_well


@compilable
def certify(
    p: Parameters, now: Situation, soft: Interval, minds_line: bool
) -> tuple[Interval, Status]:
    """Add the hard rows, and follow the soft ones as far as those allow."""
    status = Status.SOLVED
    upper, binding = max(soft.upper, p.u_min), soft.binding
    scene = read_scene(p, now, WORST, CUSHION)
    # One predecessor at a time: the search then repeats only the margin that binds.
    bound = largest_control(rear_margin, p, scene, upper)
    if bound > -math.inf:
        bound = largest_control(merge_margin, p, scene, bound)
    if bound < upper:
        upper, binding = max(bound, p.u_min), BRAKING_ROW
    if bound == -math.inf:
        status = _status_of_full_braking(p, now)
    if minds_line:
        bound = largest_control(line_margin, p, scene, upper)
        # Under `auto`, a vehicle that can no longer meet the paper's rule does not brake for it.
        if bound < upper and (bound > -math.inf or p.patience == math.inf):
            upper, binding = max(bound, p.u_min), ENTRY_ROW
    if status == Status.SOLVED and soft.lower > min(soft.upper, upper) + ROUNDING:
        status = Status.RELAXED
    return Interval(min(soft.lower, upper), upper, binding), status


@compilable
def _status_of_full_braking(p: Parameters, now: Situation) -> Status:
    """Judge a step in which no control keeps the cushion.

    Noise can hide a margin that the last certificate has already proved. The step is infeasible
    when no reading of the measurements has one.
    """
    for reading, status in ((WORST, Status.SOLVED), (BEST, Status.RELAXED)):
        if braking_margin(p, read_scene(p, now, reading, 0.0), p.u_min) >= 0:
            return status
    return Status.INFEASIBLE


@compilable
def decide(
    p: Parameters,
    reference: Reference,
    now: Situation,
    held: Held,
    allowed: Interval,
    solve: Solver,
) -> Decision:
    """Return the control for [now.time, now.time + dt), taken from within `allowed`."""
    v_ref, u_ref = tracking_target(p, reference, now)
    error = now.v - v_ref
    certifies = p.law == CERTIFIED or not now.in_zone
    minds_line = waits_for_entry_rule(p, reference, now)
    if certifies and p.v_top > p.v_max:
        allowed = narrow(allowed, speed_row(p, now), V_MAX_ROW)
    interval, status = paper_interval(p, now, allowed), Status.SOLVED
    if (
        tracks_well(p, error, held, interval)
        and not (p.trigger_guard and dawdles(p, now.v, v_ref, held.u, interval))
        and may_hold(p, now, held.u, interval, allowed, minds_line)
    ):
        return Decision(held.u, Status.HELD, math.nan, math.nan, NO_ROW, v_ref, held)
    if certifies:
        interval, status = certify(p, now, interval, minds_line)
    elif interval.lower > interval.upper + ROUNDING:
        status = Status.INFEASIBLE
    lower, upper, binding = interval
    if status == Status.INFEASIBLE:
        return Decision(p.u_min, status, lower, upper, binding, v_ref, NOTHING_HELD)
    upper = max(lower, upper)
    u = solve(tracking_problem(p, error, u_ref, lower, upper))
    if math.isnan(u):
        return Decision(p.u_min, Status.SOLVER_FAILED, lower, upper, binding, v_ref, NOTHING_HELD)
    return Decision(u, status, lower, upper, binding, v_ref, Held(u, error))


@compilable
def decide_exactly(
    p: Parameters, reference: Reference, now: Situation, held: Held, ride: Ride
) -> Decision:
    """`decide` with the closed form and no custom rows: the form that is compiled."""
    return decide(p, reference, now, held, control_limits(p), solve_exactly)
