"""What a car's node does: poses, permits and commands in, and a speed and a curvature out."""

from collections.abc import Sequence

from ..track.layout import Track
from .commands import CommandBuffer
from .setpoint import Setpoint
from .tracker import Pose, Tracker
from .watchdog import Watchdog


class Pilot:
    """Drives one car. It brakes unless it has a valid pose, permit and command. Times are ROS time.

    `fault` is set when the watchdog catches the car, with the vehicle that the car then was. The
    car stands until it gets a permit as a later vehicle, which takes a new start.
    """

    def __init__(self, track: Track, road: int) -> None:
        self._track, self._watchdog = track, Watchdog(track)
        self.tracker, self.setpoint = Tracker(track, road), Setpoint(track, road)
        self.commands = CommandBuffer(track.p)
        self.fault: tuple[int, str] | None = None
        self.lacks: str | None = None  # "permit" or "command", if the car brakes for want of one
        self._vehicles: list[int] = []
        self._newest = -1  # the last vehicle that it was permitted to drive as
        self._origin = self._permitted_at = 0.0

    def add_pose(self, pose: Pose, now: float) -> None:
        is_parked = not (self._vehicles or self.setpoint.speed)
        if is_parked:  # It may be moved by hand.
            self.tracker.relocate()
            self._watchdog.reset()
        self.tracker.add_pose(pose, now)
        if self.tracker.pose is pose and not self.fault and (why := self._watchdog.check(pose)):
            self.fault = self._newest, why

    def permit(self, origin: float, stamp: float, own: list[int], every: Sequence[int]) -> None:
        """Take a permit: the vehicles that may drive, of this car and of all cars."""
        if origin != self._origin:  # A new run has begun, or the clock has gone back.
            self._origin, self.commands, self.fault = origin, CommandBuffer(self._track.p), None
        self._permitted_at, self._vehicles = origin + stamp, own
        if own:
            self._newest = max(own)
            if self.fault and min(own) > self.fault[0]:
                self.fault = None
                self._watchdog.reset()
        if every:
            self.commands.forget_below(min(every))

    def step(self, now: float, may_drive: bool = True) -> None:
        """Bring the setpoint up to `now`."""
        duration, brake, self.lacks = self.setpoint.elapsed(now), self._track.p.brake, None
        if self.fault:  # Nobody knows where it is, so the sooner it stops the better.
            self.setpoint.speed = 0.0
        elif self.tracker.fault_at(now):
            self.setpoint.accelerate(brake, duration)
        else:
            u = self._command(now) if may_drive and self._vehicles else None
            self.setpoint.follow(self.tracker, brake if u is None else u, now, duration)
        self._watchdog.note_sent(now, self.setpoint.speed)

    def _command(self, now: float) -> float | None:
        if abs(now - self._permitted_at) > self._track.max_age:
            self.lacks = "permit"
        elif acting := self.commands.in_force(self._vehicles, now - self._origin):
            return acting.u
        else:
            self.lacks = "command"
        return None
