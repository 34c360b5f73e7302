"""The base class of the marker node and the live window."""

from functools import partial

from merging_msgs.msg import Order, Traffic
from rclpy.serialization import deserialize_message

from cav_controller.law.model import ROADS
from cav_controller.ros.main_node import PlantClient
from cav_controller.ros.topic_table import ORDER, STATES, TRAFFIC_TRUTH, Topic
from cav_controller.ros.topics import NEWEST, subscribe
from cav_controller.ros.wire import seconds

from ..inputs.traffic.arrivals import Table
from ..results.road_users import rows_of_users
from ..views.scene import Car, cars_in_order


class ViewNode(PlantClient):
    """A node that turns the newest order, or an on-ramp's newest traffic, into cars to draw.

    It subscribes best effort and draws at its own pace, so it can never hold up the control loop.
    """

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._unread: dict[Topic, bytes | None] = {}  # for each topic that it has subscribed to

    def begin(self) -> None:
        self.is_ready = True

    def _keep(self, topic: Topic, data: bytes) -> None:
        self._unread[topic] = data
        self.note_plant_alive()

    def _newest(self, topic: Topic) -> bytes | None:
        if topic not in self._unread:  # subscribe only when needed, as every message wakes us
            self._unread[topic] = None
            subscribe(self, topic, partial(self._keep, topic), NEWEST, raw=True)
        if not self.setup:
            return None
        data, self._unread[topic] = self._unread[topic], None
        return data

    def tick(self) -> None:
        # A bag that is paused, or played slowly through a lull, is silent and yet still there.
        motion = TRAFFIC_TRUTH if self.settings.road.site else STATES
        if self.setup and self.count_publishers(self.resolve_topic_name(motion.name)):
            self.note_plant_alive()
        super().tick()

    def new_cars(self) -> list[Car] | None:
        """Return the cars if an order has come since the last call, whatever its stamp."""
        if (data := self._newest(ORDER)) is None:
            return None
        order = deserialize_message(data, Order)
        if fault := self.sanity.fault_in_order(order):
            self.drop("an order", fault)
            return None
        self.plant_time = seconds(order.stamp)
        return cars_in_order(self.settings, order.places)

    def new_traffic(self) -> Table | None:
        """As `new_cars`, but return the rows of an on-ramp. They have no margins."""
        if (data := self._newest(TRAFFIC_TRUTH)) is None:
            return None
        traffic = deserialize_message(data, Traffic)
        if any(
            not 0 <= user.road < len(ROADS) or user.is_last not in (0, 1) for user in traffic.users
        ):
            self.drop("traffic", "a vehicle's road or is_last is neither 0 nor 1")
            return None
        self.plant_time = seconds(traffic.stamp)
        return rows_of_users(traffic.users, self.plant_time, self.settings.control.dt)
