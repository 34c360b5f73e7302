"""How a vehicle comes to a merging point: how soon, how fast, and how far behind another."""

import math
from typing import NamedTuple

from cav_controller.compilable import compilable
from cav_controller.law.lanes.comfort import FIRM_SHARE
from cav_controller.law.model import Parameters
from cav_controller.law.motion import clip, squared

from ...api import OURS, RoadUser, time_to_learn
from .easing import OWN_CAUTION, Run, easing, time_gap

_SLOWING = 0.85  # m/s² at which ours slow for a bend...
_SLOW_BEFORE = 1.0  # ...which they have done so many seconds before it
_SUSTAINED = 0.9  # of its first acceleration, which the law keeps up on average
_HASTE = 0.75  # of its `accel`, at which a human is forecast to speed up
_LOOKING = 5.0  # m/s at which a human who must give way comes to its line, from...
_SIGHT = 6.0  # ...this far (m) before which it speeds up again
_RUN_UP = 30.0  # m before its line, at which one of ours waits if it can
_GENTLE = 1.5  # m/s² at which it brakes for that
_STARTING = 1.7  # m/s² at which it plans to start from there
_LEAST = 1.0  # m/s
# A vehicle leaves its follower this share of its τ, and of the time that it loses by being slower.
_FOR_OURS = 1.0
_FOR_A_HUMAN = 1.3
_SLOW_FOR_OURS = 0.45
_SLOW_FOR_A_HUMAN = 0.6
_HUMAN_WAITS = 0.4  # s more, for which a human who gives way lets its leader go
_HUMAN_NEEDS = 2.1  # s more that it wants behind itself
_FOR_THE_LINK = 1.3  # times the time in which a follower of ours may not know of a gap
_ZIP_SHARE = 0.5  # of its τ, at which a vehicle lines up for a zipper...
_ZIP_TREND = 1.0  # s for which its leader there is forecast to keep its acceleration
_ZIP_SOONEST = 2.5  # ...within no fewer seconds than this...
_ZIP_HARDEST = 1.5  # ...and braking at no more than this (m/s²)
_AIM = 0.4  # of its way to stop, by which a vehicle aims to be in its gap before its line


class Approach(NamedTuple):
    """A vehicle's way to its next merging point."""

    distance: float  # from its front to the point
    inside: float  # the part of that which is within the junction
    must_wait: bool  # whether it has yet to get a gap there


@compilable
def _acceleration(p: Parameters, user: RoadUser) -> float:
    if user["driver"] != OURS:
        return _HASTE * user["accel"]
    first = math.sqrt(2 * max(p.beta, 0.01) * max(1 - user["v"] / user["top_ahead"], 0.05))
    return _SUSTAINED * min(first, user["accel"])


@compilable
def soonest(p: Parameters, user: RoadUser, way: Approach) -> tuple[float, float]:
    """Return the seconds in which a vehicle can be at the point by itself, and its speed there."""
    v, a, w, slowing = user["v"], _acceleration(p, user), user["top_meet"], _SLOWING
    slow = way.inside + _SLOW_BEFORE * w  # It passes this last part at w.
    if user["driver"] != OURS:
        slow, slowing = way.inside, FIRM_SHARE * user["decel"]
        if way.must_wait and way.distance > way.inside + _SIGHT:
            w, slow = min(w, math.sqrt(squared(_LOOKING) + 2 * a * way.inside)), way.inside + _SIGHT
    fast = max(way.distance - slow, 0.0)
    peak = math.sqrt((2 * a * slowing * fast + slowing * v * v + a * w * w) / (a + slowing))
    peak = min(max(peak, w), max(user["top"], min(w, user["speed_limit"]), _LEAST))
    peak = max(min(peak, math.sqrt(v * v + 2 * a * way.distance)), v, _LEAST)
    time = (way.distance + squared(peak - min(v, peak)) / (2 * a)) / peak
    if peak > w:
        time += min(squared(peak - w) / (2 * slowing), fast * (peak - w) / (peak + w)) / peak
        time += (way.distance - fast) * (1 / max(w, _LEAST) - 1 / peak)
    return time, max(min(peak, w), _LEAST)


