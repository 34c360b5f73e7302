"""A scenario made ready to run."""

import json
import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from cav_controller.config.errors import InputError
from cav_controller.config.settings import Settings
from cav_controller.records import Table
from cav_controller.road.map import ROADS
from merging_coordinator.trusted.network import faults_of

from . import limits as input_limits
from . import on_ramp
from .idle_keys import notes_on_keys
from .scenario import Scenario, build_scenario
from .sumo_config import Configuration
from .traffic.arrivals import ARRIVAL, random_arrivals
from .traffic.files import read_arrivals
from .traffic.reading import Files, Reading, check_speed_range
from .traffic.section import RANDOM_KEYS, READING_KEYS, Traffic

# For estimates on a user's network: about how long a trip takes.
_TRIP_SECONDS = 100.0
_TRIPS = {"corridor": 3300.0, "junction": 870.0, "roundabout": 690.0}  # m, as a rule


class LoadedArrivals(NamedTuple):
    """The arrivals, and where they came from."""

    table: Table
    reading: str | None  # how the user's files were understood
    notes: list[str]
    inputs: list[str]  # the paths of those files
    demand: tuple[float, float] = (0.0, 0.0)  # of a user's network: about how many vehicles, in s
    site: dict[str, Any] | None = None  # the value of road.site, once an on-ramp is surveyed


def _unused_key_notes(traffic: Traffic, used: Iterable[str], reason: str) -> list[str]:
    """Return a note on the traffic keys that were set but have no effect, if there are any."""
    usual, unused = Traffic(), (key for key in (*RANDOM_KEYS, *READING_KEYS) if key not in used)
    changed = [f"traffic.{key}" for key in unused if getattr(traffic, key) != getattr(usual, key)]
    return [f"{', '.join(changed)}: no effect {reason}"] if changed else []


def _load_arrivals(scenario: Scenario, files: Files) -> LoadedArrivals:
    traffic = scenario.traffic
    if scenario.plant.network:
        found = Configuration(scenario.plant.network, files)
        return LoadedArrivals(np.zeros(0, ARRIVAL), None, [], found.paths, found.demand())
    if not traffic.file:
        check_speed_range(traffic, scenario.limits)
        notes = _unused_key_notes(traffic, RANDOM_KEYS, "without a traffic.file")
        return LoadedArrivals(random_arrivals(traffic), None, notes, [])
    return read_traffic_file(new_reading(scenario, files))


def new_reading(scenario: Scenario, files: Files) -> Reading:
    return Reading(scenario.traffic, scenario.limits, files, scenario.road.lanes or 1)


def read_traffic_file(reading: Reading) -> LoadedArrivals:
    table, traffic = read_arrivals(reading), reading.traffic
    notes = reading.notes + _unused_key_notes(traffic, reading.used_keys, "with this traffic.file")
    return LoadedArrivals(table, "; ".join(reading.how), notes, reading.paths)


