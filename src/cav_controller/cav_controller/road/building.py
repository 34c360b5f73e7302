"""Make the map of two roads that meet at a point, or of a network."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..records import Table, layout
from .map import (
    GIVES_WAY,
    JOIN,
    MAIN,
    ONWARD,
    RAMP,
    ROADS,
    Area,
    Feeder,
    Labels,
    Lane,
    Link,
    Merge,
    Point,
    RoadMap,
)

BEFORE_A_MERGE, PAST_A_MERGE = 450.0, 400.0  # m that count as near it
_FEEDING = 550.0  # m before a merging point, from where vehicles count as coming to it
_RAMP_ANGLE = math.radians(15)
_BEND_SHARE = 0.25  # of the zone's length
_CARS_TO_A_LANE = 2.5  # A lane is drawn as wide as this many cars.
_LANES_TO_A_ZONE = 72  # The ideal road has no width, and is drawn this many times as long as wide.


def with_headings(line: Sequence[Sequence[float]] | Table) -> Table:
    """Add the heading to each point (x, east, north) of a line."""
    x, east, north = np.array(line).T
    heading = np.unwrap(np.arctan2(np.gradient(north), np.gradient(east)))
    return np.column_stack([x, east, north, heading])


def points_of(lines: Sequence[Table]) -> Table:
    rows = [(lane, *point) for lane, line in enumerate(lines) for point in line.tolist()]
    return np.array(rows, layout(Point))


def _links(stated: Sequence[Sequence[float]]) -> Table:
    links = np.array([(*link, link[2] == ONWARD, 0, 0, 0, 0) for link in stated], layout(Link))
    # A join is driven only if it has a meeting, which comes just before it.
    links["leads_on"][1:] |= (
        (links["kind"][1:] == JOIN)
        & (links["kind"][:-1] >= GIVES_WAY)
        & (links[["source", "at"]][1:] == links[["source", "at"]][:-1])
    )
    return links


def _ideal_lines(start: float, length: float, end: float) -> list[Table]:
    """The main road runs east through the merging point, which is the origin.

    The ramp comes straight from the right, and bends along a circle into the same direction.
    """
    bend = _BEND_SHARE * length
    radius, x = bend / _RAMP_ANGLE, np.unique([start, *np.linspace(length - bend, length, 25), end])
    before = np.maximum(length - x, 0.0)
    straight, heading = np.maximum(before - bend, 0.0), np.minimum(before, bend) / radius
    east = x - length + before - radius * np.sin(heading) - straight * np.cos(heading)
    north = -radius * (1 - np.cos(heading)) - straight * np.sin(heading)
    main = with_headings([(start, start - length, 0.0), (end, end - length, 0.0)])
    return [main, np.column_stack([x, east, north, heading])]


def point_merge(
    entries: tuple[float, float],
    approach: float,
    length: float,
    end: float,
    outline: Mapping[str, Any] | None,
) -> RoadMap:
    """Return two roads that enter the zone at `entries`, and meet at x = `length`.

    A robots' track has an `outline`, which is its real shape and the size of its cars.
    """
    lines, body, width = _ideal_lines(-approach, length, end), (0.0, 0.0), length / _LANES_TO_A_ZONE
    if outline:
        lines, body = [with_headings(outline[road]) for road in ROADS], tuple(outline["car"])
        width = _CARS_TO_A_LANE * body[1]
    lanes = [
        (entries[lane] - approach, last, entries[lane], width, -lane, 0, lane, lane, lane + 1)
        for lane, last in ((MAIN, end), (RAMP, length))
    ]
    return RoadMap(
        np.array(lanes, layout(Lane)),
        _links([(RAMP, MAIN, JOIN, length, length, 0.0)]),
        np.array([(RAMP, MAIN, length, length)], layout(Merge)),
        np.array([(lane, -math.inf, math.inf, 0) for lane in (MAIN, RAMP)], layout(Area)),
        points_of(lines),
        np.zeros(0, layout(Feeder)),
        body,
    )


def _areas(merges: Sequence[Mapping[str, Any]]) -> Table:
    """Two merges that are near each other on a lane part it half-way between them."""
    by_lane: dict[int, list[tuple[float, float, int]]] = defaultdict(list)
    for number, merge in enumerate(merges):
        for lane in merge["lanes"]:
            by_lane[lane].append((merge["line"], merge["start"], number))
    areas: list[tuple[int, float, float, int]] = []
    for lane in sorted(by_lane):
        end, along = -math.inf, sorted(by_lane[lane])
        for (line, start, number), later in zip(along, [*along[1:], None], strict=True):
            begin, end = max(start - BEFORE_A_MERGE, end), line + PAST_A_MERGE
            end = min(end, max((line + later[1]) / 2, line)) if later else end
            areas.append((lane, begin, end, number))
    return np.array(areas, layout(Area))


def _feeders(lanes: Table, links: Table, merges: Sequence[Mapping[str, Any]]) -> Table:
    """Pair the meetings, and follow each one's lane back through all links that lead to it."""
    into: dict[int, list[Any]] = defaultdict(list)
    for link in links[links["kind"] <= JOIN]:
        into[link["target"]].append(link)
    found: list[tuple[int, float, float, float]] = []
    for number, merge in enumerate(merges):
        for own, other in zip(merge["meetings"], reversed(merge["meetings"]), strict=True):
            meeting, first, seen = (
                links[own],
                len(found),
                {(links[other]["source"], links[other]["at"])},
            )
            pending = [(meeting["source"], meeting["at"], meeting["at"])]
            for lane, end, point in pending:
                if (lane, end) not in seen:
                    done = (x for its, x in seen if its == lane and x < end)  # as on a ring
                    start = max(lanes[lane]["start"], point - _FEEDING, *done)
                    seen.add((lane, end))
                    found.append((lane, start, end, point))
                    pending += [
                        (link["source"], link["at"], point - link["shift"])
                        for link in into[lane]
                        if start - 1e-3 <= link["at"] + link["shift"] < end - 1e-3
                    ]
            meeting["merge"], meeting["other"] = number, other
            meeting["first_feeder"], meeting["end_feeder"] = first, len(found)
    return np.array(found, layout(Feeder))


