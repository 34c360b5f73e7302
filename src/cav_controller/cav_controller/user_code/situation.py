"""What a policy is given in each step."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

from ..law.model import Situation
from ..road.map import ROADS


def as_number(value: Any) -> float:
    """Return a policy's result as a float. Learned policies give an array of one number."""
    if isinstance(value, str | bytes | bool):
        raise TypeError
    number = float(value.item() if hasattr(value, "item") else value)
    if not math.isfinite(number):
        raise ValueError
    return number


class PolicySituation(Situation):
    """A `Situation` with more attributes. They are not fields, so it unpacks alike."""

    road: str  # the one that the vehicle arrived on: "main" or "ramp"
    _nominal: Callable[[], float]
    _ask: Callable[[Any, Situation], Any]

    @classmethod
    def of(
        cls,
        now: Situation,
        road: int,
        nominal: Callable[[], float],
        ask: Callable[[Any, Situation], Any],
    ) -> "PolicySituation":
        fuller = cls(*now)
        fuller.road, fuller._nominal, fuller._ask = ROADS[road], nominal, ask
        return fuller

    @cached_property
    def nominal(self) -> float:
        """The acceleration that the law would choose if no other vehicle held it back."""
        return float(self._nominal())

    def leaves_to_the_law(self, result: Any) -> bool:
        """Say whether a policy has returned `nominal` itself, and not a number that is equal."""
        return "nominal" in vars(self) and result is self.nominal

    def wish_of(self, model: Any) -> Any:
        """Ask a model, which has `predict` as in Stable-Baselines3, as its environment would."""
        wish = self._ask(model, self)
        return self.nominal if wish is None else wish
