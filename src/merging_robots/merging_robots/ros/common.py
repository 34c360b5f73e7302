"""What the nodes on a track share: the track, the ROS clock, and the cars' topics."""

import importlib
import math
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from cav_controller.config.errors import InputError
from cav_controller.ros.discovery import unseen_hint
from cav_controller.ros.node import MergeNode
from cav_controller.ros.wire import seconds

from ..driving.commands import TimedCommand
from ..driving.tracker import Pose
from ..graph import TRACK_OPTIONS, track_of
from ..track.frame import Frame
from ..track.layout import Track
from ..track.sections import DRIVE_TYPES, Body, Car

_POSE_TYPES = (
    "nav_msgs/msg/Odometry",
    "geometry_msgs/msg/PoseStamped",
    "geometry_msgs/msg/PoseWithCovarianceStamped",
)
_BEST_EFFORT = QoSProfile(depth=5, reliability=ReliabilityPolicy.BEST_EFFORT)
DRIVE_PERIOD = 0.02  # s
# A car's status on /diagnostics has these keys once its watchdog has caught it.
FAULT_KEY, VEHICLE_KEY = "fault", "vehicle"


def read_track(node: MergeNode, needs_room: bool = True) -> Track:
    options = {name: node.option(name, option) for name, option in TRACK_OPTIONS.items()}
    return track_of(options, needs_room)


def hinted(trouble: str) -> str:
    """Add the likely cure to a message that a car's topic or node cannot be seen."""
    is_unseen = any(words in trouble for words in ("no publisher", "no subscriber", "not ready"))
    return trouble + (unseen_hint() if is_unseen else "")


def ros_time(node: Node) -> float:
    return float(node.get_clock().now().nanoseconds / 1e9)


def timed_command(command: Any) -> TimedCommand:
    start, end = seconds(command.valid_from), seconds(command.valid_until)
    return TimedCommand(start, end, command.acceleration, command.status)


def _message_type(name: str) -> Any:
    package, _, kind = name.split("/")
    try:
        return getattr(importlib.import_module(f"{package}.msg"), kind)
    except ImportError:
        raise InputError(
            f"{kind} needs {package}, which is not installed; source it, or use Twist"
        ) from None


class PoseInput:
    """A car's pose topic. Call `connect` until a publisher shows which type the topic has."""

    def __init__(self, node: Node, track: Track, car: Car, on_pose: Callable[[Pose], None]) -> None:
        self._node, self._track, self._car, self._on_pose = node, track, car, on_pose
        self.is_own_frame = False  # whether the poses are odometry from the car's `start`
        self.frame_id = self.child_frame_id = ""  # those of the last pose
        self._subscription: Any = None
        self._has_twist = False

    def connect(self) -> str | None:
        """Subscribe if possible, or else return what is missing."""
        if self._subscription:
            return None
        topic = self._node.resolve_topic_name(self._car.pose)
        found = {info.topic_type for info in self._node.get_publishers_info_by_topic(topic)}
        kind = next((kind for kind in _POSE_TYPES if kind in found), None)
        if kind is None:
            return (
                f"has {min(found)} on {topic}, not Odometry, PoseStamped or"
                " PoseWithCovarianceStamped"
                if found
                else f"has no publisher on {topic}"
            )
        self._frame = Frame(**self._track.frame_keys(self._car, kind == _POSE_TYPES[0]))
        self.is_own_frame = self._frame.is_own
        self._subscription = self._node.create_subscription(
            _message_type(kind), topic, self._on_message, _BEST_EFFORT
        )
        return None

    def _on_message(self, message: Any) -> None:
        is_odometry = hasattr(message, "twist")
        pose = getattr(message.pose, "pose", message.pose)
        at, q = pose.position, pose.orientation
        point, heading, height, tilt = self._frame.to_track(
            (at.x, at.y, at.z), (q.x, q.y, q.z, q.w)
        )
        self.frame_id = message.header.frame_id.lstrip("/")
        self.child_frame_id = message.child_frame_id if is_odometry else ""
        # Some sources leave the twist or the stamp at zero.
        self._has_twist |= is_odometry and message.twist.twist.linear.x != 0
        speed = message.twist.twist.linear.x if self._has_twist else math.nan
        time = seconds(message.header.stamp) or ros_time(self._node)
        self._on_pose(Pose(time, point, heading, speed, height, tilt))


class DriveOutput:
    """A car's drive topic. Call `connect` until its type is known, from the track or the car."""

    def __init__(self, node: Node, car: Car, body: Body) -> None:
        self._node, self._car, self._body = node, car, body
        self._publisher: Any = None

    def connect(self) -> str | None:
        """Create the publisher if possible, or else return what is missing."""
        if self._publisher:
            return None
        topic = self._node.resolve_topic_name(self._car.drive)
        kind = DRIVE_TYPES.get(self._car.drive_type or "")
        found = {info.topic_type for info in self._node.get_subscriptions_info_by_topic(topic)}
        kind = kind or next((kind for kind in DRIVE_TYPES.values() if kind in found), None)
        if kind is None:
            return (
                f"takes {min(found)} on {topic}, which cannot be sent"
                if found
                else f"has no subscriber on {topic}"
            )
        if kind == DRIVE_TYPES["ackermann"] and not self._body.wheelbase:
            raise InputError(f"car.wheelbase must be above 0 for the steering angle on {topic}")
        self._message = _message_type(kind)()
        self._publisher = self._node.create_publisher(type(self._message), topic, 1)
        return None

    def send(self, speed: float, curvature: float, frame: str) -> None:
        """Publish a command. A stamped one is in the car's `base_frame`, or else in `frame`."""
        if not self._publisher:
            return
        message = self._message
        if hasattr(message, "header"):
            message.header.stamp = self._node.get_clock().now().to_msg()
            message.header.frame_id = self._car.base_frame or frame or "base_link"
        if hasattr(message, "drive"):
            message.drive.speed = float(speed)
            message.drive.steering_angle = math.atan(self._body.wheelbase * curvature)
        else:
            twist = getattr(message, "twist", message)
            twist.linear.x, twist.angular.z = float(speed), float(speed * curvature)
        self._publisher.publish(message)
