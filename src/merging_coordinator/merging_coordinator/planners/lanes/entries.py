"""What the planner keeps of each vehicle, and when a vehicle's lane change is due."""

import math
from typing import TypedDict

from cav_controller.compilable import compilable
from cav_controller.law.lanes.comfort import FIRM_SHARE
from cav_controller.law.model import NO_VEHICLE, Parameters
from cav_controller.records import Records
from cav_controller.road.map import NO_LANE

from ...api import OURS, LaneView, RoadUser, follower_in, lane_beside, leader_in

CRAWL = 4.0  # m/s
# A change is due from this long (s) before its line, for each lane to cross. A human's is later.
_NOTICE = 36.0
_HUMAN_NOTICE = 24.0
_REACH = 260.0  # m before the lanes meet, from where a vehicle on a ramp looks for its gap
_SPARE = 0.06  # of the way on which it can change, which a vehicle aims to leave unused
_FOR_EACH_LANE = 4.0  # s that a vehicle leaves itself for each further change
_STAGGER = 4.0  # m between two halts in a weave, on top of the longest vehicle's length
_TAPER = 22.0  # m past its line, within which a lane counts as ending there
_CLOSE = 1.6  # A vehicle within so many of its τ is held up by its leader.
_WORTH_A_PLAN = 2.0  # m/s that a change by choice must gain, for a gap to be opened for it
_TREND = 1.5  # s for which one of ours is forecast to go on speeding up
_TURN = 80.0  # m for which a slow vehicle that has let one in lets in no other
_OPEN = 12.0  # m to its leader, beyond which a vehicle that crawls is not queuing
_ENTERING = 4.0  # A vehicle blocks the road's entrance for at most so many seconds...
_ENTERED = 0.5  # ...while it is below this share of the speed that it wants...
_IN_A_ROW = 10.0  # ...if its leader came in at most so many seconds before it.
_OUTSIDE = 8.0  # It then counts as holding up so many vehicles, which wait to get in.
# A vehicle's second is priced at β times 1, plus the following.
_FOR_EACH_HELD_UP = 0.3
_MOST_FOR_HELD_UP = 5.0
_FOR_EACH_SECOND_WAITED = 0.3
_MOST_FOR_WAITING = 8.0


class Entry(TypedDict):
    """What the planner knows of one vehicle."""

    vehicle: int  # one more than its number, so that an empty entry is nobody's
    lane: int
    entered: float  # when it came into that lane
    held_up: float  # how many vehicles are close behind it
    waited: float  # s for which it has crawled with a lane change due
    stalled: float  # s for which it has had an open road, and yet...
    stalled_at: float  # ...has not got `_OPEN` past this x
    deadline: float  # the x by which it should have changed lane; infinite until that is due
    halt: float  # the x at which it stops until it has
    goal: int  # the lane in which it looks for a gap, or NO_LANE
    gap_before: int  # the vehicle that it is to change lane in front of
    x: float  # Its front is forecast to be at x + v·t, for t from now...
    v: float
    spent: float  # ...which has this cost for it, as it makes room for others.
    own_plan: float  # the u that takes it to its gap, or NaN
    most: float  # the highest u with which it makes the room that others need
    lets_in: int  # the place of the vehicle that will change lane in front of it, or NO_VEHICLE
    takes_gap: bool  # at the merging point where it gives way
    helped: int  # the vehicle that it last slowed to a crawl for...
    helped_at: float  # ...and its x then
    wish: int  # the side that it would like to change to by choice, or 0...
    gain: float  # ...and the speed that this would gain it and those around it
    place: int  # in this step's view
    gap_after: int  # the place of the leader of its gap, or NO_VEHICLE
    proposed: int  # the side that it should change to now, or 0
    # The rest is what a user's coordinator has advised.
    row: int  # on the board
    after: int  # the places of those from the other lane that are to merge just before it...
    before: int  # ...and just after it
    is_out_of_turn: bool  # whether it is still on the wrong side of either
    side: float  # to change to, or NaN
    timed: float  # the u that takes it to its merge as advised, or NaN
    limit: float  # its highest u


@compilable
def price_of(p: Parameters, entry: Entry) -> float:
    """Return the price of a vehicle's second. It rises with its wait and its followers."""
    others = min(_FOR_EACH_HELD_UP * entry["held_up"], _MOST_FOR_HELD_UP)
    waiting = min(_FOR_EACH_SECOND_WAITED * entry["waited"], _MOST_FOR_WAITING)
    return max(p.beta, 0.01) * (1 + others + waiting)


@compilable
def has_its_turn(entry: Entry) -> bool:
    """Say whether a user's coordinator has said after whom or when a vehicle is to merge."""
    return max(entry["after"], entry["before"]) != NO_VEHICLE or not math.isnan(entry["timed"])


@compilable
def gap_between(follower: RoadUser, leader: RoadUser) -> float:
    """Return the gap beyond the follower's least one."""
    return leader["x"] - leader["length"] - follower["x"] - follower["min_gap"]


