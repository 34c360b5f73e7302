"""Publish the merge as a MarkerArray for RViz."""

import math
from collections.abc import Iterable
from typing import Any

from geometry_msgs.msg import Point
from visualization_msgs.msg import Marker, MarkerArray

from cav_controller.ros.topic_table import MARKERS
from cav_controller.ros.topics import publisher

from ..views.geometry import FRAME
from ..views.scene import Car, car_size, links, road_strips
from ..views.style import INK, LINK_COLOURS
from .watcher import Watcher


def _marker(namespace: str, number: int, shape: int, colour: str) -> Marker:
    # The stamp stays zero, which means "the latest transform" whatever RViz's clock says.
    marker = Marker(ns=namespace, id=number % 2**31, type=shape, action=Marker.ADD)
    marker.header.frame_id = FRAME
    red, green, blue = (byte / 255 for byte in bytes.fromhex(colour[1:]))
    marker.color.r, marker.color.g, marker.color.b, marker.color.a = red, green, blue, 1.0
    return marker


def _line(marker: Marker, points: Iterable[Any], width: float, height: float) -> Marker:
    marker.scale.x = width
    marker.points = [Point(x=float(x), y=float(y), z=height) for x, y in points]
    return marker


class Markers(Watcher):
    """Each array replaces the whole picture, so late joiners and jumps in time need no care."""

    def __init__(self) -> None:
        super().__init__("markers")
        self._publisher = publisher(self, MARKERS)

    def begin(self) -> None:
        super().begin()
        self._length, self._width = car_size(self.settings.road)
        clear = Marker(action=Marker.DELETEALL)
        clear.header.frame_id = FRAME  # without a frame RViz deletes nothing
        self._background = [clear]
        for number, strip in enumerate(road_strips(self.settings.road)):
            marker = _marker(strip.kind, number, Marker.LINE_STRIP, strip.colour)
            height = 0.02 * self._width * (number - 5)
            self._background.append(_line(marker, strip.points, strip.width, height))
        self._publisher.publish(MarkerArray(markers=self._background))

    def tick(self) -> None:
        super().tick()
        if self._publisher.get_subscription_count() and (cars := self.new_cars()) is not None:
            shapes = [shape for car in cars for shape in (self._body(car), self._label(car))]
            self._publisher.publish(
                MarkerArray(markers=self._background + shapes + self._links(cars))
            )

    def _body(self, car: Car) -> Marker:
        marker = _marker("vehicles", car.vehicle, Marker.CUBE, car.colour)
        marker.pose.position = Point(x=car.x, y=car.y, z=self._width / 2)
        marker.pose.orientation.z = math.sin(car.heading / 2)
        marker.pose.orientation.w = math.cos(car.heading / 2)
        marker.scale.x, marker.scale.y, marker.scale.z = self._length, self._width, self._width
        return marker

    def _label(self, car: Car) -> Marker:
        marker = _marker("fifo", car.vehicle, Marker.TEXT_VIEW_FACING, INK)
        marker.pose.position = Point(x=car.x, y=car.y + 1.5 * self._length, z=self._width)
        marker.scale.z, marker.text = self._length, car.label
        return marker

    def _links(self, cars: list[Car]) -> list[Marker]:
        markers = []
        for which, colour in enumerate(LINK_COLOURS):
            if ends := [(car.x, car.y) for pair in links(cars, which) for car in pair]:
                marker = _marker("links", which, Marker.LINE_LIST, colour)
                markers.append(_line(marker, ends, self._width / 5, self._width / 4))
        return markers
