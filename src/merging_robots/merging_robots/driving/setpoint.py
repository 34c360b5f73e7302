"""The speed and the path curvature that are sent to a car's base, its own motor controller."""

import cmath
import math

from cav_controller.law.prediction import horizon
from cav_controller.law.safety.dead_band import SHORTEST_RUN

from ..track.layout import Track
from .tracker import Tracker

_SHORTEST_STALL = 0.15  # s; a shorter pause is no stall, whatever timeout is declared
_LEAST_URGE = 0.4  # s of commands above 0 that set off a car with a dead band; noise gives fewer


class Setpoint:
    """Integrates the commanded acceleration into a speed, and steers by pure pursuit.

    The speed is either 0 or at least `min_speed`.
    """

    def __init__(self, track: Track, road: int) -> None:
        self._track, self._lane, self._limits = track, track.lanes[road], track.speed_limits[road]
        self.speed = self.curvature = 0.0
        self.min_speed = track.p.min_speed
        self._time = 0.0
        self._urge = 0.0  # s for which u has been above 0
        self._hold = 0.0  # s for which the speed may not rise, after a jump over the dead band

    @property
    def settling_time(self) -> float:
        """How long (s) after a jump to `min_speed` the law may still be unaware of it."""
        return self.min_speed and self._track.lag + horizon(self._track.p)

    def elapsed(self, now: float) -> float:
        """Return the time to integrate over, since the last call."""
        duration, self._time = now - self._time, now
        if duration > max(self._track.body.command_timeout, _SHORTEST_STALL):
            # The node stalled, so the base has stopped the car. The old speed would make it leap.
            self.speed = duration = 0.0
        return min(max(duration, 0.0), self._track.max_age)

    def speed_limit(self, tracker: Tracker, time: float) -> float:
        """Return the limit for bends and the lane's end. Slowing for them is always safe."""
        assert tracker.pose
        delay = time - tracker.pose.time + self._track.p.response * self._track.p.dt
        ahead = self.speed * delay or self.min_speed * (delay + SHORTEST_RUN)
        return float(min(self._limits[self._lane.index(tracker.s + d)] for d in (0, ahead)))

    def accelerate(self, u: float, duration: float, limit: float = math.inf) -> None:
        """Integrate u. Above `limit`, slow down, though no harder than the emergency brake."""
        p, before = self._track.p, self.speed
        self._hold = max(self._hold - duration, 0.0)
        self._urge = self._urge + duration if u > 0 else 0.0
        lowest = before + min(u, p.brake) * duration
        speed = max(
            min(before + u * duration, before if self._hold else math.inf, limit), lowest, 0.0
        )
        if not self.min_speed or before >= self.min_speed <= speed:
            self.speed = speed
        elif before:  # Stopping is always safe. It lasts until the law has seen the car stand.
            self.speed, self._hold = 0.0, p.response * p.dt + horizon(p)
        elif speed and self._urge >= _LEAST_URGE and limit >= self.min_speed:
            # The law allows for this jump, but for no more until it has measured the new speed.
            self.speed, self._hold = self.min_speed, self.settling_time

    def follow(self, tracker: Tracker, u: float, time: float, duration: float) -> None:
        p = self._track.p
        # Anti-windup: a setpoint far above a blocked car's speed would take long to come down.
        lead = 2 * p.speed_error + p.u_max * (time - tracker.state.time + (p.response + 1) * p.dt)
        highest = max(tracker.speed + lead, self.min_speed)
        self.accelerate(u, duration, min(self.speed_limit(tracker, time), highest))
        self.steer(tracker, time)

    def steer(self, tracker: Tracker, time: float) -> None:
        """Steer along the arc from the rear axle's predicted place to a point on the lane."""
        assert tracker.pose
        body, pose = self._track.body, tracker.pose
        travel = tracker.speed * max(time - pose.time, 0.0)
        heading = pose.heading + travel * self.curvature
        axle = (
            pose.point
            - cmath.rect(body.wheelbase / 2, pose.heading)
            + cmath.rect(travel, (pose.heading + heading) / 2)
        )
        lookahead = 0.7 * body.length + 0.2 * tracker.speed
        goal = self._lane.point_at(tracker.s - body.wheelbase / 2 + travel + lookahead)
        aim = (goal - axle) / cmath.rect(1, heading)
        tightest = 1.2 / max(body.turn_radius, body.lane_tolerance)
        self.curvature = min(max(2 * aim.imag / abs(aim) ** 2, -tightest), tightest)
