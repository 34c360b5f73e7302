"""The base class of the marker node and the live window."""

from collections.abc import Callable
from functools import partial

from merging_msgs.msg import Command, Order, Traffic
from rclpy.serialization import deserialize_message

from cav_controller.road.map import MAIN, RAMP
from cav_controller.ros.main_node import PlantClient
from cav_controller.ros.topic_table import COMMANDS, ORDER, STATES, TRAFFIC_TRUTH, Topic
from cav_controller.ros.topics import EVERY, NEWEST, subscribe
from cav_controller.ros.wire import seconds

from ..results.road_users import rows_of_users
from ..views.scene import Car, Scene
from ..views.style import INFEASIBLE, UNSAFE, UNSOLVED

_SHOWN_FOR = 0.3  # s after an infeasible step, so that a single one is seen


class ViewNode(PlantClient):
    """A node that turns the newest order, or an on-ramp's newest traffic, into cars to draw.

    It subscribes best effort and draws at its own pace, so it can never hold up the control loop.
    """

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._unread: dict[Topic, bytes | None] = {}  # for each topic that it has subscribed to
        self._unsolved: dict[int, float] = {}  # by vehicle: until when to show its last such step
        self.unsolved_steps = 0  # since anybody has watched

    def begin(self) -> None:
        self.is_ready, self._unsolved, self.unsolved_steps = True, {}, 0

    def _on_command(self, command: Command) -> None:
        if command.status in UNSOLVED:
            self._unsolved[command.vehicle] = seconds(command.valid_until) + _SHOWN_FOR
            self.unsolved_steps += 1

    def _keep(self, topic: Topic, data: bytes) -> None:
        self._unread[topic] = data
        self.note_plant_alive()

    def _newest(self, topic: Topic) -> bytes | None:
        if not self._unread:  # subscribe only when needed, as every message wakes us
            subscribe(self, COMMANDS, self._on_command, EVERY)
        if topic not in self._unread:
            self._unread[topic] = None
            subscribe(self, topic, partial(self._keep, topic), NEWEST, raw=True)
        if not self.setup:
            return None
        data, self._unread[topic] = self._unread[topic], None
        return data

    def tick(self) -> None:
        # A bag that is paused, or played slowly through a lull, is silent and yet still there.
        motion = TRAFFIC_TRUTH if self.protocol.traffic else STATES
        if self.setup and self.count_publishers(self.resolve_topic_name(motion.name)):
            self.note_plant_alive()
        super().tick()

    def new_cars(self) -> Callable[[Scene], list[Car]] | None:
        """If there is news since the last call, whatever its stamp, return how to draw its cars."""
        if not (cars_on := self._new_cars()):
            return None
        self._unsolved = {
            k: until for k, until in self._unsolved.items() if until > self.plant_time
        }
        return lambda scene: [
            car._replace(colour=INFEASIBLE)
            if car.vehicle in self._unsolved and car.colour != UNSAFE
            else car
            for car in cars_on(scene)
        ]

    def _new_cars(self) -> Callable[[Scene], list[Car]] | None:
        if (data := self._newest(TRAFFIC_TRUTH if self.protocol.traffic else ORDER)) is None:
            return None
        message = deserialize_message(data, Traffic if self.protocol.traffic else Order)
        if isinstance(message, Order):
            if fault := self.protocol.sanity.fault_in_order(message):
                self.drop("an order", fault)
                return None
            self.plant_time = seconds(message.stamp)
            return lambda scene: scene.cars_in_order(self.settings.safety, message.places)
        if any(
            user.road not in (MAIN, RAMP) or user.is_last not in (0, 1) for user in message.users
        ):
            self.drop("traffic", "a vehicle's road or is_last is neither 0 nor 1")
            return None
        self.plant_time = seconds(message.stamp)
        rows = rows_of_users(message.users, self.plant_time, self.settings.control.dt)
        return lambda scene: scene.cars(rows[rows["length"] > 0])
