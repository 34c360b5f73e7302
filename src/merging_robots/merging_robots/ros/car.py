"""One car's node, which may run on the car. It turns commands into speed and steering."""

import os
import time
from typing import Any

from merging_msgs.msg import Command, Permit
from rclpy.duration import Duration

from cav_controller.ros.main_node import WARN, MainNode
from cav_controller.ros.topic_table import COMMANDS, PERMIT
from cav_controller.ros.topics import EVERY, NEWEST, subscribe
from cav_controller.ros.wire import Sanity, seconds

from ..driving.commands import CommandBuffer
from ..driving.setpoint import Setpoint
from ..driving.tracker import Tracker
from ..graph import CAR
from .common import DRIVE_PERIOD, DriveOutput, PoseInput, read_track, ros_time, timed_command

_TIME_TO_STOP = 2.0  # s
_SHORTEST_STALL = 0.15  # s; a shorter pause is no stall, whatever timeout is declared


class DrivingNode(MainNode):
    """A node that drives one car, and brakes it to rest on closing. Subclasses give `command`."""

    def __init__(self, kind: str) -> None:
        super().__init__(f"{kind}_{os.getpid()}")
        self.track, self.car = read_track(self), self.option("car", CAR)
        car = self.track.car_named(self.car)
        self.report_as(f"{kind}_{self.car}")
        self.tracker, self.setpoint = Tracker(self.track, car.road), Setpoint(self.track, car.road)
        self._poses = PoseInput(self, car, self.track.body, self.on_pose)
        self._drive = DriveOutput(self, car, self.track.body)
        self.missing: str | None = "is not connected"
        self._last, self._is_closing = 0.0, False
        self.create_timer(DRIVE_PERIOD, self._drive_step)

    def on_pose(self, pose: Any) -> None:
        self.tracker.add_pose(pose)

    def command(self, now: float, duration: float) -> None:
        """Update the setpoint. This is called only while the car's pose is valid."""
        raise NotImplementedError

    def tick(self) -> None:
        self.missing = self._drive.connect() or self._poses.connect()
        self.is_ready = not self.missing
        super().tick()

    def _drive_step(self) -> None:
        self.spinner.catch_up(DRIVE_PERIOD)
        now = ros_time(self)
        if now - self._last > max(self.track.body.command_timeout, _SHORTEST_STALL):
            # This node stalled, so the base has stopped the car. The old speed would make it leap.
            self.setpoint.speed, self._last = 0.0, now
        duration, self._last = min(max(now - self._last, 0.0), self.track.max_age), now
        if self.tracker.fault_at(now):
            self.setpoint.accelerate(self.track.p.brake, duration)
        elif self._is_closing:
            self.setpoint.follow(self.tracker, self.track.p.brake, now, duration)
        else:
            self.command(now, duration)
        self._drive.send(self.setpoint.speed, self.setpoint.curvature)

    def close(self) -> int:
        self._is_closing, deadline = True, time.monotonic() + _TIME_TO_STOP
        while self.setpoint.speed and time.monotonic() < deadline:
            self.spinner.spin_once()
        self._drive.send(0.0, self.setpoint.curvature)
        for sender in self.publishers:
            sender.wait_for_all_acked(Duration(seconds=0.2))
        return 0


class CarNode(DrivingNode):
    """Drives a car in a run. It brakes unless it has a valid pose, permit and command."""

    def __init__(self) -> None:
        super().__init__("car")
        self._commands, self._sanity = CommandBuffer(self.track.p), Sanity(self.track.settings)
        self._vehicles: list[int] = []
        self._origin = self._permitted_at = 0.0
        self._late = 0
        subscribe(self, COMMANDS, self._on_command, EVERY)
        subscribe(self, PERMIT, self._on_permit, NEWEST)

    def tick(self) -> None:
        super().tick()
        if self.missing and self.ticks > 30:
            self.report_problem(WARN, f"{self.car} {self.missing}")

    def _on_permit(self, permit: Permit) -> None:
        if seconds(permit.origin) != self._origin:  # a new run has begun
            self._origin, self._commands = seconds(permit.origin), CommandBuffer(self.track.p)
        self._permitted_at = self._origin + seconds(permit.stamp)
        self._vehicles = [
            v for car, v in zip(permit.cars, permit.vehicles, strict=False) if car == self.car
        ]
        if permit.vehicles:
            self._commands.forget_below(min(permit.vehicles))

    def _on_command(self, command: Command) -> None:
        if fault := self._sanity.fault_in_command(command):
            self.drop("a command", fault)
            return
        self._commands.add(command.vehicle, timed_command(command))

    def command(self, now: float, duration: float) -> None:
        is_permitted = self._vehicles and abs(now - self._permitted_at) <= self.track.max_age
        plant_time = now - self._origin
        acting = self._commands.in_force(self._vehicles, plant_time) if is_permitted else None
        self._late = self._late + 1 if acting is None and self._vehicles else 0
        if self._late * DRIVE_PERIOD > 1:
            cause = (
                "no command in time; raise control.latency"
                if is_permitted
                else "no fresh permit; is the marshal alive, and on the same clock?"
            )
            self.report_problem(WARN, f"{self.car} brakes, as it has {cause}")
        u = acting.u if acting else self.track.p.brake
        self.setpoint.follow(self.tracker, u, now, duration)

    def on_pose(self, pose: Any) -> None:
        if not (self._vehicles or self.setpoint.speed):
            self.tracker.relocate()
        super().on_pose(pose)
