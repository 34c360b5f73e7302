"""Exact double-integrator motion, in which a speed that reaches the plant's limit stays there."""

import math

from ..compilable import compilable
from .model import NO_VEHICLE, Neighbour, Parameters


@compilable
def clip(value: float, low: float, high: float) -> float:
    raised = low if low > value else value  # In plain Python, min and max are much slower.
    return high if high < raised else raised


@compilable
def squared(value: float) -> float:
    return value * value  # A power would round differently once it is compiled.


@compilable
def advance(p: Parameters, x: float, v: float, u: float, duration: float) -> tuple[float, float]:
    """Return (x, v) after holding u. The speed v must be within the limits."""
    free = v + u * duration
    if p.v_floor <= free <= p.v_top:
        return x + 0.5 * (v + free) * duration, free
    limit = clip(free, p.v_floor, p.v_top)
    return x + limit * duration - (limit - v) * (limit - v) / (2 * u), limit


@compilable
def time_to_cover(p: Parameters, v: float, u: float, distance: float) -> float:
    """Return how long `distance` takes while holding u; infinite if the vehicle stops short."""
    if distance <= 0:
        return 0.0
    square = v * v + 2 * u * distance
    if p.v_floor * p.v_floor <= square <= p.v_top * p.v_top:
        speed_sum = v + math.sqrt(square)
        return 2 * distance / speed_sum if speed_sum > 0 else math.inf
    limit = p.v_top if u > 0 else p.v_floor
    if limit == 0:
        return math.inf
    return (distance + (limit - v) * (limit - v) / (2 * u)) / limit


@compilable
def extrapolate(p: Parameters, other: Neighbour, time: float) -> Neighbour:
    """Return the best guess of a predecessor's state at `time`: it has kept its control."""
    if other.vehicle == NO_VEHICLE or other.time == time:
        return other
    speed = clip(other.v, p.v_floor, p.v_top)
    x, v = advance(p, other.x, speed, other.u, time - other.time)
    return Neighbour(time, x, v, other.u, other.vehicle)


def limits_as_seen(p: Parameters, *speeds: float) -> Parameters:
    """Return `p` without any speed limit of the plant that these measured speeds break."""
    doubt = p.speed_error + 1e-6
    if max(speeds) > p.v_top + doubt:
        p = p._replace(v_top=math.inf)
    if p.v_floor and min(speeds) < p.v_floor - doubt:
        p = p._replace(v_floor=0.0)
    return p
