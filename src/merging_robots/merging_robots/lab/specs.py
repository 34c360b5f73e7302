"""Describe a track's cars as plain data for the lab: their sizes, topics and starting poses."""

import cmath
import math
from typing import Any

from cav_controller.config.errors import InputError

from ..track.layout import Track


def _place(track: Track, name: str) -> tuple[complex, float]:
    """Return a car's centre and heading: from its `start`, or evenly spaced before the merge."""
    car = track.cars[name]
    if car.start:
        heading = math.radians(car.start[2])
        return complex(*car.start[:2]) + cmath.rect(track.body.pose_offset, heading), heading
    in_lane = [one for one in track.cars if track.cars[one].road == car.road]
    lane = track.lanes[car.road]
    s = (track.p.length - track.starts[car.road]) * (
        1 - (in_lane.index(name) + 1) / (len(in_lane) + 0.5)
    )
    return lane.point_at(s), cmath.phase(lane.tangents[lane.index(s)])


def car_specs(track: Track, names: list[str]) -> list[dict[str, Any]]:
    """Describe these cars. A pose topic with `odom` in its name is Odometry, else PoseStamped."""
    body, cars = track.body, []
    for name in names:
        car, (point, heading) = track.cars[name], _place(track, name)
        if car.drive_type == "ackermann":
            raise InputError(
                f"the lab's cars take Twist or TwistStamped; cars.{name} has ackermann"
            )
        cars.append(
            {
                "name": name,
                "x": point.real,
                "y": point.imag,
                "heading": heading,
                "length": body.length,
                "width": body.width,
                "wheelbase": body.wheelbase,
                "pose": car.pose,
                "pose_offset": body.pose_offset,
                "has_odometry": "odom" in car.pose,
                "is_zeroed": bool(car.start),
                "drive": car.drive,
                "is_stamped": car.drive_type == "twist_stamped",
                "timeout": body.command_timeout,
            }
        )
    return cars
