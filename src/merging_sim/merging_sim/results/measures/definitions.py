"""The formulas of the measures, which are the same on every road. docs/measures.md has them too."""

import math
from typing import Any

from cav_controller.law.compilable import compilable

STANDING = 0.1  # m/s; a slower vehicle has stopped, as in SUMO
HARD_BRAKING = 3.5  # m/s²
_CLOSING = 1e-3  # m/s; a smaller difference of speeds may be rounding alone

# The fields that each vehicle has for its measures, in an audit's table of findings.
MEASURE_FIELDS = (
    *((name, "f8") for name in ("min_ttc", "max_drac", "min_pet")),
    ("conflict_x", "f8"),  # a point that a vehicle of the other road has left, or ∞ if none is due
    ("conflict_since", "f8"),  # when that vehicle's rear left it
    *((name, "i8") for name in ("stops", "hard_brakings", "is_moving", "is_braking")),
)


@compilable
def start_measures(entry: Any) -> None:
    """Prepare a record of zeros, or a whole table of them."""
    entry["min_ttc"] = entry["min_pet"] = entry["conflict_x"] = math.inf


@compilable
def note_following(entry: Any, gap: float, closing: float) -> None:
    """Take the time to collision, TTC = gap/Δv, and the braking that avoids one, DRAC = Δv²/2gap.

    `gap` is from bumper to bumper, and `closing`, Δv, is how much faster the follower is.
    """
    if gap > 0 and closing > _CLOSING:
        ttc = gap / closing
        entry["min_ttc"] = min(entry["min_ttc"], ttc)
        entry["max_drac"] = max(entry["max_drac"], 0.5 * closing / ttc)


@compilable
def note_collision(entry: Any) -> None:
    entry["min_ttc"] = 0.0


@compilable
def note_motion(entry: Any, v: float, u: float) -> None:
    """Count a stop or a hard braking in the step in which it begins."""
    is_moving, is_braking = v >= STANDING, u < -HARD_BRAKING
    if entry["is_moving"] != is_moving:
        entry["is_moving"] = is_moving
        entry["stops"] += not is_moving
    if entry["is_braking"] != is_braking:
        entry["is_braking"] = is_braking
        entry["hard_brakings"] += is_braking


@compilable
def open_conflict(entry: Any, x: float, time: float) -> None:
    """Note that the rear of a vehicle from the other road left the point x at this time."""
    entry["conflict_x"], entry["conflict_since"] = x, time


@compilable
def close_conflict(entry: Any, time: float) -> None:
    """The vehicle's front reaches that point now. The post-encroachment time lies between."""
    entry["min_pet"] = min(entry["min_pet"], max(time - entry["conflict_since"], 0.0))
    entry["conflict_x"] = math.inf
