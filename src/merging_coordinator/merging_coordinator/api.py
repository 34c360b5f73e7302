"""What a planner sees, and what it says. The trusted layer shares nothing else with it."""

from typing import NamedTuple, TypedDict

from cav_controller.compilable import compilable
from cav_controller.law.lanes.guidance import Other
from cav_controller.law.lanes.lane_change import LEAST_SHARE
from cav_controller.law.lanes.memory import LimitsRecord
from cav_controller.law.memory import Report
from cav_controller.law.model import NO_VEHICLE, Neighbour, Parameters
from cav_controller.records import Records
from cav_controller.road.map import NO_LANE, RoadMap

# Who drives a vehicle: a human, SUMO although the vehicle is automated, or we.
HUMAN, AUTOMATED, OURS = range(3)
# After the coordinator restarts, a bond is UNHEARD until the vehicle pledges. It is FORGOTTEN if
# the vehicle's controller has restarted too, and does not know it either.
KNOWN, UNHEARD, FORGOTTEN = range(3)
# A vehicle lets another go first only if that one appeared at most this long (s) after it.
LONGEST_YIELD = 30.0


class Advice(TypedDict):
    """What a planner proposes for one vehicle. Any values are safe, and NaN proposes nothing."""

    rank: float  # At a merging point, lower ranks cross first.
    place: float  # Be at this x...
    time: float  # ...at this time...
    speed: float  # ...with this speed.
    price: float  # of a second, in units of ½∫u²
    change: int  # the lane to change to as soon as that is safe, or NO_LANE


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
    top_meet: float  # m/s: the speed that its lane allows it where the lanes meet
    since: float  # s: when it came onto the road that we see
    vehicle: int
    driver: int
    lane: int
    also: int  # the second lane of a vehicle that is in two, or NO_LANE
    may_change: int  # 1 if the road's rules and its route let it change to the next lane here
    slot: int  # its key in the other tables, which it keeps until it leaves


Users = Records[RoadUser]  # from front to back


class LaneView(NamedTuple):
    time: float
    road: RoadMap
    users: Users


@compilable
def second_lane(road: RoadMap, user: RoadUser) -> int:
    """Return the other lane that a vehicle is in, or else the one that it may change to."""
    if user["also"] != NO_LANE or user["lane"] >= len(road.lanes):
        return user["also"]
    return int(road.lanes[user["lane"]]["left"])


@compilable
def is_in(user: RoadUser, lane: int) -> bool:
    return lane != NO_LANE and lane in (user["lane"], user["also"])


@compilable
def _nearest(users: Users, place: int, direction: int, lane: int) -> int:
    place += direction
    while 0 <= place < len(users) and not is_in(users[place], lane):
        place += direction
    return place if 0 <= place < len(users) else NO_VEHICLE


@compilable
def leader_in(users: Users, place: int, lane: int) -> int:
    return _nearest(users, place, -1, lane)


@compilable
def follower_in(users: Users, place: int, lane: int) -> int:
    return _nearest(users, place, 1, lane)


@compilable
def reaction_of(p: Parameters, follower: RoadUser) -> float:
    """Return the least time that a follower is left to react in. One of ours may hear late."""
    slowest = p.site.blind_time if follower["driver"] == OURS else p.dt
    return max(LEAST_SHARE * follower["tau"], slowest)


@compilable
def as_follower(p: Parameters, user: RoadUser, time: float, speed: float) -> Other:
    """Return the report on a follower, with its actuator's error counted against it."""
    error = p.acceleration_error
    report = Neighbour(
        time, user["x"] + user["min_gap"], speed, user["accel"] + error, user["vehicle"]
    )
    emergency = max(user["emergency_decel"] - error, 0.0) if user["driver"] == OURS else 0.0
    return Other(report, user["decel"] - error, emergency)
