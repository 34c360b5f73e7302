"""The simulator's further topics where some vehicles are not ours."""

from merging_msgs.msg import RoadUser, Traffic, Trip
from rclpy.node import Node

from cav_controller.records import Table
from cav_controller.ros.messages import stamp_of
from cav_controller.ros.topic_table import TRAFFIC_TRUTH, TRIPS
from cav_controller.ros.topics import publisher

from ..engine.plant import Plant
from ..results.road_users import fill_users


class TrafficTopics:
    def __init__(self, node: Node, plant: Plant) -> None:
        self._sumo_trips = plant.roster.sumo_trips
        self._truth, self._trips = publisher(node, TRAFFIC_TRUTH), publisher(node, TRIPS)
        self._pools: tuple[list[RoadUser], ...] = [], []  # These are reused, as making one is slow.

    def measured(self, time: float, seen: Table) -> Traffic:
        return _traffic(self._pools[0], time, seen)

    def publish_truth(self, time: float, rows: Table) -> None:
        for vehicle in rows["vehicle"][rows["is_last"] > 0].tolist():
            totals = self._sumo_trips[vehicle]._asdict()
            self._trips.publish(Trip(stamp=stamp_of(time), vehicle=vehicle, **totals))
        self._truth.publish(_traffic(self._pools[1], time, rows))


def _traffic(pool: list[RoadUser], time: float, rows: Table) -> Traffic:
    pool += [RoadUser() for _ in range(len(rows) - len(pool))]
    fill_users(users := pool[: len(rows)], rows)
    return Traffic(stamp=stamp_of(time), users=users)
