"""What the coordinator tells one of our vehicles: facts, which safety rests on, and a plan."""

import math
from typing import NamedTuple

from ...compilable import compilable
from ...road.map import NO_LANE
from ..model import NO_VEHICLE, NOBODY, Neighbour

NO_SPEED_LIMIT = 10_000.0  # m/s


class Limits(NamedTuple):
    """One vehicle's own limits, from its type and its lane."""

    accel: float  # m/s²
    decel: float  # m/s², positive: its full braking in ordinary traffic
    tau: float  # s: φ
    min_gap: float  # m, from its front to its leader's rear
    length: float
    top: float  # m/s: the speed that it wants to drive here...
    top_ahead: float  # ...and on the road ahead
    emergency_decel: float = 0.0  # m/s², positive: its last resort, if that is above `decel`
    speed_limit: float = NO_SPEED_LIMIT  # m/s: the most that the road allows it after this step


class Other(NamedTuple):
    """A report on another vehicle. For a leader x is its rear, and for a follower its front."""

    report: Neighbour
    decel: float  # m/s², positive: its full braking in ordinary traffic
    emergency_decel: float = 0.0  # m/s², positive: its last resort, if that is above `decel`


class Plan(NamedTuple):
    """Change evenly to `speed` by `time`, and so reach `place`. A wrong plan does no harm."""

    place: float
    time: float  # NaN if there is no plan
    speed: float
    price: float  # of a second, in units of ½∫u²


class Facts(NamedTuple):
    """A vehicle's surroundings at one time. Every x is measured along its own route."""

    time: float
    lane: int
    target: int  # the lane that it is advised and allowed to change to, if that is safe; or NO_LANE
    # Its own lane as the target stands for the gap at the merging point where it must give way.
    is_changing: bool  # whether it is in two lanes
    own: Limits
    ahead: Other  # its leader
    beside: Other  # the leader in the lane that it may change to, or in its second lane
    behind: Other  # the follower there. Its x includes its least gap, and its u is its highest.
    reaction: float  # s that the follower may take to react
    stop_line: float  # It must be able to stop before this x, which may be infinite.
    beyond: Other  # a vehicle that its leader hides, if that one may come to a stand sooner
    makes_room: bool  # `beside` wants to come into its lane, and it is advised to let that one in.
    # Once it has taken such a gap, `beside` and `behind` are SUMO's drivers on the other road.
    give_way: float = math.inf  # It passes this x only if they leave room. It is −∞ once it has.
    behind_top: float = 0.0  # m/s that `behind` does not exceed there


class Guidance(NamedTuple):
    """The coordinator's message to one vehicle. It may be late, repeated or lost."""

    facts: Facts
    plan: Plan


class TimeGaps(NamedTuple):
    """The time gaps φ_i (s) that a vehicle keeps in one step."""

    ahead: float
    beside: float  # NaN unless the vehicle may be in that leader's lane


NO_OTHER = Other(NOBODY, 0.0, 0.0)
NO_GUIDANCE = Guidance(
    Facts(
        time=-math.inf,
        lane=NO_LANE,
        target=NO_LANE,
        is_changing=False,
        own=Limits(*(0.0,) * 7),
        ahead=NO_OTHER,
        beside=NO_OTHER,
        behind=NO_OTHER,
        reaction=0.0,
        stop_line=math.inf,
        beyond=NO_OTHER,
        makes_room=False,
    ),
    Plan(0.0, math.nan, 0.0, 0.0),
)


@compilable
def is_there(other: Other) -> bool:
    return other.report.vehicle != NO_VEHICLE


@compilable
def has_line(facts: Facts) -> bool:
    return facts.stop_line < math.inf


@compilable
def is_in_two_lanes(facts: Facts) -> bool:
    return facts.is_changing or facts.give_way < math.inf


@compilable
def last_resort(vehicle: Limits | Other) -> float:
    """Return the hardest that a vehicle ever brakes (m/s², positive)."""
    return max(vehicle.decel, vehicle.emergency_decel)
