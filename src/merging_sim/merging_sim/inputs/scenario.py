"""A whole scenario: its sections, and the checks that span them."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from cav_controller.config.declarations import Choice, Section, key, part_of, shown, unknown_key
from cav_controller.config.errors import InputError
from cav_controller.config.settings import Control, Limits, Noise, Road, Safety, Settings
from cav_controller.controller import resolve_solver
from merging_coordinator.network import Channel, Network

from . import limits as input_limits
from .traffic.arrivals import Table, random_arrivals
from .traffic.files import read_arrivals
from .traffic.section import Traffic

FORMAT_VERSION = 1  # of scenarios, run folders and bags


@dataclass(frozen=True)
class Plant(Section):
    name: ClassVar[str] = "plant"

    model: str = key(
        "exact",
        Choice(("exact", "sumo")),
        "",
        "What moves the vehicles: the exact double integrator, or SUMO.",
    )


SECTIONS: tuple[type[Section], ...] = (
    Road,
    Limits,
    Safety,
    Control,
    Traffic,
    Network,
    Noise,
    Plant,
)
KEYS = [f"{section.name}.{field}" for section in SECTIONS for field in section.declarations()]


def check_format(version: object, what: str) -> None:
    """Refuse data that was written in a format which this release does not know."""
    if str(version) == str(FORMAT_VERSION):
        return
    if str(version).isdecimal() and float(str(version)) > FORMAT_VERSION:
        raise InputError(
            f"{what} has format_version {version}, but this cavmerge reads up to"
            f" {FORMAT_VERSION}; update cavmerge"
        )
    raise InputError(f"format_version of {what} must be {FORMAT_VERSION}; got {shown(version)}")


@dataclass(frozen=True)
class Scenario:
    """Every value of a run, checked. Make one with `load_scenario`."""

    road: Road
    limits: Limits
    safety: Safety
    control: Control
    traffic: Traffic
    network: Network
    noise: Noise
    plant: Plant

    def changed(self, overrides: Mapping[str, object]) -> "Scenario":
        """Return a copy with some keys set, as in {"control.dt": 0.05}."""
        return build_scenario(self.to_dict(), overrides)

    def to_dict(self) -> dict[str, Any]:
        """Return every value, laid out like a scenario file."""
        return {"format_version": FORMAT_VERSION, **dataclasses.asdict(self)}


def build_scenario(values: Mapping[str, Any], overrides: Mapping[str, object]) -> Scenario:
    """Check a scenario file's content, with dotted keys overridden."""
    check_format(values.get("format_version", FORMAT_VERSION), "the scenario")
    names = [section.name for section in SECTIONS]
    for name in values:
        if name not in (*names, "format_version"):
            raise unknown_key(name, names + KEYS)
    merged = {name: dict(part_of(values, name)) for name in names}
    for dotted in [*overrides, *(f"{name}.{field}" for name in names for field in merged[name])]:
        if dotted not in KEYS:
            raise unknown_key(dotted, KEYS)
    for dotted, value in overrides.items():
        name, field = dotted.split(".")
        merged[name][field] = value
    sections: dict[str, Any] = {section.name: section.read(merged) for section in SECTIONS}
    return Scenario(**sections)


def with_solver_resolved(scenario: Scenario, in_graph: bool) -> Scenario:
    """Replace `auto`, so that the stored scenario repeats the run in either mode."""
    return scenario.changed({"control.solver": resolve_solver(scenario.control.solver, in_graph)})


class Plan:
    """A scenario with its arrivals and its fleet's braking limit worked out: ready to run."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        traffic, limits = scenario.traffic, scenario.limits
        self.channel: Channel = scenario.network.channel(scenario.control.dt, traffic.seed)
        self.arrivals: Table
        self.notes: list[str] = []
        if traffic.file:
            self.arrivals, self.notes = read_arrivals(traffic, limits)
        elif limits.v_min <= traffic.speed[0] and traffic.speed[1] <= limits.v_max:
            self.arrivals = random_arrivals(traffic)
        else:
            raise InputError(
                f"traffic.speed must be within [{limits.v_min:g}, {limits.v_max:g}] m/s"
                f" (limits.v_min, limits.v_max); got {traffic.speed}"
            )
        self._check_that_it_ends()

    @cached_property
    def agreed(self) -> Scenario:
        """The scenario that vehicles drive by: `limits.u_min` is the weakest brake in the fleet."""
        brakes = [self.scenario.limits.u_min, *(self.scenario.traffic.u_min or ())]
        weakest = np.fmax.reduce(self.arrivals["u_min"], initial=max(brakes))
        return self.scenario.changed({"limits.u_min": float(weakest)})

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
