"""A whole scenario: its sections, and the checks that span them."""

import dataclasses
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from cav_controller.config.declarations import dotted, part_of, shown, unknown_key
from cav_controller.config.errors import InputError
from cav_controller.config.old_formats import REMOVED_KEYS
from cav_controller.config.sections import Control, Limits, Network, Noise, Road, Safety
from cav_controller.controller import resolve_solver

from . import on_ramp
from .plant import Plant
from .traffic.section import PATH_KEYS, Traffic

FORMAT_VERSION = 1  # of scenarios, run folders and bags

SECTIONS = (Road, Limits, Safety, Control, Traffic, Network, Noise, Plant)
DECLARATIONS = {key: one for part in SECTIONS for key, one in part.dotted_declarations().items()}
KEYS = list(DECLARATIONS)
FILE_KEYS = (*(f"traffic.{name}" for name in PATH_KEYS), "plant.network")
_DEFAULTS = dotted({section.name: dataclasses.asdict(section()) for section in SECTIONS})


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

    @property
    def is_on_ramp(self) -> bool:
        """Whether the road is a SUMO network with lanes and humans, and not the ideal road."""
        return any(self.value(key) is not None for key in on_ramp.CHOOSING_KEYS)

    @property
    def needs_sumo(self) -> bool:
        return self.is_on_ramp or self.plant.model == "sumo"

    def value(self, key: str) -> Any:
        """Return the value of a key such as control.dt."""
        section, field = key.split(".")
        return getattr(getattr(self, section), field)

    def keys_set(self) -> list[str]:
        """Return the keys that are not at their defaults."""
        return [key for key in KEYS if self.value(key) != _DEFAULTS[key]]

    def changed(self, overrides: Mapping[str, object]) -> "Scenario":
        """Return a copy with some keys set, as in {"control.dt": 0.05}."""
        return build_scenario(self.to_dict(), overrides)

    def to_dict(self) -> dict[str, Any]:
        """Return every value, laid out like a scenario file."""
        return {"format_version": FORMAT_VERSION, **dataclasses.asdict(self)}


def build_scenario(
    values: Mapping[str, Any], overrides: Mapping[str, object], defaults: Mapping[str, object] = {}
) -> Scenario:
    """Build a scenario from a file's content. `overrides` and `defaults` have dotted keys."""
    check_format(values.get("format_version", FORMAT_VERSION), "the scenario")
    names = [section.name for section in SECTIONS]
    for name in values:
        if name not in (*names, "format_version"):
            raise unknown_key(name, names + KEYS)
    merged = {name: dict(part_of(values, name)) for name in names}
    for key in [*overrides, *(key for key in dotted(merged) if key not in REMOVED_KEYS)]:
        if key not in KEYS:
            raise unknown_key(key, KEYS)
    for key, value in {**defaults, **overrides}.items():
        name, field = key.split(".")
        if key in overrides or field not in merged[name]:
            merged[name][field] = value
    if any(dotted(merged).get(key) is not None for key in on_ramp.CHOOSING_KEYS):
        merged["control"].setdefault("law", on_ramp.LAW)
    sections: dict[str, Any] = {section.name: section.read(merged) for section in SECTIONS}
    scenario = Scenario(**sections)
    if scenario.is_on_ramp:
        on_ramp.check_keys(scenario.keys_set(), scenario.control.law)
    else:
        on_ramp.refuse_keys(scenario.keys_set())
    return scenario


def without_local_paths(scenario: Scenario) -> dict[str, Any]:
    """Return every value, with paths cut to file names, for use away from this machine."""
    values = scenario.to_dict()
    for section, name in (key.split(".") for key in FILE_KEYS):
        if isinstance(named := values[section][name], list):
            values[section][name] = list(map(os.path.basename, named))
        elif named:
            values[section][name] = os.path.basename(named)
    return values


def with_solver_resolved(scenario: Scenario, in_graph: bool) -> Scenario:
    """Replace `auto`, so that the stored scenario repeats the run in either mode."""
    return scenario.changed({"control.solver": resolve_solver(scenario.control.solver, in_graph)})
