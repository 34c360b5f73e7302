"""The paper's control barrier functions, and the rows of the QP that they give.

Numbers in brackets are those of the equations in Xu, Xiao and Cassandras (arXiv:2203.04348).
x, v and u are the ego's position (m), speed (m/s) and control (m/s²). Index p marks the vehicle
ahead, and m the one to merge behind. φ (s), δ (m) and k (1/s) are `phi`, `delta` and `gain`, and
φ₂ = φ/L. Each row is ḃ + k·b ≥ 0 for its barrier b (13).
"""

import math

from ..compilable import compilable
from .model import NO_VEHICLE, NOBODY, Interval, Neighbour, Parameters, Row, Situation
from .motion import extrapolate

# A row's number is its place here. Messages and bags store these numbers, so a new row goes last.
ROW_NAMES = (
    "none",
    "u_max",
    "braking",
    "entry",
    "custom",
    "v_min",
    "v_max",
    "rear_end",
    "merging",
    "rear_end_feasibility",
    "merging_feasibility",
    "jerk",
    "easing",
)
NO_ROW, U_MAX_ROW, BRAKING_ROW, ENTRY_ROW, CUSTOM_ROW = range(5)
V_MIN_ROW, V_MAX_ROW, REAR_END_ROW, MERGING_ROW = range(5, 9)
REAR_END_FEASIBILITY_ROW, MERGING_FEASIBILITY_ROW, JERK_ROW, LOOK_AHEAD_ROW = range(9, 13)

ALWAYS = Row(0.0, 0.0)  # Every u meets this row.
ROUNDING = 1e-9  # A row that is broken by less than this counts as met.


@compilable
def v_min_row(p: Parameters, v: float) -> Row:
    """−u ≤ k(v − v_min), for (5). A vehicle far below v_min is asked for no more than u_max."""
    return Row(-1.0, max(p.gain * (v - p.v_min), -p.u_max))


@compilable
def v_max_row(p: Parameters, v: float) -> Row:
    """u ≤ k(v_max − v), for (5)."""
    return Row(1.0, p.gain * (p.v_max - v))


@compilable
def rear_end_barrier(p: Parameters, x: float, v: float, ahead: Neighbour) -> float:
    """b₁ = x_p − x − φv − δ (18). The paper prints +δ there, but its rule (3) needs −δ."""
    return ahead.x - x - p.phi * v - p.delta


@compilable
def rear_end_row(p: Parameters, x: float, v: float, ahead: Neighbour) -> Row:
    """φu ≤ v_p − v + k·b₁ (21)."""
    return Row(p.phi, ahead.v - v + p.gain * rear_end_barrier(p, x, v, ahead))


@compilable
def rear_end_speed_barrier(p: Parameters, v: float, ahead: Neighbour) -> float:
    """b_η₁ = v_p − v − φ·u_min (28)."""
    return ahead.v - v - p.phi * p.u_min


@compilable
def rear_end_feasibility_row(p: Parameters, v: float, ahead: Neighbour) -> Row:
    """u ≤ u_p + k·b_η₁ (25, 27)."""
    return Row(1.0, ahead.u + p.gain * rear_end_speed_barrier(p, v, ahead))


@compilable
def merging_barrier(p: Parameters, x: float, v: float, merging: Neighbour) -> float:
    """b₂ = x_m − x − φ₂xv − δ (30)."""
    return merging.x - x - p.phi2 * x * v - p.delta


@compilable
def merging_row(p: Parameters, x: float, v: float, merging: Neighbour) -> Row:
    """φ₂x·u ≤ v_m − v − φ₂v² + k·b₂ (31). At x = 0 it has no u: it is true or false."""
    drift = merging.v - v - p.phi2 * v * v
    return Row(p.phi2 * x, drift + p.gain * merging_barrier(p, x, v, merging))


@compilable
def merging_speed_barrier(p: Parameters, x: float, v: float, merging: Neighbour) -> float:
    """b_η₂ = v_m − v − φ₂v² − φ₂x·u_min (38)."""
    return merging.v - v - p.phi2 * v * v - p.phi2 * x * p.u_min


@compilable
def merging_feasibility_row(p: Parameters, x: float, v: float, merging: Neighbour) -> Row:
    """(1 + 2φ₂v)u ≤ u_m − φ₂v·u_min + k·b_η₂ (36, 39)."""
    drift = merging.u - p.phi2 * v * p.u_min
    return Row(1 + 2 * p.phi2 * v, drift + p.gain * merging_speed_barrier(p, x, v, merging))


@compilable
def narrow(interval: Interval, row: Row, number: int) -> Interval:
    """Intersect the interval with one row, whose `number` is kept if it sets the upper end."""
    lower, upper, _ = interval
    if row.coefficient > 0:
        if row.limit < row.coefficient * upper:
            return Interval(lower, row.limit / row.coefficient, number)
    elif row.coefficient < 0:
        if row.limit < row.coefficient * lower:
            return Interval(row.limit / row.coefficient, upper, interval.binding)
    elif row.limit < -ROUNDING:
        return Interval(lower, -math.inf, number)
    return interval


@compilable
def control_limits(p: Parameters) -> Interval:
    """u_min ≤ u ≤ u_max (6)."""
    return Interval(p.u_min, p.u_max, U_MAX_ROW)


@compilable
def barrier_interval(p: Parameters, now: Situation, interval: Interval) -> Interval:
    """Intersect the interval with each of the law's rows that applies to this vehicle."""
    rows, x, v, ahead, merging = p.law.rows, now.x, now.v, now.ahead, now.merging
    if not now.in_zone:
        merging = NOBODY
    elif x >= p.length and merging.vehicle != NO_VEHICLE:
        ahead, merging = merging, NOBODY  # Past the merging point, m is the vehicle ahead.
    ahead, merging = extrapolate(p, ahead, now.time), extrapolate(p, merging, now.time)
    follows, merges = ahead.vehicle != NO_VEHICLE, merging.vehicle != NO_VEHICLE
    if V_MIN_ROW in rows:
        interval = narrow(interval, v_min_row(p, v), V_MIN_ROW)
    if V_MAX_ROW in rows:
        interval = narrow(interval, v_max_row(p, v), V_MAX_ROW)
    if REAR_END_ROW in rows and follows:
        interval = narrow(interval, rear_end_row(p, x, v, ahead), REAR_END_ROW)
    if MERGING_ROW in rows and merges:
        interval = narrow(interval, merging_row(p, x, v, merging), MERGING_ROW)
    if REAR_END_FEASIBILITY_ROW in rows and follows:
        row = rear_end_feasibility_row(p, v, ahead)
        interval = narrow(interval, row, REAR_END_FEASIBILITY_ROW)
    if MERGING_FEASIBILITY_ROW in rows and merges:
        row = merging_feasibility_row(p, x, v, merging)
        interval = narrow(interval, row, MERGING_FEASIBILITY_ROW)
    return interval
