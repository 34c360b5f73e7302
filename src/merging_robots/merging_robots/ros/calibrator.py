"""Drive one car through the calibration, and print the bounds that it keeps."""

from functools import partial

import yaml

from cav_controller.config.errors import INTERRUPTED, RunError
from cav_controller.ros.main_node import TICKS_A_SECOND

from ..driving.calibration import Calibration, Sample
from ..driving.diagnosis import likely_cause
from ..driving.tracker import Pose
from .car import DrivingNode
from .common import PoseInput, hinted, ros_time

_TIMEOUT = 20 * TICKS_A_SECOND
_START_DELAY = 2 * TICKS_A_SECOND  # in which other cars can be seen before this one moves


class Calibrator(DrivingNode):
    """The calibration's node. It gives up if another of the track's cars is in the way."""

    def __init__(self) -> None:
        super().__init__("calibrator", needs_room=False)
        track, self._road = self.track, self.track.cars[self.car].road
        self._calibration = Calibration(track, self._road, self.pilot.setpoint)
        self._has_begun = False
        self._in_the_way: str | None = None
        self._failure: str | None = None
        self._others = [
            PoseInput(self, track, car, partial(self._on_other, name))
            for name, car in track.cars.items()
            if name != self.car
        ]

    def _on_other(self, name: str, pose: Pose) -> None:
        lane, body = self.track.lanes[self._road], self.track.body
        nearest = lane.point_at(lane.locate(pose.point)[0])
        if abs(pose.point - nearest) < body.length + body.lane_tolerance:
            self._in_the_way = f"{name} is on or beside the lane of {self.car}; take it away"

    def on_pose(self, pose: Pose) -> None:
        tracker, now = self.pilot.tracker, ros_time(self)
        before = tracker.state
        if not self._has_begun:
            tracker.relocate()
        tracker.add_pose(pose, now)
        if self._has_begun and tracker.state is not before:
            age = now - before.time
            self._calibration.samples.append(Sample(*tracker.state, tracker.offset, age))

    def tick(self) -> None:
        super().tick()
        for other in self._others:
            other.connect()
        tracker = self.pilot.tracker
        trouble = self.missing or tracker.fault_at(ros_time(self))
        if trouble and (self._has_begun or self.ticks > _TIMEOUT):
            cause = "raise control.latency if its poses are slow" if trouble == "is lost" else None
            if not self._has_begun:
                cause = likely_cause(self.track, {self.car: tracker}) or cause
            self._fail(hinted(f"{self.car} {trouble}") + (f"; {cause}" if cause else ""))
        if self._in_the_way:
            self._fail(self._in_the_way)

    def _fail(self, reason: str) -> None:
        self._failure, self.is_done = self._failure or reason, True

    def drive(self, now: float) -> None:
        tracker, setpoint = self.pilot.tracker, self.pilot.setpoint
        is_held = self.missing or self.ticks < _START_DELAY or tracker.fault_at(now)
        if is_held or self.is_done:
            self.pilot.step(now, may_drive=False)
            self.send()
            return
        self._has_begun = True
        try:
            self.is_done = not self._calibration.run(now)
        except RunError as error:
            self._fail(str(error))
        if setpoint.speed_limit(tracker, now) < 0.9 * setpoint.speed:
            self._fail("the lane ends too soon; start further back, or lower limits.v_max")
        setpoint.steer(tracker, now)
        if not self._calibration.is_silent:
            self.send()

    def close(self) -> int:
        super().close()
        if self._failure:
            raise RunError(self._failure)
        if not self.is_done:
            return INTERRUPTED
        widest = max(abs(sample.offset) for sample in self._calibration.samples)
        keys = yaml.safe_dump(
            self._calibration.bounds(), default_flow_style=None, sort_keys=False, width=200
        )
        print(f"# {self.car} kept within {widest:.3f} m of its lane. Add these to the track file:")
        print(keys, end="", flush=True)
        return 0
