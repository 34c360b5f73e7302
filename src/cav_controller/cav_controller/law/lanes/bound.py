"""The braking bound: to each leader at its time gap, and to the stop line. It reads only facts.

The margin is that of `safety/margin.py`. This file only gives it each vehicle's own limits, and
turns SUMO's Euler steps into the ballistic motion that the margin assumes.

A vehicle keeps two margins to a leader. In the *ordinary* one, both brake at their `decel`. In the
*emergency* one, both brake at their `emergency_decel`, and the time gap is a little shorter. Only
the second can ask for more than `decel`. docs/guarantee.md has the proof.
"""

import math

from ...compilable import compilable
from ..model import NOBODY, Interval, Measurement, Neighbour, Parameters, Row, Situation, Status
from ..rows import BRAKING_ROW, ROUNDING, V_MAX_ROW, narrow
from ..safety.bound import largest_control
from ..safety.margin import (
    BEST,
    CUSHION,
    WORST,
    Brakes,
    Scene,
    least_margin,
    read_scene,
    rear_margin,
)
from .guidance import Facts, Limits, Other, TimeGaps, is_there, last_resort

END_GAP = 0.5  # m short of its lane's end at which a vehicle can always stop
_FITTING_STEPS = 10


@compilable
def with_limits(p: Parameters, own: Limits, phi: float, v_top: float) -> Parameters:
    """Return the parameters of one vehicle, with this time gap and this highest possible speed."""
    return p._replace(
        u_min=max(p.u_min, -own.decel),
        u_max=own.accel,
        brake=-own.decel,
        v_min=0.0,
        v_max=own.top_ahead,
        v_floor=0.0,
        v_top=v_top,
        min_speed=0.0,
        cruise_speed=own.top_ahead,
        phi=phi + p.site.euler_lead,
        delta=own.min_gap,
    )


@compilable
def whole_time_gap(p: Parameters, tau: float) -> float:
    """Return φ. The margin allows for a step's braking by itself, which SUMO counts into τ."""
    return max(tau - p.site.step_in_tau, 0.0)


@compilable
def as_ballistic(p: Parameters, own: Measurement) -> Measurement:
    """Under Euler steps the point x − v·dt/2 moves ballistically, so the law drives that point."""
    x = own.x - own.v * p.site.euler_lead
    return Measurement(own.time, x, own.v, own.in_zone, own.entry_time, own.entry_speed)


@compilable
def hardest_braking(p: Parameters, own: Limits, other: Other) -> float:
    """Return B > 0, the braking that a margin assumes of the leader. The proof needs B ≥ A."""
    return max(other.decel, own.decel, p.site.hardest_decel)


@compilable
def nearest_stand(p: Parameters, own: Limits, other: Other) -> float:
    """Return where a leader's rear stands if it brakes as the emergency margin assumes."""
    hardest = max(last_resort(other), last_resort(own), p.site.hardest_decel) + p.acceleration_error
    lead = p.site.euler_lead
    v = max(other.report.v - p.speed_error - hardest * lead, 0.0)
    return other.report.x + (v * v / hardest - min(v / hardest, lead) * min(v, hardest * lead)) / 2


@compilable
def _scene(p: Parameters, now: Situation, own: Limits, other: Other, reading: float) -> Scene:
    decel, seen, lead = hardest_braking(p, own, other), other.report, p.site.euler_lead
    if lead:  # Braking in Euler steps covers as much as ballistic braking from a lower speed does.
        hardest = decel + p.acceleration_error
        speed = max(seen.v - hardest * lead, 0.0)
        x = seen.x - min(speed / hardest, lead) * min(speed, hardest * lead) / 2
        seen = Neighbour(seen.time, x, speed, seen.u, seen.vehicle)
    asked = Situation(now.time, now.x, now.v, seen, NOBODY, True, now.age)
    return read_scene(
        p, asked, (), Brakes(-own.decel, -decel), reading, CUSHION if reading == WORST else 0.0
    )


@compilable
def _later_margin(p: Parameters, scene: Scene, u: float) -> float:
    """Return margin(u) from the end of this step on, which is when SUMO next moves vehicles."""
    return least_margin(p, scene.ego, u, scene.ahead, p.dt, True)


@compilable
def _ordinary(
    p: Parameters, now: Situation, own: Limits, other: Other, phi: float
) -> tuple[Parameters, Scene]:
    """Return what the ordinary margin is worked out from, on the worst reading."""
    return with_limits(p, own, phi, math.inf), _scene(p, now, own, other, WORST)


@compilable
def _emergency(
    p: Parameters, now: Situation, own: Limits, other: Other, phi: float, reading: float
) -> tuple[Parameters, Scene]:
    """Return what the emergency margin is worked out from.

    Its time gap is shorter by the time for which the vehicle cannot know of its leader's braking.
    Otherwise the vehicle would have to keep further back all the time, which costs capacity.
    """
    own, other = own._replace(decel=last_resort(own)), other._replace(decel=last_resort(other))
    towards = with_limits(p, own, max(phi - p.dt - p.staleness, 0.0), math.inf)
    return towards, _scene(p, now, own, other, reading)


