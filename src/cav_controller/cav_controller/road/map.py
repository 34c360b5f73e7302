"""The map. A position x runs along the lanes, and agrees on lanes that are side by side."""

from bisect import bisect_left
from collections.abc import Iterable
from typing import Any, NamedTuple, TypedDict

import numpy as np

from ..compilable import compilable
from ..records import Table

# The first merge's main road and ramp are the first two lanes.
ROADS = ("main", "ramp")
MAIN, RAMP = range(2)
NO_LANE = NO_LINK = NO_MERGE = -1
LEFT, RIGHT = 1, -1  # These are as in right-hand traffic, where a ramp joins from the right.
# A link leads ONWARD from a lane's end to the start of another. At a FORK only some vehicles take
# it. A JOIN leads into the middle of a lane. A fork's BRANCH looks back at the lane that it left.
ONWARD, FORK, JOIN, BRANCH = range(4)
# A *meeting* is a link that looks across at the other lane of a merging point, and leads nowhere.
# Its own lane GIVES_WAY there, or HAS_WAY. In a zipper, both give way.
GIVES_WAY, HAS_WAY = 4, 5
MOST_LANES_SHOWN = 8  # lanes that get a panel or a line of their own


class Lane(TypedDict):
    """A lane runs on through junctions, for as long as x does."""

    start: float
    end: float
    zone: float  # on the ideal road: the x from which we control its vehicles
    width: float
    level: int  # This is one more in the lane to its left.
    first_link: int  # Its links and its areas are these parts of their tables, in the order of x.
    end_link: int
    first_area: int
    end_area: int


class Link(TypedDict):
    """At x = `at`, the lane `source` leads into the lane `target`."""

    source: int
    target: int
    kind: int
    at: float
    parted: (
        float  # A fork's lanes are clear of each other from this x on, and a meeting's up to it.
    )
    shift: float  # x jumps by this, as it must somewhere on a ring
    leads_on: bool  # whether we drive on by it from the end of its lane
    merge: int  # A meeting has the number of its merge...
    other: int  # ...that of the other lane's meeting...
    first_feeder: int  # ...and this part of the feeders.
    end_feeder: int


class Feeder(TypedDict):
    """A part of a lane from which vehicles may come to a meeting."""

    lane: int
    start: float
    end: float
    point: float  # the merging point, in this lane's x


class Merge(NamedTuple):
    """The vehicles of the lane `minor` must get into the lane `major`."""

    minor: int
    major: int
    start: float  # the x from which they may
    line: float  # the x by which they must. Where they merge at a point, it is `start` too.


class Area(TypedDict):
    """A part of a lane that counts as near a merge."""

    lane: int
    start: float
    end: float
    merge: int


class Point(TypedDict):
    """A point on a lane's centre line."""

    lane: int
    x: float
    east: float
    north: float
    heading: float


class Labels(NamedTuple):
    """What things are called in a network."""

    lanes: tuple[str, ...]
    merges: tuple[tuple[str, str], ...]  # each one's edge and kind
    types: tuple[str, ...]  # of the vehicles, by a row's `kind`
    sumo_lanes: tuple[str, ...]
    sumo_starts: Table  # lane + x·i at which each of those begins, in rising order


class RoadMap(NamedTuple):
    """These are arrays of the records above. Compiled code takes a map without its `labels`."""

    lanes: Table
    links: Table
    merges: Table
    areas: Table
    points: Table  # by lane, and then by x
    feeders: Table
    body: tuple[float, float] = (0.0, 0.0)  # the length and width of a fleet that is all alike
    labels: Labels | None = None


@compilable
def merge_at(road: RoadMap, index: int) -> Merge:
    merge = road.merges[index]
    return Merge(
        int(merge["minor"]), int(merge["major"]), float(merge["start"]), float(merge["line"])
    )


