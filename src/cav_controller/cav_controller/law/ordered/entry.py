"""What must hold when a vehicle enters the zone, and how the approach brings that about."""

import math

from ...compilable import compilable
from ..comfort.look_ahead import can_coast
from ..model import (
    BRAKING_RULE,
    GAP_RULE,
    NO_VEHICLE,
    NOBODY,
    PAPER_RULE,
    Neighbour,
    Parameters,
    Situation,
)
from ..rows import (
    ROUNDING,
    merging_barrier,
    merging_speed_barrier,
    rear_end_barrier,
    rear_end_speed_barrier,
)
from ..safety.actuator_delay import coasting_history
from ..safety.margin import (
    CUSHION,
    WORST,
    Body,
    Scene,
    braking_margin,
    ego_future,
    emergency_brakes,
    ordinary_brakes,
    other_future,
    read_scene,
    time_to_reach,
)
from .reference import Reference, cruising_speed

REASONS = ("none", "gap", "speed", "braking", "queue")
ADMITTED, GAP_TOO_SMALL, TOO_FAST, CANNOT_BRAKE, QUEUED = range(5)


@compilable
def entry_barriers(
    p: Parameters, v: float, ahead: Neighbour, merging: Neighbour
) -> tuple[float, float]:
    """Return the least gap barrier and the least speed barrier that the rule asks for at x = 0.

    These are the paper's Assumptions 3 and 4: b ≥ 0 (18, 30) and b_η ≥ 0 (28, 38). They also ask
    for b_F ≥ 0 (22, 33), which follows because b_F = b_η + k·b.
    """
    gap = speed = math.inf
    if ahead.vehicle != NO_VEHICLE:
        gap = rear_end_barrier(p, 0.0, v, ahead)
        speed = rear_end_speed_barrier(p, v, ahead)
    if merging.vehicle != NO_VEHICLE:
        gap = min(gap, merging_barrier(p, 0.0, v, merging))
        speed = min(speed, merging_speed_barrier(p, 0.0, v, merging))
    if p.entry == PAPER_RULE:
        return gap, speed
    return gap if p.entry == GAP_RULE else math.inf, math.inf


@compilable
def _at_the_line(p: Parameters, scene: Scene, u: float) -> tuple[float, float, float]:
    """Return the two entry barriers, and the ego's speed, when its future crosses the line."""
    ego = scene.ego
    # A rough allowance for actuator delay will do, because no safety rests on the entry rule.
    ego = Body(True, ego.x + ego.v * p.response * p.dt, ego.v, ego.brake)
    crossing = time_to_reach(p, ego, u, 0.0)
    if crossing == math.inf:
        return math.inf, math.inf, 0.0
    ahead = merging = NOBODY
    if scene.ahead.present:
        x, v = other_future(p, scene.ahead, crossing)
        ahead = Neighbour(crossing, x, v, p.u_min, 0)
    if scene.merging.present:
        x, v = other_future(p, scene.merging, crossing)
        merging = Neighbour(crossing, x, v, p.u_min, 0)
    v = ego_future(p, ego, u, crossing)[1]
    gap, speed = entry_barriers(p, v, ahead, merging)
    return gap, speed, v


@compilable
def line_margin(p: Parameters, scene: Scene, u: float) -> float:
    """Return the least entry barrier along the braking futures; infinite if the ego stops short.

    With this as a bound, a vehicle commits to the line only once the entry conditions will hold
    whatever its predecessors do.
    """
    gap, speed, _ = _at_the_line(p, scene, u)
    return min(gap, speed)


@compilable
def time_lost(p: Parameters, elapsed: float, x: float, v0: float) -> float:
    """Return how long a vehicle on the approach has lost, compared with cruising all along."""
    return elapsed - (x + p.approach) / cruising_speed(p, v0)


@compilable
def waits_for_entry_rule(p: Parameters, reference: Reference, now: Situation) -> bool:
    """Say whether a vehicle on the approach must stay able to stop short of the line."""
    if now.in_zone or p.law.is_planned:
        return False
    return time_lost(p, now.time - reference.start, now.x, reference.v0) < p.patience


@compilable
def refusal(p: Parameters, now: Situation, waited: float) -> int:
    """Return why a vehicle that has `waited` so many seconds may not appear, or `ADMITTED`."""
    if waited >= p.patience:
        gap = speed = math.inf
    elif p.law.is_planned:  # Here m may be further back, so the merging barriers do not apply.
        ahead = now.ahead
        ahead = Neighbour(ahead.time, ahead.x - now.x, ahead.v, ahead.u, ahead.vehicle)
        gap, speed = entry_barriers(p, now.v, ahead, NOBODY)
    elif not p.uses.approach or now.in_zone:
        gap, speed = entry_barriers(p, now.v, now.ahead, now.merging)
    else:
        scene = read_scene(p, now, coasting_history(p), ordinary_brakes(p), WORST, CUSHION)
        gap, speed, v = _at_the_line(p, scene, p.u_min)
        if v == p.v_floor:
            speed = math.inf  # It cannot be any slower, so waiting would only empty the road.
    if gap < -ROUNDING:
        return GAP_TOO_SMALL
    if speed < -ROUNDING:
        return TOO_FAST
    needs_margin = p.law.has_bound or p.entry == BRAKING_RULE or not now.in_zone
    for brakes in (ordinary_brakes(p), emergency_brakes(p)):
        scene = read_scene(p, now, coasting_history(p), brakes, WORST, CUSHION)
        if needs_margin and braking_margin(p, scene, brakes.ego) < 0:
            return CANNOT_BRAKE
    if p.uses.jerk_limit and not can_coast(p, now):  # A smooth ride cannot start on the brakes.
        return CANNOT_BRAKE
    return ADMITTED
