"""The formulas of the measures, which are the same on every road. docs/measures.md has them too."""

import math
from typing import Any, TypedDict

from cav_controller.compilable import compilable

STANDING = 0.1  # m/s; a slower vehicle has stopped, as in SUMO
HARD_BRAKING = 3.5  # m/s²
CLOSE_CALL = 3.0  # s; the time to collision below which SUMO's safety device sees a conflict
_CLOSING = 1e-3  # m/s; a smaller difference of speeds may be rounding alone


class Measures(TypedDict):
    """The part of a vehicle's findings that is for its measures."""

    min_ttc: float
    max_drac: float
    min_pet: float
    conflict_x: float  # a point that a vehicle of the other road has left, or ∞ if none is due
    conflict_since: float  # when that vehicle's rear left it
    stops: int
    hard_brakings: int
    is_moving: bool
    is_braking: bool


@compilable
def start_measures(entry: Any) -> None:
    """Prepare a record of zeros, or a whole table of them."""
    entry["min_ttc"] = entry["min_pet"] = entry["conflict_x"] = math.inf


@compilable
def note_following(entry: Measures, gap: float, closing: float) -> None:
    """Take the time to collision, TTC = gap/Δv, and the braking that avoids one, DRAC = Δv²/2gap.

    `gap` is from bumper to bumper, and `closing`, Δv, is how much faster the follower is.
    """
    if gap > 0 and closing > _CLOSING:
        ttc = gap / closing
        entry["min_ttc"] = min(entry["min_ttc"], ttc)
        entry["max_drac"] = max(entry["max_drac"], 0.5 * closing / ttc)


@compilable
def note_collision(entry: Measures) -> None:
    entry["min_ttc"] = 0.0


@compilable
def note_motion(entry: Measures, v: float, u: float) -> None:
    """Count a stop or a hard braking in the step in which it begins."""
    is_moving, is_braking = v >= STANDING, u < -HARD_BRAKING
    if entry["is_moving"] != is_moving:
        entry["is_moving"] = is_moving
        entry["stops"] += int(not is_moving)
    if entry["is_braking"] != is_braking:
        entry["is_braking"] = is_braking
        entry["hard_brakings"] += int(is_braking)


@compilable
def open_conflict(entry: Measures, x: float, time: float) -> None:
    """Note that the rear of a vehicle from the other road left the point x at this time."""
    entry["conflict_x"], entry["conflict_since"] = x, time


@compilable
def close_conflict(entry: Measures, time: float) -> None:
    """The vehicle's front reaches that point now. The post-encroachment time lies between."""
    entry["min_pet"] = min(entry["min_pet"], max(time - entry["conflict_since"], 0.0))
    entry["conflict_x"] = math.inf


@compilable
def fuel_rate(v: float, u: float) -> float:
    """Return mL/s after Kamal et al. (2013). A braking vehicle burns as much as a cruising one."""
    cruise = 0.1569 + v * (0.02450 + v * (-7.415e-4 + v * 5.975e-5))
    return cruise + max(u, 0.0) * (0.07224 + v * (0.09681 + v * 1.075e-3))
