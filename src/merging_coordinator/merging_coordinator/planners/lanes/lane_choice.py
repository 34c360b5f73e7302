"""Propose lane changes: from the ramp once the gap is comfortable, and over to the spare lane."""

from cav_controller.compilable import compilable
from cav_controller.law.lanes.comfort import FIRM_SHARE
from cav_controller.law.lanes.lane_change import LEAST_SHARE
from cav_controller.law.model import NO_VEHICLE, Parameters
from cav_controller.road.map import MAIN, NO_LANE, RAMP, SPARE, Merge, merge_at

from ...api import OURS, LaneView, RoadUser, Users, follower_in, is_in, second_lane
from .road_users import Entry
from .room import GENTLE, room_for

# A ramp vehicle takes the tightest gap from this long (s) before it must brake for the lane's end.
# For each second sooner, it leaves its follower so much more of that one's τ.
_LAST_CHANCE, _PER_SECOND = 0.48, 0.25
_FOLLOWERS = 4  # so many vehicles behind the gap must all have room
_LONG = 10.0  # m; a longer vehicle is slow, and leaves the main lane only to overtake
_SLOWEST = 10.0  # m/s; below this, a change that takes time could stall half-way, in both lanes
_SIGHT = 3.5  # s ahead in which a slower leader counts against its lane
_AROUND = 170.0  # m either way in which the vehicles in each lane are counted
_MORE_CROWDED = 2.6  # A vehicle moves over if the main lane will have over so many vehicles more.
_NOTICEABLE = 0.8  # m/s: a gain in speed that is worth moving over
_TOLERABLE = 1.5  # m/s: a loss of speed that is borne to make room


@compilable
def _is_comfortable(
    p: Parameters,
    view: LaneView,
    user: RoadUser,
    entry: Entry,
    ahead: float,
    behind: float,
) -> bool:
    """Say whether a change now leaves these shares of τ, and makes nobody brake hard."""
    users = view.users
    if entry["beside"] != NO_VEHICLE:
        leader = users[entry["beside"]]
        closing = max(user["v"] - leader["v"], 0.0)
        needed = (
            user["min_gap"] + ahead * user["tau"] * user["v"] + closing * closing / (2 * GENTLE)
        )
        if leader["x"] - leader["length"] - user["x"] < needed:
            return False
    place = entry["behind"]
    for _ in range(_FOLLOWERS):  # The nearest may change lane, and leave a faster one behind it.
        if place == NO_VEHICLE:
            break
        follower = users[place]
        share = LEAST_SHARE if follower["driver"] == OURS else behind  # Ours drop back gently.
        if user["x"] - follower["x"] < room_for(p, user, user["v"], follower, follower["v"], share):
            return False
        place, behind = follower_in(users, place, second_lane(view.road, user)), LEAST_SHARE
    return True


@compilable
def _crowding(users: Users, x: float) -> int:
    """Return how many more vehicles near x will be in the main lane than in the spare one."""
    more = 0
    for place in range(len(users)):
        if abs(users[place]["x"] - x) < _AROUND:
            more += int(users[place]["lane"] <= RAMP) - int(is_in(users[place], SPARE))
    return more


@compilable
def _pace_behind(users: Users, user: RoadUser, leader: int) -> float:
    is_near = leader != NO_VEHICLE and users[leader]["x"] - user["x"] < _SIGHT * user["v"] + 20
    return min(user["top"], users[leader]["v"]) if is_near else user["top"]


@compilable
def _gains_by_moving_over(merge: Merge, users: Users, user: RoadUser, entry: Entry) -> bool:
    if entry["behind"] != NO_VEHICLE and users[entry["behind"]]["v"] > user["top"] + _NOTICEABLE:
        return False  # It would hold the spare lane up.
    gain = _pace_behind(users, user, entry["beside"]) - _pace_behind(users, user, entry["ahead"])
    if gain > _NOTICEABLE:
        return True
    if user["x"] > merge.line or gain < -_TOLERABLE or user["length"] > _LONG:
        return False
    is_yielding = entry["yields_to"] != NO_VEHICLE
    return is_yielding or _crowding(users, user["x"]) > _MORE_CROWDED


@compilable
def proposed_lane(p: Parameters, view: LaneView, user: RoadUser, entry: Entry) -> int:
    """Return the lane that one of ours should change to now if that is safe, or NO_LANE."""
    x, v, merge = user["x"], user["v"], merge_at(view.road, 0)
    if user["lane"] == RAMP and x >= merge.start:
        left = (merge.line - x - v * v / (2 * FIRM_SHARE * user["decel"])) / max(v, 5.0)
        share = min(LEAST_SHARE + _PER_SECOND * (left - _LAST_CHANCE), entry["share"] - 0.15)
        is_time = _is_comfortable(p, view, user, entry, LEAST_SHARE, max(share, LEAST_SHARE))
        return MAIN if is_time else NO_LANE
    if p.site.change_time and v < _SLOWEST:
        return NO_LANE
    # SUMO drives a vehicle that has moved over, and would brake hard in less than a whole gap.
    if (
        user["lane"] == MAIN
        and x >= view.road.lanes[MAIN]["left_from"]
        and _is_comfortable(p, view, user, entry, 1.0, 1.0)
    ):
        return SPARE if _gains_by_moving_over(merge, view.users, user, entry) else NO_LANE
    return NO_LANE