@compilable
def has_margins(
    p: Parameters, now: Situation, own: Limits, other: Other, phi: float, u: float
) -> bool:
    """Say whether u keeps both margins to a leader at the time gap `phi`, on the worst reading."""
    if not is_there(other):
        return True
    towards, scene = _ordinary(p, now, own, other, phi)
    if rear_margin(towards, scene, u) < 0:
        return False
    towards, scene = _emergency(p, now, own, other, phi, WORST)
    if p.site.euler_lead:  # An Euler step that ends at rest gains nothing from harder braking.
        u = max(u, -now.v / p.dt)
    return _later_margin(towards, scene, u) >= 0


@compilable
def as_stale_as_usual(p: Parameters, time: float, other: Other) -> Other:
    """Return the report as it would be if it were as old as reports often are."""
    seen = other.report
    older = max(p.staleness - (time - seen.time), 0.0)
    return Other(
        Neighbour(seen.time - older, seen.x - seen.v * older, seen.v, seen.u, seen.vehicle),
        other.decel,
        other.emergency_decel,
    )


@compilable
def fitted_time_gap(
    p: Parameters, now: Situation, own: Limits, other: Other, low: float, high: float
) -> float:
    """Return the longest time gap in [low, high] at which the speed may be kept, or else `low`."""
    other = as_stale_as_usual(p, now.time, other)
    if low >= high or has_margins(p, now, own, other, high, 0.0):
        return high
    if not has_margins(p, now, own, other, low, 0.0):
        return low
    for _ in range(_FITTING_STEPS):
        middle = 0.5 * (low + high)
        if has_margins(p, now, own, other, middle, 0.0):
            low = middle
        else:
            high = middle
    return low


@compilable
def line_as_leader(p: Parameters, time: float, own: Limits, line: float) -> tuple[Limits, Other]:
    """A stop line is a leader that stands, with its own least gap. Nothing about it is measured."""
    standing = Neighbour(time, line + p.position_error, 0.0, 0.0, 0)
    return own._replace(min_gap=END_GAP), Other(standing, 0.0, 0.0)


@compilable
def margin_at_best(p: Parameters, now: Situation, own: Limits, other: Other, phi: float) -> float:
    """Return the emergency margin of full braking, on the best reading."""
    towards, scene = _emergency(p, now, own, other, phi, BEST)
    return _later_margin(towards, scene, towards.brake)


@compilable
def _bound_to(
    p: Parameters, now: Situation, own: Limits, other: Other, phi: float, upper: float
) -> tuple[float, float]:
    """Return the highest u up to `upper` that one leader allows.

    The second value is infinite if that u has the emergency margin, and else the margin at best.
    """
    if upper > -own.decel:
        towards, scene = _ordinary(p, now, own, other, phi)
        upper = max(largest_control(rear_margin, towards, scene, upper), -own.decel)
    towards, scene = _emergency(p, now, own, other, phi, WORST)
    bound = largest_control(_later_margin, towards, scene, upper)
    if bound > -math.inf:
        return bound, math.inf
    # Noise and old data can hide a margin that the last step has already proved.
    return towards.brake, margin_at_best(p, now, own, other, phi)


@compilable
def _within_speed_limit(p: Parameters, now: Situation, own: Limits, soft: Interval) -> Interval:
    """v + (u + W)·dt ≤ the speed limit, on the worst reading, as far as `decel` can achieve it."""
    fastest = now.v + p.speed_error + p.acceleration_error * (now.age + p.dt)
    return narrow(soft, Row(p.dt, max(own.speed_limit - fastest, -own.decel * p.dt)), V_MAX_ROW)


@compilable
def safe_among_lanes(
    p: Parameters, now: Situation, facts: Facts, gaps: TimeGaps, soft: Interval
) -> tuple[Interval, Status]:
    """Add the speed limit and the braking bound. The soft rows give way to both."""
    own = facts.own
    soft = _within_speed_limit(p, now, own, soft)
    upper, least = soft.upper, math.inf
    before_line, line = line_as_leader(p, now.time, own, facts.stop_line)
    for limits, other, phi, slack in (
        (own, facts.ahead, gaps.ahead, 0.0),
        (own, facts.beside, gaps.beside, 0.0),
        (own, facts.beyond, 0.0, 0.0),
        (before_line, line, 0.0, END_GAP),
    ):
        if is_there(other) and other.report.x < math.inf and not math.isnan(phi):
            upper, margin = _bound_to(p, now, limits, other, phi, upper)
            least = min(least, margin + slack)
    status = Status.RELAXED if soft.lower > upper + ROUNDING else Status.SOLVED
    interval = Interval(
        min(soft.lower, upper), upper, BRAKING_ROW if upper < soft.upper else soft.binding
    )
    return interval, Status.INFEASIBLE if least < -ROUNDING else status
