"""Draw the top-down scene with matplotlib, for the live window and the GIF."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.text import Text

from cav_controller.records import Table
from cav_controller.road.map import RoadMap, has_lane_changes

from .plotting import literal
from .scene import Car, Scene, Strip, is_flat, links
from .style import INK, LINK_COLOURS


def _outline(strip: Strip) -> Table:
    dx, dy = np.gradient(strip.points, axis=0).T
    side = np.column_stack([-dy, dx]) / np.hypot(dx, dy)[:, None] * strip.width / 2
    return np.concatenate([strip.points + side, (strip.points - side)[::-1]])


def picture_size(road: RoadMap) -> tuple[float, float]:
    """Return a width and a height in inches that suit the road's shape."""
    if has_lane_changes(road):
        if is_flat(road):
            return 12, 1.4 + 0.4 * (np.ptp(road.lanes["level"]) + 1)
        width, height = np.ptp(np.concatenate([one.points for one in Scene(road).strips]), axis=0)
        return float(np.clip(7 * width / (height + 1), 7, 12)), float(
            np.clip(12 * height / (width + 1) + 1, 3, 7)
        )
    return 8, 5 if road.body[0] else 2.24


class RoadPicture:
    """The roads, and the cars of its `scene`, which `show` moves."""

    def __init__(self, axes: Axes, road: RoadMap) -> None:
        self._axes, self.scene = axes, Scene(road)
        for strip in self.scene.strips:
            axes.fill(*_outline(strip).T, color=strip.colour, linewidth=0)
        self._label_offset = self.scene.car_size[0] * (0.8 if road.body[0] else 1.2)
        if legend := self.scene.legend:
            share, side = (0.33, "top") if is_flat(road) else (2.0, "bottom")
            self._label_offset = share * self.scene.lane_width
            axes.text(1, 0, legend, transform=axes.transAxes, fontsize=8, ha="right", va=side)
        axes.update_datalim([(axes.dataLim.x0, axes.dataLim.y1 + 1.5 * self._label_offset)])
        axes.margins(0.02, 0.05)
        axes.set_aspect("equal")
        axes.set_axis_off()
        self._links = [LineCollection([], colors=colour, linewidths=0.9) for colour in LINK_COLOURS]
        self._bodies = PolyCollection([], edgecolors=INK, linewidths=0.4, zorder=3)
        for collection in (*self._links, self._bodies):
            axes.add_collection(collection, autolim=False)
        self._labels: list[Text] = []

    def _corners(self, car: Car) -> Table:
        length, width = car.size
        corners = length * np.array([1, -1, -1, 1]) + 1j * width * np.array([1, 1, -1, -1])
        return np.asarray(corners / 2 * np.exp(1j * car.heading))

    def show(self, cars: Sequence[Car], caption: str, colour: str = INK) -> None:
        outlines = [car.x + 1j * car.y + self._corners(car) for car in cars]
        self._bodies.set_verts([np.column_stack([z.real, z.imag]) for z in outlines])
        self._bodies.set_facecolor([car.colour for car in cars])
        for which, lines in enumerate(self._links):
            lines.set_segments([[(a.x, a.y), (b.x, b.y)] for a, b in links(cars, which)])
        cars = [car for car in cars if car.label]
        while len(self._labels) < len(cars):
            self._labels.append(self._axes.text(0, 0, "", fontsize=7, ha="center", va="center"))
        for place, label in enumerate(self._labels):
            label.set_visible(place < len(cars))
        for label, car in zip(self._labels, cars, strict=False):
            side = -1 if car.heading else 1  # below on the ramp, to keep clear of the main road
            label.set_position((car.x, car.y + side * self._label_offset))
            label.set_text(car.label)
        self._axes.set_title(literal(caption), loc="left", fontsize=10, color=colour)
