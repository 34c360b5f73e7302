"""Exact double-integrator motion, in which a vehicle that reaches a speed limit stays there."""

import math

from .compilable import compilable
from .model import NO_VEHICLE, Neighbour, Parameters


@compilable
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@compilable
def advance(p: Parameters, x: float, v: float, u: float, duration: float) -> tuple[float, float]:
    """Return (x, v) after holding u. The speed v must be within the limits."""
    free = v + u * duration
    if p.v_min <= free <= p.v_max:
        return x + 0.5 * (v + free) * duration, free
    limit = clip(free, p.v_min, p.v_max)
    return x + limit * duration - (limit - v) * (limit - v) / (2 * u), limit


@compilable
def time_to_cover(p: Parameters, v: float, u: float, distance: float) -> float:
    """Return how long `distance` takes while holding u; infinite if the vehicle stops short."""
    if distance <= 0:
        return 0.0
    squared = v * v + 2 * u * distance
    if p.v_min * p.v_min <= squared <= p.v_max * p.v_max:
        speed_sum = v + math.sqrt(squared)
        return 2 * distance / speed_sum if speed_sum > 0 else math.inf
    limit = p.v_max if u > 0 else p.v_min
    if limit == 0:
        return math.inf
    return (distance + (limit - v) * (limit - v) / (2 * u)) / limit


@compilable
def extrapolate(p: Parameters, other: Neighbour, time: float) -> Neighbour:
    """Return the best guess of a predecessor's state at `time`: it has kept its control."""
    if other.vehicle == NO_VEHICLE or other.time == time:
        return other
    speed = clip(other.v, p.v_min, p.v_max)
    x, v = advance(p, other.x, speed, other.u, time - other.time)
    return Neighbour(time, x, v, other.u, other.vehicle)
