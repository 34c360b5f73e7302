"""The filtered states that a smooth ride steers by. The braking bound never reads them."""

from ...compilable import compilable
from ..model import NO_VEHICLE, TIME_TOLERANCE, Filtered, Neighbour, Parameters, Situation
from ..motion import clip, extrapolate

_TIME_CONSTANT = 1.0  # s over which measurements are averaged


@compilable
def blend(p: Parameters, before: Neighbour, seen: Neighbour, time: float) -> Neighbour:
    """Blend the last estimate with a report, both carried forward to `time`.

    The result stays within the noise bounds of the report, so without noise it is the report.
    """
    fresh = extrapolate(p, seen, time)
    is_exact = p.position_error + p.speed_error + p.acceleration_error == 0
    if is_exact or seen.vehicle == NO_VEHICLE or before.vehicle != seen.vehicle:
        return fresh
    guess, kept = extrapolate(p, before, time), _TIME_CONSTANT / (_TIME_CONSTANT + p.dt)
    return Neighbour(
        time,
        fresh.x + clip(kept * (guess.x - fresh.x), -p.position_error, p.position_error),
        fresh.v + clip(kept * (guess.v - fresh.v), -p.speed_error, p.speed_error),
        fresh.u + clip(kept * (guess.u - fresh.u), -p.acceleration_error, p.acceleration_error),
        seen.vehicle,
    )


@compilable
def update_filters(p: Parameters, before: Filtered, now: Situation) -> Filtered:
    """Take in one step's measurements. `before.own.u` is the command of the last step."""
    last_u = before.own.u
    if before.own.vehicle != NO_VEHICLE and now.time - before.own.time > p.dt + TIME_TOLERANCE:
        last_u = p.brake  # Steps have gone by without a command, so the vehicle has braked.
    own = blend(p, before.own, Neighbour(now.time, now.x, now.v, last_u, 0), now.time)
    return Filtered(
        Neighbour(own.time, own.x, clip(own.v, p.v_floor, p.v_top), last_u, 0),
        blend(p, before.ahead, now.ahead, now.time),
        blend(p, before.merging, now.merging, now.time),
    )
