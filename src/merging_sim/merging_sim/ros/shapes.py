"""Draw the roads and the cars as RViz markers, at some scale."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from geometry_msgs.msg import Point, TransformStamped
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker

from cav_controller.ros.messages import stamp_of

from ..views.drawing import Drawing
from ..views.scene import FRAME, Car, links
from ..views.style import INK, LINK_COLOURS


def _marker(namespace: str, number: int, shape: int, colour: str) -> Marker:
    # The stamp stays zero, which means "the latest transform" whatever RViz's clock says.
    marker = Marker(ns=namespace, id=number % 2**31, type=shape, action=Marker.ADD)
    marker.header.frame_id = FRAME
    red, green, blue = (byte / 255 for byte in bytes.fromhex(colour[1:]))
    marker.color.r, marker.color.g, marker.color.b, marker.color.a = red, green, blue, 1.0
    return marker


def frames_of(cars: Sequence[Car], time: float, prefix: str) -> TFMessage:
    """Return a frame for each car, at its middle and with x forwards."""
    frames = [TransformStamped(child_frame_id=f"{prefix}vehicle_{car.vehicle}") for car in cars]
    for frame, car in zip(frames, cars, strict=True):
        frame.header.frame_id, frame.header.stamp = FRAME, stamp_of(time)
        place, turn = frame.transform.translation, frame.transform.rotation
        place.x, place.y = car.x, car.y
        turn.z, turn.w = math.sin(car.heading / 2), math.cos(car.heading / 2)
    return TFMessage(transforms=frames)


class Shapes:
    def __init__(self, drawing: Drawing) -> None:
        self._drawing, self.scene = drawing, drawing.scene
        self._width = self.scene.car_size[1] * drawing.scale
        clear = Marker(action=Marker.DELETEALL)
        clear.header.frame_id = FRAME  # without a frame RViz deletes nothing
        self.background = [clear]
        for number, strip in enumerate(self.scene.strips):
            marker = _marker(strip.kind, number, Marker.LINE_STRIP, strip.colour)
            height = 0.02 * self._width * (number - len(self.scene.strips))
            width = strip.width * drawing.scale
            self.background.append(self._line(marker, strip.points, width, height))

    def _point(self, x: float, y: float, height: float) -> Point:
        across, up = self._drawing.place(float(x), float(y))
        return Point(x=across, y=up, z=height)

    def _line(self, marker: Marker, points: Iterable[Any], width: float, height: float) -> Marker:
        marker.scale.x = width
        marker.points = [self._point(x, y, height) for x, y in points]
        return marker

    def _body(self, car: Car) -> Marker:
        marker = _marker("vehicles", car.vehicle, Marker.CUBE, car.colour)
        marker.pose.position = self._point(car.x, car.y, self._width / 2)
        marker.pose.orientation.z = math.sin(car.heading / 2)
        marker.pose.orientation.w = math.cos(car.heading / 2)
        marker.scale.x, marker.scale.y = (size * self._drawing.scale for size in car.size)
        marker.scale.z = self._width
        return marker

    def _label(self, car: Car) -> Marker:
        marker = _marker("fifo", car.vehicle, Marker.TEXT_VIEW_FACING, INK)
        marker.text, offset = self._drawing.label(car)
        marker.pose.position = self._point(car.x, car.y, self._width)
        marker.pose.position.y += offset
        marker.scale.z = self._drawing.text_height
        return marker

    def cars(self, cars: Sequence[Car]) -> list[Marker]:
        cars = [car for car in cars if car.x <= self._drawing.right]
        markers = []
        for car in cars:
            markers += [self._body(car), self._label(car)] if car.label else [self._body(car)]
        for which, colour in enumerate(LINK_COLOURS):
            if ends := [(car.x, car.y) for pair in links(cars, which) for car in pair]:
                marker = _marker("links", which, Marker.LINE_LIST, colour)
                markers.append(self._line(marker, ends, self._width / 5, self._width / 4))
        return markers

    def status(self, text: str, colour: str, height: float, line: int = 0) -> Marker:
        marker = _marker("status", line, Marker.TEXT_VIEW_FACING, colour)
        marker.pose.position = Point(x=0.0, y=height, z=self._width)
        marker.scale.z, marker.text = self._drawing.text_height, text
        return marker
