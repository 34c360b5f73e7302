"""When a lane change is safe. The coordinator only proposes one."""

from ...compilable import compilable
from ...road.map import NO_LANE
from ..model import Neighbour, Parameters, Situation
from ..motion import advance
from .bound import has_margins
from .guidance import Facts, Limits, Other, is_there, last_resort

# This share of φ is the shortest time gap to a new leader, and the quickest reaction asked for.
LEAST_SHARE = 0.5
# A vehicle reaches into the next lane, where it is seen, within this share of a lane change's time.
_UNSEEN_SHARE = 0.3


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
def _room_to_brake_in(
    p: Parameters,
    v: float,
    decel: float,
    behind: Neighbour,
    follower_decel: float,
    reaction: float,
    elapsed: float,
) -> float:
    unseen, hardest = _UNSEEN_SHARE * p.site.change_time, decel + p.acceleration_error
    gone, v = advance(p, 0.0, v, -hardest, unseen)
    come, speed = advance(p, p.position_error, behind.v + p.speed_error, behind.u, elapsed + unseen)
    come += (speed - behind.v) * p.site.euler_lead
    return come - gone + room_needed(v, hardest, speed, follower_decel, reaction)


@compilable
def room_behind(
    p: Parameters, v: float, own: Limits, behind: Other, reaction: float, elapsed: float
) -> float:
    """Return how far ahead of a follower's report a vehicle's rear must be, to change lane.

    The report is `elapsed` seconds old by then, and its u is the follower's highest. The follower
    speeds up until it can see the change, while the vehicle already brakes fully. A follower of
    ours, which is reported with its `emergency_decel`, is left its emergency margin too.
    """
    room = _room_to_brake_in(p, v, own.decel, behind.report, behind.decel, reaction, elapsed)
    if not behind.emergency_decel:
        return room
    # It takes its leader to have brakes that are at least as good as its own.
    its_hardest = last_resort(behind)
    hardest = max(last_resort(own), its_hardest)
    return max(
        room, _room_to_brake_in(p, v, hardest, behind.report, its_hardest, reaction, elapsed)
    )


@compilable
def _leaves_room(p: Parameters, now: Situation, facts: Facts, u: float) -> bool:
    own, seen, error = facts.own, facts.behind.report, p.acceleration_error
    # Commands since the vehicle's last measurement may have been lost, and it has then braked.
    doubt = (own.accel + own.decel + error) * now.age
    x = now.x - p.position_error - (p.speed_error + 0.5 * doubt) * now.age
    x, v = advance(p, x, max(now.v - p.speed_error - doubt, 0.0), u - error, p.dt)
    elapsed = now.time + p.dt - seen.time
    room = room_behind(p, v, own, facts.behind, facts.reaction, elapsed)
    return x + v * p.site.euler_lead - own.length - seen.x >= room


@compilable
def lane_to_take(p: Parameters, now: Situation, facts: Facts, u: float) -> int:
    """Return the lane to change to at the end of this step, or NO_LANE to stay."""
    if facts.target == NO_LANE or facts.is_changing:
        return NO_LANE
    own = facts.own
    if now.x - p.position_error - own.length < facts.change_from:
        return NO_LANE  # Its rear would stay behind on the ramp.
    if not has_margins(p, now, own, facts.beside, LEAST_SHARE * own.tau, u):
        return NO_LANE
    if is_there(facts.behind) and not _leaves_room(p, now, facts, u):
        return NO_LANE
    return facts.target
