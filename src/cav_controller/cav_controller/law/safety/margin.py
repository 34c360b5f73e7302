"""The braking margin, on which the guarantee rests. docs/guarantee.md has the proof.

The margin compares two futures, in time from now. The ego, which is the vehicle that decides, holds
u for one step and then brakes fully. The other vehicle has been braking fully since its last known
state. With an actuator error of at most W, the ego accelerates by W more than that, and the other
by W less. With actuator delay, each of the ego's commands may go on acting for the response time.
"""

import math
from typing import NamedTuple

from ...compilable import compilable
from ..model import NO_VEHICLE, Neighbour, Parameters, Recent, Row, Situation
from ..motion import advance, clip, time_to_cover
from .actuator_delay import highest_acting

# A reading takes each measurement's error at its bound: against the ego, or in its favour.
WORST, BEST = 1.0, -1.0
# Commands keep this much extra margin (m), so that rounding never shows as a broken margin.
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
    recent: Recent  # the ego's last commands


class Brakes(NamedTuple):
    """The commands with which the ego and the other vehicle brake in their futures."""

    ego: float
    other: float


@compilable
def emergency_brakes(p: Parameters) -> Brakes:
    """Return the brakes that the guarantee rests on."""
    return Brakes(p.brake, p.hardest_brake) if p.uses.hard_braking else ordinary_brakes(p)


@compilable
def ordinary_brakes(p: Parameters) -> Brakes:
    """Return u_min for both. A vehicle that keeps this margin needs no emergency brake."""
    return Brakes(p.u_min, p.u_min)


@compilable
def braked_since_seen(
    p: Parameters, other: Neighbour, time: float, reading: float, brake: float
) -> Body:
    """Return where a predecessor is at `time`, if it has braked fully since its report."""
    x = other.x - reading * p.position_error
    v = clip(other.v - reading * p.speed_error, p.v_floor, p.v_top)
    if p.uses.hard_braking and brake == -math.inf:  # It may have stopped dead.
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

    With actuator delay u acts for longer, and the recent commands can still add speed too.
    """
    fastest = now.v + p.speed_error + p.acceleration_error * (now.age + p.dt)
    room, push = p.v_max - fastest, p.acceleration_error * p.dt
    if p.uses.actuator_delay:
        for step in range(p.response):
            room -= max(highest_acting(p, recent, p.brake, step) * p.dt + push, 0.0) + push
    steps = p.response + 1
    # A u below −W adds no speed, so it is always allowed: earlier steps have kept the limit.
    return Row(steps * p.dt, max(room, min(p.v_max - fastest, -steps * push)))


@compilable
def ego_future(p: Parameters, ego: Body, u: float, t: float) -> tuple[float, float]:
    """Return the ego's (x, v) at time t, if there is no actuator delay."""
    x, v = advance(p, ego.x, ego.v, u + p.acceleration_error, min(t, p.dt))
    if t <= p.dt:
        return x, v
    return advance(p, x, v, ego.brake + p.acceleration_error, t - p.dt)


@compilable
def other_future(p: Parameters, other: Body, t: float) -> tuple[float, float]:
    """Return a predecessor's (x, v) at time t."""
    return advance(p, other.x, other.v, other.brake - p.acceleration_error, t)


@compilable
def _one_step_later(p: Parameters, body: Body, acceleration: float) -> Body:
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
def _start_of_rule(p: Parameters, ego: Body, u: float, from_merge: bool) -> float:
    return time_to_reach(p, ego, u, p.length) if from_merge and ego.x < p.length else 0.0


@compilable
def _margin_to(p: Parameters, scene: Scene, u: float, other: Body, from_merge: bool) -> float:
    """Return the least margin to `other`: from now on, or only from when the ego reaches L."""
    least, ego = math.inf, scene.ego
    if not other.present:
        return least
    if p.uses.actuator_delay:  # Go step by step while earlier commands may still act.
        for step in range(p.response):
            control = highest_acting(p, scene.recent, u, step)
            start = _start_of_rule(p, ego, control, from_merge)
            if start < p.dt:
                least = min(least, least_margin(p, ego, control, other, start, False))
            ego = _one_step_later(p, ego, control + p.acceleration_error)
            other = _one_step_later(p, other, other.brake - p.acceleration_error)
    start = _start_of_rule(p, ego, u, from_merge)
    if start < math.inf:
        least = min(least, least_margin(p, ego, u, other, start, True))
    return least


@compilable
def _passing_margin(p: Parameters, scene: Scene, u: float) -> float:
    """Return how far m is past L when the ego comes within δ of it; infinite if it never does."""
    ego, place, elapsed = scene.ego, p.length - p.delta, 0.0
    if p.uses.actuator_delay:
        for step in range(p.response):
            control = highest_acting(p, scene.recent, u, step)
            later = _one_step_later(p, ego, control + p.acceleration_error)
            if later.x >= place:
                u = control
                break
            ego, elapsed = later, elapsed + p.dt
    elapsed += time_to_reach(p, ego, u, place)
    if elapsed == math.inf:
        return math.inf
    return other_future(p, scene.merging, elapsed)[0] - p.length


@compilable
def rear_margin(p: Parameters, scene: Scene, u: float) -> float:
    """Return margin(u) against p, from now on."""
    return _margin_to(p, scene, u, scene.ahead, False)


@compilable
def merge_margin(p: Parameters, scene: Scene, u: float) -> float:
    """Return margin(u) against m: the gap from L on, and the passing margin if the law has it."""
    margin = _margin_to(p, scene, u, scene.merging, True)
    if p.law.stays_back and scene.merging.present:
        return min(margin, _passing_margin(p, scene, u))
    return margin


@compilable
def braking_margin(p: Parameters, scene: Scene, u: float) -> float:
    """Return margin(u) against both predecessors. It does not increase with u."""
    return min(rear_margin(p, scene, u), merge_margin(p, scene, u))
