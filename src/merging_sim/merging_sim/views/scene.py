"""The top-down picture as plain shapes, for RViz, the live window and the animations alike."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from cav_controller.config.sections import Safety
from cav_controller.law.model import NO_VEHICLE
from cav_controller.records import Table
from cav_controller.road.building import points_of
from cav_controller.road.map import (
    MAIN,
    RoadMap,
    centre_line,
    extent,
    has_lane_changes,
    is_a_point,
    main_line,
    point_links,
    pose,
)
from merging_coordinator.api import HUMAN, OURS
from merging_coordinator.trusted.fifo import Member, Slot, arrange

from ..results.rows import StepRow
from .style import (
    DRIVER_FILLS,
    DRIVER_WIDTHS,
    INK,
    TARMAC,
    UNSOLVED,
    ZONE,
    car_colour,
    fault_colour,
    tight_margin,
)

FRAME = "merge"
LEGEND = "wide: ours   white: ours, driven by SUMO   narrow: human"
_LANES_TO_THE_LENGTH = 32  # A stretched road is as long as this many lanes are wide.
_FAR = 20.0  # m from the road, at which a stretched ramp is drawn about one lane away
_LABEL = 0.85  # of a lane's width: the room that a number needs
_PAINTED = 0.94  # of a lane's width, which leaves a line between two lanes
_AROUND = 110.0  # m of road that is shown around the points of a network that has no other merges
_ALONE = NO_VEHICLE, NO_VEHICLE
_ENLARGED = 1.8  # To scale, a motorway's cars would be tiny.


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
    size: tuple[float, float]  # its length and width


def _has_only_points(road: RoadMap) -> bool:
    kinds = {is_a_point(road, number) for number in range(len(road.merges))}
    return has_lane_changes(road) and kinds == {True}


def is_flat(road: RoadMap) -> bool:
    """Say whether a network is one road, whose lanes can be drawn straight and not overlap."""
    lanes = np.sort(road.lanes[["level", "start", "end"]], order=["level", "start"])
    overlap = (np.diff(lanes["level"]) == 0) & (lanes["start"][1:] < lanes["end"][:-1] - _FAR)
    return not (overlap.any() or road.links["shift"].any() or _has_only_points(road))


def close_up(road: RoadMap) -> RoadMap:
    """Cut the roads off some way from a junction or a roundabout, so that the cars can be seen."""
    points = np.array([pose(road, major, x)[:2] for _, major, _, x in road.merges.tolist()])
    low, high, lanes = points.min(axis=0) - _AROUND, points.max(axis=0) + _AROUND, road.lanes.copy()
    for number, lane in enumerate(lanes):
        x = np.linspace(lane["start"], lane["end"], 400)
        places = pose(road, number, x)[:2].T
        shown = x[((low < places) & (places < high)).all(axis=1)]
        lane["start"], lane["end"] = (shown[0], shown[-1]) if len(shown) > 1 else (x[0], x[0])
    return road._replace(lanes=lanes)


def stretched(road: RoadMap) -> RoadMap:
    """Lay a motorway's lanes straight and wider, with their true lengths.

    It is a hundred times as long as it is wide. Ramps and exits keep their side, and some bend.
    """
    if not has_lane_changes(road) or not is_flat(road):
        return road

    def at(lane: int, x: Any) -> Any:
        east, north, _ = pose(road, lane, np.clip(x, *road.lanes[["start", "end"]][lane]))
        return east + 1j * north

    lanes, lines, side = road.lanes.copy(), [], 1
    lanes["width"] = width = np.ptp(extent(road)) / _LANES_TO_THE_LENGTH
    origin = road.merges[0]["start"] if len(road.merges) else 0.0
    for minor, major, _, line in road.merges[:1].tolist():  # This mirrors left-hand traffic.
        ahead = at(major, line) - at(major, line - 1)
        leftwards = ((at(minor, line) - at(major, line)) * np.conj(ahead)).imag
        side = 1 if leftwards * (lanes["level"][minor] - lanes["level"][major]) > 0 else -1
    for lane, (first, last, level) in enumerate(lanes[["start", "end", "level"]].tolist()):
        x = np.linspace(first, last, 60)
        steps = level - lanes["level"][MAIN]
        apart = np.abs(at(lane, x) - at(MAIN, x)) - abs(steps) * road.lanes["width"][MAIN]
        is_beside = (lanes["start"][MAIN] <= x) & (x <= lanes["end"][MAIN])
        across = steps + np.sign(steps) * np.tanh(np.maximum(apart * is_beside - 1, 0) / _FAR)
        lines.append(np.column_stack([x, x - origin, side * width * across, 0 * x]))
    return road._replace(lanes=lanes, points=points_of(lines))


def drawable(road: RoadMap, rows: Table) -> Table:
    """Return the rows of the vehicles on the map. A topic may carry any numbers."""
    kept = (rows["lane"] >= 0) & (rows["lane"] < len(road.lanes)) & (rows["length"] >= 0)
    kept &= (rows["driver"] >= HUMAN) & (rows["driver"] <= OURS)
    return rows.compress(kept & np.isfinite(rows["x"]) & np.isfinite(rows["length"]))


class Scene:
    """A map as `strips`, lowest first, and the cars on it.

    A vehicle that is a point gets the size `car_size`, and is coloured by its margin. One that has
    a length is coloured by who drives it.
    """

    def __init__(self, road: RoadMap, is_enlarged: bool = True) -> None:
        self._is_cut = is_enlarged and _has_only_points(road)
        self.road = road = (
            close_up(road) if self._is_cut else stretched(road) if is_enlarged else road
        )
        self.lane_width = width = float(road.lanes[MAIN]["width"])
        factor = _ENLARGED if is_enlarged else 1.0
        self.car_size = road.body if road.body[0] else (0.9 * width * factor, 0.4 * width * factor)
        self._body_width, self._line = width * _ENLARGED / factor, main_line(road)
        self.legend = LEGEND if has_lane_changes(road) else ""
        self.strips = [
            self._strip("roads", lane, "start", self._drawn_end(lane), TARMAC)
            for lane in np.flatnonzero(road.lanes["start"] < road.lanes["end"]).tolist()
        ]
        for source, target in point_links(road).items():
            point = road.lanes[source]["end"]
            self.strips += [
                self._strip("zone", lane, "zone", point, ZONE) for lane in (target, source)
            ]
            # On a real track the two lanes are still apart at the merging point.
            self.strips += map(self._line_across, (target, source) if road.body[0] else (target,))

    def _drawn_end(self, lane: int) -> float:
        return extent(self.road)[1] if self.road.body[0] else float(self.road.lanes[lane]["end"])

    def _strip(self, kind: str, lane: int, start: str, end: float, colour: str) -> Strip:
        own = self.road.lanes[lane]
        width = own["width"] * (_PAINTED if has_lane_changes(self.road) else 1)
        return Strip(kind, centre_line(self.road, lane, own[start], end), float(width), colour)

    def _line_across(self, lane: int) -> Strip:
        x, y, heading = pose(self.road, lane, self._line)
        reach = self.lane_width * (0.5 if self.road.body[0] else 1.2)
        side = reach * np.array([-np.sin(heading), np.cos(heading)])
        return Strip(
            "merging_point", np.array([x, y]) + np.array([-side, side]), self.lane_width / 6, INK
        )

    def _point_car(self, slot: Slot, lane: int, x: float, margin: float, status: int = 0) -> Car:
        (east, north, heading), point = map(float, pose(self.road, lane, x)), self._line
        label = (
            f"{slot.paper_index} #{slot.vehicle}" if slot.paper_index >= 0 else f"#{slot.vehicle}"
        )
        colour = car_colour(margin, tight_margin(self.road), status in UNSOLVED)
        follows = _followed(point, slot, x)
        return Car(
            slot.vehicle, east, north, heading, colour, label, x >= point, follows, self.car_size
        )

    def _long_car(self, row: StepRow) -> Car:
        x, length, driver = float(row["x"]), float(row["length"]), int(row["driver"])
        east, north, heading = pose(self.road, row["lane"], x - length / 2)
        if 0 <= row["also"] < len(self.road.lanes):  # It is drawn across the line between the two.
            other = pose(self.road, row["also"], x - length / 2)
            east, north = 0.6 * east + 0.4 * other[0], 0.6 * north + 0.4 * other[1]
        colour = fault_colour(row["rear_margin"], row["status"] in UNSOLVED) or DRIVER_FILLS[driver]
        label = str(row["vehicle"]) if driver == OURS else ""
        place = (float(east), float(north), float(heading))
        size = (length, DRIVER_WIDTHS[driver] * self._body_width)
        return Car(int(row["vehicle"]), *place, colour, label, x > self._line, _ALONE, size)

    def cars(self, rows: Table, ranks: Mapping[int, float] = {}) -> list[Car]:
        """Turn one step's rows into cars. Points are in the order of `ranks`, or else by number."""
        rows, point = drawable(self.road, rows), self._line
        if self._is_cut:
            lanes = self.road.lanes[rows["lane"]]
            rows = rows[(lanes["start"] <= rows["x"]) & (rows["x"] <= lanes["end"])]
        columns = ["vehicle", "lane", "x", "rear_margin", "status"]
        points = {row[0]: row[1:] for row in rows[rows["length"] == 0][columns].tolist()}
        slots = arrange(
            Member(ranks.get(vehicle, math.inf), vehicle, lane, x >= point)
            for vehicle, (lane, x, *_) in points.items()
        )
        cars = [self._point_car(slot, *points[slot.vehicle]) for slot in slots]
        labelled_at: dict[int, complex] = {}
        for row in rows[rows["length"] > 0]:  # Ours have their numbers, where there is room.
            car, lane = self._long_car(row), int(row["lane"])
            place = complex(car.x, car.y)
            if car.label and abs(place - labelled_at.get(lane, np.inf)) > _LABEL * self.lane_width:
                labelled_at[lane] = place
                cars.append(car)
            else:
                cars.append(car._replace(label=""))
        return cars

    def cars_in_order(self, safety: Safety, places: Sequence[Any]) -> list[Car]:
        """Turn the places of an Order message into cars, coloured by their rear-end margin now."""
        positions = {place.state.vehicle: place.state.position for place in places}
        cars = []
        for place in places:
            state, x = place.state, place.state.position
            slot = Slot(state.vehicle, place.index, place.ahead.vehicle, place.merging.vehicle)
            gap = positions.get(_followed(self._line, slot, x)[0], math.nan) - x
            margin = gap - safety.reaction_time * state.speed - safety.min_gap
            # On a real track, a car past the end is also at the start of its next lap.
            if not self.road.body[0] or x < extent(self.road)[1]:
                cars.append(self._point_car(slot, state.road, x, margin))
        return cars


def links(cars: Sequence[Car], which: int) -> list[tuple[Car, Car]]:
    """Return (car, predecessor) pairs: `which` is 0 for the one ahead, 1 for the merging one."""
    by_number = {car.vehicle: car for car in cars}
    return [(car, by_number[car.follows[which]]) for car in cars if car.follows[which] in by_number]


def _followed(length: float, slot: Slot, position: float) -> tuple[int, int]:
    """Past the merging point, both predecessors are on one road."""
    if position >= length and slot.merging != NO_VEHICLE:
        return slot.merging, NO_VEHICLE
    return slot.ahead, slot.merging
