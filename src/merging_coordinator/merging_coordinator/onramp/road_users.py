"""The vehicles on an on-ramp as the coordinator sees them, and who is next to whom."""

from cav_controller.law.compilable import compilable
from cav_controller.law.model import MAIN, NO_VEHICLE, RAMP
from cav_controller.law.onramp.guidance import NO_LANE, SPARE, Limits
from cav_controller.law.records import Record, Records, layout

# Who drives a vehicle: a human, SUMO although the vehicle is automated, or we.
HUMAN, AUTOMATED, OURS = range(3)
CRAWL = 4.0  # m/s
_PATIENCE = 15.0  # s after which a vehicle that is let in and does not come has had its turn

# A table of these lists the vehicles on the site from front to back. x is a vehicle's front.
ROAD_USER = layout(
    " ".join(("x", "v", "u", *Limits._fields))
    + " top_meet"  # m/s: the speed that its lane allows it where the lanes meet
    + " since",  # s: when it came onto the site
    "vehicle driver lane"
    " also"  # the second lane of a vehicle that is in two, or NO_LANE
    " may_change"  # 1 if the road's rules and its route let it change to the next lane here
    " slot",  # its place in the other tables, which it keeps while it is on the site
)

# What the coordinator knows of one vehicle.
ENTRY = layout(
    "place duration speed"  # its plan; `duration` is NaN if it has none
    " held_up"  # how many vehicles are close behind it
    " waited"  # s for which it has crawled, on the ramp or to let another in
    " share",  # the share of its new follower's τ that its lane change is to leave
    "ahead beside behind"  # its neighbours' places in the table of road users
    " vehicle"  # whose entry this is
    " gap_after"  # on the ramp: the vehicle that it is to merge behind
    " yields_to"  # on the main road: the ramp vehicle that it drops back for
    " has_let_in is_connected",
)


@compilable
def is_in(user: Record, lane: int) -> bool:
    return bool(user["lane"] == lane or user["also"] == lane)


@compilable
def second_lane(user: Record) -> int:
    """Return the other lane that a vehicle is in, or else the one that it may change to."""
    if user["also"] != NO_LANE:
        lane: int = user["also"]
        return lane
    return MAIN if user["lane"] == RAMP else SPARE


@compilable
def _nearest(users: Records, count: int, place: int, direction: int, lane: int) -> int:
    place += direction
    while 0 <= place < count and not is_in(users[place], lane):
        place += direction
    return place if 0 <= place < count else NO_VEHICLE


@compilable
def leader_in(users: Records, count: int, place: int, lane: int) -> int:
    return _nearest(users, count, place, -1, lane)


@compilable
def follower_in(users: Records, count: int, place: int, lane: int) -> int:
    return _nearest(users, count, place, 1, lane)


@compilable
def update_entries(users: Records, count: int, entries: Records, dt: float) -> None:
    """Find each of our vehicles' neighbours, and count the vehicles that each one holds up."""
    for place in range(count - 1, -1, -1):
        user = users[place]
        entry = entries[user["slot"]]
        if entry["vehicle"] != user["vehicle"] + 1:  # The 1 tells vehicle 0 from an empty entry.
            entry["vehicle"] = user["vehicle"] + 1
            entry["has_let_in"] = entry["is_connected"] = 0
            entry["waited"] = 0.0
            entry["gap_after"] = entry["yields_to"] = NO_VEHICLE
        entry["held_up"], is_waiting = 0.0, user["lane"] == RAMP or entry["yields_to"] != NO_VEHICLE
        entry["waited"] = (entry["waited"] + dt) * (user["v"] < CRAWL and is_waiting)
        if user["lane"] == MAIN and entry["waited"] > _PATIENCE:
            entry["has_let_in"] = 1
        behind = follower_in(users, count, place, user["lane"])
        if behind != NO_VEHICLE:
            follower = users[behind]
            gap = user["x"] - user["length"] - follower["x"] - follower["min_gap"]
            if gap < 1.6 * follower["tau"] * follower["v"] + user["length"]:
                entry["held_up"] = entries[follower["slot"]]["held_up"] + 1
        if user["driver"] == OURS:
            entry["ahead"] = ahead = leader_in(users, count, place, user["lane"])
            entry["beside"] = leader_in(users, count, place, second_lane(user))
            entry["behind"] = follower_in(users, count, place, second_lane(user))
            if ahead != NO_VEHICLE and users[ahead]["vehicle"] == entry["yields_to"]:
                entry["has_let_in"] = 1
