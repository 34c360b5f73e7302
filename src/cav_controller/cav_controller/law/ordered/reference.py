"""The unconstrained time- and energy-optimal trajectory, and the feedback that tracks it."""

import math
from typing import NamedTuple

from ...compilable import compilable
from ..model import Parameters, Situation
from ..motion import clip

# The ratio x*/x needs a limit, as it grows without bound for a vehicle held near the entry.
LARGEST_RATIO = 2.0
# Without a floor, a vehicle that appears at rest on the approach would never move.
LEAST_CRUISE_SHARE = 1 / 3


class Reference(NamedTuple):
    """u* = a·t + b for t, the time since `start`, in [0, duration]."""

    start: float
    v0: float
    duration: float
    a: float
    b: float


@compilable
def optimal_reference(p: Parameters, start: float, v0: float) -> Reference:
    """Minimise β·T + ½∫u² (8) from (0, v0) to x = L, by solving the conditions (12).

    T is the root in (0, L/v0] of βT⁴ − 1.5·v0²T² + 6·v0·L·T − 4.5·L², which rises there.
    """
    if p.beta == 0:
        return Reference(start, v0, p.length / v0 if v0 > 0 else math.inf, 0.0, 0.0)
    low, high = 0.0, math.sqrt(p.length * math.sqrt(4.5 / p.beta))
    if v0 * high > p.length:
        high = p.length / v0
    for _ in range(56):
        t = 0.5 * (low + high)
        if p.beta * t * t * t * t < 1.5 * (v0 * t - p.length) * (v0 * t - 3 * p.length):
            low = t
        else:
            high = t
    a = 3 * (v0 * high - p.length) / (high * high * high)
    return Reference(start, v0, high, a, -a * high)


@compilable
def optimal_state(reference: Reference, time: float) -> tuple[float, float, float]:
    """Return (x*, v*, u*) by (9) to (11). After T the reference holds its last speed."""
    elapsed = time - reference.start
    t = min(elapsed, reference.duration)
    a, b = reference.a, reference.b
    v = reference.v0 + t * (b + 0.5 * a * t)
    x = t * (reference.v0 + t * (0.5 * b + a * t * (1 / 6)))
    return x + v * (elapsed - t), v, a * t + b


@compilable
def cruising_speed(p: Parameters, v0: float) -> float:
    """Return the speed that a vehicle aims for on the approach."""
    return max(v0, LEAST_CRUISE_SHARE * p.v_max)


@compilable
def tracking_target(p: Parameters, reference: Reference, now: Situation) -> tuple[float, float]:
    """Return (v_ref, u_ref) = (x*/x)·(v*, u*) (16). On the approach, keep the arrival speed."""
    if not now.in_zone:
        return cruising_speed(p, reference.v0), 0.0
    x, v, u = optimal_state(reference, now.time)
    ratio = 1.0
    if p.position_error < now.x < p.length:
        ratio = clip(x / now.x, 1 / LARGEST_RATIO, LARGEST_RATIO)
    return ratio * v, ratio * u


def least_cost(p: Parameters, v0: float) -> float:
    """Return β·T + ½∫u² of the reference: no trajectory through the zone costs less."""
    best = optimal_reference(p, 0.0, v0)
    return p.beta * best.duration + best.a**2 * best.duration**3 / 6
