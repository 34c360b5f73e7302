"""Two ways to lay the scene out for RViz: in metres, or fitted to the shipped camera."""

import dataclasses
import math
from typing import Any

import numpy as np

from cav_controller.config.sections import Road
from cav_controller.config.settings import Settings

from .lane_scene import LaneScene
from .scene import Car, car_size, road_strips

WIDTH = 56.0  # of the fitted picture, which is centred on the origin
MAIN_ROAD_Y, STATUS_Y, ORDER_Y = 4.0, 8.5, 10.2
_LONGEST_RUN_OUT = 0.5  # of the roads before the merging point; more would crowd the zone
_OUTLINE_HEIGHT = 19.0
_CAR_LENGTHS = (1.5, 2.6)


class Drawing:
    """A layout in metres, with the merging point at the origin."""

    lanes: LaneScene | None = None  # On an on-ramp, this makes the cars.

    def __init__(self, road: Road) -> None:
        self.scale, self.right = 1.0, math.inf
        self.car_size, self.strips = car_size(road), road_strips(road)
        self.text_height = self.car_size[0]

    def place(self, x: float, y: float) -> tuple[float, float]:
        return x, y

    def label(self, car: Car) -> tuple[str, float]:
        """Return the text, and how far above the car it stands."""
        return car.label, 1.5 * self.text_height


class FittedDrawing(Drawing):
    """A layout that scales any road to the same width, with enlarged cars and labels."""

    def __init__(self, settings: Settings) -> None:
        road = settings.road
        before = road.approach + road.length
        self.right = min(road.downstream, _LONGEST_RUN_OUT * before)
        self.scale = WIDTH / (before + self.right)
        self._middle = (self.right - before) / 2
        least, most = _CAR_LENGTHS
        length = min(max(0.8 * settings.safety.min_gap * self.scale, least), most)
        self.car_size, self.text_height = (length, length / 2), 1.2
        shown = dataclasses.replace(road, downstream=self.right)
        self.strips = road_strips(shown, lane=0.8 * length / self.scale)

    def place(self, x: float, y: float) -> tuple[float, float]:
        return (x - self._middle) * self.scale, MAIN_ROAD_Y + y * self.scale

    def label(self, car: Car) -> tuple[str, float]:
        side = -1 if car.heading else 1  # below on the ramp, to keep clear of the main road
        return str(car.vehicle), side * (self.car_size[1] + 0.6 * self.text_height)


class FittedOutline(Drawing):
    """A layout that scales a real track to fit under the status lines."""

    def __init__(self, road: Road) -> None:
        super().__init__(road)
        points = np.concatenate([strip.points for strip in self.strips])
        low, high = points.min(axis=0), points.max(axis=0)
        self.scale = float(min((WIDTH, _OUTLINE_HEIGHT) / (high - low + 2 * self.car_size[0])))
        self._middle = (low + high) / 2
        length, width = self.car_size
        self.car_size, self.text_height = (length * self.scale, width * self.scale), 1.2

    def place(self, x: float, y: float) -> tuple[float, float]:
        across, up = ((x, y) - self._middle) * self.scale
        return float(across), float(up) + STATUS_Y - 1 - _OUTLINE_HEIGHT / 2

    def label(self, car: Car) -> tuple[str, float]:
        return str(car.vehicle), self.car_size[0] / 2 + 0.6 * self.text_height


class LaneDrawing(Drawing):
    """An on-ramp: as it lies in the network, or stretched and scaled to fit the camera."""

    def __init__(self, site: dict[str, Any], is_fitted: bool) -> None:
        self.lanes = lanes = LaneScene(site, is_stretched=is_fitted)
        self.strips, self.right, self.scale, self._middle = lanes.strips, math.inf, 1.0, np.zeros(2)
        if is_fitted:
            points = np.concatenate([strip.points for strip in self.strips])
            low, high = points.min(axis=0), points.max(axis=0)
            room = high - low + (0, lanes.lane_width)
            self.scale = float(min((WIDTH, _OUTLINE_HEIGHT) / room))
            self._middle = np.array([(low[0] + high[0]) / 2, high[1] - MAIN_ROAD_Y / self.scale])
        lane = lanes.lane_width * self.scale
        self.car_size, self.text_height = (lane, lane / 2), lane * (0.45 if is_fitted else 1)
        self._label_offset = 0.18 * lane + 0.6 * self.text_height

    def place(self, x: float, y: float) -> tuple[float, float]:
        across, up = ((x, y) - self._middle) * self.scale
        return float(across), float(up)

    def label(self, car: Car) -> tuple[str, float]:
        return car.label, self._label_offset


def in_metres(road: Road) -> Drawing:
    return LaneDrawing(road.site, is_fitted=False) if road.site else Drawing(road)


def fitted(settings: Settings) -> Drawing:
    if settings.road.site:
        return LaneDrawing(settings.road.site, is_fitted=True)
    return FittedOutline(settings.road) if settings.road.outline else FittedDrawing(settings)