def _labels(site: Mapping[str, Any]) -> Labels:
    pieces = [
        (number + 1j * x, name)
        for number, lane in enumerate(site["lanes"])
        for x, name in lane["pieces"]
    ]
    return Labels(
        tuple(lane["name"] for lane in site["lanes"]),
        tuple((merge["edge"], merge["kind"]) for merge in site["merges"]),
        tuple(site["types"]),
        tuple(name for _, name in pieces),
        np.array([start for start, _ in pieces], complex),
    )


def site_map(site: Mapping[str, Any]) -> RoadMap:
    """Return the map of `road.site`. The origin is where the first merge begins."""
    lines = [with_headings(lane["line"]) for lane in site["lanes"]]
    merges = [tuple(merge[name] for name in Merge._fields) for merge in site["merges"]]
    meet = site["merges"][0]["start"] if merges else lines[MAIN][0, 0]
    origin = [np.interp(meet, lines[MAIN][:, 0], lines[MAIN][:, axis]) for axis in (1, 2)]
    links = _links(site["links"])
    lanes, areas = np.zeros(len(lines), layout(Lane)), _areas(site["merges"])
    lanes["start"], lanes["end"] = np.array([line[[0, -1], 0] for line in lines]).T
    for name in ("width", "level"):
        lanes[name] = [lane[name] for lane in site["lanes"]]
    for name, owners in (("link", links["source"]), ("area", areas["lane"])):
        firsts = np.searchsorted(owners, np.arange(len(lanes) + 1))
        lanes[f"first_{name}"], lanes[f"end_{name}"] = firsts[:-1], firsts[1:]
    points = points_of([line - (0, *origin, 0) for line in lines])
    feeders = _feeders(lanes, links, site["merges"])
    return RoadMap(
        lanes, links, np.array(merges, layout(Merge)), areas, points, feeders, labels=_labels(site)
    )
