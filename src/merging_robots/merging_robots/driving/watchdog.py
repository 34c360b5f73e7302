"""Catch a car whose pose does not move as the car was told to: it is blocked, or blind."""

import cmath
import math
from collections import deque

from ..track.layout import Track
from .tracker import Pose

# A pose must cover between these shares of the distance that its car was told to drive.
LEAST_SHARE, _MOST_SHARE = 0.75, 1.2
_WORST_HEADING = math.radians(12)  # between where a car points and where it goes


class Watchdog:
    """Compares one car's valid poses with the speeds that were sent to its base."""

    def __init__(self, track: Track) -> None:
        self._track = track
        # Noise alone can put two poses of a standing car almost this far (m) apart.
        self._noise = track.unnoticed_run / 2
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
        while self._sent[0][0] < time - self._track.lag - 2 * self._track.max_age:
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
        since = pose.time - duration - self._track.lag
        acting = [speed for time, speed in self._sent if since <= time <= pose.time] or [0.0]
        self._backwards = max(self._backwards - moved, 0.0)
        self._short = max(self._short + LEAST_SHARE * min(acting) * duration - moved, 0.0)
        self._covered = self._covered + moved if self._short else 0.0
        # A base may take longer to come to rest than to answer, which is no fault of the pose.
        most = _MOST_SHARE * max(acting) * duration if min(acting) else math.inf
        self._excess = max(self._excess + moved - most, 0.0)
        if self._backwards > self._noise:
            return "drove backwards; check the sign of its motor, and its heading_offset"
        if self._short > self._noise > self._covered:
            return (
                f"was told to drive at {max(acting):.2f} m/s, and its pose did not advance: it is"
                " blocked or in reverse, its pose is frozen, or it has a dead band (car.min_speed)"
            )
        if self._short > self._noise:
            return (
                f"covered under {LEAST_SHARE:.0%} of what it was told to: its pose is frozen or"
                " slips, or it is held back, in reverse, or too slow for limits.v_max"
            )
        if self._excess > self._noise:
            return (
                f"covered over {_MOST_SHARE:.0%} of what it was told to: its wheels spin, or"
                " its pose is wrong"
            )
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
