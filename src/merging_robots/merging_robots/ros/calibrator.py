"""Drive one car through the calibration, and print the bounds that it keeps."""

from functools import partial

import yaml

from cav_controller.config.errors import INTERRUPTED, RunError
from cav_controller.ros.main_node import TICKS_A_SECOND

from ..driving.calibration import Calibration, Sample
from ..driving.tracker import Pose
from .car import DrivingNode
from .common import PoseInput, ros_time

_TIMEOUT = 20 * TICKS_A_SECOND
_START_DELAY = 2 * TICKS_A_SECOND  # in which other cars can be seen before this one moves


class Calibrator(DrivingNode):
    """The calibration's node. It gives up if another of the track's cars is in the way."""

    def __init__(self) -> None:
        super().__init__("calibrator")
        track, self._road = self.track, self.track.cars[self.car].road
        self._calibration = Calibration(track, self._road)
        self._programme, self._u, self._until = self._calibration.programme(), 0.0, 0.0
        self._in_the_way: str | None = None
        self._failure: str | None = None
        self._others = [
            PoseInput(self, car, track.body, partial(self._on_other, name))
            for name, car in track.cars.items()
            if name != self.car
        ]

    def _on_other(self, name: str, pose: Pose) -> None:
        lane, body = self.track.lanes[self._road], self.track.body
        nearest = lane.point_at(lane.locate(pose.point)[0])
        if abs(pose.point - nearest) < body.length + body.lane_tolerance:
            self._in_the_way = f"{name} is on or beside the lane of {self.car}; take it away"

    def on_pose(self, pose: Pose) -> None:
        tracker, before = self.tracker, self.tracker.state
        super().on_pose(pose)
        if self._until and tracker.state is not before:
            age = ros_time(self) - before.time
            self._calibration.samples.append(Sample(*tracker.state, tracker.offset, age))

    def tick(self) -> None:
        super().tick()
        for other in self._others:
            other.connect()
        trouble = self.missing or self.tracker.fault_at(ros_time(self))
        if trouble and (self._until or self.ticks > _TIMEOUT):
            self._fail(
                f"{self.car} {trouble}"
                + "; raise control.latency if its poses are slow" * (trouble == "is lost")
            )
        if self._in_the_way:
            self._fail(self._in_the_way)

    def _fail(self, reason: str) -> None:
        self._failure, self.is_done = self._failure or reason, True

    def command(self, now: float, duration: float) -> None:
        if self.missing or self.ticks < _START_DELAY or self.is_done:
            self.setpoint.accelerate(self.track.p.brake, duration)
            return
        while now >= self._until:
            try:
                self._u, span = next(self._programme)
            except StopIteration:
                self.is_done = True
                return
            except RunError as error:
                self._fail(str(error))
                return
            self._until = now + span
            self._calibration.commands.append((now, self._u))
        if self.setpoint.speed_limit(self.tracker, now) < 0.9 * self.setpoint.speed:
            self._fail("the lane ends too soon; start further back, or lower limits.v_max")
        self.setpoint.accelerate(self._u, duration, self._calibration.top_speed)
        self.setpoint.steer(self.tracker, now)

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
        print(f"# {self.car} kept within {widest:.3f} m of its lane. For the track file:")
        print(keys, end="", flush=True)
        return 0
