"""Make the map of two roads that meet at a point, or of the site of a merge in a network."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..records import Table, layout
from .map import MAIN, NO_LANE, RAMP, ROADS, SPARE, Lane, Link, Merge, Point, RoadMap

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
        (entry - approach, last, entry, width, NO_LANE, math.inf, NO_LANE)
        for entry, last in zip(entries, (end, length), strict=True)
    ]
    return RoadMap(
        np.array(lanes, layout(Lane)),
        np.array([(RAMP, MAIN)], layout(Link)),
        np.array([(RAMP, MAIN, length, length)], layout(Merge)),
        points_of(lines),
        body,
    )


def site_map(site: Mapping[str, Any]) -> RoadMap:
    """Return the lanes of `road.site`. The origin is on the main lane, where the ramp meets it."""
    lines = [with_headings(lane["line"]) for lane in site["lanes"]]
    origin = [np.interp(site["meet"], lines[MAIN][:, 0], lines[MAIN][:, axis]) for axis in (1, 2)]
    lanes = np.zeros(len(lines), layout(Lane))
    lanes["start"], lanes["end"] = np.array([line[[0, -1], 0] for line in lines]).T
    lanes["width"], lanes["zone"] = [lane["width"] for lane in site["lanes"]], math.inf
    lanes["zone"][:SPARE], lanes["left"], lanes["right"] = site["first"], NO_LANE, NO_LANE
    order = [RAMP, MAIN, *range(SPARE, len(lines))]
    lanes["left"][order[:-1]], lanes["right"][order[1:]] = order[1:], order[:-1]
    lanes["left_from"] = math.inf
    lanes["left_from"][order[:-1]] = lanes["start"][order[1:]]
    lanes["left_from"][:SPARE] = math.inf if site["spare"] is None else site["spare"], site["meet"]
    return RoadMap(
        lanes,
        np.zeros(0, layout(Link)),
        np.array([(RAMP, MAIN, site["meet"], site["end"])], layout(Merge)),
        points_of([line - (0, *origin, 0) for line in lines]),
    )