@compilable
def merge_near(road: RoadMap, lane: int, x: float) -> int:
    """Return the number of the merge whose area has this place, or NO_MERGE."""
    for index in range(road.lanes[lane]["first_area"], road.lanes[lane]["end_area"]):
        if x < road.areas[index]["end"]:
            return int(road.areas[index]["merge"]) if x >= road.areas[index]["start"] else NO_MERGE
    return NO_MERGE


@compilable
def is_a_point(road: RoadMap, number: int) -> bool:
    """Say whether a merge's lanes only meet, and never run side by side."""
    return bool(road.merges[number]["start"] == road.merges[number]["line"])


def main_line(road: RoadMap) -> float:
    """Return the x at which the last merge is over, or the road's end if it has no merge."""
    return float(road.merges[-1]["line"]) if len(road.merges) else extent(road)[1]


def merge_lines(road: RoadMap, lane: int) -> list[float]:
    """Return the x at which each merge beside a lane begins and ends."""
    near = road.merges[road.areas["merge"][road.areas["lane"] == lane]]
    return sorted({*near["start"].tolist(), *near["line"].tolist()})


def has_lane_changes(road: RoadMap) -> bool:
    return road.labels is not None


def lane_names(road: RoadMap) -> tuple[str, ...]:
    return road.labels.lanes if road.labels else ROADS


def extent(road: RoadMap) -> tuple[float, float]:
    """Return the least and the greatest x on the road."""
    return float(road.lanes["start"].min()), float(road.lanes["end"].max())


def merge_kinds(road: RoadMap) -> list[str]:
    """Return the kind of each merge. The ideal road's lanes meet as at a junction."""
    return [kind for _, kind in road.labels.merges] if road.labels else ["junction"]


def left_to_right(road: RoadMap, used: Iterable[Table] = ()) -> list[int]:
    """Return the lanes as they lie side by side.

    A large network gives only its busiest lanes. `used` has the lane of each vehicle in each step,
    in batches. Without it, the lanes along most merges count as the busiest.
    """
    lanes, count = road.lanes, len(road.lanes)
    merges = np.bincount(np.r_[road.areas["lane"], road.merges["minor"]], minlength=count)
    use = np.zeros(count)
    for numbers in used if count > MOST_LANES_SHOWN else ():
        use += np.bincount(numbers[numbers != NO_LANE], minlength=count)
    order = np.lexsort((lanes["start"] - lanes["end"], -merges, -use))
    shown = order[: min(np.count_nonzero(use) or count, MOST_LANES_SHOWN)].tolist()
    return sorted(shown, key=lambda lane: (-lanes["level"][lane], lanes["start"][lane]))


def point_links(road: RoadMap) -> dict[int, int]:
    """Return the lane that each one leads into at a merging point. A network has none."""
    return {} if road.labels else dict(road.links[["source", "target"]].tolist())


def lanes_reached(road: RoadMap, lanes: Table, x: Table) -> Table:
    """Return the lanes that vehicles are in at x, having passed any merging point from `lanes`."""
    for source, target in point_links(road).items():
        lanes = np.where((lanes == source) & (x >= road.lanes[source]["end"]), target, lanes)
    return lanes


def _line_of(road: RoadMap, lane: int) -> Table:
    lanes = road.points["lane"]
    return road.points[bisect_left(lanes, lane) : bisect_left(lanes, lane + 1)]


def pose(road: RoadMap, lane: int, x: Any) -> Table:
    """Return east, north and heading at x on a lane, which runs straight on past its ends."""
    line = _line_of(road, lane)
    east, north, heading = (np.interp(x, line["x"], line[k]) for k in ("east", "north", "heading"))
    beyond = x - np.clip(x, line["x"][0], line["x"][-1])
    return np.array([east + beyond * np.cos(heading), north + beyond * np.sin(heading), heading])


def centre_line(road: RoadMap, lane: int, start: float, end: float) -> Table:
    """Return points (east, north) along a lane from x = start to x = end, as far as it is known."""
    known = _line_of(road, lane)["x"]
    start, end = max(start, known[0]), min(end, known[-1])
    return pose(road, lane, np.r_[start, known[(known > start) & (known < end)], end])[:2].T
