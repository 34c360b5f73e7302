"""A track as the control law sees it: two roads along which x runs, and a scenario."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from cav_controller.config.errors import InputError
from cav_controller.config.settings import Settings
from cav_controller.law.laws import LAWS
from cav_controller.law.minimum_energy import look_ahead_time
from cav_controller.law.safety.dead_band import SHORTEST_RUN
from cav_controller.records import Table
from cav_controller.road.map import ROADS
from merging_sim.inputs.scenario import build_scenario

from .junction import Junction
from .lane import Lane, TrackError, place_name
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
# No car is told to go faster than this share of v_max, which leaves its base room to overshoot.
CRUISE_SHARE = 0.9
WIDEST_DEAD_BAND = 0.75  # of v_max
_OUTLINE_POINTS = 160


def speed_limits(lane: Lane, body: Body, settings: Settings, end: float) -> Table:
    """Return each point's speed limit, which leaves room to slow for bends and the lane's end."""
    with np.errstate(divide="ignore"):
        squares = np.minimum(
            body.lateral_acceleration / np.abs(lane.curvatures), settings.parameters.cruise_speed**2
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


def _parting_earlier(junction: Junction, lead: float) -> Junction:
    """Return the same loops, with each lap starting `lead` metres before the lanes part."""
    counts = [round(lead / lane.spacing) for lane in junction.lanes]
    main, ramp = (lane.starting_at(-n) for lane, n in zip(junction.lanes, counts, strict=True))
    merges = (
        junction.merges[0] + counts[0] * main.spacing,
        junction.merges[1] + counts[1] * ramp.spacing,
    )
    return junction._replace(lanes=(main, ramp), merges=merges, shared=junction.shared - lead)


class Track:
    """A checked track. x is 0 at the start of the lane with less road before the merging point.

    On a loop a lap starts where the lanes part. If that leaves too little road before the merging
    point, it starts `lead` metres earlier, on the shared road.
    """

    def __init__(
        self,
        junction: Junction,
        body: Body,
        cars: Mapping[str, Car],
        values: Mapping[str, Any],
        frame: TrackerFrame,
    ) -> None:
        self.body, self.cars, self.frame, self.junction = body, dict(cars), frame, junction
        self.notes: list[str] = []  # on how its files were read
        self.is_loop, self.lead = junction.lanes[0].closed, 0.0
        if min(junction.merges) < 0.1:
            raise TrackError(
                f"the lanes must be apart for longer before {self.merge_name}", self.merge_place
            )
        self._lay_out(junction, values)
        if self.is_loop and (lacking := self.least_zone - self.p.length) > 0:
            self.lead = min(lacking, self.longest_lead)
            self._lay_out(_parting_earlier(junction, self.lead), values)
        self._check_settings()
        self._check_bends()
        self.speed_limits = [
            speed_limits(lane, body, self.settings, self.end - start)
            for lane, start in zip(self.lanes, self.starts, strict=True)
        ]

    def _lay_out(self, junction: Junction, values: Mapping[str, Any]) -> None:
        self.lanes, length = junction.lanes, min(junction.merges)
        self.starts = tuple(length - merge for merge in junction.merges)  # x at s = 0
        self.end = length + junction.shared
        keys: dict[str, Any] = {
            "road.length": length,
            "road.downstream": junction.shared,
            "road.approach": abs(min(self.starts)),
            "road.outline": self._outline(),
            "traffic.entry": "braking",
            "traffic.speed": 0,
            "plant.governor": True,
            "plant.min_speed": self.body.min_speed,
        }
        v_max = build_scenario(values, keys, DEFAULTS).limits.v_max
        keys["plant.cruise_speed"] = round(CRUISE_SHARE * v_max, 9)
        # A car whose node dies drives on until its base times out.
        gap = math.ceil(100 * (junction.least_gap + v_max * self.body.command_timeout)) / 100
        self._least_gap = gap
        self.scenario = build_scenario(values, keys, DEFAULTS | {"safety.min_gap": gap})
        self.settings = Settings.read(self.scenario.to_dict())
        self.p = self.settings.parameters

    def car_named(self, name: str) -> Car:
        if name not in self.cars:
            raise InputError(f"car must be one of {', '.join(self.cars)}; got {name!r}")
        return self.cars[name]

    def frame_keys(self, car: Car, is_odometry: bool) -> dict[str, Any]:
        """Return the arguments of a car's `Frame`. `Odometry` with a `start` has its own."""
        is_own = is_odometry and bool(car.start)
        return {
            "is_own": is_own,
            "axes": (None if is_own else self.frame.axes) or ["x", "y", "z"],
            "origin": (car.start if is_own else self.frame.origin) or [0.0, 0.0, 0.0],
            "heading_offset": car.heading_offset,
            "pose_offset": self.body.pose_offset,
        }

    @property
    def merge_place(self) -> complex:
        return self.junction.lanes[0].point_at(self.junction.merges[0])

    @property
    def merge_name(self) -> str:
        return f"the merging point at {place_name(self.merge_place)}"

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
        speed, delay = p.v_max, (p.response + 2) * p.dt + p.latency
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

    @property
    def lag(self) -> float:
        """How long (s) a car may take to follow a new speed, such as a jump over its dead band."""
        p = self.p
        return p.response * p.dt + p.min_speed / (2 * p.u_max)

    @property
    def unnoticed_run(self) -> float:
        """How far (m) a car must be told to drive before its pose is sure to show that it moves."""
        return 4 * self.p.position_error + 0.1 * self.body.length

    @property
    def blind_run(self) -> float:
        """The farthest (m) that a car goes after its pose has frozen."""
        p = self.p
        unseen = p.v_max * (self.lag + self.max_age)
        return self.unnoticed_run + unseen + self.stopping_distance(p.brake)

    @property
    def standing_gap(self) -> float:
        """The distance (m) between the centres of queueing cars at which the second sets off."""
        p = self.p
        doubt = 5 * p.position_error + 3 * p.speed_error * (p.phi + p.response * p.dt)
        return p.delta + doubt + p.min_speed * (SHORTEST_RUN + p.phi + self.max_age + 1 / p.gain)

    @property
    def least_zone(self) -> float:
        """How long (m) a lap must be before the merging point.

        A car must be able to stop short of that point, and be out of its last lap when it has.
        """
        p = self.p
        stop = self.stopping_distance(p.u_min) + p.v_max * look_ahead_time(p)
        return max(stop, self.lap_overlap) + self.standing_gap

    @property
    def longest_lead(self) -> float:
        """How early (m) a lap may start. The car's last lap must go on until the lanes part."""
        return min(self.lap_overlap, self.junction.shared / 2)

    def _check_settings(self) -> None:
        if not LAWS[self.scenario.control.law].has_bound or not self.scenario.control.shield:
            raise InputError(
                "real cars need the guarantee: control.law certified or planned, and the shield"
            )
        if self.p.v_min:
            raise InputError("limits.v_min must be 0 for real cars, which start from rest")
        if self.p.min_speed > WIDEST_DEAD_BAND * self.p.v_max:
            least = math.ceil(100 * self.p.min_speed / WIDEST_DEAD_BAND) / 100
            raise InputError(
                f"limits.v_max must be at least {least:g} m/s for a car.min_speed of"
                f" {self.p.min_speed:g}, or the cars could not adjust their speed;"
                f" got {self.p.v_max:g}"
            )
        if self.p.delta < self._least_gap:
            raise InputError(
                f"safety.min_gap must be at least {self._least_gap:g} m on this track: cars can"
                f" touch at {self.junction.least_gap:.2f} m, and one whose node dies drives"
                f" on for car.command_timeout; got {self.p.delta:g}"
            )

    def _check_bends(self) -> None:
        body = self.body
        least, cause = max(
            (body.turn_radius, "car.turn_radius"),
            (2 * body.lane_tolerance, "twice car.lane_tolerance"),
            (
                body.min_speed**2 / body.lateral_acceleration,
                "car.min_speed²/car.lateral_acceleration",
            ),
        )
        for name, lane in zip(ROADS, self.lanes, strict=True):
            tightest = int(np.argmax(np.abs(lane.curvatures)))
            if (curvature := abs(lane.curvatures[tightest])) * least > 1:
                raise TrackError(
                    f"lanes.{name} bends too tightly at {place_name(lane.points[tightest])}: its"
                    f" radius is {1 / curvature:.2f} m, and {cause} is {least:.3g} m",
                    lane.points[tightest],
                )
