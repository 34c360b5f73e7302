"""When no car is on its lane, find the mistake in the track file that explains that."""

import cmath
import math
from collections.abc import Callable, Mapping

from ..track.layout import Track
from .tracker import MAX_YAW_ERROR, UNSEEN, Tracker

# Common frames of trackers: the setting that suits each, and the point that it makes of (x, y, z).
_FRAMES: dict[str, Callable[[float, float, float], complex]] = {
    "Y up; set tracker.axes: [x, -z, y]": lambda x, y, z: complex(x, -z),
    "Y up and mirrored; set tracker.axes: [x, z, y]": lambda x, y, z: complex(x, z),
    "Y up; set tracker.axes: [z, x, y]": lambda x, y, z: complex(z, x),
    "mirrored; set tracker.axes: [x, -y, z]": lambda x, y, z: complex(x, -y),
    "mirrored; set tracker.axes: [-x, y, z]": lambda x, y, z: complex(-x, y),
    "mirrored; set tracker.axes: [y, x, z]": lambda x, y, z: complex(y, x),
    "turned; set tracker.origin: [0, 0, 90]": lambda x, y, z: complex(-y, x),
    "turned; set tracker.origin: [0, 0, 180]": lambda x, y, z: complex(-x, -y),
    "turned; set tracker.origin: [0, 0, -90]": lambda x, y, z: complex(y, -x),
    "in millimetres, and must be in metres": lambda x, y, z: complex(x, y) / 1000,
}


def _nearest(track: Track, name: str, point: complex) -> tuple[float, complex]:
    """Return the distance from a point to a car's lane, and the lane's direction there."""
    lane = track.lanes[track.cars[name].road]
    index = lane.index(lane.locate(point)[0])
    return abs(point - lane.points[index]), lane.tangents[index]


def likely_cause(track: Track, trackers: Mapping[str, Tracker]) -> str | None:
    """Say how far off the cars are, and why. Return None unless all are seen, and all are off."""
    poses = {
        name: one.newest for name, one in trackers.items() if one.newest and one.fault not in UNSEEN
    }
    if len(poses) < len(trackers):
        return None
    body, cars, distances, turns = track.body, track.cars, [], {}
    for name, pose in poses.items():
        distance, direction = _nearest(track, name, pose.point)
        distances.append(distance)
        turns[name] = cmath.phase(direction / cmath.rect(1, pose.heading))
        if distance <= body.lane_tolerance and abs(turns[name]) <= MAX_YAW_ERROR:
            return None
    near = body.lane_tolerance + 2 * abs(body.pose_offset)
    if max(distances) <= near:
        offsets = (
            f"cars.{name}.heading_offset: {cars[name].heading_offset + math.degrees(turn):.0f}"
            for name, turn in turns.items()
        )
        return f"no car points along its lane; turn them round, or set {', '.join(offsets)}"
    how_far = f"all cars are {min(distances):.2f} m or more off their lanes"
    if all(abs(pose.point) <= near for pose in poses.values()):
        return f"{how_far}, at zero: odometry needs cars.NAME.start, and a tracker must see them"
    for cause, moved in _FRAMES.items() if not (track.frame.axes or track.frame.origin) else ():
        points = {
            name: moved(at.point.real, at.point.imag, at.height) for name, at in poses.items()
        }
        if all(_nearest(track, name, point)[0] <= near for name, point in points.items()):
            return f"{how_far}; their poses seem to be {cause}"
    return (
        f"{how_far}; put them on their lanes, or give the frame of their poses in tracker.origin"
        " and tracker.axes"
    )
