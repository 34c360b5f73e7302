"""Our vehicles on the main road drop back to let ramp vehicles in. Humans are never asked to."""

import math

from cav_controller.compilable import compilable
from cav_controller.law.model import Parameters
from cav_controller.law.motion import advance, clip
from cav_controller.road.map import Merge

from ...api import OURS, RoadUser
from .costs import cost_onwards, way_to
from .forecast import Member, Slot, position_of
from .road_users import CRAWL, Entry
from .room import room_for

# The share of its τ that a follower leaves one of ours, and a human, who takes no smaller gap.
_SHARE_FOR_OURS, _SHARE_FOR_HUMANS = 0.76, 1.3
_SLACK = 1.0  # m that is aimed for beyond the room that is needed
_JAM = 13.0  # m/s; below this, the two lanes take turns
_PLANNED_BRAKING, _LATE_BRAKING = 2.2, 3.4  # m/s²: from afar, and beside the acceleration lane
_LATE_HORIZON = 2.0  # s in which the room is to be there, beside the acceleration lane
_NEARLY = 8.0  # m; a follower that is forecast to be this near to its place gets a plan too
# A follower makes room by slowing down if it has less than this long (s). With more, it also loses
# ground and then gains speed again, but this share of the room still comes from a lower speed.
_SHORT_NOTICE, _BY_SLOWING = 5.1, 0.59


@compilable
def share_left_to(car: RoadUser) -> float:
    return _SHARE_FOR_OURS if car["driver"] == OURS else _SHARE_FOR_HUMANS


@compilable
def place_behind(
    p: Parameters, car: RoadUser, slot: Slot, follower: RoadUser, speed: float
) -> float:
    """Return where a follower at this speed must be, when `car` is in its slot."""
    room = room_for(p, car, slot.speed, follower, speed, share_left_to(car))
    return slot.place - room - _SLACK


@compilable
def _speed_behind(
    p: Parameters, car: RoadUser, slot: Slot, member: Member, follower: RoadUser
) -> float:
    """Return the speed to drop back to. A slower follower needs much less room."""
    usual = member["speed"]
    low, high = 0.0, usual
    for _ in range(7):  # This finds the final speed of even braking that leaves just enough room.
        speed = 0.5 * (low + high)
        reached = follower["x"] + 0.5 * (follower["v"] + speed) * slot.time
        if reached > place_behind(p, car, slot, follower, speed):
            high = speed
        else:
            low = speed
    if slot.speed < CRAWL:
        return high  # It will have to slow down for the other anyway.
    return usual + clip(_SHORT_NOTICE / slot.time, _BY_SLOWING, 1.0) * (high - usual)


@compilable
def _has_had_its_turn(follower: RoadUser, entry: Entry) -> bool:
    return follower["v"] < _JAM and entry["has_let_in"]


@compilable
def cost_of_yielding(
    p: Parameters, car: RoadUser, slot: Slot, member: Member, follower: RoadUser, entry: Entry
) -> float:
    """Return what it costs one of ours to drop back for this slot; infinite if it should not."""
    if member["yields"] >= (1 if follower["v"] < _JAM else 2) or _has_had_its_turn(follower, entry):
        return math.inf
    speed = _speed_behind(p, car, slot, member, follower)
    place = place_behind(p, car, slot, follower, speed)
    is_beside = follower["x"] + follower["min_gap"] > car["x"] - car["length"]
    if place + 0.9 * _SLACK < follower["x"] or (is_beside and max(car["v"], follower["v"]) < 3):
        return math.inf  # It would stand in the other's way, and block both for ever.
    u, energy = way_to(p, follower, place, slot.time, speed)
    is_going_on = entry["yields_to"] == car["vehicle"]  # It does not give up at the first trouble.
    if u < -_PLANNED_BRAKING - (1.0 if is_going_on else 0.0) and follower["v"] > 1:
        return math.inf
    regaining = cost_onwards(p.beta, follower, 0.0, speed)
    return energy + max(regaining - cost_onwards(p.beta, follower, 0.0, member["speed"]), 0.0)


@compilable
def yield_early(
    p: Parameters, car: RoadUser, slot: Slot, member: Member, follower: RoadUser, entry: Entry
) -> None:
    """Give one of ours the plan to be behind a ramp vehicle's slot, if it needs one and can."""
    speed = _speed_behind(p, car, slot, member, follower)
    place = place_behind(p, car, slot, follower, speed)
    if position_of(member, slot.time) < place - _NEARLY:
        return
    if cost_of_yielding(p, car, slot, member, follower, entry) < math.inf:
        entry["place"], entry["duration"], entry["speed"] = place, slot.time, speed
        entry["yields_to"] = car["vehicle"]
        member["yields"] += 1


@compilable
def _room_after(
    p: Parameters, merge: Merge, car: RoadUser, follower: RoadUser, duration: float, decel: float
) -> float:
    """Return how much more room than `car` needs there is, if the follower brakes for so long."""
    x, v = advance(p, follower["x"], follower["v"], -decel, duration)
    place = min(car["x"] + car["v"] * duration, merge.line)
    return place - x - room_for(p, car, car["v"], follower, v, share_left_to(car))


@compilable
def yield_late(
    p: Parameters, merge: Merge, car: RoadUser, follower: RoadUser, entry: Entry
) -> None:
    """Make room for the vehicle that is just ahead on the acceleration lane, with no forecast.

    SUMO's drivers count on this from whoever is behind them, and are stranded without it.
    """
    if car["x"] + _LATE_HORIZON * car["v"] < merge.start or _has_had_its_turn(follower, entry):
        return
    usable = merge.line - car["x"] - car["v"] * car["v"] / (2 * car["decel"])
    time_left = clip(usable / max(car["v"], 1.0), 2.0, 4.0)
    if _room_after(p, merge, car, follower, time_left, _LATE_BRAKING) < 0:
        return  # It cannot make room before the other has to brake, and does better to pass.
    low, high = -follower["accel"], _LATE_BRAKING
    if _room_after(p, merge, car, follower, _LATE_HORIZON, low) >= _SLACK:
        return
    for _ in range(7):  # This finds the least braking that will do.
        middle = 0.5 * (low + high)
        if _room_after(p, merge, car, follower, _LATE_HORIZON, middle) >= _SLACK:
            high = middle
        else:
            low = middle
    place, speed = advance(p, follower["x"], follower["v"], -high, _LATE_HORIZON)
    yields_to_another = entry["duration"] > 0 and entry["yields_to"] != car["vehicle"]
    if not (yields_to_another and entry["speed"] < speed):
        entry["place"], entry["duration"], entry["speed"] = place, _LATE_HORIZON, speed
        entry["yields_to"] = car["vehicle"]
