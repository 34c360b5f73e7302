"""Estimate one car's position and speed along its lane from its poses."""

import cmath
import math
from collections import deque
from statistics import fmean, linear_regression
from typing import NamedTuple

from ..track.lane import place_name
from ..track.layout import Track

_SPEED_WINDOW = 0.15  # s of poses to which a speed is fitted, if the car reports none
_MAX_TILT = math.radians(20)
MAX_YAW_ERROR = math.radians(60)
_HAS_NAN, _LOST = "has a pose with NaN", "is lost"
UNSEEN = (_HAS_NAN, _LOST)  # With these faults a car's pose is missing, and not wrong.


class Pose(NamedTuple):
    """The pose of a car's centre in the track's frame. `speed` is NaN if the car reports none."""

    time: float
    point: complex
    heading: float
    speed: float = math.nan
    height: float = 0.0
    tilt: float = 0.0


class State(NamedTuple):
    """A car's motion along its lane. With a fitted speed, `time` and `s` are the poses' means."""

    time: float
    s: float
    speed: float


def _wrong_stamps(age: float, track: Track) -> str:
    """Explain poses that do come, but whose stamps are `age` seconds old when they do."""
    if abs(age) > 1e4:
        return (
            f"has stamps from another clock, {abs(age):.0f} s off; a simulator's cars need"
            " use_sim_time, and real ones must not have it"
        )
    if age < 0:
        return f"has stamps {-age:.2f} s in the future; synchronise the clocks"
    if age < track.max_age / 2:
        return _LOST
    latency = math.ceil(20 * (age - track.p.dt)) / 20
    cure = f"set control.latency to {latency:g} or more, or " if age < 1 else ""
    return (
        f"has stamps that are {age:.2f} s old on arrival, and {track.max_age:.2f} s is the most;"
        f" {cure}synchronise the clocks"
    )


class Tracker:
    """One car's last valid pose and state. `fault` says why its newest pose was rejected."""

    def __init__(self, track: Track, road: int) -> None:
        self._track, self._lane = track, track.lanes[road]
        self.pose: Pose | None = None
        self.s = self.offset = 0.0
        self.state = State(-math.inf, 0.0, 0.0)
        self.fault: str | None = "has not been seen"
        self._history: deque[tuple[float, float]] = deque()
        self._ground = math.nan
        self._is_located = False
        self.newest: Pose | None = None  # the last pose that came, valid or not
        self._arrived = -math.inf  # when it came
        self._is_astray = False  # whether its poses have jumped, and not come back

    @property
    def speed(self) -> float:
        return self.state.speed

    def relocate(self) -> None:
        """Accept the next pose anywhere on the lane, since the car may have been moved by hand."""
        self._is_located = self._is_astray = False

    def add_pose(self, pose: Pose, now: float) -> None:
        track, p = self._track, self._track.p
        if self.pose and pose.time <= self.pose.time:
            if self.pose.time <= now + track.max_age:
                return
            # The last pose is from the future, as after a clock has gone back. Start afresh.
            self.pose, self.state = None, State(-math.inf, 0.0, 0.0)
            self._history.clear()
        before, self.newest, self._arrived = self.newest, pose, now
        if not all(map(cmath.isfinite, (pose.point, pose.heading, pose.height, pose.tilt))):
            self.fault = _HAS_NAN
            return
        reach = 4 * p.position_error + track.body.lane_tolerance
        if self.pose and self._is_located:
            # A car brakes when its poses stop, which limits how far it can have gone unseen.
            ahead = min(1.5 * p.v_max * (pose.time - self.pose.time), track.lap_overlap - p.delta)
            if self._is_astray and before and abs(pose.point - before.point) < reach:
                ahead = 0.0  # Time alone must not make the place that it jumped to a likely one.
            s, offset = self._lane.locate(pose.point, self.s + ahead / 2, ahead / 2 + reach)
            has_jumped = not self.s - reach <= s <= self.s + ahead + reach
            has_jumped |= abs(pose.point - self.pose.point) > ahead + 2 * reach
            self._is_astray = has_jumped
        else:
            s, offset = self._lane.locate(pose.point)
            has_jumped, self._ground = False, pose.height
        tangent = self._lane.tangents[self._lane.index(s)]
        yaw_error = cmath.phase(cmath.rect(1, pose.heading) / tangent)
        if pose.height - self._ground > track.body.width / 4 or pose.tilt > _MAX_TILT:
            self.fault = "is lifted"
        elif has_jumped:
            self.fault = f"has jumped to {place_name(pose.point)}"
        elif abs(offset) > track.body.lane_tolerance or abs(yaw_error) > MAX_YAW_ERROR:
            how_far = f"{abs(offset):.2f} m and {abs(math.degrees(yaw_error)):.0f}°"
            self.fault = f"is off its lane at {place_name(pose.point)}, by {how_far}"
        else:
            self._accept(pose, s, offset)

    def _accept(self, pose: Pose, s: float, offset: float) -> None:
        history = self._history
        if history and abs(s - history[-1][1]) > self._track.lap_overlap:  # the car was moved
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
        age, max_age = time - self.pose.time, self._track.max_age
        if -self._track.p.dt <= age <= max_age:
            return None
        if time - self._arrived > max_age and age > 0:
            return _LOST
        return _wrong_stamps(self._arrived - self.pose.time, self._track)
