"""The map. A position x runs along the lanes, and agrees on lanes that are side by side."""

import math
from typing import Any, NamedTuple, TypedDict

import numpy as np

from ..compilable import compilable
from ..records import Table

# The main road and the ramp are the first two lanes. Further ones count away from the ramp.
ROADS = ("main", "ramp")
MAIN, RAMP, SPARE = range(3)
NO_LANE = -1
LANE_NAMES = (*ROADS, *(f"main{number}" for number in range(SPARE, 100)))


class Lane(TypedDict):
    """Left and right are as in right-hand traffic: a ramp joins from the right."""

    start: float
    end: float
    zone: float  # the x from which we control its vehicles
    width: float
    left: int  # the lane beside it, or NO_LANE...
    left_from: float  # ...and the x from which that one is there
    right: int


class Link(TypedDict):
    """The end of the lane `source` leads into the lane `target`."""

    source: int
    target: int


class Merge(NamedTuple):
    """The vehicles of the lane `minor` must get into the lane `major`."""

    minor: int
    major: int
    start: float  # the x from which they may
    line: float  # the x by which they must. Where they merge at a point, it is `start` too.


class Point(TypedDict):
    """A point on a lane's centre line."""

    lane: int
    x: float
    east: float
    north: float
    heading: float


class RoadMap(NamedTuple):
    """These are arrays of the records above, so that compiled code can take them."""

    lanes: Table
    links: Table
    merges: Table
    points: Table  # by lane, and then by x
    body: tuple[float, float] = (0.0, 0.0)  # the length and width of a fleet that is all alike


@compilable
def merge_at(road: RoadMap, index: int) -> Merge:
    merge = road.merges[index]
    return Merge(
        int(merge["minor"]), int(merge["major"]), float(merge["start"]), float(merge["line"])
    )


@compilable
def lines_of(road: RoadMap, lane: int) -> tuple[float, float]:
    """Return the x from which a vehicle may leave a lane, and the x by which it must."""
    for index in range(len(road.merges)):
        merge = merge_at(road, index)
        if merge.minor == lane:
            return merge.start, merge.line
    return -math.inf, math.inf


def has_lane_changes(road: RoadMap) -> bool:
    return bool(np.any(road.lanes["left"] != NO_LANE))


def extent(road: RoadMap) -> tuple[float, float]:
    """Return the least and the greatest x on the road."""
    return float(road.lanes["start"].min()), float(road.lanes["end"].max())


def left_to_right(road: RoadMap) -> list[int]:
    """Return the numbers of the lanes as they lie side by side, ending with the ramp."""
    return [*range(len(road.lanes) - 1, RAMP, -1), MAIN, RAMP]


def lanes_reached(road: RoadMap, lanes: Table, x: Table) -> Table:
    """Return the lanes that vehicles are in at x, having followed the links from `lanes`."""
    for source, target in road.links.tolist():
        lanes = np.where((lanes == source) & (x >= road.lanes[source]["end"]), target, lanes)
    return lanes


def pose(road: RoadMap, lane: int, x: Any) -> Table:
    """Return east, north and heading at x on a lane, which runs straight on past its ends."""
    line = road.points[road.points["lane"] == lane]
    east, north, heading = (np.interp(x, line["x"], line[k]) for k in ("east", "north", "heading"))
    beyond = x - np.clip(x, line["x"][0], line["x"][-1])
    return np.array([east + beyond * np.cos(heading), north + beyond * np.sin(heading), heading])


def centre_line(road: RoadMap, lane: int, start: float, end: float) -> Table:
    """Return points (east, north) along a lane from x = start to x = end, as far as it is known."""
    known = road.points["x"][road.points["lane"] == lane]
    start, end = max(start, known[0]), min(end, known[-1])
    return pose(road, lane, np.r_[start, known[(known > start) & (known < end)], end])[:2].T
