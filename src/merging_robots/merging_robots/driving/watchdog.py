"""Catch a car whose pose does not move as the car was told to: it is blocked, or blind."""

import cmath
import math
from collections import deque

from ..track.layout import Track
from .tracker import Pose

# A pose must cover at least this share of the distance that its car was told to drive. Odometry
# comes from the wheels whose speed the base controls, so it must agree more closely, and both ways.
_SHARE, _ODOMETRY_SHARE = 0.5, 0.8
_WORST_HEADING = math.radians(12)  # between where a car points and where it goes
_STUCK = "it is blocked, its pose is frozen, or it has a dead band (see car.min_speed)"


class Watchdog:
    """Compares one car's valid poses with the speeds that were sent to its base."""

    def __init__(self, track: Track) -> None:
        self._track, self._lag = track, track.p.response * track.p.dt
        self._noise = _SHARE * track.unnoticed_run  # m; a bit over twice the pose's noise
        self._sent: deque[tuple[float, float]] = deque()  # (time, speed)
        self.reset()

    def reset(self) -> None:
        self._last: Pose | None = None
        self._trail: deque[tuple[complex, complex]] = deque()
        # These are cumulative sums (CUSUM) in metres, which stay at 0 while all is well.
        self._short = self._excess = self._backwards = 0.0
        self._covered = 0.0  # m that the pose has moved since `_short` was last 0

    def note_sent(self, time: float, speed: float) -> None:
        self._sent.append((time, speed))
        while self._sent[0][0] < time - self._lag - 2 * self._track.max_age:
            self._sent.popleft()

    def check(self, pose: Pose) -> str | None:
        """Take the next pose, and return the car's fault if it has one."""
        last, self._last = self._last, pose
        if not last:
            return None
        moved = ((pose.point - last.point) / cmath.rect(1, pose.heading)).real
        return self._wrong_distance(pose, moved, pose.time - last.time) or self._wrong_heading(pose)

    def _wrong_distance(self, pose: Pose, moved: float, duration: float) -> str | None:
        # Any speed that was sent within the response time may be the one that acts.
        since = pose.time - duration - self._lag
        acting = [speed for time, speed in self._sent if since <= time <= pose.time] or [0.0]
        is_odometry = math.isfinite(pose.speed)
        share = _ODOMETRY_SHARE if is_odometry else _SHARE
        self._backwards = max(self._backwards - moved, 0.0)
        self._short = max(self._short + share * min(acting) * duration - moved, 0.0)
        self._covered = self._covered + moved if self._short else 0.0
        if is_odometry:
            # A base may take longer to come to rest than to answer, which is no fault of the pose.
            most = max(acting) / share if min(acting) else math.inf
            self._excess = max(self._excess + moved - most * duration, 0.0)
        if self._backwards > self._noise:
            return "drove backwards; check the sign of its motor, and its heading_offset"
        if self._short > self._noise and self._covered < 0.25 * self._short + self._noise / 2:
            return f"was told to drive at {max(acting):.2f} m/s, and its pose stayed put: {_STUCK}"
        if self._short > self._noise:
            return (
                f"covered under {share:.0%} of what it was told to: its pose is frozen"
                " or slips, or it is held back or slower than limits.v_max"
            )
        if self._excess > self._noise:
            return f"covered over {1 / share:.0%} of what it was told to: its odometry slips"
        return None

    def _wrong_heading(self, pose: Pose) -> str | None:
        """Compare the mean heading with the way that the rear axle, which cannot skid, has gone."""
        body, trail, pointing = self._track.body, self._trail, cmath.rect(1, pose.heading)
        axle, chord = (
            pose.point - pointing * body.wheelbase / 2,
            0.4 * body.length + 2 * self._noise,
        )
        if trail and abs(axle - trail[-1][0]) < chord / 8:
            return None
        trail.append((axle, pointing))
        while len(trail) > 2 and abs(axle - trail[1][0]) > chord:
            trail.popleft()
        if abs(way := axle - trail[0][0]) < chord:
            return None
        error = cmath.phase(way / sum(one for _, one in trail))
        if abs(error) < _WORST_HEADING + 2 * self._track.p.position_error / abs(way):
            return None
        return (
            f"drove {abs(math.degrees(error)):.0f}° off its heading: that is frozen, or needs"
            f" {math.degrees(error):.0f}° more heading_offset"
        )
