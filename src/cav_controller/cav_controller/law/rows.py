"""The paper's barriers, and the QP rows that they give.

Symbols: x, v, u are the ego's position (m), speed (m/s) and control (m/s²); index p is the
vehicle ahead and m the one to merge behind; φ (s), δ (m) and k (1/s) are `phi`, `delta` and
`gain`; φ₂ = φ/L. Each row is ḃ + k·b ≥ 0 for its barrier b.

To add a constraint, write its row here, and add it to `paper_rows` and `PAPER_ROW_NAMES`.
"""

import math

from .compilable import compilable
from .model import (
    CERTIFIED,
    FG_OCBF,
    NO_VEHICLE,
    NOBODY,
    Interval,
    Neighbour,
    Parameters,
    Row,
    Situation,
)
from .motion import extrapolate

# In the order of `paper_rows`.
PAPER_ROW_NAMES = (
    "v_min",
    "v_max",
    "rear_end",
    "merging",
    "rear_end_feasibility",
    "merging_feasibility",
)
ROW_NAMES = ("none", "u_max", "braking", "entry", "custom", *PAPER_ROW_NAMES, "jerk", "easing")
NO_ROW, U_MAX_ROW, BRAKING_ROW, ENTRY_ROW, CUSTOM_ROW, FIRST_PAPER_ROW = range(6)
V_MAX_ROW, REAR_END_ROW, MERGING_ROW, JERK_ROW, EASING_ROW = map(
    ROW_NAMES.index, ("v_max", "rear_end", "merging", "jerk", "easing")
)

ALWAYS = Row(0.0, 0.0)
ROUNDING = 1e-9  # a row that is broken by less is met


@compilable
def rear_end_barrier(p: Parameters, x: float, v: float, ahead: Neighbour) -> float:
    """b₁ = x_p − x − φv − δ."""
    return ahead.x - x - p.phi * v - p.delta


@compilable
def rear_end_row(p: Parameters, x: float, v: float, ahead: Neighbour) -> Row:
    """φu ≤ v_p − v + k·b₁."""
    return Row(p.phi, ahead.v - v + p.gain * rear_end_barrier(p, x, v, ahead))


@compilable
def rear_end_speed_barrier(p: Parameters, v: float, ahead: Neighbour) -> float:
    """b_η₁ = v_p − v − φ·u_min."""
    return ahead.v - v - p.phi * p.u_min


@compilable
def rear_end_feasibility_row(p: Parameters, v: float, ahead: Neighbour) -> Row:
    """u ≤ u_p + k·b_η₁."""
    return Row(1.0, ahead.u + p.gain * rear_end_speed_barrier(p, v, ahead))


@compilable
def merging_barrier(p: Parameters, x: float, v: float, merging: Neighbour) -> float:
    """b₂ = x_m − x − φ₂xv − δ."""
    return merging.x - x - p.phi2 * x * v - p.delta


@compilable
def merging_row(p: Parameters, x: float, v: float, merging: Neighbour) -> Row:
    """φ₂x·u ≤ v_m − v − φ₂v² + k·b₂. At x = 0 it has no u: it is true or false."""
    drift = merging.v - v - p.phi2 * v * v
    return Row(p.phi2 * x, drift + p.gain * merging_barrier(p, x, v, merging))


@compilable
def merging_speed_barrier(p: Parameters, x: float, v: float, merging: Neighbour) -> float:
    """b_η₂ = v_m − v − φ₂v² − φ₂x·u_min."""
    return merging.v - v - p.phi2 * v * v - p.phi2 * x * p.u_min


@compilable
def merging_feasibility_row(p: Parameters, x: float, v: float, merging: Neighbour) -> Row:
    """(1 + 2φ₂v)u ≤ u_m − φ₂v·u_min + k·b_η₂."""
    drift = merging.u - p.phi2 * v * p.u_min
    return Row(1 + 2 * p.phi2 * v, drift + p.gain * merging_speed_barrier(p, x, v, merging))


@compilable
def paper_rows(p: Parameters, now: Situation) -> tuple[Row, ...]:
    """Return the rows that apply to this vehicle under this law; the others are `ALWAYS`."""
    ahead, merging = now.ahead, now.merging
    if not now.in_zone:
        merging = NOBODY
    elif now.x >= p.length and merging.vehicle != NO_VEHICLE:
        ahead, merging = merging, NOBODY  # one road now: follow the FIFO predecessor
    ahead, merging = extrapolate(p, ahead, now.time), extrapolate(p, merging, now.time)
    follows, merges = ahead.vehicle != NO_VEHICLE, merging.vehicle != NO_VEHICLE
    guaranteed = p.law in (FG_OCBF, CERTIFIED)
    x, v = now.x, now.v
    return (
        Row(-1.0, max(p.gain * (v - p.v_min), -p.u_max)),  # from below v_min, u_max must do
        Row(1.0, p.gain * (p.v_max - v)),
        rear_end_row(p, x, v, ahead) if follows else ALWAYS,
        merging_row(p, x, v, merging) if merges else ALWAYS,
        rear_end_feasibility_row(p, v, ahead) if follows and guaranteed else ALWAYS,
        merging_feasibility_row(p, x, v, merging) if merges and guaranteed else ALWAYS,
    )


@compilable
def narrow(interval: Interval, row: Row, number: int) -> Interval:
    """Intersect the interval with one row."""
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
    """u_min ≤ u ≤ u_max."""
    return Interval(p.u_min, p.u_max, U_MAX_ROW)


@compilable
def paper_interval(p: Parameters, now: Situation, interval: Interval) -> Interval:
    """Intersect the interval with all of the paper's rows."""
    rows = paper_rows(p, now)
    for index in range(len(rows)):
        interval = narrow(interval, rows[index], FIRST_PAPER_ROW + index)
    return interval
