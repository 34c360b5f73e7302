"""What a policy or a constraint is given in each step."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

from ..law.model import NOBODY, Neighbour, Parameters, Situation
from ..records import Records
from ..road.map import ROADS, RoadMap, has_lane_changes, lane_names, lanes_reached
from .lane_observation import ask_lane_model
from .observation import ask_model


class Limits(NamedTuple):
    """A vehicle's own values of these scenario keys."""

    u_min: float
    u_max: float
    v_max: float
    min_gap: float
    reaction_time: float


class FullSituation(Situation):
    """A `Situation` with more attributes. They are not fields, so it unpacks alike."""

    vehicle: int
    road: str  # the one that the vehicle arrived on: "main" or "ramp"
    _p: Parameters
    _map: RoadMap
    _traffic: Records[Any]
    _nominal: Callable[[], float]

    @classmethod
    def of(
        cls,
        now: Situation,
        p: Parameters,
        vehicle: int,
        road: int,
        road_map: RoadMap,
        traffic: Records[Any],
        nominal: Callable[[], float],
    ) -> "FullSituation":
        full = cls(*now)
        full.vehicle, full.road, full._nominal = vehicle, ROADS[road], nominal
        full._p, full._map, full._traffic = p, road_map, traffic
        return full

    @property
    def limits(self) -> Limits:
        p = self._p
        return Limits(p.u_min, p.u_max, p.v_max, p.delta, p.phi - p.site.euler_lead)

    @cached_property
    def _place(self) -> int | None:
        """Its place in the traffic. In real time, its first step may come before that."""
        places = range(len(self._traffic))
        return next((k for k in places if self._traffic[k]["vehicle"] == self.vehicle), None)

    def _lane_at(self, place: int) -> int:
        return int(
            lanes_reached(self._map, self._traffic[place]["lane"], self._traffic[place]["x"])
        )

    @cached_property
    def lane(self) -> str:
        return "" if self._place is None else lane_names(self._map)[self._lane_at(self._place)]

    @cached_property
    def follower(self) -> Neighbour:
        """The front of the nearest vehicle behind it in its lane."""
        if self._place is None:
            return NOBODY
        traffic, lane = self._traffic, self._lane_at(self._place)
        x = traffic[self._place]["x"]
        places = (k for k in range(len(traffic)) if traffic[k]["x"] < x)
        behind = [traffic[k] for k in places if self._lane_at(k) == lane]
        if not behind:
            return NOBODY
        other = max(behind, key=lambda one: one["x"])
        state = self.x + other["x"] - x, other["v"], other["u"]
        return Neighbour(self.time, *map(float, state), int(other["vehicle"]))  # type: ignore[call-arg,arg-type]

    @cached_property
    def nominal(self) -> float:
        """The acceleration that the law would choose if no other vehicle held it back."""
        return float(self._nominal())

    def leaves_to_the_law(self, result: Any) -> bool:
        """Say whether a policy has returned `nominal` itself, and not a number that is equal."""
        return "nominal" in vars(self) and result is self.nominal

    def wish_of(self, model: Any) -> Any:
        """Ask a model, which has `predict` as in Stable-Baselines3, as its environment would."""
        wish = None
        if not has_lane_changes(self._map):
            wish = ask_model(self._p, model, self)
        elif self._place is not None:
            wish = ask_lane_model(self._map, self._p, self._traffic, self._place, model)
        return self.nominal if wish is None else wish