class Trial:
    """A scenario made ready to run, with its arrivals and the fleet's common braking limit.

    `files` caches the traffic files' contents by path: a file in it is not read from disk, and one
    that is read is added. With `loaded`, the arrivals are not read or drawn again.
    """

    shown_step: float | None = None  # If set, sumo-gui shows the run, and a step takes so long.

    def __init__(
        self, scenario: Scenario, files: Files | None = None, loaded: LoadedArrivals | None = None
    ) -> None:
        self.scenario = scenario
        self.faults = faults_of(scenario.network, scenario.control.dt, scenario.traffic.seed)
        self._loaded = loaded or _load_arrivals(scenario, {} if files is None else files)
        self.arrivals, self.reading, self.notes, self.inputs = self._loaded[:4]
        self.site = self._loaded.site
        self._check_that_it_ends()
        idle = notes_on_keys(scenario, [on_ramp.IDLE_KEYS] if scenario.is_on_ramp else [])
        self.notes = list(dict.fromkeys([*self.notes, *idle, *self._notes_on_bounds()]))

    @property
    def knows_its_road(self) -> bool:
        """A network has to be surveyed for that."""
        return bool(self.site) or not self.scenario.is_on_ramp

    def driven_with(self, overrides: Mapping[str, object]) -> "Trial":
        """Return a trial with the same arrivals and other settings, which must not affect them."""
        return Trial(self.scenario.changed(overrides), loaded=self._loaded)

    def at_site(self, site: dict[str, Any], dt: float, reading: str, notes: list[str]) -> "Trial":
        """Return this on-ramp's trial with what SUMO has told of its network."""
        loaded = self._loaded._replace(site=site, reading=reading, notes=self._loaded.notes + notes)
        return Trial(self.scenario.changed({"control.dt": dt, "road.site": None}), loaded=loaded)

    def save(self, file: IO[bytes]) -> None:
        """Write the trial for another process of the same run. The format is not stable."""
        rest = json.dumps([self.scenario.to_dict(), *self._loaded._replace(notes=self.notes)[1:]])
        np.savez(file, arrivals=self.arrivals, rest=rest)

    @classmethod
    def load(cls, path: Path) -> "Trial":
        with np.load(path) as stored:
            values, *rest = json.loads(str(stored["rest"]))
            return cls(build_scenario(values, {}), loaded=LoadedArrivals(stored["arrivals"], *rest))

    @cached_property
    def agreed(self) -> Scenario:
        """The scenario that the controllers get.

        Its braking limits are the weakest in the fleet, and `plant.governor` is true unless the
        user turned it off, since our simulator limits speeds itself. It has no dead band.
        On an on-ramp each vehicle has its own limits, and the controllers get the site.
        """
        if self.scenario.is_on_ramp:
            plant = {"plant.model": "exact", "plant.governor": False, "plant.min_speed": 0.0}
            return self.scenario.changed(
                plant | {"road.site": self.site or self.scenario.road.site}
            )
        limits, drawn = self.scenario.limits, max(self.scenario.traffic.u_min or [-np.inf])
        weakest = float(np.fmax.reduce(self.arrivals["u_min"], initial=drawn))
        return self.scenario.changed(
            {
                "limits.u_min": max(limits.u_min, weakest),
                "limits.emergency_brake": limits.emergency_brake
                and max(limits.emergency_brake, weakest),
                "plant.governor": self.scenario.plant.governor is not False,
                "plant.min_speed": 0.0,
            }
        )

    @cached_property
    def settings(self) -> Settings:
        return Settings.read(self.agreed.to_dict())

    @property
    def expected_vehicles(self) -> int:
        """How many vehicles arrive. On a user's network, where SUMO decides, it is an estimate."""
        return len(self.arrivals) or max(round(self._loaded.demand[0]), 1)

    @property
    def _distance(self) -> float:
        road = self.scenario.road
        beside = (
            road.acceleration_lane or on_ramp.ACCELERATION_LANE if self.scenario.is_on_ramp else 0.0
        )
        return (
            _TRIPS[road.layout]
            if road.layout
            else road.approach + road.length + beside + road.downstream
        )

    @property
    def least_steps(self) -> float:
        """The number of vehicle-steps if everyone drove at v_max."""
        scenario = self.scenario
        if scenario.plant.network:
            return self.expected_vehicles * _TRIP_SECONDS / scenario.control.dt
        return len(self.arrivals) * self._distance / scenario.limits.v_max / scenario.control.dt

    @property
    def crowd(self) -> int:
        """About how many of our vehicles are on the road at once, at the busiest time."""
        safety, times = self.scenario.safety, self.arrivals["time"]
        distance, share = self._distance, self.scenario.traffic.automated
        if self.scenario.plant.network:
            at_once = _TRIP_SECONDS / max(self._loaded.demand[1], _TRIP_SECONDS)
            return math.ceil(share * self.expected_vehicles * at_once)
        speed = max(float(np.median(self.arrivals["speed"])), self.scenario.limits.v_max / 2)
        following = np.searchsorted(times, times + distance / speed) - np.arange(len(times))
        room = len(ROADS) * distance / (safety.reaction_time * speed + safety.min_gap)
        return math.ceil(share * min(following.max(), room))

    def _notes_on_bounds(self) -> list[str]:
        if self.scenario.is_on_ramp:
            return []
        plant = self.scenario.plant
        plant.dead_steps(self.scenario.control.dt)
        return plant.beyond_bounds(self.settings.parameters) if self.settings.law.has_bound else []

    def _check_that_it_ends(self) -> None:
        if self.scenario.plant.network:
            return  # SUMO has the demand, and the configuration says when it ends.
        at_rest = self.scenario.traffic.speed[1] == 0 and not self.scenario.traffic.file
        if self.settings.beta == 0 and (at_rest or self.arrivals["speed"].min() == 0):
            raise InputError(
                "control.alpha must be in (0, 1) when a vehicle arrives at rest:"
                " with 0 it has no reason to move, and the run could never end"
            )
        if self.least_steps > input_limits.VEHICLE_STEPS:
            raise InputError(
                f"the run needs over {self.least_steps:.2g} vehicle-steps, and the limit is"
                f" {input_limits.VEHICLE_STEPS:.2g}; raise control.dt or lower traffic.vehicles"
            )
