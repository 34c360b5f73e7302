"""The lab's node. Its cars use only the standard topics, and their poses are noisy and late."""

import json
import os
import signal
import sys
from functools import partial
from pathlib import Path
from typing import Any

import rclpy
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions
from rosgraph_msgs.msg import Clock

from ..track.frame import Frame
from .world import TICK, Reading, World

_POSE_TYPES = {"odom": Odometry, "amcl": PoseWithCovarianceStamped, "": PoseStamped}


def _stamp(ticks: int) -> Time:
    sec, nanosec = divmod(ticks * round(TICK * 1e9), 10**9)
    return Time(sec=sec, nanosec=nanosec)


class Lab(Node):
    """Steps the physics and publishes /clock, in real time or slower on a busy machine."""

    def __init__(self) -> None:
        super().__init__("lab")
        self._cars = json.loads(self.declare_parameter("cars", "").value)
        self._log_path = Path(self.declare_parameter("log", "").value)
        self._world, self._frames = World(self._cars), [Frame(**car["frame"]) for car in self._cars]
        self._clock_publisher, self._poses = self.create_publisher(Clock, "/clock", 1), []
        for number, car in enumerate(self._cars):
            kind = _POSE_TYPES[car["pose_kind"]]
            qos = qos_profile_sensor_data if kind is PoseStamped else 10
            self._poses.append(self.create_publisher(kind, car["pose"], qos))
            self.create_subscription(
                TwistStamped if car["is_stamped"] else Twist,
                car["drive"],
                partial(self._on_twist, number),
                1,
            )
        self.create_timer(TICK, self._tick)

    def _on_twist(self, number: int, message: Any) -> None:
        twist = getattr(message, "twist", message)
        self._world.drive(number, twist.linear.x, twist.angular.z)

    def _tick(self) -> None:
        readings = self._world.step()
        self._clock_publisher.publish(Clock(clock=_stamp(self._world.clock)))
        for number, reading in enumerate(readings):
            if reading and self._world.clock > reading.age:
                self._poses[number].publish(self._pose_message(number, reading))

    def _pose_message(self, number: int, reading: Reading) -> Any:
        message, frame = self._poses[number].msg_type(), self._frames[number]
        message.header.stamp = _stamp(self._world.clock - reading.age)
        message.header.frame_id = "odom" if frame.is_own else "map"
        if reading.point is not None:
            pose = getattr(message.pose, "pose", message.pose)
            at, q = pose.position, pose.orientation
            (at.x, at.y, at.z), (q.x, q.y, q.z, q.w) = frame.from_track(
                reading.point, reading.heading
            )
        if hasattr(message, "twist"):
            message.twist.twist.linear.x = reading.speed
        return message

    def save(self) -> int:
        """Write the log, and return the exit code."""
        try:
            self._world.save(self._log_path)
        except OSError as error:
            self._log_path.unlink(missing_ok=True)  # A part of a log cannot be judged.
            print(f"error: {self._log_path}: {error.strerror}", file=sys.stderr)
            return 1
        return 0


def main() -> int:
    parent, signals = os.getppid(), list[int]()
    # The lab outlives Ctrl-C, so that the cars can be stopped. The launcher then sends SIGTERM.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda number, _: signals.append(number))
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    lab, executor = Lab(), rclpy.get_global_executor()
    executor.add_node(lab)
    while not signals and os.getppid() == parent:
        executor.spin_once()
    code = lab.save() if signals else 0
    rclpy.shutdown()
    return code
