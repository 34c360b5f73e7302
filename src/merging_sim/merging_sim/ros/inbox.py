"""The commands and QP reports that have reached the simulator, until their step comes."""

import math
from collections import deque
from typing import Any

from cav_controller.law.model import TIME_TOLERANCE, Parameters, Status
from cav_controller.law.prediction import horizon
from cav_controller.law.rows import ROW_NAMES
from cav_controller.records import Table
from cav_controller.ros.wire import seconds


def fill_from_qp(row: Any, report: Any) -> None:
    """Copy what only the QP report knows into a trajectory row."""
    row["v_ref"], row["lower"], row["upper"] = report.reference_speed, report.lower, report.upper
    if report.binding < len(ROW_NAMES):
        row["binding"] = report.binding


class Inbox:
    """Messages for vehicles that are not on the road are ignored."""

    def __init__(self, p: Parameters, has_lane_steps: bool) -> None:
        self._dt, self._has_lane_steps = p.dt, has_lane_steps
        self._kept = math.ceil(horizon(p) / p.dt) + 5  # A controller sends fewer ahead.
        self._contexts: dict[int, deque[Any]] = {}
        self._commands: dict[int, deque[tuple[float, float, Any]]] = {}
        self._reports: dict[int, deque[Any]] = {}
        self._lane_steps: dict[int, deque[Any]] = {}

    def expect(self, vehicles: list[int]) -> None:
        self._commands, self._reports, self._contexts, self._lane_steps = (
            {one: kept.get(one, deque(maxlen=self._kept)) for one in vehicles}
            for kept in (self._commands, self._reports, self._contexts, self._lane_steps)
        )

    def add_command(self, command: Any) -> None:
        if command.vehicle in self._commands:
            interval = seconds(command.valid_from), seconds(command.valid_until)
            self._commands[command.vehicle].appendleft((*interval, command))

    def add_report(self, report: Any) -> None:
        if report.vehicle in self._reports:
            self._reports[report.vehicle].appendleft(report)

    def add_context(self, context: Any) -> None:
        if context.vehicle in self._contexts:
            self._contexts[context.vehicle].appendleft(context)

    def add_lane_step(self, step: Any) -> None:
        if step.vehicle in self._lane_steps:
            self._lane_steps[step.vehicle].appendleft(step)

    def _lane_step(self, command: Any, time: float) -> Any:
        """A lane change is safe only together with the acceleration that it was checked with."""
        for step in self._lane_steps[command.vehicle]:
            is_now = abs(seconds(step.stamp) - time) < TIME_TOLERANCE
            if is_now and step.acceleration == command.acceleration:
                return step
        return None

    def _wish(self, vehicle: int, time: float) -> float:
        same = (
            c.wish for c in self._contexts[vehicle] if abs(seconds(c.stamp) - time) < TIME_TOLERANCE
        )
        return float(next(same, math.nan))

    def _command(self, vehicle: int, time: float) -> Any:
        for start, end, command in self._commands[vehicle]:
            if start <= time + TIME_TOLERANCE and end >= time + self._dt - TIME_TOLERANCE:
                return command
        return None

    def _report(self, vehicle: int, time: float) -> Any:
        return next(
            (r for r in self._reports[vehicle] if abs(r.time - time) < TIME_TOLERANCE), None
        )

    def is_complete(self, time: float) -> bool:
        """Say whether every vehicle has answered for the step from `time`."""
        for vehicle in reversed(self._commands):  # The last one is the likeliest to be missing.
            if not (command := self._command(vehicle, time)):
                return False
            if command.status == Status.MISSED:
                continue
            if self._has_lane_steps and not self._lane_step(command, time):
                return False
            report = self._report(vehicle, time)
            # A QP without a reference speed has followed a policy's wish.
            if not report or (
                math.isnan(report.reference_speed) and math.isnan(self._wish(vehicle, time))
            ):
                return False
        return True

    def filled(self, rows: Table, time: float) -> Table:
        """Put the step's decisions into the rows of the expected vehicles."""
        rows["status"] = Status.MISSED
        for row, vehicle in zip(rows, self._commands, strict=True):
            if command := self._command(vehicle, time):
                row["command"], row["status"] = command.acceleration, command.status
                if report := self._report(vehicle, time):
                    fill_from_qp(row, report)
                row["wish"] = self._wish(vehicle, time)
                step = command.status != Status.MISSED and self._lane_step(command, time)
                if step:
                    row["change"], row["new_leader"] = step.change, step.guidance.beside.vehicle
                    row["signal"], row["keeps_room"] = step.guidance.target, step.keeps_room
        return rows
