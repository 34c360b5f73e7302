"""A `Situation` as a vector, for learned policies."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..law.model import NO_VEHICLE, Parameters, Situation

SIGHT = 1000.0  # m


def observation(situation: Situation) -> NDArray[np.float32]:
    """Return x and v, and then for `ahead` and for `merging` how much further on and faster it is.

    One that does not exist is 1,000 m ahead, at the same speed. Units are SI.
    """
    values = [situation.x, situation.v]
    for other in (situation.ahead, situation.merging):
        if other.vehicle == NO_VEHICLE:
            values += SIGHT, 0.0
        else:
            gap = other.x + other.v * (situation.time - other.time) - situation.x
            values += min(max(gap, -SIGHT), SIGHT), other.v - situation.v
    return np.array(values, np.float32)


def ask_model(p: Parameters, vehicle: int, traffic: Any, model: Any, now: Situation) -> Any:
    """Return a model's wish, or None past the merging point, where its episodes ended."""
    return model.predict(observation(now), deterministic=True)[0] if now.x < p.length else None
