"""Whether a vehicle that has taken a gap at a merging point goes over its line, or stops there.

SUMO's drivers on the other road know nothing of that gap. They see the vehicle only once its front
is over the line, so it checks them anew in each step, for as long as it can stop.
"""

import math

from ...compilable import compilable
from ..model import Parameters, Situation
from ..motion import advance, time_to_cover
from .bound import END_GAP, has_margins, line_as_leader, margin_at_best
from .guidance import NO_OTHER, Facts, Limits, is_there, last_resort
from .lane_change import room_needed

_STARTING = 0.6  # of its `accel`, at which a vehicle is taken to start from a stand...
_UNDER_WAY = 8.0  # ...which fades until it is this fast (m/s)
_RESERVE = 0.1  # of the time that a forecast looks ahead, so that a later check passes too


@compilable
def _can_stop(p: Parameters, now: Situation, own: Limits, line: float) -> bool:
    """Say whether a vehicle may still stop at a line, on the best reading."""
    limits, standing = line_as_leader(p, now.time, own, line - 2 * p.position_error)
    return margin_at_best(p, now, limits, standing, 0.0) + END_GAP >= 0


@compilable
def _spare_behind(
    p: Parameters, now: Situation, facts: Facts, time: float, x: float, v: float, is_worst: bool
) -> float:
    """Return the follower's spare gap, if it sees the vehicle at (x, v) only after `time`."""
    seen, behind = facts.behind.report, facts.behind
    fastest = max(seen.v + p.speed_error, facts.behind_top)
    come, speed = advance(
        p._replace(v_top=fastest),
        seen.x + p.position_error,
        seen.v + p.speed_error,
        seen.u,
        now.time + time - seen.time,
    )
    brake, reaction = (last_resort(behind), 0.0) if is_worst else (behind.decel, facts.reaction)
    decel = facts.own.decel + p.acceleration_error
    return x - facts.own.length - come - room_needed(v, decel, speed, brake, reaction)


@compilable
def _leaves_room(p: Parameters, now: Situation, facts: Facts, is_worst: bool) -> bool:
    """Say whether the follower can stop behind the vehicle, once it sees it over the line.

    Ordinarily the vehicle drives on, and the follower takes time to react. At worst, the vehicle
    brakes from the last step in which it could stop, and the follower needs its emergency brake.
    """
    own, push = facts.own, p.acceleration_error
    v = max(now.v - p.speed_error, 0.0)
    x, left = now.x - p.position_error, facts.give_way - now.x - now.v * p.site.euler_lead
    fast, ahead = now.v + p.speed_error + (own.accel + push) * p.dt, left + p.position_error
    if is_worst:
        stopping = fast * p.dt + fast * fast / (2 * (last_resort(own) - push))
        ahead = left - p.position_error - END_GAP - stopping
    u = _STARTING * own.accel * max(1 - v / _UNDER_WAY, 0.0)
    time = time_to_cover(p, v, u, ahead)
    x, v = advance(p, x, v, u, time)
    unseen, u = p.dt, 0.0
    if is_worst:
        u, left = -own.decel - push, left + p.position_error - max(ahead, 0.0)
        unseen += min(time_to_cover(p, v, u, left), fast / (own.decel - push))
    x, v = advance(p, x, v, u, unseen)
    return _spare_behind(p, now, facts, (1 + _RESERVE) * time + unseen, x, v, is_worst) >= 0


@compilable
def _has_its_gap(p: Parameters, now: Situation, own: Limits, facts: Facts) -> bool:
    """Past the place from which `decel` stops it, a vehicle turns back only if it must."""
    beside, has_follower = facts.beside, is_there(facts.behind)
    if has_follower and not _leaves_room(p, now, facts, True):
        return False
    if _can_stop(p, now, own._replace(emergency_decel=0.0), facts.give_way):
        if has_follower and not _leaves_room(p, now, facts, False):
            return False
        return has_margins(p, now, own, beside, 0.0, -own.decel)
    return not is_there(beside) or margin_at_best(p, now, own, beside, 0.0) >= 0


@compilable
def heeded(p: Parameters, now: Situation, facts: Facts) -> Facts:
    """Return the facts that a vehicle keeps in this step: its gap's leader, or else its line."""
    own, line = facts.own, facts.give_way
    if math.isinf(line) or _has_its_gap(p, now, own, facts) or not _can_stop(p, now, own, line):
        return facts
    return facts._replace(beside=NO_OTHER, stop_line=min(facts.stop_line, line), give_way=math.inf)
