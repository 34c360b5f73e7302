"""The look-ahead rows of a smooth ride.

The braking bound reads raw measurements, so a vehicle that rides on it brakes at every flicker of
noise. These soft rows read filtered states, keep a buffer of distance, and look far enough ahead
that the vehicle can slow down within its limit on jerk before the bound takes hold.
"""

import math

from ...compilable import compilable
from ..minimum_energy import look_ahead_time, top_speed
from ..model import (
    NO_VEHICLE,
    NOBODY,
    NOTHING_FILTERED,
    Filtered,
    Interval,
    Neighbour,
    Parameters,
    Row,
    Situation,
)
from ..motion import advance, clip
from ..rows import (
    ALWAYS,
    LOOK_AHEAD_ROW,
    MERGING_ROW,
    NO_ROW,
    REAR_END_ROW,
    V_MAX_ROW,
    barrier_interval,
    merging_barrier,
    narrow,
    rear_end_barrier,
    rear_end_row,
)
from ..safety.actuator_delay import braking_history
from ..safety.bound import largest_between
from ..safety.margin import (
    WORST,
    Body,
    Brakes,
    Scene,
    braked_since_seen,
    emergency_brakes,
    merge_margin,
    ordinary_brakes,
    rear_margin,
)
from .filtering import update_filters

# The braking bound adds the noise bound to a measurement that may itself be off by as much. So it
# can misjudge a state by twice the noise bound, and we allow a little more.
_NOISIEST = 2.2 * WORST
_TOLERANCE = 1e-3  # m and m/s²
# These three are multiples of the look-ahead time.
_CROSSING_NEAR = 2.7  # The row for the crossing applies from this long before it.
_CROSSING_NOW = 0.2  # That row takes the crossing to be at least this far off.
_MERGING_LEAD = 2.5  # The merging row looks this far ahead.
# The bound asks a faster follower for an extra gap. A plan allows for only this share of it,
# because the leader speeds up meanwhile.
_CLOSING_SHARE = 0.27


@compilable
def noise_buffer(p: Parameters) -> float:
    """Return how far (m) the braking bound can underrate the gap between two steady vehicles."""
    noise = _NOISIEST * (2 * p.position_error + (p.phi + p.staleness) * p.speed_error)
    unseen, push = p.staleness + 2 * p.dt, p.acceleration_error
    return noise + 0.5 * (push - p.u_min) * unseen * unseen + 2 * p.phi * push * p.dt


@compilable
def _gap_for_real_vehicles(p: Parameters, v: float) -> float:
    """Return the extra gap that actuator delay and a leader with better brakes call for."""
    if not (p.uses.actuator_delay or p.uses.hard_braking):
        return 0.0
    push, doubt = p.acceleration_error, _NOISIEST * p.speed_error
    delay, own, other = (p.response + 1) * p.dt, -p.brake - push, -p.hardest_brake + push
    fast, slow = v + doubt + push * delay, max(v - doubt, 0.0)
    excess = max(fast - p.phi * own, 0.0)
    stopping = excess * excess / (2 * own) - slow * slow / (2 * other)
    return fast * delay + v * (p.staleness + p.dt) + stopping


@compilable
def comfortable_gap(p: Parameters, v: float, ahead: float) -> float:
    """Return the gap to plan for a vehicle at speed v, behind one at the speed `ahead`."""
    own, other = -p.u_min - p.acceleration_error, -p.u_min + p.acceleration_error
    doubt = _NOISIEST * p.speed_error
    fast = max(v + doubt - p.v_floor - p.phi * own, 0.0)
    slow = max(ahead - doubt - p.v_floor - other * (p.staleness + p.dt), 0.0)
    closing = max(fast * fast / own - slow * slow / other, 0.0) / 2
    extra = max(_CLOSING_SHARE * closing, _gap_for_real_vehicles(p, v))
    return p.phi * v + p.delta + noise_buffer(p) + extra


@compilable
def _nearer(other: Neighbour, distance: float) -> Neighbour:
    return Neighbour(other.time, other.x - distance, other.v, other.u, other.vehicle)


@compilable
def _as_seen_later(p: Parameters, other: Neighbour, report: Neighbour, brake: float) -> Body:
    """Return the worst that the bound may make of a predecessor, a look-ahead time from now."""
    speed, staleness = clip(other.v, p.v_floor, p.v_top), max(p.staleness, other.time - report.time)
    x, v = advance(p, other.x, speed, other.u, look_ahead_time(p) - staleness)
    return braked_since_seen(
        p, Neighbour(0.0, x, v, 0.0, other.vehicle), staleness, _NOISIEST, brake
    )


