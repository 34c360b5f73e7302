"""The braking margin, on which the `certified` law rests. docs/guarantee.md has the proof.

Two futures are compared, in time from now: the ego holds u for one step and then brakes fully;
the other vehicle has been braking fully since its last known state. With an actuator error of at
most W, the ego gets u + W and then u_min + W, and the other u_min − W.
"""

import math
from typing import NamedTuple

from .compilable import compilable
from .model import NO_VEHICLE, Neighbour, Parameters, Row, Situation
from .motion import advance, clip, time_to_cover

# How to read measurements whose errors are bounded.
WORST, BEST = 1.0, -1.0
# Plans keep this much in hand (m), so that rounding never shows as a broken margin.
CUSHION = 1e-7


class Body(NamedTuple):
    """A vehicle at the start of its future."""

    present: bool
    x: float
    v: float


class Scene(NamedTuple):
    """The ego and its two predecessors, now."""

    ego: Body
    ahead: Body
    merging: Body


@compilable
def braked_since_seen(p: Parameters, other: Neighbour, time: float, reading: float) -> Body:
    x = other.x - reading * p.position_error
    v = clip(other.v - reading * p.speed_error, p.v_floor, p.v_top)
    if other.time != time:
        x, v = advance(p, x, v, p.u_min - p.acceleration_error, time - other.time)
    return Body(other.vehicle != NO_VEHICLE, x, v)


@compilable
def read_scene(p: Parameters, now: Situation, reading: float, cushion: float) -> Scene:
    """Return the `WORST` or the `BEST` scene that the measurements allow."""
    drift = p.acceleration_error * now.age
    position_error = p.position_error + (p.speed_error + 0.5 * drift) * now.age
    speed = clip(now.v + reading * (p.speed_error + drift), p.v_floor, p.v_top)
    return Scene(
        Body(True, now.x + reading * position_error + cushion, speed),
        braked_since_seen(p, now.ahead, now.time, reading),
        braked_since_seen(p, now.merging, now.time, reading),
    )


@compilable
def speed_row(p: Parameters, now: Situation) -> Row:
    """v + (u + W)·dt ≤ v_max on the worst reading: the limit, for a plant that has no governor."""
    fastest = now.v + p.speed_error + p.acceleration_error * (now.age + p.dt)
    return Row(p.dt, p.v_max - fastest)


@compilable
def ego_future(p: Parameters, ego: Body, u: float, t: float) -> tuple[float, float]:
    """Return the ego's (x, v) at time t."""
    x, v = advance(p, ego.x, ego.v, u + p.acceleration_error, min(t, p.dt))
    if t <= p.dt:
        return x, v
    return advance(p, x, v, p.u_min + p.acceleration_error, t - p.dt)


@compilable
def other_future(p: Parameters, other: Body, t: float) -> tuple[float, float]:
    """Return a predecessor's (x, v) at time t."""
    return advance(p, other.x, other.v, p.u_min - p.acceleration_error, t)


@compilable
def time_to_reach(p: Parameters, ego: Body, u: float, place: float) -> float:
    """Return when the ego's future reaches `place`; infinite if it stops short."""
    x, v = ego_future(p, ego, u, p.dt)
    if x >= place:
        return min(p.dt, time_to_cover(p, ego.v, u + p.acceleration_error, place - ego.x))
    return p.dt + time_to_cover(p, v, p.u_min + p.acceleration_error, place - x)


@compilable
def _margin_at(p: Parameters, ego: Body, u: float, other: Body, t: float) -> float:
    x, v = ego_future(p, ego, u, t)
    return other_future(p, other, t)[0] - x - p.phi * v - p.delta


@compilable
def least_margin(p: Parameters, ego: Body, u: float, other: Body, start: float) -> float:
    """Return the least of x_other − x − φv − δ over t ≥ start, along the two futures.

    The other vehicle brakes at least as hard as the ego, so the margin is concave until the other
    is down to v_floor. Its least value is thus at the start, where the ego's acceleration drops, or
    where a braking ego has v + φ·acceleration = v_floor.
    """
    push, brake = u + p.acceleration_error, p.u_min + p.acceleration_error
    speed = ego_future(p, ego, u, p.dt)[1]
    least = _margin_at(p, ego, u, other, start)
    if start < p.dt:
        least = min(least, _margin_at(p, ego, u, other, p.dt))
        turn = p.dt
        if push > 0 and speed == p.v_top:
            turn = (p.v_top - ego.v) / push
        elif push < 0 and speed + p.phi * push < p.v_floor:
            turn = (p.v_floor - ego.v) / push - p.phi
        if start < turn < p.dt:
            least = min(least, _margin_at(p, ego, u, other, turn))
    turn = p.dt + (p.v_floor - speed) / brake - p.phi
    if turn > max(start, p.dt):
        least = min(least, _margin_at(p, ego, u, other, turn))
    return least


@compilable
def rear_margin(p: Parameters, scene: Scene, u: float) -> float:
    """margin(u) against p, from now on."""
    if not scene.ahead.present:
        return math.inf
    return least_margin(p, scene.ego, u, scene.ahead, 0.0)


@compilable
def merge_margin(p: Parameters, scene: Scene, u: float) -> float:
    """margin(u) against m, from the instant at which the ego reaches L."""
    if not scene.merging.present:
        return math.inf
    crossing = time_to_reach(p, scene.ego, u, p.length)
    if crossing == math.inf:
        return math.inf
    return least_margin(p, scene.ego, u, scene.merging, crossing)


@compilable
def braking_margin(p: Parameters, scene: Scene, u: float) -> float:
    """margin(u) against both predecessors. It does not increase with u."""
    return min(rear_margin(p, scene, u), merge_margin(p, scene, u))
