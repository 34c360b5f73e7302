"""The top-down picture as plain shapes, for RViz, the live window and the animations alike."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cav_controller.model import MAIN, NO_VEHICLE, RAMP, ROADS
from cav_controller.settings import Road, Settings

from ..traffic.arrivals import Table
from .geometry import centre_line, pose
from .style import INK, TARMAC, ZONE, margin_colour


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
    follows: tuple[int, int]  # the vehicle ahead and the one to merge behind, or NO_VEHICLE


def car_size(layout: Road) -> tuple[float, float]:
    """Return the drawn length and width: 5 m by 2.2 m in a 400 m zone, and to scale in others."""
    return layout.length / 80, layout.length / 180


def road_strips(layout: Road) -> list[Strip]:
    """Return the roads, the zone and the lines across them, lowest first."""
    lane, end = 2.5 * car_size(layout)[1], layout.length + layout.downstream
    strips = [
        Strip("roads", centre_line(layout, MAIN, -layout.approach, end), lane, TARMAC),
        Strip("roads", centre_line(layout, RAMP, -layout.approach, layout.length), lane, TARMAC),
    ]
    for road in range(len(ROADS)):
        strips.append(Strip("zone", centre_line(layout, road, 0.0, layout.length), lane, ZONE))
    across = np.array([[0.0, -1.2 * lane], [0.0, 1.2 * lane]])
    return [*strips, Strip("merging_point", across, lane / 6, INK)]


def cars_in_order(settings: Settings, places: Sequence[Any]) -> list[Car]:
    """Turn the places of an Order message into cars, coloured by their rear-end margin now."""
    length, safety = settings.road.length, settings.safety
    positions = {place.state.vehicle: place.state.position for place in places}
    cars = []
    for place in places:
        state, ahead, merging = place.state, place.ahead.vehicle, place.merging.vehicle
        if state.position >= length and merging != NO_VEHICLE:
            ahead, merging = merging, NO_VEHICLE
        gap = positions.get(ahead, math.nan) - state.position
        colour = margin_colour(gap - safety.reaction_time * state.speed - safety.min_gap)
        x, y, heading = map(float, pose(length, state.road, state.position))
        label = f"{place.index} (#{state.vehicle})" if place.index >= 0 else f"(#{state.vehicle})"
        cars.append(Car(state.vehicle, x, y, heading, colour, label, (ahead, merging)))
    return cars


def links(cars: Sequence[Car], which: int) -> list[tuple[Car, Car]]:
    """Return (car, predecessor) pairs: `which` is 0 for the one ahead, 1 for the merging one."""
    by_number = {car.vehicle: car for car in cars}
    return [(car, by_number[car.follows[which]]) for car in cars if car.follows[which] in by_number]
