"""A track as the control law sees it: two roads along which x runs, and a scenario."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from cav_controller.config.errors import InputError
from cav_controller.config.settings import Settings
from cav_controller.law.laws import LAWS
from cav_controller.law.model import ROADS
from merging_sim.inputs.scenario import build_scenario
from merging_sim.inputs.traffic.arrivals import Table

from .junction import Junction
from .lane import Lane, place_name
from .sections import Body, Car, TrackerFrame

# Cautious values for a small car, until it has been calibrated.
DEFAULTS = {
    "limits.u_min": -0.5,
    "limits.u_max": 0.5,
    "limits.v_max": 0.5,
    "limits.hardest_brake": -math.inf,
    "limits.response_time": 0.4,
    "noise.position": 0.03,
    "noise.speed": 0.08,
    "noise.acceleration": 0.05,
    "safety.reaction_time": 0.3,
    "control.law": "planned",
    "control.latency": 0.1,
    "control.alpha": 0.4,
    "control.clf_weight": 50,
    "control.max_jerk": 4,
}
_OUTLINE_POINTS = 160


def speed_limits(lane: Lane, body: Body, settings: Settings, end: float) -> Table:
    """Return each point's speed limit, which leaves room to slow for bends and the lane's end."""
    with np.errstate(divide="ignore"):
        squares = np.minimum(
            body.lateral_acceleration / np.abs(lane.curvatures), settings.limits.v_max**2
        )
    squares = (
        np.tile(squares, 2)
        if lane.closed
        else squares * (np.arange(len(squares)) < lane.index(end))
    )
    gains = -settings.limits.u_min * lane.spacing * np.arange(len(squares))  # at half of u_min
    reachable = np.minimum.accumulate((squares + gains)[::-1])[::-1] - gains
    limits: Table = np.sqrt(np.maximum(reachable[: len(lane.points)], 0.0))
    return limits


class Track:
    """A checked track. x is 0 at the start of the lane with less road before the merging point."""

    def __init__(
        self,
        junction: Junction,
        body: Body,
        cars: Mapping[str, Car],
        values: Mapping[str, Any],
        frame: TrackerFrame,
    ) -> None:
        self.lanes, self.body, self.cars = junction.lanes, body, dict(cars)
        self.is_loop, length = self.lanes[0].closed, min(junction.merges)
        self.starts = tuple(length - merge for merge in junction.merges)  # x at s = 0
        self.end = length + junction.shared
        self._junction, self.frame = junction, frame
        if length < 0.1:
            raise InputError(f"the lanes must be apart for longer before {self.merge_name}")
        keys: dict[str, Any] = {
            "road.length": length,
            "road.downstream": junction.shared,
            "road.approach": abs(min(self.starts)),
            "road.outline": self._outline(),
            "traffic.entry": "braking",
            "traffic.speed": 0,
            "plant.governor": False,
        }
        v_max = build_scenario(values, keys, DEFAULTS).limits.v_max
        # A car whose node dies drives on until its base times out.
        least_gap = math.ceil(100 * (junction.least_gap + v_max * body.command_timeout)) / 100
        self.scenario = build_scenario(values, keys, DEFAULTS | {"safety.min_gap": least_gap})
        self.settings = Settings.read(self.scenario.to_dict())
        self.p = self.settings.parameters
        self._check_settings(least_gap)
        self._check_bends()
        self.speed_limits = [
            speed_limits(lane, body, self.settings, self.end - start)
            for lane, start in zip(self.lanes, self.starts, strict=True)
        ]

    def car_named(self, name: str) -> Car:
        if name not in self.cars:
            raise InputError(f"car must be one of {', '.join(self.cars)}; got {name!r}")
        return self.cars[name]

    @property
    def merge_name(self) -> str:
        return (
            f"the merging point at {place_name(self.lanes[0].point_at(self._junction.merges[0]))}"
        )

    def _outline(self) -> dict[str, Any]:
        outline: dict[str, Any] = {"car": [self.body.length, self.body.width]}
        for name, lane, start in zip(ROADS, self.lanes, self.starts, strict=True):
            points = (
                (x, lane.point_at(x - start)) for x in np.linspace(start, self.end, _OUTLINE_POINTS)
            )
            outline[name] = [np.round([x, at.real, at.imag], 4).tolist() for x, at in points]
        return outline

    @property
    def max_age(self) -> float:
        """How old (s) a pose or a permit may be before its car stops."""
        return 2 * self.p.dt + self.p.latency

    def stopping_distance(self, brake: float) -> float:
        """Return the distance to stop from v_max, allowing for all delays and for noise."""
        p = self.p
        speed, delay = p.v_max + 2 * p.speed_error, (p.response + 2) * p.dt + p.latency
        return (
            speed * delay
            - speed * speed / (2 * (brake + p.acceleration_error))
            + 4 * p.position_error
        )

    @property
    def lap_overlap(self) -> float:
        """How far (m) into a new lap a car is also its old vehicle, which the car behind needs."""
        p = self.p
        return self.stopping_distance(p.brake) + p.v_max * (p.phi + self.max_age) + p.delta

    def _check_settings(self, least_gap: float) -> None:
        if not LAWS[self.scenario.control.law].has_bound or not self.scenario.control.shield:
            raise InputError(
                "real cars need the guarantee: control.law certified or planned, and the shield"
            )
        if self.p.v_min:
            raise InputError("limits.v_min must be 0 for real cars, which start from rest")
        if self.p.delta < least_gap:
            raise InputError(
                f"safety.min_gap must be at least {least_gap:g} m on this track: cars can touch at"
                f" {self._junction.least_gap:.2f} m, and one whose node dies drives on for"
                f" car.command_timeout; got {self.p.delta:g}"
            )

    def _check_bends(self) -> None:
        least = max(self.body.turn_radius, 2 * self.body.lane_tolerance)
        cause = "car.turn_radius" if least == self.body.turn_radius else "twice car.lane_tolerance"
        for name, lane in zip(ROADS, self.lanes, strict=True):
            tightest = int(np.argmax(np.abs(lane.curvatures)))
            if (curvature := abs(lane.curvatures[tightest])) * least > 1:
                raise InputError(
                    f"lanes.{name} bends too tightly at {place_name(lane.points[tightest])}: its"
                    f" radius is {1 / curvature:.2f} m, and {cause} is {least:g} m"
                )
