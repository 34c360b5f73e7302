"""The safety filter: lower the highest allowed control until the vehicle keeps its margins."""

import math

from ...compilable import compilable
from ..model import Interval, Parameters, Recent, Situation, Status
from ..rows import BRAKING_ROW, ENTRY_ROW, ROUNDING
from ..safety.actuator_delay import braking_history
from ..safety.bound import largest_control
from ..safety.dead_band import as_if_standing
from ..safety.margin import (
    BEST,
    CUSHION,
    WORST,
    braking_margin,
    emergency_brakes,
    merge_margin,
    ordinary_brakes,
    read_scene,
    rear_margin,
)
from .entry import line_margin


@compilable
def safe_interval(
    p: Parameters, now: Situation, recent: Recent, soft: Interval, floor: float, waits_at_line: bool
) -> tuple[Interval, Status]:
    """Add the braking bound to the `soft` rows, which are followed as far as the bound allows.

    No soft row takes u below `floor`. A vehicle that `waits_at_line` also stays able to stop short
    of the zone's entry.
    """
    status = Status.SOLVED
    upper, binding = max(soft.upper, floor), soft.binding
    for is_hard in (False, True) if p.uses.hard_braking else (True,):
        if not is_hard and (p.brake == p.u_min or upper < p.u_min):
            continue
        brakes = emergency_brakes(p) if is_hard else ordinary_brakes(p)
        scene = read_scene(p, now, recent, brakes, WORST, CUSHION)
        # With one predecessor at a time, the search repeats only the margin that binds.
        bound = largest_control(rear_margin, p, scene, upper)
        if bound > -math.inf:
            bound = largest_control(merge_margin, p, scene, bound)
        if bound < upper:
            upper, binding = max(bound, scene.ego.brake), BRAKING_ROW
        if is_hard and bound == -math.inf:
            status = _status_of_full_braking(p, now, recent)
    if p.uses.approach and waits_at_line and upper >= p.u_min:
        scene = read_scene(p, now, recent, ordinary_brakes(p), WORST, CUSHION)
        bound = largest_control(line_margin, p, scene, upper)
        # Under `auto`, a vehicle that can no longer meet the paper's rule does not brake for it.
        if bound < upper and (bound > -math.inf or p.patience == math.inf):
            upper, binding = max(bound, p.u_min), ENTRY_ROW
    if status == Status.SOLVED and soft.lower > min(soft.upper, upper) + ROUNDING:
        status = Status.RELAXED
    return Interval(min(soft.lower, upper), upper, binding), status


@compilable
def _status_of_full_braking(p: Parameters, now: Situation, recent: Recent) -> Status:
    """Return the status of a step in which not even full braking keeps the cushion.

    Noise can hide a margin that the last step has already proved. So the step is infeasible only
    if even the best reading of the measurements has no margin.
    """
    for reading, status in ((WORST, Status.SOLVED), (BEST, Status.RELAXED)):
        commands = recent if reading == WORST else braking_history(p)
        own = now if reading == WORST else as_if_standing(p, now)
        scene = read_scene(p, own, commands, emergency_brakes(p), reading, 0.0)
        if braking_margin(p, scene, p.brake) >= 0:
            return status
    return Status.INFEASIBLE
