"""What a planner sees, and what it says. The trusted layer shares nothing else with it."""

import math
from typing import NamedTuple, TypedDict

import numpy as np

from cav_controller.compilable import compilable
from cav_controller.law.lanes.memory import LimitsRecord
from cav_controller.law.memory import Report
from cav_controller.law.model import NO_VEHICLE, Parameters
from cav_controller.records import Records, Table
from cav_controller.road.map import GIVES_WAY, LEFT, NO_LANE, NO_LINK, RIGHT, RoadMap
from cav_controller.road.route import JUST_PAST, Way

# Who drives a vehicle: a human, SUMO although the vehicle is automated, or we.
HUMAN, AUTOMATED, OURS = range(3)
# After the coordinator restarts, a bond is UNHEARD until the vehicle pledges. It is FORGOTTEN if
# the vehicle's controller has restarted too, and does not know it either.
KNOWN, UNHEARD, FORGOTTEN = range(3)
# A vehicle lets another go first only if that one appeared at most this long (s) after it.
LONGEST_YIELD = 30.0
INTO_ITS_GAP = 2  # As a `change`, this takes the gap at the merging point where it gives way.
LONGEST = 100.0  # m by which a vehicle's rear may be behind its front
_PLACES = 2**16  # more than there are vehicles at once


class Proposal(TypedDict):
    """What a planner proposes for one vehicle. Any values are safe, and NaN proposes nothing."""

    rank: float  # At a merging point, lower ranks cross first.
    place: float  # Be at this x...
    time: float  # ...at this time...
    speed: float  # ...with this speed.
    price: float  # of a second, in units of ½∫u²
    change: int  # Change to the LEFT or the RIGHT as soon as that is safe, and signal for it.
    lets_in: int  # Keep room for the vehicle at this place in the view, to come into its lane.


class Queued(TypedDict):
    """A vehicle that is to cross a merging point."""

    serial: int  # This counts vehicles as they appear, so along a road it rises from front to back.
    road: int
    appeared: float
    report: Report  # its newest state
    knowledge: int  # what is known of its bond: KNOWN, UNHEARD or FORGOTTEN
    sure: int  # It is bound to cross after this serial or a later one, whatever is in flight.


class QueueView(NamedTuple):
    """The first `size` places of `order` hold keys of `vehicles`, in the order that is in force."""

    time: float
    vehicles: Records[Queued]
    order: Records[int]
    size: int


class RoadUser(LimitsRecord):
    """A vehicle among lanes, as measured. x is its front."""

    x: float
    v: float
    u: float
    top_meet: float  # m/s: the speed that its lane allows it where the lanes meet...
    top_past: float  # ...and just past its next merging point
    since: float  # s: when it came onto the road that we see
    vehicle: int
    driver: int
    lane: int
    also: int  # the second lane of a vehicle that is in two, or NO_LANE
    slot: int  # its key in the other tables, which it keeps until it leaves
    shift: float  # x + shift runs on along its route, where x jumps at a link.
    line: float  # In its lane, it must be able to stop before this x, which may be infinite...
    left_line: float  # ...and in the lanes beside it, before these.
    right_line: float
    change_from: float  # the x from which it may change to `goal`
    changes: int  # how many lanes it must move over before its line; negative to the right
    goal: int  # the first of those lanes, or NO_LANE
    left: int  # the lane that the road's rules let it change to here, or NO_LANE
    right: int
    turn: int  # the link at which it next leaves its lane at a fork, or NO_LINK
    cleared: int  # the meeting at which it gives way and, as ours, has taken its gap; or NO_LINK
    crossed: int  # the same, once its front is over the line there, whoever drives it


Users = Records[RoadUser]  # from front to back


class LaneView(NamedTuple):
    """A vehicle's *place* is its index in `users`, and its *rank* is that in `by_lane`."""

    time: float
    road: RoadMap
    users: Users
    by_lane: Records[int]  # from `index_lanes`


