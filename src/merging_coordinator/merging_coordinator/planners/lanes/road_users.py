"""What the planner keeps of each vehicle, and who is next to whom."""

from typing import TypedDict

from cav_controller.compilable import compilable
from cav_controller.law.model import NO_VEHICLE
from cav_controller.records import Records
from cav_controller.road.map import MAIN, RAMP

from ...api import OURS, LaneView, follower_in, leader_in, second_lane

CRAWL = 4.0  # m/s
_PATIENCE = 15.0  # s after which a vehicle that is let in and does not come has had its turn


class Entry(TypedDict):
    """What the planner knows of one vehicle."""

    vehicle: int  # one more than its number, so that an empty entry is nobody's
    place: float  # its plan, whose `duration` is NaN if it has none
    duration: float
    speed: float
    held_up: float  # how many vehicles are close behind it
    waited: float  # s for which it has crawled, on the ramp or to let another in
    share: float  # the share of its new follower's τ that its lane change is to leave
    ahead: int  # its neighbours' places among the road users
    beside: int
    behind: int
    gap_after: int  # on the ramp: the vehicle that it is to merge behind
    yields_to: int  # on the main road: the ramp vehicle that it drops back for
    has_let_in: bool


@compilable
def update_entries(view: LaneView, entries: Records[Entry], dt: float) -> None:
    """Find each of our vehicles' neighbours, and count the vehicles that each one holds up."""
    users = view.users
    for place in range(len(users) - 1, -1, -1):
        user = users[place]
        entry = entries[user["slot"]]
        if entry["vehicle"] != user["vehicle"] + 1:
            entry["vehicle"] = user["vehicle"] + 1
            entry["has_let_in"], entry["waited"] = False, 0.0
            entry["gap_after"] = entry["yields_to"] = NO_VEHICLE
        entry["held_up"], is_waiting = 0.0, user["lane"] == RAMP or entry["yields_to"] != NO_VEHICLE
        entry["waited"] = entry["waited"] + dt if user["v"] < CRAWL and is_waiting else 0.0
        if user["lane"] == MAIN and entry["waited"] > _PATIENCE:
            entry["has_let_in"] = True
        behind = follower_in(users, place, user["lane"])
        if behind != NO_VEHICLE:
            follower = users[behind]
            gap = user["x"] - user["length"] - follower["x"] - follower["min_gap"]
            if gap < 1.6 * follower["tau"] * follower["v"] + user["length"]:
                entry["held_up"] = entries[follower["slot"]]["held_up"] + 1
        if user["driver"] == OURS:
            entry["ahead"] = ahead = leader_in(users, place, user["lane"])
            entry["beside"] = leader_in(users, place, second_lane(view.road, user))
            entry["behind"] = follower_in(users, place, second_lane(view.road, user))
            if ahead != NO_VEHICLE and users[ahead]["vehicle"] == entry["yields_to"]:
                entry["has_let_in"] = True
