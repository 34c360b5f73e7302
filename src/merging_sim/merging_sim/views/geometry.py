"""Where the roads lie in the plane.

Unless the road has an outline, the merging point is the origin and the main road runs along +X. The
ramp comes straight from the right, and bends along a circle into the main road's direction.
"""

import math
from typing import Any

import numpy as np

from cav_controller.config.sections import Road
from cav_controller.law.model import RAMP, ROADS

from ..inputs.traffic.arrivals import Table

FRAME = "merge"
_RAMP_ANGLE = math.radians(15)
_BEND_SHARE = 0.25  # of the zone's length


def _on_outline(points: list[list[float]], x: Any) -> Table:
    places, east, north = np.array(points).T
    heading = np.unwrap(np.arctan2(np.gradient(north), np.gradient(east)))
    return np.array([np.interp(x, places, values) for values in (east, north, heading)])


def pose(layout: Road, road: int, x: Any) -> tuple[Table, Table, Table]:
    """Return (X, Y, heading) at the position x along a road. x may be an array."""
    if layout.outline:
        along, across, heading = _on_outline(layout.outline[ROADS[road]], x)
        return along, across, heading
    length = layout.length
    before = np.where(np.asarray(road) == RAMP, np.maximum(length - np.asarray(x), 0.0), 0.0)
    bend = _BEND_SHARE * length
    radius, straight = bend / _RAMP_ANGLE, np.maximum(before - bend, 0.0)
    heading = np.minimum(before, bend) / radius
    along = x - length + before - radius * np.sin(heading) - straight * np.cos(heading)
    across = -radius * (1 - np.cos(heading)) - straight * np.sin(heading)
    return along, across, heading


def centre_line(layout: Road, road: int, start: float, end: float) -> Table:
    """Return points (X, Y) along a road from x = start to x = end."""
    bend = np.linspace((1 - _BEND_SHARE) * layout.length, layout.length, 25)
    if layout.outline:
        bend = np.array(layout.outline[ROADS[road]])[:, 0]
        start, end = max(start, bend[0]), min(end, bend[-1])
    x = np.concatenate([[start], bend[(bend > start) & (bend < end)], [end]])
    return np.column_stack(pose(layout, road, x)[:2])
