"""When a vehicle asks for a lane change. The coordinator only proposes one."""

from ...compilable import compilable
from ...road.map import NO_LANE
from ..model import Parameters, Situation
from ..motion import advance
from .bound import has_margins, whole_time_gap
from .guidance import Facts, is_there

# This share of φ is the shortest time gap to a new leader, and the quickest reaction asked for.
LEAST_SHARE = 0.5


@compilable
def room_needed(
    v: float, decel: float, follower_v: float, follower_decel: float, reaction: float
) -> float:
    """Return the gap (m) in which a follower can react late and still stop behind full braking."""
    stopping = follower_v * follower_v / (2 * follower_decel) - v * v / (2 * decel)
    # A follower with the better brakes is nearest when the two speeds are equal, and not at rest.
    closing = follower_v - max(v - decel * reaction, 0.0)
    if follower_decel > decel and 0 < closing * decel < (v - decel * reaction) * (
        follower_decel - decel
    ):
        passing = closing * closing / (2 * (follower_decel - decel))
        return max((follower_v - v + 0.5 * decel * reaction) * reaction + passing, 0.0)
    return max(follower_v * reaction + stopping, 0.0)


@compilable
def _may_leave_room(p: Parameters, now: Situation, facts: Facts, u: float) -> bool:
    """Say whether the follower will have room if it brakes. The plant sees whether it has."""
    own, seen, decel = facts.own, facts.behind.report, facts.behind.decel
    x, v = advance(p, now.x + 2 * p.position_error, now.v + p.speed_error, u, p.dt)
    slowest = max(seen.v - p.speed_error, 0.0)
    come, speed = advance(p, seen.x, slowest, -decel, now.time + p.dt - seen.time)
    gap = x + v * p.site.euler_lead - own.length - come - (speed - slowest) * p.site.euler_lead
    return gap >= room_needed(v, own.decel, speed, decel, facts.reaction)


@compilable
def lane_request(p: Parameters, now: Situation, facts: Facts, u: float) -> tuple[int, bool]:
    """Return the lane to change to at the end of this step, or NO_LANE to stay.

    The second value says whether the vehicle beside may come into its own lane then.
    """
    if facts.is_changing or (facts.target == NO_LANE and not facts.makes_room):
        return NO_LANE, False
    phi = LEAST_SHARE * whole_time_gap(p, facts.own.tau)
    if not has_margins(p, now, facts.own, facts.beside, phi, u):
        return NO_LANE, False
    if facts.target == NO_LANE or (
        is_there(facts.behind) and not _may_leave_room(p, now, facts, u)
    ):
        return NO_LANE, facts.makes_room
    return facts.target, False
