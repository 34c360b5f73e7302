"""Describe a track's cars as plain data for the lab: their sizes, topics and starting poses."""

import cmath
import math
from collections.abc import Iterable
from typing import Any

from cav_controller.config.errors import InputError

from ..track.layout import Track
from .faults import parse_faults


def _place(track: Track, name: str) -> tuple[complex, float]:
    """Return a car's centre and heading: from its `start`, or evenly spaced before the merge."""
    car = track.cars[name]
    if car.start:
        heading = math.radians(car.start[2])
        return complex(*car.start[:2]) + cmath.rect(track.body.pose_offset, heading), heading
    in_lane = [one for one in track.cars if track.cars[one].road == car.road]
    lane = track.lanes[car.road]
    own = track.junction.merges[car.road]  # the length of its lane before the merging point
    s = track.lead + own * (1 - (in_lane.index(name) + 1) / (len(in_lane) + 0.5))
    return lane.point_at(s), cmath.phase(lane.tangents[lane.index(s)])


def car_specs(track: Track, names: list[str], faults: Iterable[str] = ()) -> list[dict[str, Any]]:
    """Describe these cars. The name of a car's pose topic decides on its type."""
    body, cars, given = track.body, [], parse_faults(faults, track.cars)
    usual = {"timeout": body.command_timeout, "dead_band": body.min_speed}
    for name in names:
        car, (point, heading) = track.cars[name], _place(track, name)
        if car.drive_type == "ackermann":
            raise InputError(
                f"the lab's cars take Twist or TwistStamped; cars.{name} has ackermann"
            )
        kind = next(word for word in ("odom", "amcl", "") if word in car.pose)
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
                "pose_kind": kind,
                "frame": track.frame_keys(car, kind == "odom"),
                "drive": car.drive,
                "is_stamped": car.drive_type == "twist_stamped",
                "faults": usual | given[name],
            }
        )
    return cars
