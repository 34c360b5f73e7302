"""When a lane change is safe. The coordinator only proposes one."""

from ..compilable import compilable
from ..model import Parameters, Situation
from ..motion import advance
from .bound import margin_to
from .guidance import NO_LANE, Guidance, is_there

LEAST_SHARE = (
    0.5  # of φ: the shortest time gap to a new leader, and the quickest reaction asked for
)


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
def _leaves_room(p: Parameters, now: Situation, guidance: Guidance, u: float) -> bool:
    """Check the new follower at the instant when it can first see the change, in the worst case."""
    own, seen, error = guidance.own, guidance.behind.report, p.acceleration_error
    # Commands since the vehicle's last measurement may have been lost, and it has then braked.
    doubt = (own.accel + own.decel + error) * now.age
    x = now.x - p.position_error - (p.speed_error + 0.5 * doubt) * now.age
    x, v = advance(p, x, max(now.v - p.speed_error - doubt, 0.0), u - error, p.dt)
    x, v = advance(p, x, v, -own.decel - error, 0.5 * p.site.change_time)
    elapsed = now.time + p.dt + 0.5 * p.site.change_time - seen.time
    behind, speed = advance(p, seen.x + p.position_error, seen.v + p.speed_error, seen.u, elapsed)
    behind += (speed - seen.v) * p.site.euler_lead
    needed = room_needed(v, own.decel + error, speed, guidance.behind.decel, guidance.reaction)
    return x + v * p.site.euler_lead - own.length - behind >= needed


@compilable
def lane_to_take(p: Parameters, now: Situation, guidance: Guidance, u: float) -> int:
    """Return the lane to change to at the end of this step, or NO_LANE to stay."""
    if guidance.target == NO_LANE or guidance.is_changing:
        return NO_LANE
    own = guidance.own
    if margin_to(p, now, own, guidance.beside, LEAST_SHARE * own.tau, u) < 0:
        return NO_LANE
    if is_there(guidance.behind) and not _leaves_room(p, now, guidance, u):
        return NO_LANE
    return guidance.target
