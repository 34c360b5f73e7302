"""The nominal control: what a vehicle would do if no row held it back."""

import math

from ...compilable import compilable
from ..comfort.drag import drag
from ..minimum_energy import (
    best_arrival,
    holding_control,
    look_ahead_time,
    onward_acceleration,
    planned_control,
    time_price,
)
from ..model import Context, Parameters, Situation
from ..motion import clip
from ..step import Nominal, has_wish, wished
from .reference import Reference, tracking_target

# Under a limit on jerk, the tracking row's rate is at most this, divided by the look-ahead time.
# A stiffer row would ask for more acceleration than the vehicle can take back in time.
_STIFFEST = 1.5
# Under a plan, changes of u up to this share of u_min are smoothed over the look-ahead time.
_RIPPLE = 0.075
# A vehicle that lacks this share of the speed range asks for u_max to catch up.
_FAR_BEHIND = 0.5


@compilable
def _without_ripple(p: Parameters, u: float, last: float) -> float:
    """Each replan moves u by a small step. Pass small changes through a low-pass filter."""
    small = clip(u - last, _RIPPLE * p.u_min, -_RIPPLE * p.u_min)
    return u - small * look_ahead_time(p) / (look_ahead_time(p) + p.dt)


@compilable
def _catching_up(p: Parameters, lacking: float) -> float:
    """Return the extra u of a vehicle that is `lacking` m/s below its reference.

    The gain is low enough that neither the limit on jerk nor actuator delay makes it overshoot.
    """
    gain = p.u_max / (_FAR_BEHIND * (p.v_max - p.v_min))
    return max(lacking, 0.0) * min(gain, 0.5 / (look_ahead_time(p) + p.response * p.dt))


@compilable
def nominal_control(
    p: Parameters, reference: Reference, now: Situation, context: Context
) -> Nominal:
    """Return a policy's wish, or else the plan's control, or else the paper's reference."""
    if has_wish(p, context):
        return wished(p, context)
    if not p.uses.jerk_limit:
        v_ref, u_ref = tracking_target(p, reference, now)
        return Nominal(v_ref, u_ref, now.v - v_ref, p.clf_rate)
    own, rate = context.filtered.own, min(p.clf_rate, _STIFFEST / look_ahead_time(p))
    if p.law.is_planned:
        distance, duration, w = p.length - own.x, context.merge_time - now.time, context.merge_speed
        if duration == math.inf and 0 <= w <= p.v_max:  # The plan is only to keep to that speed.
            return Nominal(w, holding_control(p, own.v, w) + drag(p, context), 0.0, rate)
        if not (abs(duration) < 1e9 and p.v_min <= w <= p.v_max):  # There is no sensible plan.
            duration, w = best_arrival(p, max(distance, 1e-3 * p.length), own.v, time_price(p, 1.0))
        u_ref = planned_control(p, distance, own.v, duration, w) + drag(p, context)
        # The trajectory starts from where the vehicle is, so there is no error to track.
        return Nominal(w, _without_ripple(p, u_ref, own.u), 0.0, rate)
    smoothed = Situation(now.time, own.x, own.v, now.ahead, now.merging, now.in_zone, now.age)
    v_ref, u_ref = tracking_target(p, reference, smoothed)
    # The tracking row is stiff, so it gets only small errors. `_catching_up` sees to large ones.
    error = max(own.v - v_ref, -0.5 * onward_acceleration(p) * look_ahead_time(p))
    u_ref += _catching_up(p, min(v_ref, p.v_max) - own.v) + drag(p, context)
    return Nominal(v_ref, u_ref, error, rate)
