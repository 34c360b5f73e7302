"""The event trigger: when a vehicle may keep its last control, and skip the QP."""

from ...compilable import compilable
from ..model import Context, Held, Interval, Parameters, Situation
from ..safety.margin import (
    CUSHION,
    WORST,
    braking_margin,
    emergency_brakes,
    ordinary_brakes,
    read_scene,
)
from .entry import line_margin


@compilable
def _tracks_well(p: Parameters, error: float, held: Held, soft: Interval) -> bool:
    """Say whether the tracking error has stayed within the trigger since the last QP.

    A vehicle far below its reference is being held back by a row, so it tracks that row instead.
    """
    if error < -2 * p.trigger:
        return abs(soft.upper - held.u) < p.gain * p.trigger
    return abs(error - held.error) < p.trigger


@compilable
def _dawdles(p: Parameters, v: float, v_ref: float, u: float, soft: Interval) -> bool:
    """Say whether u keeps a vehicle far below its reference although the rows let it speed up.

    A trigger that is wide compared with the vehicle's limits would mistake that for good tracking,
    and hold u for ever.
    """
    strongest = min(p.u_max, p.gain * (p.v_max - p.v_min))
    if p.v_top > p.v_max:
        strongest = min(
            strongest, (p.v_max - p.v_min - p.speed_error) / p.dt - 2 * p.acceleration_error
        )
    is_behind = v - v_ref < -2 * p.trigger or v - p.v_min < 0.5 * (v_ref - p.v_min)
    # Drag may cancel any u, so only one that is near the most allowed counts as an effort.
    is_slack = u <= 0 or u < min(soft.upper, strongest) - 0.1 * strongest
    return is_behind and is_slack and soft.upper > 0.5 * strongest


@compilable
def may_hold(
    p: Parameters,
    now: Situation,
    context: Context,
    v_ref: float,
    soft: Interval,
    allowed: Interval,
    waits_at_line: bool,
) -> bool:
    """Say whether the last control still tracks well, is near the `soft` rows, and is safe."""
    u, slack = context.held.u, p.gain * p.trigger
    if not _tracks_well(p, now.v - v_ref, context.held, soft):
        return False
    if _dawdles(p, now.v, v_ref, u, soft):
        return False
    if not max(soft.lower - slack, allowed.lower) <= u <= min(soft.upper + slack, allowed.upper):
        return False
    for brakes in (emergency_brakes(p), ordinary_brakes(p)):
        scene = read_scene(p, now, context.recent, brakes, WORST, CUSHION)
        if braking_margin(p, scene, u) < 0:
            return False
    if p.uses.approach and waits_at_line:
        return line_margin(p, scene, u) >= 0
    return True
