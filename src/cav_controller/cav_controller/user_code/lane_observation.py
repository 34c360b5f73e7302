"""What a learned policy sees on an on-ramp, and what its action means.

The learning environments and the controllers both call these, so a model meets the same in each.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..law.lanes.memory import LimitsRecord
from ..law.model import Parameters
from ..law.motion import clip
from ..records import Records
from ..road.map import NO_MERGE, Merge, RoadMap, merge_at, merge_near
from .observation import as_number

_SIGHT = 200.0  # m
_FARTHEST, _FASTEST, _HARDEST = 5000.0, 100.0, 20.0  # m, m/s and m/s²
# No value is further from 0 than its bound.
BOUNDS = np.array(
    [1, _FARTHEST, _FARTHEST, _FASTEST, _FASTEST, _HARDEST, *(_SIGHT, _FASTEST) * 4], np.float32
)


def _neighbour(users: Records[Any], place: int, lane: int, is_ahead: bool) -> tuple[float, float]:
    """Return the gap between the bumpers, and how much faster the other vehicle is."""
    own = users[place]
    for index in range(place - 1, -1, -1) if is_ahead else range(place + 1, len(users)):
        other = users[index]
        if lane in (other["lane"], other["also"]):
            leader, follower = (other, own) if is_ahead else (own, other)
            gap = leader["x"] - leader["length"] - follower["x"]
            return (gap, other["v"] - own["v"]) if gap < _SIGHT else (_SIGHT, 0.0)
    return _SIGHT, 0.0


def merge_of_agent(road: RoadMap, own: Any) -> Merge | None:
    """Return the merge near which a vehicle is, if it is in one of that merge's two lanes."""
    number = merge_near(road, own["lane"], own["x"])
    merge = None if number == NO_MERGE else merge_at(road, number)
    return merge if merge and own["lane"] in (merge.minor, merge.major) else None


def lane_observation(merge: Merge, users: Records[Any], place: int) -> NDArray[np.float32]:
    """Return the vector of docs/learning.md. `users` are the vehicles from front to back."""
    own = users[place]
    values = [own["lane"] == merge.minor, merge.start - own["x"], merge.line - own["x"]]
    values += own["v"], own["top_ahead"], own["u"]
    for lane in (own["lane"], merge.minor if own["lane"] == merge.major else merge.major):
        values += *_neighbour(users, place, lane, True), *_neighbour(users, place, lane, False)
    return np.clip(np.array(values, np.float32), -BOUNDS, BOUNDS)


def wish_of_action(p: Parameters, own: LimitsRecord, action: float) -> float:
    """Return m/s²: the vehicle's `accel` for 1, and for −1 the weaker of u_min and its `decel`."""
    action = clip(action, -1.0, 1.0)
    return float(action * (own["accel"] if action > 0 else min(-p.u_min, own["decel"])))


def ask_lane_model(
    road: RoadMap, p: Parameters, traffic: Records[Any], place: int, model: Any
) -> float | None:
    """Return a model's wish, or None to leave the step to the law, as away from the merges."""
    if not (merge := merge_of_agent(road, traffic[place])):
        return None
    action = model.predict(lane_observation(merge, traffic, place), deterministic=True)[0]
    return wish_of_action(p, traffic[place], as_number(action))
