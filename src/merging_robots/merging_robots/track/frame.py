"""Convert between a pose as a tracker or a car publishes it, and the frame of the lanes."""

import cmath
import math
from typing import NamedTuple

import numpy as np

Vector = tuple[float, ...]


class Placement(NamedTuple):
    """Where a car's centre is among the lanes, and how far (rad) the car is tilted."""

    point: complex
    heading: float
    height: float = 0.0
    tilt: float = 0.0


class Frame:
    """The frame of one car's poses. The arguments mean what they do in a track file."""

    def __init__(
        self,
        is_own: bool,
        axes: list[str],
        origin: list[float],
        heading_offset: float,
        pose_offset: float,
    ) -> None:
        self.is_own, self._offset = is_own, pose_offset
        self._origin, self._turn = complex(*origin[:2]), math.radians(origin[2])
        self._heading = self._turn + math.radians(heading_offset)
        self._axes = np.array(
            [np.eye(3)["xyz".index(name[-1])] * (-1 if "-" in name else 1) for name in axes]
        )
        # The axis of a rotation changes its sign in a mirror.
        self._rotation_axes = self._axes * round(np.linalg.det(self._axes))

    def to_track(self, position: Vector, quaternion: Vector) -> Placement:
        """Convert a position (x, y, z) and an orientation (x, y, z, w)."""
        ahead, left, height = (self._axes @ position).tolist()
        (x, y, z), w = (self._rotation_axes @ quaternion[:3]).tolist(), quaternion[3]
        heading = self._heading + math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
        tilt = 2 * math.atan2(math.hypot(x, y), math.hypot(z, w))
        point = self._origin + complex(ahead, left) * cmath.rect(1, self._turn)
        return Placement(point + cmath.rect(self._offset, heading), heading, height, tilt)

    def from_track(self, point: complex, heading: float) -> tuple[Vector, Vector]:
        """Return the position and the orientation that a car on the floor is published with."""
        at = (point - cmath.rect(self._offset, heading) - self._origin) / cmath.rect(1, self._turn)
        half = (heading - self._heading) / 2
        axis = self._rotation_axes.T @ (0.0, 0.0, math.sin(half))
        position = self._axes.T @ (at.real, at.imag, 0.0)
        return tuple(position.tolist()), (*axis.tolist(), math.cos(half))
