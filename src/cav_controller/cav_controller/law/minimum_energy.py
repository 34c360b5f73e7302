"""Minimum-energy trajectories to the merging point, for the `planned` law and its coordinator.

A vehicle at speed v has d metres to go, and is to arrive after T seconds at speed w. Energy is
½∫u². Wherever the speed is within its limits, the best u is linear in time.
"""

import math

from ..compilable import compilable
from .model import Parameters
from .motion import clip

_NEWTON_STEPS = 5
_LEAST_HORIZON = 2.5  # A trajectory is planned over at least this many look-ahead times.
_HIGHEST_PRICE = 5.0  # A vehicle that runs late values a second at no more than this times β.
# Past the merging point, vehicles speed up at no more than this share of v_max/φ. Behind a vehicle
# that speeds up harder, the gaps open wider than planned, and the merge jams.
_PLATOON_SHARE = 0.105


@compilable
def top_speed(p: Parameters) -> float:
    """Return the speed to aim for: without a governor, low enough that noise trips no bound."""
    if p.v_top == p.v_max:
        return p.cruise_speed
    doubt = 2.5 * (p.speed_error + p.acceleration_error * p.dt)
    doubt += p.acceleration_error * (2 * p.response * p.dt + p.latency)
    return max(p.v_max - doubt, 0.5 * (p.v_min + p.v_max))


@compilable
def time_price(p: Parameters, multiple: float) -> float:
    """Return the price of a second, as a multiple of β.

    It is kept high enough that a vehicle moves off, and low enough that u_max will do.
    """
    return clip(multiple * p.beta, 1e-3 * p.u_max * p.u_max, 0.6 * p.u_max * p.u_max)


@compilable
def best_arrival(p: Parameters, d: float, v: float, price: float) -> tuple[float, float]:
    """Return the (T, w) that minimise price·T + energy. Their u falls to 0, at the rate price/w."""
    w = top = top_speed(p)
    v = min(v, top)
    rise = math.sqrt(2 * top * (top - v) / price)
    cruise = d - rise * (v + 2 * top) / 3
    if cruise >= 0:
        return rise + cruise / top, top
    w = min(top, v + math.sqrt(math.sqrt(9 / 8 * price * d * d)))
    for _ in range(_NEWTON_STEPS):  # (v + 2w)²·2w(w − v) = 9·price·d² is convex in w.
        mean, gain = v + 2 * w, 2 * w * (w - v)
        w -= (mean * mean * gain - 9 * price * d * d) / (mean * (4 * gain + mean * (4 * w - 2 * v)))
    return 3 * d / (v + 2 * w), w


@compilable
def _would_reverse(d: float, v: float, duration: float, w: float) -> bool:
    return duration * (v + w - math.sqrt(v * w)) > 3 * d


@compilable
def _forwards_only(d: float, v: float, duration: float, w: float) -> tuple[float, float]:
    """Return the first u and the energy. A vehicle that would reverse stops and waits instead."""
    if _would_reverse(d, v, duration, w):
        both = v * math.sqrt(v) + w * math.sqrt(w)
        return -2 * math.sqrt(v) * both / (3 * d), 2 * both * both / (9 * d)
    pace = 6 * d / duration
    first, last = (pace - 4 * v - 2 * w) / duration, (2 * v + 4 * w - pace) / duration
    return first, duration * (first * first + first * last + last * last) / 6


@compilable
def least_energy(
    p: Parameters, d: float, v: float, duration: float, w: float
) -> tuple[float, float]:
    """Return the first u and the energy of the best trajectory within the speed limits.

    In a frame that moves at either limit, a vehicle that passes that limit reverses. So the
    solution that does not reverse serves for both limits.
    """
    top, least = top_speed(p), 1e-9 * p.length
    v, w = clip(v, p.v_min, top), clip(w, p.v_min, top)
    spare = max(top * duration - d, least)
    if _would_reverse(spare, top - v, duration, top - w):
        u, energy = _forwards_only(spare, top - v, duration, top - w)
        return -u, energy
    return _forwards_only(max(d - p.v_min * duration, least), v - p.v_min, duration, w - p.v_min)


@compilable
def final_speed(p: Parameters, d: float, v: float, duration: float, last_u: float) -> float:
    """Return the w whose best trajectory ends with u = last_u.

    The last u is what one more m/s of final speed costs in energy, and so sets a price on speed.
    """
    v, d = max(v - p.v_min, 0.0), max(d - p.v_min * duration, 0.0)
    w = max(0.25 * (last_u * duration + 6 * d / duration - 2 * v), 0.0)
    if w > 0 and _would_reverse(d, v, duration, w):
        root, start = math.sqrt(w), v * math.sqrt(v)
        root = min(root, math.sqrt(math.sqrt(1.5 * last_u * d)))
        for _ in range(3 if root > 0 else 0):  # w² + v^1.5·√w = 1.5·last_u·d is convex in √w.
            cube = root * root * root
            root -= (root * (cube + start) - 1.5 * last_u * d) / (4 * cube + start)
        w = root * root
    return min(p.v_min + w, top_speed(p))


@compilable
def onward_acceleration(p: Parameters) -> float:
    """Return the u past the merging point: the first u of the best trajectory from rest."""
    return min(math.sqrt(2 * time_price(p, 1.0)), p.u_max, _PLATOON_SHARE * p.v_max / p.phi)


@compilable
def planned_control(p: Parameters, d: float, v: float, duration: float, w: float) -> float:
    """Return the u that keeps to a plan. A plan out of reach is not chased at full throttle."""
    top, onward = top_speed(p), onward_acceleration(p)
    if d <= 0:
        return onward
    # As T → 0, every small error would call for a large u. So aim for a place past the point.
    beyond = max(_LEAST_HORIZON * look_ahead_time(p) - duration, 0.0)
    later = min(w + onward * beyond, top)
    u = least_energy(p, d + 0.5 * (w + later) * beyond, v, duration + beyond, later)[0]
    highest = math.sqrt(2 * time_price(p, _HIGHEST_PRICE) * max(1 - v / top, 0.0))
    return clip(u, p.u_min, highest)


@compilable
def holding_control(p: Parameters, v: float, w: float) -> float:
    """Return the u that gently takes a vehicle to the speed w, and does not overshoot it."""
    return max((w - v) / (2 * look_ahead_time(p) + p.response * p.dt), 0.5 * p.u_min)


@compilable
def look_ahead_time(p: Parameters) -> float:
    """Return how far a smooth ride looks ahead: the time from u = 0 to u_min at max_jerk."""
    return max(-p.u_min / p.max_jerk, 2 * p.dt)
