"""Two ways to lay the scene out for RViz: in metres, or fitted to the shipped camera."""

import math

import numpy as np

from cav_controller.config.settings import Settings
from cav_controller.law.motion import clip
from cav_controller.road.map import RoadMap, extent, main_line, point_links

from .scene import Car, Scene

WIDTH = 56.0  # of the fitted picture, which is centred on the origin
MAIN_ROAD_Y, STATUS_Y, ORDER_Y = 4.0, 8.5, 10.2
_HEIGHT = 19.0  # that there is for the road, below the status lines
_LONGEST_RUN_OUT = 0.5  # of the roads before a merging point; more would crowd the zone
_LEAST_TEXT = 0.4
_CAR_LENGTHS = (1.7, 2.6)


class Drawing:
    """A layout in metres, with the merge at the origin."""

    def __init__(self, settings: Settings) -> None:
        self.scene, self.scale = Scene(settings.road.map, is_enlarged=False), 1.0
        self.text_height, self.right = self.scene.car_size[0], math.inf

    def place(self, x: float, y: float) -> tuple[float, float]:
        return x, y

    def label(self, car: Car) -> tuple[str, float]:
        """Return the text, and how far above the car it stands."""
        return car.label, car.size[1] / 2 + self.text_height


class FittedDrawing(Drawing):
    """A layout that scales any road to fit, with enlarged cars and labels."""

    def __init__(self, settings: Settings) -> None:
        road, self.right = settings.road.map, math.inf
        if point_links(road) and not road.body[0]:
            road = self._enlarged(road, settings.safety.min_gap)
        self.scene = Scene(road)
        points = np.concatenate([strip.points for strip in self.scene.strips])
        low, high = points.min(axis=0), points.max(axis=0)
        room = high - low + 2 * settings.road.map.body[0] + (0, self.scene.lane_width)
        self.scale, self.text_height = float(min((WIDTH, _HEIGHT) / room)), 1.2
        top = max(MAIN_ROAD_Y, STATUS_Y - 1 - _HEIGHT / 2 + (high - low)[1] * self.scale / 2)
        self._origin = np.array([(low[0] + high[0]) / 2, high[1] - top / self.scale])
        if self.scene.legend:
            self.text_height = max(0.45 * self.scene.lane_width * self.scale, _LEAST_TEXT)

    def _enlarged(self, road: RoadMap, min_gap: float) -> RoadMap:
        """Give vehicles that are points a size that can be seen, and cut a long run-out."""
        (start, end), point, lanes = extent(road), main_line(road), road.lanes.copy()
        self.right = min(end - point, _LONGEST_RUN_OUT * (point - start))
        scale = WIDTH / (point - start + self.right)
        length = clip(0.8 * min_gap * scale, *_CAR_LENGTHS) / scale
        lanes["end"], lanes["width"] = np.minimum(lanes["end"], point + self.right), 0.62 * length
        return road._replace(lanes=lanes)

    def place(self, x: float, y: float) -> tuple[float, float]:
        across, up = ((x, y) - self._origin) * self.scale
        return float(across), float(up)

    def label(self, car: Car) -> tuple[str, float]:
        side = -1 if car.heading else 1  # below on the ramp, to keep clear of the main road
        return str(car.vehicle), side * 0.65 * (car.size[1] * self.scale + self.text_height)
