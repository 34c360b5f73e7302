"""Propose lane changes: those that are due, once the gap is comfortable, and those by choice."""

import math

from cav_controller.compilable import compilable
from cav_controller.law.model import NO_VEHICLE, Parameters
from cav_controller.law.motion import clip
from cav_controller.records import Records
from cav_controller.road.map import LEFT, NO_LANE, NO_MERGE, RIGHT, merge_near

from ...api import (
    OURS,
    LaneView,
    RoadUser,
    first_behind,
    follower_in,
    lane_beside,
    place_in,
    rank_in,
)
from .easing import CAUTION, OWN_CAUTION, room_for, share_for, time_gap
from .entries import CRAWL, Entry, gap_between, is_soon, time_left
from .pace import CONGESTED

_LAST_CHANCE = 1.0  # s before it must brake, from when a vehicle signals and takes any safe gap
_ASKING = 10.0  # the same, for one that is beside its gap and needs a human to open it
_QUEUING = 12.0  # m/s, below which it always does
_THINKING = 1.0  # s between two looks at the other lanes
_SETTLING = 5.0  # s for which a vehicle stays in a lane that it has come into
_WATCHED = 4  # vehicles ahead in each lane
_FORESIGHT = 15.0  # s over which a lane's speed is judged
_KEEPING_OUT = 52.0  # s for each change before a line, within which no worse lane is entered
_ROUND_AN_OBSTACLE = 10.0  # the same, for a vehicle whose own lane stands
_AROUND = 130.0  # m either way in which the vehicles near a merge are counted
_LONG = 10.0  # m; a longer vehicle is slow
# These are all in m/s. A change by choice must gain the first.
_WORTH_IT = 0.4
_KEEPING_RIGHT = 0.6
_FOR_THE_LONG = 3.0  # more for keeping right
_FOR_LEAVING_EARLY = 1.2  # a lane that it will have to leave
_FOR_EACH_CROWDING = 0.9  # for each vehicle more that a merge will leave in one lane than the other
_MOST_FOR_CROWDING = 3.0
# What followers gain and lose has this weight, and this share more for each that is held up.
_POLITENESS = 2.0
_FOR_EACH_HELD_UP = 0.3


@compilable
def _has_room(
    p: Parameters, follower: RoadUser, leader: RoadUser, share: float, caution: float
) -> bool:
    room = room_for(p, follower, time_gap(p, follower, share), caution, leader["v"])
    return gap_between(follower, leader) >= room


@compilable
def _is_comfortable(p: Parameters, view: LaneView, place: int, entry: Entry, lane: int) -> bool:
    """Say whether a change now makes nobody brake hard."""
    users, user, rank = view.users, view.users[place], rank_in(view, lane, place)
    for step in range(-1, 3):  # The nearest follower may leave, and uncover a faster one.
        other = place_in(view, lane, rank + step)
        if other != NO_VEHICLE:
            follower, leader = (user, users[other]) if step < 0 else (users[other], user)
            caution = OWN_CAUTION if step < 0 else CAUTION
            if not _has_room(p, follower, leader, share_for(p, user, entry, follower), caution):
                return False
        elif step >= 0:
            break
    return True


@compilable
def _pace_in(view: LaneView, place: int, lane: int) -> float:
    """Return the mean speed that a vehicle could keep in a lane."""
    user, rank, room = view.users[place], rank_in(view, lane, place), 0.0
    pace = user["top"]
    for step in range(1, _WATCHED + 1):
        ahead = place_in(view, lane, rank - step)
        if ahead == NO_VEHICLE:
            break
        other = view.users[ahead]
        room += other["length"] + other["min_gap"] + other["tau"] * other["v"]
        # A vehicle that has just come onto the road is slow only for the moment.
        speed = other["v"] + (
            0.5 * max(other["top"] - other["v"], 0.0) if other["u"] > 0.3 else 0.0
        )
        pace = min(pace, speed + max(other["x"] - user["x"] - room, 0.0) / _FORESIGHT)
    return pace


@compilable
def _hindrance(view: LaneView, place: int, lane: int, pace: float) -> float:
    """Return how much speed a vehicle at this pace takes from its follower in a lane."""
    behind = follower_in(view, place, lane)
    if behind == NO_VEHICLE:
        return 0.0
    follower = view.users[behind]
    spare = max(gap_between(follower, view.users[place]) - follower["tau"] * pace, 0.0)
    return max(follower["top"] - view.users[place]["top"] - spare / _FORESIGHT, 0.0)


@compilable
def _count(view: LaneView, lane: int, x: float) -> int:
    last, first = first_behind(view, x - _AROUND), first_behind(view, x + _AROUND)
    return rank_in(view, lane, last) - rank_in(view, lane, first)


