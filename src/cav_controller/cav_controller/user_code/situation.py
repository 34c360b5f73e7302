"""What a policy is given in each step."""

import math
from functools import cached_property
from typing import Any

from ..law.model import ROADS, Situation
from ..law.records import Records
from ..law.step import unconstrained_control
from ..law.vehicle import LawInputs
from .lane_observation import lane_observation, wish_of_action
from .observation import observation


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
    _vehicle: int
    _inputs: LawInputs
    _traffic: Records  # on an on-ramp, the measured states of all vehicles, from front to back

    @classmethod
    def of(
        cls, now: Situation, inputs: LawInputs, vehicle: int, road: int, traffic: Records
    ) -> "PolicySituation":
        fuller = cls(*now)
        fuller.road, fuller._vehicle = ROADS[road], vehicle
        fuller._inputs, fuller._traffic = inputs, traffic
        return fuller

    @cached_property
    def nominal(self) -> float:
        """The acceleration that the law would choose if no other vehicle held it back."""
        p, reference, context, lanes = self._inputs
        return float(unconstrained_control(p, reference, Situation(*self), context, lanes))

    def leaves_to_the_law(self, result: Any) -> bool:
        """Say whether a policy has returned `nominal` itself, and not a number that is equal."""
        return "nominal" in vars(self) and result is self.nominal

    def wish_of(self, model: Any) -> Any:
        """Ask a model, which has `predict` as in Stable-Baselines3, as its environment would."""
        p = self._inputs.p
        if not p.law.on_ramp:
            if self.x >= p.length:  # It knows nothing past the point where its episodes ended.
                return self.nominal
            return model.predict(observation(self), deterministic=True)[0]
        for place, user in enumerate(self._traffic):
            if user["vehicle"] == self._vehicle:
                seen = lane_observation(p.site, self._traffic, place)
                action = as_number(model.predict(seen, deterministic=True)[0])
                return wish_of_action(p, user, action)
        return self.nominal  # In real time, a vehicle's first step may come before its traffic.
