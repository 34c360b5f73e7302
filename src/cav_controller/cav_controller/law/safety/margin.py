"""The braking margin, on which the `certified` law rests. docs/guarantee.md has the proof.

Two futures are compared, in time from now: the ego holds u for one step and then brakes fully;
the other vehicle has been braking fully since its last known state. With an actuator error of at
most W, the ego gets W more than that, and the other W less. With slow actuators, each of the ego's
commands lingers for the response time.
"""

import math
from typing import NamedTuple

from ..compilable import compilable
from ..model import BRAKING, NO_VEHICLE, Neighbour, Parameters, Recent, Row, Situation
from ..motion import advance, clip, time_to_cover
from .actuator_delay import highest_acting

# How to read measurements whose errors are bounded.
WORST, BEST = 1.0, -1.0
# Plans keep this much in hand (m), so that rounding never shows as a broken margin.
CUSHION = 1e-7


class Body(NamedTuple):
    """A vehicle at the start of its future."""

    present: bool
    x: float
    v: float
    brake: float  # the command with which it brakes


class Scene(NamedTuple):
    """The ego and its two predecessors, now."""

    ego: Body
    ahead: Body
    merging: Body
    recent: Recent = BRAKING


class Brakes(NamedTuple):
    ego: float
    other: float


@compilable
def emergency_brakes(p: Parameters) -> Brakes:
    """What the guarantee rests on."""
    return Brakes(p.brake, p.hardest_brake)


@compilable
def ordinary_brakes(p: Parameters) -> Brakes:
    """What ordinary driving keeps to, so that it never needs the emergency brake."""
    return Brakes(p.u_min, p.u_min)


@compilable
def braked_since_seen(
    p: Parameters, other: Neighbour, time: float, reading: float, brake: float
) -> Body:
    x = other.x - reading * p.position_error
    v = clip(other.v - reading * p.speed_error, p.v_floor, p.v_top)
    if brake == -math.inf:  # it may have stopped dead
        v, brake = 0.0, p.brake
    if other.time != time:
        x, v = advance(p, x, v, brake - p.acceleration_error, time - other.time)
    return Body(other.vehicle != NO_VEHICLE, x, v, brake)


@compilable
def read_scene(
    p: Parameters, now: Situation, recent: Recent, brakes: Brakes, reading: float, cushion: float
) -> Scene:
    """Return the `WORST` or the `BEST` scene that the measurements allow."""
    drift = p.acceleration_error * now.age
    position_error = p.position_error + (p.speed_error + 0.5 * drift) * now.age
    speed = clip(now.v + reading * (p.speed_error + drift), p.v_floor, p.v_top)
    return Scene(
        Body(True, now.x + reading * position_error + cushion, speed, brakes.ego),
        braked_since_seen(p, now.ahead, now.time, reading, brakes.other),
        braked_since_seen(p, now.merging, now.time, reading, brakes.other),
        recent,
    )


@compilable
def speed_row(p: Parameters, now: Situation, recent: Recent) -> Row:
    """v + (u + W)·dt ≤ v_max on the worst reading: the limit, for a plant that has no governor.

    A u that lingers counts for longer, on top of all that the recent commands can still add.
    """
    fastest = now.v + p.speed_error + p.acceleration_error * (now.age + p.dt)
    room, push = p.v_max - fastest, p.acceleration_error * p.dt
    for step in range(p.response):
        room -= max(highest_acting(p, recent, p.brake, step) * p.dt + push, 0.0) + push
    steps = p.response + 1
    # A u below −W adds no speed, so the commands before it have seen to the limit.
    return Row(steps * p.dt, max(room, min(p.v_max - fastest, -steps * push)))


@compilable
def ego_future(p: Parameters, ego: Body, u: float, t: float) -> tuple[float, float]:
    """Return the ego's (x, v) at time t, if no command lingers."""
    x, v = advance(p, ego.x, ego.v, u + p.acceleration_error, min(t, p.dt))
    if t <= p.dt:
        return x, v
    return advance(p, x, v, ego.brake + p.acceleration_error, t - p.dt)


@compilable
def other_future(p: Parameters, other: Body, t: float) -> tuple[float, float]:
    """Return a predecessor's (x, v) at time t."""
    return advance(p, other.x, other.v, other.brake - p.acceleration_error, t)


@compilable
def one_step_on(p: Parameters, body: Body, acceleration: float) -> Body:
    x, v = advance(p, body.x, body.v, acceleration, p.dt)
    return Body(body.present, x, v, body.brake)


@compilable
def time_to_reach(p: Parameters, ego: Body, u: float, place: float) -> float:
    """Return when the ego's future reaches `place`; infinite if it stops short."""
    x, v = ego_future(p, ego, u, p.dt)
    if x >= place:
        return min(p.dt, time_to_cover(p, ego.v, u + p.acceleration_error, place - ego.x))
    return p.dt + time_to_cover(p, v, ego.brake + p.acceleration_error, place - x)


@compilable
def _margin_at(p: Parameters, ego: Body, u: float, other: Body, t: float) -> float:
    x, v = ego_future(p, ego, u, t)
    return other_future(p, other, t)[0] - x - p.phi * v - p.delta


@compilable
def least_margin(
    p: Parameters, ego: Body, u: float, other: Body, start: float, for_ever: bool
) -> float:
    """Return the least of x_other − x − φv − δ from t = start on: for one step, or for ever.

    The other vehicle brakes at least as hard as the ego, so the margin is concave until the other
    is down to v_floor. Its least value is thus at the start, where the ego's acceleration drops, or
    where a braking ego has v + φ·acceleration = v_floor.
    """
    push, brake = u + p.acceleration_error, ego.brake + p.acceleration_error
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
    if for_ever and turn > max(start, p.dt):
        least = min(least, _margin_at(p, ego, u, other, turn))
    return least


@compilable
def _margin_from(p: Parameters, scene: Scene, u: float, other: Body, place: float) -> float:
    """Return the least margin from when the ego reaches `place`, step by step while u lingers."""
    least, ego = math.inf, scene.ego
    for step in range(p.response + 1 if other.present else 0):
        control, is_last = highest_acting(p, scene.recent, u, step), step == p.response
        start = 0.0 if ego.x >= place else time_to_reach(p, ego, control, place)
        if start < (math.inf if is_last else p.dt):
            least = min(least, least_margin(p, ego, control, other, start, is_last))
        if not is_last:
            ego = one_step_on(p, ego, control + p.acceleration_error)
            other = one_step_on(p, other, other.brake - p.acceleration_error)
    return least


@compilable
def rear_margin(p: Parameters, scene: Scene, u: float) -> float:
    """margin(u) against p, from now on."""
    return _margin_from(p, scene, u, scene.ahead, -math.inf)


@compilable
def merge_margin(p: Parameters, scene: Scene, u: float) -> float:
    """margin(u) against m, from the instant at which the ego reaches L."""
    return _margin_from(p, scene, u, scene.merging, p.length)


@compilable
def braking_margin(p: Parameters, scene: Scene, u: float) -> float:
    """margin(u) against both predecessors. It does not increase with u."""
    return min(rear_margin(p, scene, u), merge_margin(p, scene, u))