@compilable
def _scene_later(p: Parameters, now: Situation, filtered: Filtered, brakes: Brakes) -> Scene:
    """Return the ego now, and the others as the bound may read them a look-ahead time later."""
    return Scene(
        Body(True, filtered.own.x, filtered.own.v, brakes.ego),
        _as_seen_later(p, filtered.ahead, now.ahead, brakes.other),
        _as_seen_later(p, filtered.merging, now.merging, brakes.other),
        braking_history(p),
    )


@compilable
def _margin_later(p: Parameters, scene: Scene, u: float) -> float:
    """Return the margin(u) that will be left after holding u for `look_ahead_time`."""
    x, v = advance(p, scene.ego.x, scene.ego.v, u, look_ahead_time(p))
    x, v = x + _NOISIEST * p.position_error, min(v + _NOISIEST * p.speed_error, p.v_top)
    later = Scene(Body(True, x, v, scene.ego.brake), scene.ahead, scene.merging, scene.recent)
    return min(rear_margin(p, later, u), merge_margin(p, later, u))


@compilable
def _crossing_row(p: Parameters, own: Neighbour, merging: Neighbour) -> Row:
    """Return the row against m: for the gap at the crossing just before L, and rear-end past L."""
    if own.x >= p.length:
        return rear_end_row(p, own.x, own.v, merging)
    if p.length - own.x >= _CROSSING_NEAR * look_ahead_time(p) * own.v:
        return ALWAYS
    until = max((p.length - own.x) / own.v, _CROSSING_NOW * look_ahead_time(p))
    closing = merging.v - own.v + 0.5 * merging.u * until
    return Row(p.phi + 0.5 * until, closing + rear_end_barrier(p, own.x, own.v, merging) / until)


@compilable
def _merging_row_later(p: Parameters, own: Neighbour, merging: Neighbour) -> Row:
    """Return the paper's merging row (31), as it will be some seconds from now.

    Near x = 0 the row itself hardly depends on u, and so swings u from one limit to the other.
    """
    ahead = _MERGING_LEAD * look_ahead_time(p)
    gain = min(p.gain, 0.5 / (_MERGING_LEAD * look_ahead_time(p)))
    drift = merging.v + ahead * merging.u - own.v - p.phi2 * own.v * own.v
    return Row(p.phi2 * own.x + ahead, drift + gain * merging_barrier(p, own.x, own.v, merging))


@compilable
def soft_interval(p: Parameters, now: Situation, filtered: Filtered) -> Interval:
    """Return the accelerations that the law's rows allow, on filtered states and with a buffer."""
    buffer, own = noise_buffer(p), filtered.own
    ahead, merging = _nearer(filtered.ahead, buffer), _nearer(filtered.merging, buffer)
    smoothed = Situation(now.time, own.x, own.v, ahead, NOBODY, now.in_zone, now.age)
    interval = barrier_interval(p, smoothed, Interval(-math.inf, math.inf, NO_ROW))
    if merging.vehicle != NO_VEHICLE:
        interval = narrow(interval, _crossing_row(p, own, merging), REAR_END_ROW)
        if MERGING_ROW in p.law.rows and now.in_zone and own.x < p.length:
            interval = narrow(interval, _merging_row_later(p, own, merging), MERGING_ROW)
    room = top_speed(p) - own.v
    levelling = min(room / look_ahead_time(p), math.sqrt(p.max_jerk * abs(room)))
    return narrow(interval, Row(1.0, levelling), V_MAX_ROW)


@compilable
def look_ahead_interval(
    p: Parameters, now: Situation, filtered: Filtered, interval: Interval, lowest: float
) -> Interval:
    """Lower the upper end until the margin after the look-ahead time is ≥ 0.

    The search stops at `lowest`. If even that leaves no margin, the upper end is put below it.
    """
    for is_emergency in (False, True) if p.uses.hard_braking else (False,):
        if interval.upper <= lowest:
            break
        scene = _scene_later(
            p, now, filtered, emergency_brakes(p) if is_emergency else ordinary_brakes(p)
        )
        bound = largest_between(_margin_later, p, scene, lowest, interval.upper, _TOLERANCE)
        interval = narrow(interval, Row(1.0, max(bound, 2 * p.u_min)), LOOK_AHEAD_ROW)
    return interval


@compilable
def can_coast(p: Parameters, now: Situation) -> bool:
    """Say whether these rows would let a vehicle that appears now keep its speed at first."""
    filtered = update_filters(p, NOTHING_FILTERED, now)
    gap = rear_end_row(p, now.x, now.v, _nearer(filtered.ahead, noise_buffer(p))).limit
    if now.ahead.vehicle != NO_VEHICLE and gap < 0:
        return False
    return look_ahead_interval(p, now, filtered, Interval(p.u_min, 0.0, 0), -_TOLERANCE).upper >= 0
