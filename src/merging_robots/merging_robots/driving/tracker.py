"""Follow one car along its lane."""

import cmath
import math
from collections import deque
from statistics import fmean, linear_regression
from typing import NamedTuple

from ..track.lane import place_name
from ..track.layout import Track

_SPEED_WINDOW = 0.15  # s of poses from which a speed is taken, where the car reports none
_STEEPEST = math.radians(20)
_MOST_ASKEW = math.radians(60)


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
        self._trail: deque[tuple[float, float]] = deque()
        self._ground = math.nan
        self._is_seated = False

    @property
    def speed(self) -> float:
        return self.state.speed

    def reseat(self) -> None:
        """Look for the car anywhere on its lane, as after it has been put there."""
        self._is_seated = False

    def see(self, pose: Pose) -> None:
        if self.pose and pose.time <= self.pose.time:
            return
        track, p = self._track, self._track.p
        if not all(map(cmath.isfinite, (pose.point, pose.heading, pose.height, pose.tilt))):
            self.fault = "has a pose with NaN"
            return
        reach = 4 * p.position_error + track.body.lane_tolerance
        if self.pose and self._is_seated:
            # Unseen, it can have gone only as far as it takes to stop.
            ahead = min(1.5 * p.v_max * (pose.time - self.pose.time), track.run_out - p.delta)
            s, offset = self._lane.locate(pose.point, self.s + ahead / 2, ahead / 2 + reach)
            has_jumped = not self.s - reach <= s <= self.s + ahead + reach
        else:
            s, offset = self._lane.locate(pose.point)
            has_jumped, self._ground = False, pose.height
        askew = cmath.phase(cmath.rect(1, pose.heading) / self._lane.ways[self._lane.index(s)])
        if pose.height - self._ground > track.body.width / 4 or pose.tilt > _STEEPEST:
            self.fault = "is lifted"
        elif has_jumped:
            self.fault = f"has jumped to {place_name(pose.point)}"
        elif abs(offset) > track.body.lane_tolerance or abs(askew) > _MOST_ASKEW:
            how_far = f"{abs(offset):.2f} m and {abs(math.degrees(askew)):.0f}°"
            self.fault = f"is off its lane at {place_name(pose.point)}, by {how_far}"
        else:
            self._accept(pose, s, offset)

    def _accept(self, pose: Pose, s: float, offset: float) -> None:
        trail = self._trail
        if trail and abs(s - trail[-1][1]) > self._track.run_out:  # it has been put elsewhere
            trail.clear()
        trail.append((pose.time, s))
        while len(trail) > 2 and trail[0][0] < pose.time - _SPEED_WINDOW:
            trail.popleft()
        time, at, speed = pose.time, s, pose.speed
        if not math.isfinite(speed):
            times, places = zip(*trail, strict=True)
            time, at = fmean(times), fmean(places)
            speed = linear_regression(times, places).slope if len(trail) > 1 else 0.0
        if time > self.state.time:
            self.state = State(time, at, max(speed, 0.0))
        self.pose, self.s, self.offset = pose, s, offset
        self.fault, self._is_seated = None, True

    def trouble(self, time: float) -> str | None:
        """Return why the car may not drive now, as in "is lifted"."""
        if self.fault or not self.pose:
            return self.fault
        if (age := time - self.pose.time) > self._track.silence:
            return "is lost" if age < 1e4 else "has poses whose stamps are from another clock"
        if age < -self._track.p.dt:
            return "has poses whose stamps are in the future; set the clocks, or use_sim_time"
        return None
