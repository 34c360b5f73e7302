"""A scenario made ready to run."""

import json
from functools import cached_property
from pathlib import Path
from typing import IO

import numpy as np

from cav_controller.config.errors import InputError
from cav_controller.config.settings import Settings
from merging_coordinator.network import Channel

from . import limits as input_limits
from .scenario import Scenario, build_scenario
from .traffic.arrivals import Table, random_arrivals
from .traffic.files import read_arrivals


def _arrivals(scenario: Scenario) -> tuple[Table, list[str]]:
    traffic, limits = scenario.traffic, scenario.limits
    if traffic.file:
        return read_arrivals(traffic, limits)
    if not limits.v_min <= traffic.speed[0] <= traffic.speed[1] <= limits.v_max:
        raise InputError(
            f"traffic.speed must be within [{limits.v_min:g}, {limits.v_max:g}] m/s"
            f" (limits.v_min, limits.v_max); got {traffic.speed}"
        )
    return random_arrivals(traffic), []


class Plan:
    """A scenario with its arrivals and its fleet's braking limit worked out.

    `known` holds the arrivals and the notes on them, if they have been worked out before.
    """

    def __init__(self, scenario: Scenario, known: tuple[Table, list[str]] | None = None) -> None:
        self.scenario = scenario
        self.channel: Channel = scenario.network.channel(scenario.control.dt, scenario.traffic.seed)
        self.arrivals, self.notes = known or _arrivals(scenario)
        self.inputs = [scenario.traffic.file] if scenario.traffic.file else []
        self.reading = None
        self._check_that_it_ends()

    def save(self, file: IO[bytes]) -> None:
        """Hand the plan to another process of this run. It is no format for keeping."""
        np.savez(
            file, arrivals=self.arrivals, rest=json.dumps([self.scenario.to_dict(), self.notes])
        )

    @classmethod
    def load(cls, path: Path) -> "Plan":
        with np.load(path) as stored:
            values, notes = json.loads(str(stored["rest"]))
            return cls(build_scenario(values, {}), (stored["arrivals"], notes))

    @cached_property
    def agreed(self) -> Scenario:
        """The scenario that vehicles drive by: with the fleet's weakest brake, and our governor."""
        brakes = [self.scenario.limits.u_min, *(self.scenario.traffic.u_min or ())]
        weakest = np.fmax.reduce(self.arrivals["u_min"], initial=max(brakes))
        governor = self.scenario.plant.governor is not False
        return self.scenario.changed({"limits.u_min": float(weakest), "plant.governor": governor})

    @cached_property
    def settings(self) -> Settings:
        return Settings.read(self.agreed.to_dict())

    @property
    def least_steps(self) -> float:
        """The number of vehicle-steps if everyone drove at v_max."""
        road, scenario = self.scenario.road, self.scenario
        distance = road.approach + road.length + road.downstream
        return len(self.arrivals) * distance / scenario.limits.v_max / scenario.control.dt

    def _check_that_it_ends(self) -> None:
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
