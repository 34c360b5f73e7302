"""The rivals on a network in which SUMO drives the same automated vehicles."""

import contextlib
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
from .comparison import Sink
from .sumo_drivers import MODELS

OWN_MODEL = "own model"
ACCELERATIONS = (1.0, 0.7, 0.45)  # shares of each type's own
_PREFIX, _NESTED_MODEL = "cavmerge.rival.", "carFollowing-"


def score_by_sumo(trial: Trial, plant: NetworkPlant, sink: Sink, later_steps: float) -> Summary:
    """Return the summary of a trial in which SUMO drives everyone, so that no gap is ours."""
    plant.drives = False
    summary = run_trial(trial, later_steps=later_steps, plant=plant, sink=sink)
    return summary | dict.fromkeys(
        ("violating_vehicles", "short_gaps_by_ours", "collisions_by_ours")
    )


class Humans(NamedTuple):
    """The automated vehicles drive as humans, and stay marked so that the rest can be told."""

    def score(self, trial: Trial, sink: Sink, later_steps: float) -> Summary:
        return score_by_sumo(trial, NetworkPlant(trial, None), sink, later_steps)


class Steady(NamedTuple):
    """They follow this model without dawdling, and use this share of their type's acceleration."""

    model: str
    acceleration: float

    def score(self, trial: Trial, sink: Sink, later_steps: float) -> Summary:
        return score_by_sumo(trial, rival_plant(trial, self), sink, later_steps)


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


def models_to_try(trial: Trial) -> tuple[str, ...]:
    """The types' own model is left out if it is among the others."""
    own = {kind.get("carFollowModel", "Krauss") for kind in _own_types(trial).values()}
    is_stated = trial.scenario.plant.network and (
        "carfollow.model" in Configuration(trial.scenario.plant.network).options
    )
    return (OWN_MODEL, *MODELS) if is_stated or own != {"Krauss"} else MODELS


def rival_plant(trial: Trial, rival: Steady) -> NetworkPlant:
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
