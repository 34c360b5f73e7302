"""One car's node, which may run on the car. It turns commands into speed and steering."""

import os
import time

from merging_msgs.msg import Command, Permit
from rclpy.duration import Duration

from cav_controller.ros.main_node import ERROR, WARN, MainNode
from cav_controller.ros.topic_table import COMMANDS, PERMIT
from cav_controller.ros.topics import EVERY, NEWEST, subscribe
from cav_controller.ros.wire import Sanity, seconds

from ..driving.pilot import Pilot
from ..driving.tracker import Pose
from ..graph import CAR
from .common import (
    DRIVE_PERIOD,
    FAULT_KEY,
    VEHICLE_KEY,
    DriveOutput,
    PoseInput,
    hinted,
    read_track,
    ros_time,
    timed_command,
)

_TIME_TO_STOP = 2.0  # s
_LACKS = {
    "command": "no command in time; raise control.latency",
    "permit": "no fresh permit; is the marshal alive, and on the same clock?",
}


class DrivingNode(MainNode):
    """A node that drives one car, and brakes it to rest on closing. Subclasses give `drive`."""

    def __init__(self, kind: str, needs_room: bool) -> None:
        super().__init__(f"{kind}_{os.getpid()}")
        self.track, self.car = read_track(self, needs_room), self.option("car", CAR)
        car = self.track.car_named(self.car)
        self.report_as(f"{kind}_{self.car}")
        self.pilot = Pilot(self.track, car.road)
        self._poses = PoseInput(self, self.track, car, self.on_pose)
        self._drive = DriveOutput(self, car, self.track.body)
        self.missing: str | None = "is not connected"
        self._is_closing = False
        self.create_timer(DRIVE_PERIOD, self._drive_step)

    def on_pose(self, pose: Pose) -> None:
        raise NotImplementedError

    def drive(self, now: float) -> None:
        """Update the pilot's setpoint, and `send` it."""
        raise NotImplementedError

    def send(self) -> None:
        setpoint = self.pilot.setpoint
        self._drive.send(setpoint.speed, setpoint.curvature, self._poses.child_frame_id)

    def tick(self) -> None:
        self.missing = self._drive.connect() or self._poses.connect()
        self.is_ready = not self.missing
        super().tick()

    def _drive_step(self) -> None:
        self.spinner.catch_up(DRIVE_PERIOD)
        if self._is_closing:
            self.pilot.step(ros_time(self), may_drive=False)
            self.send()
        else:
            self.drive(ros_time(self))

    def close(self) -> int:
        self._is_closing, deadline = True, time.monotonic() + _TIME_TO_STOP
        while self.pilot.setpoint.speed and time.monotonic() < deadline:
            self.spinner.spin_once()
        self.pilot.setpoint.speed = 0.0
        self.send()
        for sender in self.publishers:
            sender.wait_for_all_acked(Duration(seconds=0.2))
        return 0


class CarNode(DrivingNode):
    """Drives a car in a run, and tells the marshal if the car does not move as told."""

    def __init__(self) -> None:
        super().__init__("car", needs_room=True)
        self._sanity, self._late = Sanity(self.track.settings), 0
        subscribe(self, COMMANDS, self._on_command, EVERY)
        subscribe(self, PERMIT, self._on_permit, NEWEST)

    def tick(self) -> None:
        super().tick()
        if self.missing and self.ticks > 30:
            self.report_problem(WARN, hinted(f"{self.car} {self.missing}"))

    def _on_permit(self, permit: Permit) -> None:
        own = [v for car, v in zip(permit.cars, permit.vehicles, strict=False) if car == self.car]
        self.pilot.permit(seconds(permit.origin), seconds(permit.stamp), own, permit.vehicles)

    def _on_command(self, command: Command) -> None:
        if fault := self._sanity.fault_in_command(command):
            self.drop("a command", fault)
            return
        self.pilot.commands.add(command.vehicle, timed_command(command))

    def on_pose(self, pose: Pose) -> None:
        self.pilot.add_pose(pose, ros_time(self))
        fault = self.pilot.fault
        details = {VEHICLE_KEY: str(fault[0]), FAULT_KEY: fault[1]} if fault else {}
        if details != self.details:
            self.details = details
            if fault:
                self.report_problem(ERROR, f"{self.car} stops: it {fault[1]}")
            self.publish_health(is_due=True)

    def drive(self, now: float) -> None:
        self.pilot.step(now)
        self.send()
        self._late = self._late + 1 if self.pilot.lacks else 0
        if self.pilot.lacks and self._late * DRIVE_PERIOD > 1:
            self.report_problem(WARN, f"{self.car} brakes, as it has {_LACKS[self.pilot.lacks]}")
