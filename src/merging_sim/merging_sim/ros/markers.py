"""Publish the merge as MarkerArrays for RViz: in metres, and fitted to the shipped view."""

from functools import partial

import numpy as np
from merging_msgs.msg import VehicleStates
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from visualization_msgs.msg import MarkerArray

from cav_controller.ros.timeline import Timeline
from cav_controller.ros.topic_table import MARKERS, PICTURE, STATES, TF, TRUTH, Topic
from cav_controller.ros.topics import EVERY, publisher, subscribe
from cav_controller.ros.wire import seconds
from merging_coordinator.api import OURS

from ..results.ordered.states import STATE, audited_rows
from ..results.rows import VIOLATION
from ..views.drawing import ORDER_Y, STATUS_Y, Drawing, FittedDrawing
from ..views.live_status import LiveStatus
from ..views.scene import LEGEND, Car
from ..views.style import DRIVER_FILLS, INFEASIBLE, INK, UNSAFE
from ..views.wording import counted
from .shapes import Shapes, frames_of
from .view_node import ViewNode

_ORDER_SHOWN = 16  # vehicles
_BEST_EFFORT = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)


class Markers(ViewNode):
    """The node that draws the merge for RViz.

    Each array replaces the whole picture, so late subscribers and jumps in time need no handling.
    The status line is audited from the true states, or from the measured ones if there are none.
    An on-ramp is not audited here, as that would cost more than the control does.
    """

    def __init__(self) -> None:
        super().__init__("markers")
        self._marker_publishers = {topic: publisher(self, topic) for topic in (MARKERS, PICTURE)}
        self._frames = publisher(self, TF)
        self._unaudited: list[VehicleStates] = []
        for topic, qos in ((STATES, _BEST_EFFORT), (TRUTH, EVERY)):
            subscribe(self, topic, partial(self._on_motion, topic), qos, raw=True)

    def begin(self) -> None:
        super().begin()
        drawings = {MARKERS: Drawing(self.settings), PICTURE: FittedDrawing(self.settings)}
        self._shapes = {topic: Shapes(drawing) for topic, drawing in drawings.items()}
        self._reset_status(STATES)
        for topic in self._marker_publishers:
            self._draw(topic, [])

    def _reset_status(self, source: Topic) -> None:
        self._source = source
        self._status = LiveStatus(self.settings.control.law, self.settings.road.map)
        self._unaudited = []
        self._since: str | None = None

    def _on_motion(self, topic: Topic, data: bytes) -> None:
        self.note_plant_alive()
        if not self.setup or self.protocol.traffic or (topic is STATES and self._source is TRUTH):
            return
        message = deserialize_message(data, VehicleStates)
        if topic is not self._source:  # the truth lags behind the states, so its time starts afresh
            self.timeline = Timeline(self.settings.control.dt)
        if self.follow(seconds(message.stamp)):
            if topic is not self._source:
                self._reset_status(topic)
            self._unaudited.append(message)

    def _audit(self) -> None:
        listed = [(message, state) for message in self._unaudited for state in message.vehicles]
        fields = STATE.names or ()
        states = np.array([tuple(getattr(state, f) for f in fields) for _, state in listed], STATE)
        stamps = np.array([seconds(message.stamp) for message, _ in listed])
        if listed and self._since is None:
            first, time = listed[0][1], stamps[0]
            has_all = first.vehicle == 0 and first.entry_time == first.time
            self._since = "" if has_all else f" since t = {time:.1f} s"
        rows = audited_rows(self.settings, states, stamps, self._source is TRUTH)
        self._status.add(seconds(self._unaudited[-1].stamp), rows)
        self._unaudited = []

    def _infeasible_so_far(self) -> str:
        return f", {counted(self.unsolved_steps, 'infeasible step')}" * bool(self.unsolved_steps)

    def _draw(self, topic: Topic, cars: list[Car]) -> None:
        shapes, frame = self._shapes[topic], self._status.frame
        markers = shapes.background + shapes.cars(cars)
        if topic is PICTURE and shapes.scene.legend:
            text = f"{frame.law}, t = {self.plant_time:.1f} s"
            ours = sum(car.colour in (DRIVER_FILLS[OURS], INFEASIBLE) for car in cars)
            text += f", we drive {ours} of {len(cars)}{self._infeasible_so_far()}"
            markers += [shapes.status(text, INK, ORDER_Y), shapes.status(LEGEND, INK, STATUS_Y, 1)]
        elif topic is PICTURE:
            text = ", ".join([frame.law, *frame.headings()]) + (self._since or "")
            if self._source is STATES and self._since is not None:
                text += " (measured)"
            text += self._infeasible_so_far()
            colour = UNSAFE if frame.least_margin < VIOLATION else INK
            markers.append(shapes.status(text, colour, STATUS_Y))
            if self.settings.law.is_planned:
                waiting = [str(car.vehicle) for car in cars if not car.has_merged][:_ORDER_SHOWN]
                markers.append(shapes.status("order: " + ", ".join(waiting), INK, ORDER_Y, 1))
        self._marker_publishers[topic].publish(MarkerArray(markers=markers))

    def tick(self) -> None:
        super().tick()
        if self._unaudited:
            self._audit()
        watched = [
            topic
            for topic, sender in self._marker_publishers.items()
            if sender.get_subscription_count()
        ]
        is_followed = self._frames.get_subscription_count() > 0
        if (watched or is_followed) and (cars_on := self.new_cars()):
            if is_followed:
                cars, prefix = cars_on(self._shapes[MARKERS].scene), self.scoped("").lstrip("/")
                self._frames.publish(frames_of(cars, self.plant_time, prefix))
            for topic in watched:
                self._draw(topic, cars_on(self._shapes[topic].scene))
