"""The lab's node. Its cars use only the standard topics, and their poses are noisy and late."""

import cmath
import json
import math
import os
import signal
import sys
from collections import deque
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions
from rosgraph_msgs.msg import Clock

from .model import TIME_STEP, Physics, Spec

TICK = 0.02  # s
_POSE_DELAY = 3  # ticks
_NOISE = np.array([0.005, 0.005, 0.02, 0.03])  # bounds on the errors of x, y, heading and speed


def _stamp(ticks: int) -> Time:
    sec, nanosec = divmod(ticks * round(TICK * 1e9), 10**9)
    return Time(sec=sec, nanosec=nanosec)


def _pose_message(car: Spec, state: list[float], stamp: Time) -> Any:
    x, y, heading, speed = state
    point = complex(x, y) - cmath.rect(car["pose_offset"], heading)
    message = Odometry() if car["has_odometry"] else PoseStamped()
    if car["has_odometry"]:
        message.twist.twist.linear.x = speed
        if car["is_zeroed"]:
            zero = complex(car["x"], car["y"]) - cmath.rect(car["pose_offset"], car["heading"])
            point = (point - zero) * cmath.rect(1, -car["heading"])
            heading -= car["heading"]
    pose = message.pose.pose if car["has_odometry"] else message.pose
    pose.position.x, pose.position.y = point.real, point.imag
    pose.orientation.z, pose.orientation.w = math.sin(heading / 2), math.cos(heading / 2)
    message.header.stamp = stamp
    return message


class Lab(Node):
    """Steps the physics and publishes /clock, in real time or slower on a busy machine."""

    def __init__(self) -> None:
        super().__init__("lab")
        self._cars = json.loads(self.declare_parameter("cars", "").value)
        self._log_path = self.declare_parameter("log", "").value
        self._physics, self._random = Physics(self._cars), np.random.default_rng(0)
        self._log: list[Any] = []
        self._unsent: deque[Any] = deque()
        self._twists = [(-math.inf, 0.0, 0.0)] * len(self._cars)  # the tick, speed and yaw rate
        self._clock_publisher, self._poses = self.create_publisher(Clock, "/clock", 1), []
        for number, car in enumerate(self._cars):
            kind, qos = (
                (Odometry, 10) if car["has_odometry"] else (PoseStamped, qos_profile_sensor_data)
            )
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
        self._twists[number] = len(self._log), twist.linear.x, twist.angular.z

    def _tick(self) -> None:
        for number, (heard, speed, yaw_rate) in enumerate(self._twists):
            is_fresh = (len(self._log) - heard) * TICK < self._cars[number]["timeout"]
            self._physics.drive(number, speed * is_fresh, yaw_rate * is_fresh)
        self._physics.run(round(TICK / TIME_STEP))
        self._log.append(states := self._physics.states())
        self._unsent.append(states + _NOISE * self._random.uniform(-1, 1, states.shape))
        self._clock_publisher.publish(Clock(clock=_stamp(len(self._log))))
        if len(self._unsent) > _POSE_DELAY:
            stamp = _stamp(len(self._log) - _POSE_DELAY)
            for car, sender, state in zip(
                self._cars, self._poses, self._unsent.popleft().tolist(), strict=True
            ):
                sender.publish(_pose_message(car, state, stamp))

    def save(self) -> int:
        """Write the log, and return the exit code."""
        try:
            np.savez(self._log_path, states=self._log, contacts=self._physics.contacts, tick=TICK)
        except OSError as error:
            Path(self._log_path).unlink(missing_ok=True)  # A part of a log cannot be judged.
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