@compilable
def time_left(user: RoadUser, entry: Entry) -> float:
    """Return how long a vehicle can go on before it must brake for its deadline."""
    v = user["v"]
    return (entry["deadline"] - user["x"] - v * v / (2 * FIRM_SHARE * user["decel"])) / max(v, 5.0)


@compilable
def is_soon(user: RoadUser, line: float, changes: int, seconds: float) -> bool:
    """Say whether a line leaves a vehicle less than this many seconds for each of its changes."""
    return line - user["x"] < abs(changes) * seconds * user["top_ahead"]


@compilable
def blocks_the_entrance(view: LaneView, place: int) -> bool:
    """Say whether a vehicle has just come in slowly after another. More may be waiting."""
    user = view.users[place]
    if view.time > user["since"] + _ENTERING or user["v"] > _ENTERED * user["top"]:
        return False
    ahead = leader_in(view, place, user["lane"])
    return ahead != NO_VEHICLE and view.users[ahead]["since"] > user["since"] - _IN_A_ROW


@compilable
def _set_deadline(view: LaneView, user: RoadUser, entry: Entry, stagger: float) -> None:
    changes, line, is_ours = user["changes"], user["line"], user["driver"] == OURS
    entry["deadline"] = entry["halt"] = math.inf
    if user["goal"] == NO_LANE or user["x"] < user["change_from"] - _REACH:
        return
    if not is_soon(user, line, changes, _NOTICE if is_ours else _HUMAN_NOTICE):
        return
    window, short = line - user["change_from"], 0.0
    if view.road.lanes[user["lane"]]["end"] > line + _TAPER and is_ours:
        # In a weave, two vehicles that stood side by side could each need the other's lane.
        short = min(stagger if changes > 0 else 2 * stagger, 0.4 * window)
    early = (abs(changes) - 1) * _FOR_EACH_LANE * user["top_ahead"] + _SPARE * min(window, 1000.0)
    entry["halt"] = line - short
    entry["deadline"] = line - min(short + early * is_ours, 0.6 * window)


@compilable
def _note_stall(p: Parameters, view: LaneView, place: int, entry: Entry) -> None:
    user, ahead = view.users[place], leader_in(view, place, view.users[place]["lane"])
    if abs(user["x"] - entry["stalled_at"]) > _OPEN:
        entry["stalled"], entry["stalled_at"] = 0.0, user["x"]
    if ahead == NO_VEHICLE or gap_between(user, view.users[ahead]) > _OPEN:
        entry["stalled"] += p.dt


@compilable
def update_entries(p: Parameters, view: LaneView, entries: Records[Entry]) -> None:
    """Forget the last step's plans, and count the vehicles that each one holds up."""
    users, longest = view.users, 0.0
    for place in range(len(users)):
        longest = max(longest, users[place]["length"])
    for place in range(len(users) - 1, -1, -1):
        user = users[place]
        entry = entries[user["slot"]]
        if entry["vehicle"] != user["vehicle"] + 1:
            entry["vehicle"], entry["lane"], entry["waited"] = user["vehicle"] + 1, NO_LANE, 0.0
            entry["helped"] = NO_VEHICLE
        if entry["lane"] != user["lane"]:
            entry["lane"], entry["entered"], entry["wish"] = user["lane"], view.time, 0
            entry["gap_before"], entry["gain"], entry["stalled_at"] = NO_VEHICLE, 0.0, -math.inf
        _note_stall(p, view, place, entry)
        if abs(user["x"] - entry["helped_at"]) > _TURN:
            entry["helped"] = NO_VEHICLE
        _set_deadline(view, user, entry, longest + _STAGGER + CRAWL * p.staleness)
        entry["held_up"], entry["takes_gap"] = _OUTSIDE * blocks_the_entrance(view, place), False
        entry["goal"] = user["goal"] if entry["deadline"] < math.inf else NO_LANE
        if entry["goal"] == NO_LANE and entry["gain"] > _WORTH_A_PLAN:
            entry["goal"] = lane_beside(user, entry["wish"])
        gained = _TREND * user["u"] if user["driver"] == OURS and user["u"] > 0 else 0.0
        entry["x"], entry["v"], entry["spent"] = user["x"] - gained, user["v"] + gained, 0.0
        entry["own_plan"], entry["most"], entry["lets_in"] = math.nan, math.inf, NO_VEHICLE
        entry["place"], entry["is_out_of_turn"], entry["limit"] = place, False, math.inf
        entry["gap_after"] = entry["after"] = entry["before"] = NO_VEHICLE
        entry["side"] = entry["timed"] = math.nan
        is_waiting = user["v"] < CRAWL and entry["deadline"] < math.inf
        entry["waited"] = entry["waited"] + p.dt if is_waiting else 0.0
        behind = follower_in(view, place, user["lane"])
        if behind != NO_VEHICLE:
            follower = users[behind]
            if gap_between(follower, user) < _CLOSE * follower["tau"] * follower["v"] + 5.0:
                entry["held_up"] = max(entry["held_up"], entries[follower["slot"]]["held_up"] + 1)