@compilable
def _crowding(view: LaneView, user: RoadUser, lane: int) -> float:
    """Return what it is worth to leave the lane that others must merge into, for `lane`."""
    number = merge_near(view.road, user["lane"], user["x"])
    if number == NO_MERGE or user["x"] > view.road.merges[number]["line"]:
        return 0.0
    minor, major = view.road.merges[number]["minor"], view.road.merges[number]["major"]
    if major not in (user["lane"], lane) or minor in (user["lane"], lane):
        return 0.0
    coming, other = _count(view, minor, user["x"]), lane if major == user["lane"] else user["lane"]
    more = coming + _count(view, major, user["x"]) - _count(view, other, user["x"]) - 1
    worth = clip(_FOR_EACH_CROWDING * min(more, 2 * coming), 0.0, _MOST_FOR_CROWDING)
    return worth if major == user["lane"] else -max(worth, min(coming, 2.0))


@compilable
def _line_beside(user: RoadUser, side: int) -> float:
    return user["left_line"] if side == LEFT else user["right_line"]


@compilable
def _is_on_the_wrong_side(user: RoadUser, side: int, is_blocked: bool) -> bool:
    """Say whether a vehicle would soon have to come back from the lane on this side."""
    line = _line_beside(user, side)
    if line >= user["line"] and side * user["changes"] >= 0:
        return False
    if is_blocked:
        return is_soon(user, line, 1, _ROUND_AN_OBSTACLE)
    return is_soon(user, line, abs(user["changes"]) + 1, _KEEPING_OUT)


@compilable
def _look_around(view: LaneView, place: int, entry: Entry) -> None:
    """Note the side on which a lane is better for a vehicle and those around it, if one is."""
    user, best = view.users[place], _WORTH_IT
    here, rank = _pace_in(view, place, user["lane"]), rank_in(view, user["lane"], place)
    beyond = place_in(view, user["lane"], max(rank - _WATCHED - 1, -1))
    is_short = beyond == NO_VEHICLE or view.users[beyond]["v"] > CRAWL  # A queue is no obstacle.
    for side in (LEFT, RIGHT):
        lane = lane_beside(user, side)
        pace = _pace_in(view, place, lane)
        is_blocked = is_short and here < CRAWL < pace - here
        if lane == NO_LANE or _is_on_the_wrong_side(user, side, is_blocked):
            continue
        gain = pace - here if side == LEFT or here < CONGESTED else min(pace - here, 0.0)
        gain -= side * (_KEEPING_RIGHT + (_FOR_THE_LONG if user["length"] > _LONG else 0.0))
        gain -= _POLITENESS * _hindrance(view, place, lane, pace)
        if side * user["changes"] > 0 and is_soon(
            user, user["line"], user["changes"], _KEEPING_OUT
        ):
            gain += _FOR_LEAVING_EARLY
        if side == RIGHT:  # Nobody may pass it on the inside, so only this frees its followers.
            weight = _POLITENESS * (1 + _FOR_EACH_HELD_UP * min(entry["held_up"], 8.0))
            gain += weight * _hindrance(view, place, user["lane"], here)
        crowding = _crowding(view, user, lane)
        if gain + crowding > best:  # Making room at a merge is worth no braking of its own.
            best, entry["wish"], entry["gain"] = gain + crowding, side, gain + min(crowding, 0.0)


@compilable
def proposed_side(p: Parameters, view: LaneView, entries: Records[Entry], place: int) -> int:
    """Return the side that one of ours should change to now if that is safe, or 0."""
    user, entry = view.users[place], entries[view.users[place]["slot"]]
    if entry["deadline"] < math.inf:
        side = LEFT if user["changes"] > 0 else RIGHT
        if lane_beside(user, side) != entry["goal"] and _line_beside(user, side) < user["line"]:
            return 0  # The lane that is there now ends before the one that it needs begins.
        left, behind = time_left(user, entry), follower_in(view, place, entry["goal"])
        is_asking = behind != NO_VEHICLE and view.users[behind]["driver"] != OURS
        is_asking = is_asking and view.users[behind]["vehicle"] == entry["gap_before"]
        if left < (_ASKING if is_asking else _LAST_CHANCE) + p.dt or user["v"] < _QUEUING:
            return side
    else:
        steps = max(round(_THINKING / p.dt), 1)
        if (round(view.time / p.dt) + user["vehicle"]) % steps == 0:
            entry["wish"], entry["gain"] = 0, 0.0
            if view.time > entry["entered"] + _SETTLING:
                _look_around(view, place, entry)
        side = entry["wish"]
    lane = lane_beside(user, side)
    if lane == NO_LANE or not _is_comfortable(p, view, place, entry, lane):
        return 0
    behind = follower_in(view, place, lane)
    if entry["deadline"] == math.inf and behind != NO_VEHICLE:  # That gap may be another's.
        its = entries[view.users[behind]["slot"]]
        is_near = gap_between(view.users[behind], user) < 3 * view.users[behind]["v"]
        return 0 if is_near and its["lets_in"] not in (NO_VEHICLE, place) else side
    return side
