"""A `Situation` as a vector for learned policies, and their result as a number."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..law.model import NO_VEHICLE, Parameters, Situation

SIGHT = 1000.0  # m


def as_number(value: Any) -> float:
    """Return a policy's result as a float. Learned policies give an array of one number."""
    if isinstance(value, str | bytes | bool):
        raise TypeError
    number = float(value.item() if hasattr(value, "item") else value)
    if not math.isfinite(number):
        raise ValueError
    return number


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


def ask_model(p: Parameters, model: Any, now: Situation) -> Any:
    """Return a model's wish, or None past the merging point, where its episodes ended."""
    return model.predict(observation(now), deterministic=True)[0] if now.x < p.length else None
