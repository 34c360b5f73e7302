"""Drive one car through the calibration, and print the bounds that it keeps."""

import yaml

from cav_controller.config.errors import INTERRUPTED, RunError
from cav_controller.ros.role import TICKS_A_SECOND

from ..driving.calibration import Calibration, Sample
from ..driving.tracker import Pose
from .car import WheelRole
from .track_role import PoseInput, ros_time

_PATIENCE = 20 * TICKS_A_SECOND


class Calibrator(WheelRole):
    """It stops for any other car of the track that it sees in the way."""

    def __init__(self) -> None:
        super().__init__("calibrator")
        track, self._road = self.track, self.track.cars[self.car].road
        self._calibration = Calibration(track, self._road)
        self._programme, self._u, self._until = self._calibration.programme(), 0.0, 0.0
        self._in_the_way: str | None = None
        self._failure: str | None = None
        self._others = [
            PoseInput(self, car, track.body, lambda pose, name=name: self._on_other(name, pose))  # type: ignore[misc]
            for name, car in track.cars.items()
            if name != self.car
        ]

    def _on_other(self, name: str, pose: Pose) -> None:
        lane, body = self.track.lanes[self._road], self.track.body
        if (
            abs(pose.point - lane.point_at(lane.locate(pose.point)[0]))
            < body.length + body.lane_tolerance
        ):
            self._in_the_way = (
                f"{name} is on or beside the lane of {self.car}; take it off the track"
            )

    def on_pose(self, pose: Pose) -> None:
        before = self.tracker.pose
        super().on_pose(pose)
        if before and self._until and self.tracker.pose is pose:
            tracker, age = self.tracker, ros_time(self) - before.time
            self._calibration.samples.append(
                Sample(pose.time, tracker.s, tracker.speed, tracker.offset, age)
            )

    def tick(self) -> None:
        super().tick()
        for other in self._others:
            other.connect()
        trouble = self.missing or self.tracker.trouble(ros_time(self))
        if trouble and (self._until or self.ticks > _PATIENCE):
            self._fail(
                f"{self.car} {trouble}"
                + "; raise control.latency if its poses are slow" * (trouble == "is lost")
            )
        if self._in_the_way:
            self._fail(self._in_the_way)

    def _fail(self, reason: str) -> None:
        self._failure, self.is_done = self._failure or reason, True

    def command(self, now: float, duration: float) -> None:
        if (
            self.missing or self.ticks < 2 * TICKS_A_SECOND or self.is_done
        ):  # time to see the others
            self.wheels.accelerate(self.track.p.brake, duration)
            return None
        while now >= self._until:
            try:
                self._u, span = next(self._programme)
            except StopIteration:
                self.is_done = True
                return None
            except RunError as error:
                return self._fail(str(error))
            self._until = now + span
            self._calibration.commands.append((now, self._u))
        if self.wheels.speed_limit(self.tracker, now) < 0.9 * self.wheels.speed:
            self._fail("the lane ends too soon; start further back, or lower limits.v_max")
        self.wheels.accelerate(self._u, duration, self._calibration.top)
        self.wheels.steer(self.tracker, now)

    def close(self) -> int:
        super().close()
        if self._failure:
            raise RunError(self._failure)
        if not self.is_done:
            return INTERRUPTED
        widest = max(abs(sample.offset) for sample in self._calibration.samples)
        print(
            f"# {self.car} kept within {widest:.3f} m of its lane. Put these into the track file:"
        )
        print(
            yaml.safe_dump(
                self._calibration.bounds(), default_flow_style=None, sort_keys=False, width=200
            ),
            end="",
            flush=True,
        )
        return 0
