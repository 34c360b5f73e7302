"""What the audit among lanes keeps of each vehicle."""

from typing import Annotated, NamedTuple, TypedDict

from cav_controller.law.lanes.reasons import REASONS
from cav_controller.records import Records
from cav_controller.road.map import RoadMap

from ..measures.definitions import Measures
from ..rows import CAUSES, UNRECORDED


class Pair(TypedDict):
    """What a vehicle of ours owes one leader."""

    leader: int
    floor: float  # the time gap
    excuse: int  # the cause of a short gap that the vehicle cannot help, if one is under way
    is_eased: bool  # The leader has braked beyond its `decel`, so the allowance is not owed.
    excused_until: float  # Both of those hold at least until then.
    is_short: bool


class LaneFindings(Measures):
    """What has been found of one vehicle so far. Their table is indexed by the rows' `slot`."""

    is_open: bool
    vehicle: int
    road: int
    kind: int
    is_automated: int
    min_gap: float  # These three are of its first type.
    tau: float
    decel: float
    collided: float  # the time of its first collision, or NaN
    arrival_time: float
    appeared: float
    left: float
    merged: float
    energy: float
    fuel: float
    hardest_braking: float
    standing: float
    longest_stop: float
    min_margin: float
    driver: int  # These are of its last step.
    lane: int
    also: int
    last_x: float
    last_v: float
    last_u: float
    braked: float  # m/s², by the way that it took if it came to a stand
    last_length: float
    last_shift: float
    last_turn: int
    merge: int  # the one that it was near then, or NO_MERGE
    last_lane: int  # its lane when it was last seen short of a merge's line
    checked: int  # the leader that it had checked a lane change against
    ahead: int  # These are of this step: the places of the next vehicle in its lane...
    ahead_in_second: int  # ...in its second lane...
    ahead_by_itself: int  # ...and in its lane, leaving out those that only reach into it
    has_followed_link: bool
    joined_at: float  # the x at which it came into its lane from another road
    met: int  # the meeting whose line it last crossed...
    met_at: float  # ...when it did...
    point: float  # ...and that merging point, in its own measure
    surprised_at: float  # when SUMO last put it into a lane, lengthened it or stopped it dead
    driven: float  # m that we drove it
    left_to_sumo: Annotated[list[float], ("f8", (len(REASONS),))]  # m, by the reason
    struck: int
    covered_by: int  # a leader that has grown longer than the gap to it
    entered_lane: float  # when it last came into a lane from the side
    excused_at: float  # when it last had an excuse, which holds for a while yet
    crowded_at: float  # when it last had a vehicle beside it at a fork
    cut_in_at: float  # when it last left a new follower too little room, as ours
    driven_at: float  # when we last drove it
    braked_hard_at: float  # when it last braked harder than its `decel`
    overbraked_at: float  # when it last braked harder than declared, in front of ours
    was_teleported: bool
    was_removed: bool
    emergency_steps: int
    lane_changes: int
    infeasible_by_us: int
    short_gaps: Annotated[list[int], ("i8", (len(CAUSES),))]
    collisions: Annotated[list[int], ("i8", (len(CAUSES),))]  # NO_CAUSE is between two humans.
    steps: Annotated[list[int], ("i8", (UNRECORDED + 1,))]  # in which we drove it, by status
    first: Pair  # for the leader in its lane
    second: Pair  # for the one in its second lane, or in a junction by the other road


class MergeFindings(Measures):
    """What has happened near one merge."""

    passed: int
    first: float  # when the first and the last vehicle passed its line
    last: float
    last_met: int  # the meeting by which the last vehicle came to its point...
    cleared_at: float  # ...and when that one's rear left the point
    distance: float  # that all have driven there...
    seconds: float  # ...and the time that it took them


class Rearmost(TypedDict):
    """One more than the place of a lane's last vehicle in this step, or 0."""

    of_all: int
    by_itself: int


class Books(NamedTuple):
    road: RoadMap
    vehicles: Records[LaneFindings]  # by slot
    merges: Records[MergeFindings]
    lanes: Records[Rearmost]
