"""What the audit among lanes keeps of each vehicle."""

from typing import Annotated, TypedDict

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
    is_automated: int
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
    last_length: float
    is_before_end: bool  # whether that step began on the site, short of the ramp's end
    last_lane: int  # its lane when it was last seen short of the ramp's end
    struck: int
    covered_by: int  # a leader that has grown longer than the gap to it
    entered_lane: float  # when it last came into a lane
    excused_at: float  # when it last had an excuse, which holds for a while yet
    cut_in_at: float  # when it last left a new follower too little room, as ours
    driven_at: float  # when we last drove it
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
    second: Pair  # for the one in its second lane