def index_lanes(lanes: Table, second_lanes: Table) -> Table:
    """Return a key for each vehicle in each of its lanes, sorted by lane and then by place."""
    keys = lanes * _PLACES + np.arange(len(lanes))
    (places,) = (second_lanes != NO_LANE).nonzero()
    ends = -2 * _PLACES, 2**62  # A search needs no other check for the table's ends.
    keys = np.concatenate((keys, second_lanes[places] * _PLACES + places, ends))
    keys.sort()
    return keys


def view_of(time: float, road: RoadMap, users: Users) -> LaneView:
    """Return the view of a list of vehicles, for plain Python."""
    lanes = [(users[place]["lane"], users[place]["also"]) for place in range(len(users))]
    return LaneView(time, road, users, index_lanes(*np.array(lanes, int).reshape(-1, 2).T).tolist())


@compilable
def rank_in(view: LaneView, lane: int, place: int) -> int:
    """Return the rank of the first vehicle in a lane that is at `place` or behind it."""
    key, low, high = lane * _PLACES + place, 0, len(view.by_lane)
    while low < high:
        middle = (low + high) >> 1
        if view.by_lane[middle] < key:
            low = middle + 1
        else:
            high = middle
    return low


@compilable
def place_in(view: LaneView, lane: int, rank: int) -> int:
    """Return the place of the vehicle with this rank, or NO_VEHICLE past either end of the lane."""
    place = view.by_lane[rank] - lane * _PLACES
    return place if 0 <= place < _PLACES and lane != NO_LANE else NO_VEHICLE


@compilable
def first_behind(view: LaneView, x: float) -> int:
    """Return the first place whose vehicle is short of x."""
    low, high = 0, len(view.users)
    while low < high:
        middle = (low + high) >> 1
        if view.users[middle]["x"] >= x:
            low = middle + 1
        else:
            high = middle
    return low


@compilable
def leader_in(view: LaneView, place: int, lane: int) -> int:
    return place_in(view, lane, rank_in(view, lane, place) - 1)


@compilable
def follower_in(view: LaneView, place: int, lane: int) -> int:
    return place_in(view, lane, rank_in(view, lane, place + 1))


@compilable
def lane_beside(user: RoadUser, side: int) -> int:
    """Return the lane on that side, if the vehicle may change to it."""
    return user["left"] if side == LEFT else user["right"] if side == RIGHT else NO_LANE


@compilable
def joined_at(p: Parameters, road: RoadMap, user: RoadUser) -> float:
    """Return the x at which a vehicle has just come into its lane, past a line, or else −∞."""
    if user["crossed"] == NO_LINK or road.links[user["crossed"]]["source"] == user["lane"]:
        return -math.inf
    join = road.links[user["crossed"] + 1]
    x = float(join["at"] + join["shift"])
    # On a ring, x starts again in each lap.
    return x if -p.position_error - JUST_PAST <= user["x"] - x < LONGEST else -math.inf


@compilable
def way_from(p: Parameters, road: RoadMap, user: RoadUser, lane: int, turn: int) -> Way:
    """Begin a walk in a vehicle's own measure. A link that it may seem to be past still counts.

    One at the very place where it has come in does not, as that was never on its way.
    """
    since = user["x"] - 2 * p.position_error - JUST_PAST
    if lane == user["lane"]:
        since = max(since, joined_at(p, road, user) + JUST_PAST)
    return Way(NO_LINK, lane, since, user["shift"], turn)


@compilable
def must_give_way(road: RoadMap, user: RoadUser, meeting: int) -> bool:
    """Say whether a vehicle has yet to take a gap at a meeting."""
    link = road.links[meeting]
    has_entered = user["cleared"] == meeting or user["crossed"] in (meeting, link["other"])
    return bool(link["kind"] == GIVES_WAY and not has_entered)


@compilable
def time_to_learn(p: Parameters) -> float:
    """Return for how long one of ours may drive on without knowing of a lane change."""
    return p.site.blind_time if p.uses.link or p.staleness > 0 else 0.0