@compilable
def _run_up(user: RoadUser, way: Approach) -> float:
    """Return how far before the point a vehicle waits, if it has to stand."""
    spare = way.distance - way.inside - squared(user["v"]) / (2 * _GENTLE)
    return min(way.inside + clip(spare, 1.0, _RUN_UP), way.distance)


@compilable
def speed_after(user: RoadUser, way: Approach, time: float, fastest: float) -> float:
    """Return how fast a vehicle can pass the point, if it must take this long to get there."""
    if user["driver"] != OURS:
        return fastest
    # The first is the end of the cheapest run that finishes at the acceleration of a start.
    rolling = (_STARTING * time + 6 * way.distance / time - 2 * user["v"]) / 4
    from_a_stand = math.sqrt(2 * _STARTING * _run_up(user, way))
    if time * (user["v"] + rolling) > 3 * way.distance:
        rolling = min(rolling, max(3 * way.distance / time - user["v"], from_a_stand))
    return clip(rolling, min(from_a_stand, fastest), fastest)


@compilable
def headway(
    p: Parameters, leader: RoadUser, v: float, follower: RoadUser, w: float, must_wait: bool
) -> float:
    """Return the seconds between vehicles from different roads that pass a point at v and w."""
    is_ours = follower["driver"] == OURS
    seconds = (leader["length"] + follower["min_gap"]) / max(v, w, 3.0)
    seconds += time_gap(p, follower, _FOR_OURS if is_ours else _FOR_A_HUMAN)
    lost = squared(max(w - v, 0.0)) / (2 * _acceleration(p, leader) * w)
    seconds += lost * (_SLOW_FOR_OURS if is_ours else _SLOW_FOR_A_HUMAN)
    if must_wait:
        return seconds + (0.0 if is_ours else _HUMAN_WAITS)
    if leader["driver"] != OURS:
        return seconds + _HUMAN_NEEDS
    return seconds + _FOR_THE_LINK * max(time_to_learn(p) - 0.4, 0.0)


@compilable
def starting_headway(leader: RoadUser, v: float, user: RoadUser, w: float, way: Approach) -> float:
    """Return the headway for a slow vehicle, which must be behind its leader before its line."""
    firm = FIRM_SHARE * user["decel"]
    distance = (w * w + 2 * firm * way.inside) / (2 * (firm + _STARTING))
    speed = math.sqrt(max(w * w - 2 * _STARTING * distance, 0.0))
    ahead = distance - leader["length"] - user["min_gap"] - 0.5 * user["tau"] * speed
    return min((w - speed) / _STARTING, 2 * distance / (w + speed)) - ahead / max(v, 3.0)


@compilable
def control_to_pass(user: RoadUser, way: Approach, time: float, w: float) -> float:
    """Return the first u of the cheapest run that passes the point after `time`, at the speed w."""
    v, distance = user["v"], way.distance
    wait, left = time - w / _STARTING, distance - min(w * w / (2 * _STARTING), distance)
    if wait > 0 and wait * (v + w) > 3 * left:  # There is time to come to rest, before a run-up.
        return (
            -2 * v * v / (3 * max(left, 0.1))
            if wait * v > 3 * left
            else 6 * left / squared(wait) - 4 * v / wait
        )
    early = _AIM * (way.inside + w * w / (2 * FIRM_SHARE * user["decel"])) * way.must_wait
    if w >= 0.95 * user["top_meet"] and distance > early + 2 * v:
        distance, time = distance - early, time - early / w
    time = max(time, 1.0)
    return 6 * distance / (time * time) - (4 * v + 2 * w) / time


@compilable
def control_to_follow(
    p: Parameters, user: RoadUser, way: Approach, leader: RoadUser, distance: float
) -> float:
    """Return the u that gets a vehicle behind one at this distance, well before its line."""
    v = user["v"]
    spare = way.distance - way.inside - v * v / (2 * FIRM_SHARE * user["decel"])
    time = max(spare / max(v, 5.0), _ZIP_SOONEST)
    w = max(leader["v"] + leader["u"] * _ZIP_TREND, 0.0)
    rear = user["x"] + way.distance - distance - leader["length"] + 0.5 * (leader["v"] + w) * time
    u = easing(
        p, user, Run(user["x"], v), time, Run(rear, w), time_gap(p, user, _ZIP_SHARE), OWN_CAUTION
    )
    return max(u, -_ZIP_HARDEST)
