"""The top-down picture as plain shapes, for RViz, the live window and the animations alike."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from cav_controller.config.sections import Road
from cav_controller.config.settings import Settings
from cav_controller.law.model import MAIN, NO_VEHICLE, RAMP
from merging_coordinator.fifo import Member, Slot, arrange

from ..inputs.traffic.arrivals import Table
from .geometry import centre_line, pose
from .style import INK, TARMAC, UNSOLVED, ZONE, car_colour, tight_margin


class Strip(NamedTuple):
    """A line of some width, in metres."""

    kind: str
    points: Table
    width: float
    colour: str


class Car(NamedTuple):
    vehicle: int
    x: float
    y: float
    heading: float
    colour: str
    label: str
    has_merged: bool
    follows: tuple[int, int]  # the vehicle ahead and the one to merge behind, or NO_VEHICLE
    size: tuple[float, float] | None = None  # its length and width, where cars differ


def car_size(layout: Road) -> tuple[float, float]:
    """Return the drawn length and width: 5 m by 2.2 m in a 400 m zone, and to scale in others."""
    length, width = (
        layout.outline["car"] if layout.outline else (layout.length / 80, layout.length / 180)
    )
    return length, width


def enlargement(layout: Road) -> float:
    """Return the factor by which cars are enlarged. To scale, a motorway's would be tiny."""
    return 1.0 if layout.outline else 1.8


def road_strips(layout: Road, lane: float | None = None) -> list[Strip]:
    """Return the roads, the zone and the lines across them, lowest first."""
    lane, end = lane or 2.5 * car_size(layout)[1], layout.length + layout.downstream
    ramp_end = end if layout.outline else layout.length
    ramp_start = layout.lines[RAMP] - layout.approach
    strips = [
        Strip("roads", centre_line(layout, MAIN, -layout.approach, end), lane, TARMAC),
        Strip("roads", centre_line(layout, RAMP, ramp_start, ramp_end), lane, TARMAC),
    ]
    for road, line in enumerate(layout.lines):
        strips.append(Strip("zone", centre_line(layout, road, line, layout.length), lane, ZONE))
    for road in (MAIN, RAMP) if layout.outline else (MAIN,):
        x, y, heading = pose(layout, road, layout.length)
        reach = (
            lane * (0.5 if layout.outline else 1.2) * np.array([-np.sin(heading), np.cos(heading)])
        )
        strips.append(
            Strip("merging_point", np.array([x, y]) + np.array([-reach, reach]), lane / 6, INK)
        )
    return strips


def _car(
    layout: Road, slot: Slot, road: int, position: float, margin: float, status: int | None = None
) -> Car:
    (x, y, heading), length = map(float, pose(layout, road, position)), layout.length
    label = f"{slot.paper_index} " * (slot.paper_index >= 0) + f"#{slot.vehicle}"
    follows = _followed(length, slot, position)
    colour = car_colour(margin, tight_margin(layout), status in UNSOLVED)
    return Car(slot.vehicle, x, y, heading, colour, label, position >= length, follows)


def _followed(length: float, slot: Slot, position: float) -> tuple[int, int]:
    if (
        position >= length and slot.merging != NO_VEHICLE
    ):  # past the merging point, both are on one road
        return slot.merging, NO_VEHICLE
    return slot.ahead, slot.merging


def cars_in_order(settings: Settings, places: Sequence[Any]) -> list[Car]:
    """Turn the places of an Order message into cars, coloured by their rear-end margin now."""
    length, safety = settings.road.length, settings.safety
    positions = {place.state.vehicle: place.state.position for place in places}
    cars = []
    for place in places:
        state = place.state
        slot = Slot(state.vehicle, place.index, place.ahead.vehicle, place.merging.vehicle)
        gap = positions.get(_followed(length, slot, state.position)[0], math.nan) - state.position
        margin = gap - safety.reaction_time * state.speed - safety.min_gap
        # On a loop, a car past the end is also at the start of its next lap.
        if not settings.road.outline or state.position < length + settings.road.downstream:
            cars.append(_car(settings.road, slot, state.road, state.position, margin))
    return cars


def cars_in_rows(layout: Road, rows: Table, ranks: Mapping[int, float]) -> list[Car]:
    """Turn one step's trajectory rows into cars, in the order of `ranks` or else by number."""
    columns = ["vehicle", "road", "x", "rear_margin", "status"]
    table = {row[0]: row[1:] for row in rows[columns].tolist()}
    slots = arrange(
        Member(ranks.get(vehicle, math.inf), vehicle, road, x >= layout.length)
        for vehicle, (road, x, *_) in table.items()
    )
    return [_car(layout, slot, *table[slot.vehicle]) for slot in slots]


def links(cars: Sequence[Car], which: int) -> list[tuple[Car, Car]]:
    """Return (car, predecessor) pairs: `which` is 0 for the one ahead, 1 for the merging one."""
    by_number = {car.vehicle: car for car in cars}
    return [(car, by_number[car.follows[which]]) for car in cars if car.follows[which] in by_number]
