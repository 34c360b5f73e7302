"""The rival on an on-ramp: the same automated vehicles, driven by SUMO without dawdling."""

import contextlib
import math
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element, tostring

import libsumo

from ..inputs.sumo_config import Configuration
from ..inputs.trial import Trial
from ..inputs.xml_file import MalformedError, events
from ..plants.sumo.built_ramp import vehicle_types
from ..plants.sumo.network_plant import NetworkPlant
from ..results.scoring import Summary
from ..simulation import run_trial
from .sumo_drivers import MODELS

OWN_MODEL = "own model"
_ACCELERATIONS = (1.0, 0.7, 0.45)  # shares of each type's own
_PREFIX, _NESTED_MODEL = "cavmerge.rival.", "carFollowing-"


class Rival(NamedTuple):
    """A car-following model, and the share of its type's acceleration that a vehicle uses."""

    model: str
    acceleration: float

    def __str__(self) -> str:
        return f"{self.model}, {self.acceleration:.0%} of accel"


def _type_files(trial: Trial) -> Iterator[bytes]:
    if not (network := trial.scenario.plant.network):
        yield f"<types>{vehicle_types(trial.scenario)}</types>".encode()
        return
    configuration = Configuration(network)
    yield from map(configuration.content, configuration.paths)


def _own_types(trial: Trial) -> dict[str, Element]:
    """Return the scenario's <vType> elements by id, each with its model in its attributes."""
    types = {}
    for data in _type_files(trial):
        with contextlib.suppress(MalformedError):  # Not every input of SUMO's is XML.
            for is_end, element in events(data, "a file of plant.network"):
                if element.tag == "vType":
                    types[element.attrib["id"]] = element
                elif is_end and not element.tag.startswith((_NESTED_MODEL, "param")):
                    element.clear()
    for kind in types.values():
        for nested in [child for child in kind if child.tag.startswith(_NESTED_MODEL)]:
            kind.attrib |= nested.attrib | {"carFollowModel": nested.tag.partition("-")[2]}
            kind.remove(nested)
    return {"DEFAULT_VEHTYPE": Element("vType")} | types


def rivals(trial: Trial) -> list[Rival]:
    """Return the settings to try. The types' own model is left out if it is among the others."""
    own = {kind.get("carFollowModel", "Krauss") for kind in _own_types(trial).values()}
    is_stated = trial.scenario.plant.network and (
        "carfollow.model" in Configuration(trial.scenario.plant.network).options
    )
    models = (OWN_MODEL, *MODELS) if is_stated or own != {"Krauss"} else MODELS
    return [Rival(model, share) for model in models for share in _ACCELERATIONS]


def rival_plant(trial: Trial, rival: Rival) -> NetworkPlant:
    """Start SUMO. Each automated vehicle gets a copy of its type that has the rival's setting."""
    types = _own_types(trial)
    for name, kind in types.items():
        kind.attrib |= {"id": _PREFIX + name, "sigma": "0"}
        if rival.model != OWN_MODEL:
            kind.set("carFollowModel", rival.model)
        if kind.get("refId") in types:
            kind.set("refId", _PREFIX + kind.attrib["refId"])
    plant = NetworkPlant(trial, None, "".join(tostring(kind, "unicode") for kind in types.values()))
    plant.drives, register, vehicle = False, plant.register, libsumo.vehicle
    for copy in (_PREFIX + name for name in types):
        libsumo.vehicletype.setAccel(copy, rival.acceleration * libsumo.vehicletype.getAccel(copy))

    def make_steady(name: str) -> None:
        kind, factor = vehicle.getTypeID(name), vehicle.getSpeedFactor(name)
        if kind in types:
            vehicle.setType(name, _PREFIX + kind)
            vehicle.setSpeedFactor(name, factor)  # A new type draws a new one.
        elif vehicle.getImperfection(name) > 0:  # No file states SUMO's built-in types.
            vehicle.setImperfection(name, 0.0)

    register.prepare = make_steady
    for name in vehicle.getIDList():  # The plant has already let the first ones in.
        register.read_type(name)
    return plant


def score_rival(trial: Trial, rival: Rival, later_steps: float = 0) -> Summary:
    """Return the summary of a surveyed trial in which SUMO drives everyone. No engine runs."""
    return run_trial(trial, later_steps=later_steps, plant=rival_plant(trial, rival))


def collisions(summary: Summary) -> int:
    """Return the collisions of any cause, by SUMO's count or the audit's, whichever is greater."""
    audited = sum(count or 0 for key, count in summary.items() if key.startswith("collisions_"))
    return int(max(audited, summary["sumo_collisions"]))


def rank(summary: Summary) -> tuple[float, float, float]:
    """Order runs from best to worst: by collisions, then by vehicles left behind, then by cost.

    The mean cost leaves out the vehicles that never got in or out, so it alone would reward a jam.
    """
    if summary.get("mean_trip_cost") is None:
        return math.inf, math.inf, math.inf
    left_behind = summary["unfinished"] + summary["never_in"] + summary["teleports"]
    return collisions(summary), left_behind, summary["mean_trip_cost"]
