"""The base class of the marker node and the live window."""

from typing import Any

from merging_msgs.msg import Order
from rclpy.serialization import deserialize_message

from cav_controller.ros.main_node import PlantClient
from cav_controller.ros.topic_table import ORDER, STATES
from cav_controller.ros.topics import NEWEST, subscribe
from cav_controller.ros.wire import seconds

from ..views.scene import Car, cars_in_order


class ViewNode(PlantClient):
    """A node that turns the newest order into cars to draw.

    It subscribes best effort and draws at its own pace, so it can never hold up the control loop.
    """

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._unread: Any = None
        self._orders: Any = None

    def begin(self) -> None:
        self.is_ready = True

    def _keep(self, data: bytes) -> None:
        self._unread = data
        self.note_plant_alive()

    def tick(self) -> None:
        # A bag that is paused, or played slowly through a lull, is silent and yet still there.
        if self.setup and self.count_publishers(self.resolve_topic_name(STATES.name)):
            self.note_plant_alive()
        super().tick()

    def new_cars(self) -> list[Car] | None:
        """Return the cars if an order has come since the last call, whatever its stamp."""
        if self._orders is None:  # subscribe only when needed, as every order wakes the process
            self._orders = subscribe(self, ORDER, self._keep, NEWEST, raw=True)
        if self._unread is None or not self.setup:
            return None
        order, self._unread = deserialize_message(self._unread, Order), None
        if fault := self.sanity.fault_in_order(order):
            self.drop("an order", fault)
            return None
        self.plant_time = seconds(order.stamp)
        return cars_in_order(self.settings, order.places)
