"""Follow one car along its lane."""

import cmath
import math
from collections import deque
from statistics import fmean, linear_regression
from typing import NamedTuple

from ..track.lane import place_name
from ..track.layout import Track

_SPEED_WINDOW = 0.15  # s of poses from which a speed is taken, where the car reports none
_MAX_TILT = math.radians(20)
_MAX_YAW_ERROR = math.radians(60)


class Pose(NamedTuple):
    """Of a car's centre, in the track's frame. `speed` is NaN if the car reports none."""

    time: float
    point: complex
    heading: float
    speed: float = math.nan
    height: float = 0.0
    tilt: float = 0.0


class State(NamedTuple):
    """Along the lane. A speed that is taken from several poses is that of their middle."""

    time: float
    s: float
    speed: float


class Tracker:
    """All is from the last pose that was sound, but `fault`, which is of the newest."""

    def __init__(self, track: Track, road: int) -> None:
        self._track, self._lane = track, track.lanes[road]
        self.pose: Pose | None = None
        self.s = self.offset = 0.0
        self.state = State(-math.inf, 0.0, 0.0)
        self.fault: str | None = "has not been seen"
        self._history: deque[tuple[float, float]] = deque()
        self._ground = math.nan
        self._is_located = False

    @property
    def speed(self) -> float:
        return self.state.speed

    def relocate(self) -> None:
        """Look for the car anywhere on its lane, as after it has been put there."""
        self._is_located = False

    def add_pose(self, pose: Pose) -> None:
        if self.pose and pose.time <= self.pose.time:
            return
        track, p = self._track, self._track.p
        if not all(map(cmath.isfinite, (pose.point, pose.heading, pose.height, pose.tilt))):
            self.fault = "has a pose with NaN"
            return
        reach = 4 * p.position_error + track.body.lane_tolerance
        if self.pose and self._is_located:
            # Unseen, it can have gone only as far as it takes to stop.
            ahead = min(1.5 * p.v_max * (pose.time - self.pose.time), track.lap_overlap - p.delta)
            s, offset = self._lane.locate(pose.point, self.s + ahead / 2, ahead / 2 + reach)
            has_jumped = not self.s - reach <= s <= self.s + ahead + reach
        else:
            s, offset = self._lane.locate(pose.point)
            has_jumped, self._ground = False, pose.height
        yaw_error = cmath.phase(
            cmath.rect(1, pose.heading) / self._lane.tangents[self._lane.index(s)]
        )
        if pose.height - self._ground > track.body.width / 4 or pose.tilt > _MAX_TILT:
            self.fault = "is lifted"
        elif has_jumped:
            self.fault = f"has jumped to {place_name(pose.point)}"
        elif abs(offset) > track.body.lane_tolerance or abs(yaw_error) > _MAX_YAW_ERROR:
            how_far = f"{abs(offset):.2f} m and {abs(math.degrees(yaw_error)):.0f}°"
            self.fault = f"is off its lane at {place_name(pose.point)}, by {how_far}"
        else:
            self._accept(pose, s, offset)

    def _accept(self, pose: Pose, s: float, offset: float) -> None:
        history = self._history
        if (
            history and abs(s - history[-1][1]) > self._track.lap_overlap
        ):  # it has been put elsewhere
            history.clear()
        history.append((pose.time, s))
        while len(history) > 2 and history[0][0] < pose.time - _SPEED_WINDOW:
            history.popleft()
        time, at, speed = pose.time, s, pose.speed
        if not math.isfinite(speed):
            times, places = zip(*history, strict=True)
            time, at = fmean(times), fmean(places)
            speed = linear_regression(times, places).slope if len(history) > 1 else 0.0
        if time > self.state.time:
            self.state = State(time, at, max(speed, 0.0))
        self.pose, self.s, self.offset = pose, s, offset
        self.fault, self._is_located = None, True

    def fault_at(self, time: float) -> str | None:
        """Return why the car may not drive now, as in "is lifted"."""
        if self.fault or not self.pose:
            return self.fault
        if (age := time - self.pose.time) > self._track.max_age:
            return "is lost" if age < 1e4 else "has poses whose stamps are from another clock"
        if age < -self._track.p.dt:
            return "has poses whose stamps are in the future; set the clocks, or use_sim_time"
        return None
