"""The speed and the path curvature that are sent to a car's base, its own motor controller."""

import cmath
import math

from ..track.layout import Track
from .tracker import Tracker


class Setpoint:
    """Integrates the commanded acceleration into a speed, and steers by pure pursuit."""

    def __init__(self, track: Track, road: int) -> None:
        self._track, self._lane, self._limits = track, track.lanes[road], track.speed_limits[road]
        self.speed = self.curvature = 0.0

    def speed_limit(self, tracker: Tracker, time: float) -> float:
        """Return the limit for bends and the lane's end. Slowing for them is always safe."""
        assert tracker.pose
        delay = time - tracker.pose.time + self._track.p.response * self._track.p.dt
        return float(
            min(self._limits[self._lane.index(tracker.s + self.speed * t)] for t in (0, delay))
        )

    def accelerate(self, u: float, duration: float, limit: float = math.inf) -> None:
        """Integrate u. Above `limit`, slow down, though no harder than the emergency brake."""
        lowest = self.speed + min(u, self._track.p.brake) * duration
        self.speed = max(min(self.speed + u * duration, limit), lowest, 0.0)

    def follow(self, tracker: Tracker, u: float, time: float, duration: float) -> None:
        p = self._track.p
        # Anti-windup: a setpoint far above a blocked car's speed would take long to come down.
        lead = 2 * p.speed_error + p.u_max * (time - tracker.state.time + (p.response + 1) * p.dt)
        self.accelerate(u, duration, min(self.speed_limit(tracker, time), tracker.speed + lead))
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
