"""The simulator node: commands in; states, /clock and the run folder out."""

import time
from pathlib import Path
from typing import Any, cast

import numpy as np
from merging_msgs.msg import Command, VehicleState, VehicleStates

from cav_controller.config.errors import INTERRUPTED, RunError
from cav_controller.law.model import Status
from cav_controller.records import Table
from cav_controller.ros.lane_wire import LaneSanity
from cav_controller.ros.main_node import ERROR, WARN, steady_timer
from cav_controller.ros.messages import stamp_of
from cav_controller.ros.protocols import protocol_of
from cav_controller.ros.topic_table import COMMANDS, LANE_STEPS, QP, QP_CONTEXT, TRUTH
from cav_controller.ros.topics import EVERY, publisher, subscribe
from cav_controller.ros.wire import seconds
from merging_coordinator.api import OURS

from ..graph.description import claimed_run
from ..graph.options import RUN_OPTIONS
from ..inputs.trial import Trial
from ..results.rows import is_our_fault
from ..run import BY_USER
from ..simulation import start_run
from ..stored.bags.sumo_counts import as_values
from ..stored.claim import join_claim
from ..views.console import describe
from ..views.feed import Feed
from .inbox import Inbox
from .plant_node import PlantNode
from .traffic_topics import TrafficTopics

_PARAMETERS = ("scenario", "set", "lockstep", "speed", "out", "overwrite", "no_steps", "gui")
# At a deadline, messages are read in at most this many slices, which together take up to a step.
_SLICES = 10
# No command can reach a new vehicle in time, so late ones are not reported for this many steps.
_SETTLING = 3
_STATE = ["t", "vehicle", "road", "x", "v", "u", "arrival_time", "in_zone"]
_STATE += "entry_time", "entry_speed", "decel"


def _along_routes(ours: Table) -> Table:
    ours["x"] += ours["shift"]
    return ours


class Simulator(PlantNode):
    """A step is announced at its start and integrated at its end, with the commands in by then."""

    def __init__(self) -> None:
        super().__init__("simulator", wait_for="coordinator,controllers")
        options = {name: self.option(name, RUN_OPTIONS[name]) for name in _PARAMETERS}
        if self.handoff:  # A launcher has prepared the trial and claimed the folder.
            trial, self._folder = Trial.load(Path(self.handoff)), Path(options["out"])
            join_claim(self._folder, Path(self.handoff))
        else:
            trial, self._folder = claimed_run(options)
        self._lockstep, self._speed = options["lockstep"], options["speed"]
        self._p, with_steps = trial.settings.parameters, not options["no_steps"]
        trial.shown_step = 0.0 if options["gui"] else None  # This node keeps the pace itself.
        self._run = start_run(trial, self._folder, with_steps, real_time=not self._lockstep)
        self._plant, protocol = self._run.plant, protocol_of(trial.settings)
        self._plant.skip_idle_time()  # Arrivals that were read as clock times may start late.
        self.plant_time, self._sanity = self._plant.time, protocol.sanity
        self._inbox = Inbox(self._p, LANE_STEPS in protocol.answers)
        self._traffic = TrafficTopics(self, self._plant) if protocol.traffic else None
        if self._traffic:
            subscribe(self, LANE_STEPS, self._on_lane_step, EVERY)
            if self._lockstep:
                self.when_guided(self._finish_step)
        self._latency, self._step_began = trial.scenario.plant.latency, 0.0
        self._late = 0  # This counts late commands, except those for vehicles that are new.
        self._settled: set[int] = set()
        self._failure: RunError | None = None
        self._unrecorded: list[Table] = []
        self._pool: list[VehicleState] = []  # These are reused, as making a message is slow.
        self._feed = Feed(trial.agreed)
        self.counts |= {"vehicles": 0, "missed steps": 0, "violating steps": 0}
        self._truth = publisher(self, TRUTH)
        subscribe(self, COMMANDS, self._on_command, EVERY)
        subscribe(self, QP, self._on_report, EVERY)
        subscribe(self, QP_CONTEXT, self._on_context, EVERY)
        self.announce(trial.agreed, self._lockstep, self._speed)

    def start(self) -> None:
        if self._plant.is_finished:  # A SUMO configuration may have no demand.
            self.is_done = True
            return
        if not self._lockstep:
            steady_timer(self, self._p.dt / self._speed, self._on_deadline)
            if not self._latency:  # Only with a link does it matter when each command comes.
                self.spinner.listen_only_to_catch_up()
        self._begin_step()

    def tick(self) -> None:
        super().tick()
        self._record()
        if self._lockstep and self.has_started:
            try:
                self.repeat_step()
            except RunError as error:
                self._fail(error)

    def close(self) -> int:
        self._record()
        if self._traffic:  # This cannot wait until the run is saved, when the recorder may be gone.
            figures = self._plant.close() | {"is_finished": self._plant.is_finished}
            self.details |= as_values(figures, self.run_id)
            self.publish_health(is_due=True)
        self.announce_end()
        stopped = None if self._plant.is_finished else str(self._failure or BY_USER)
        notes = (
            [f"{self._late} commands came too late; raise control.latency"] if self._late else []
        )
        mode = "lockstep" if self._lockstep else "real time"
        summary = self._run.finish(mode, stopped, self.code, notes)
        print(describe(summary, self._folder), flush=True)
        if self._failure:
            raise self._failure
        return INTERRUPTED if stopped else 0

    def _fail(self, error: RunError) -> None:
        self._failure, self.is_done = error, True

    def _on_deadline(self) -> None:
        # Stop once all have answered. Reading on would lengthen this step, and shorten the next.
        duration = self._p.dt / min(self._speed, 1.0) / _SLICES
        for _ in range(_SLICES):
            if self.spinner.catch_up(duration) or self._inbox.is_complete(self.plant_time):
                break
        self._finish_step()

    def _on_command(self, command: Command) -> None:
        if fault := self._sanity.fault_in_command(command):
            self.drop("a command", fault)
            return
        if self._latency and not self._lockstep and self._comes_late(command):
            return
        self._inbox.add_command(command)
        self._finish_step_if_answered()

    def _comes_late(self, command: Command) -> bool:
        """Over a link with latency, a command must be there when its step begins."""
        now = self.plant_time + (time.monotonic() - self._step_began) * self._speed
        late_by = now + self._latency - seconds(command.valid_from)
        if late_by > 0 and command.vehicle in self._settled:
            self._late += 1
            self.report_problem(
                WARN, f"a command comes {late_by:.2g} s too late; raise control.latency"
            )
        return bool(late_by > 0)

    def _on_context(self, context: Any) -> None:
        self._inbox.add_context(context)
        self._finish_step_if_answered()

    def _on_report(self, report: Any) -> None:
        self._inbox.add_report(report)
        self._finish_step_if_answered()

    def _on_lane_step(self, step: Any) -> None:
        if fault := cast(LaneSanity, self._sanity).fault_in_lane_step(step):
            self.drop("a lane step", fault)
            return
        self._inbox.add_lane_step(step)
        self._finish_step_if_answered()

    def _finish_step_if_answered(self) -> None:
        is_waiting = self._lockstep and self.has_started and not self.awaits_guidance
        if is_waiting and self._inbox.is_complete(self.plant_time):
            self._finish_step()

    def _begin_step(self) -> None:
        if self._lockstep:
            self._plant.skip_idle_time()
        now, self._rows = self._plant.time, self._plant.begin_step()
        seen = self._plant.measured(self._rows)
        ours = _along_routes(seen[seen["driver"] == OURS])
        settled_by = now - self._latency - _SETTLING * self._p.dt
        self._settled = set(ours["vehicle"][ours["ours_since"] < settled_by].tolist())
        self._pool += [VehicleState() for _ in range(len(ours) - len(self._pool))]
        for state, values in zip(self._pool, ours[_STATE].tolist(), strict=False):
            state.time, state.vehicle, state.road, state.position, state.speed = values[:5]
            state.acceleration, state.arrival_time, state.in_zone = values[5:8]
            state.entry_time, state.entry_speed, decel = values[8:]
            state.min_acceleration = 0.0 - decel
        self._inbox.expect(ours["vehicle"].tolist())
        self.set_time(now)
        self._step_began = time.monotonic()
        self._message = VehicleStates(stamp=stamp_of(now), vehicles=self._pool[: len(ours)])
        self.awaits_guidance = bool(self._traffic) and self._lockstep and not len(ours)
        self.announce_step(self._message, self._traffic and self._traffic.measured(now, seen))

    def _finish_step(self) -> None:
        if self.is_done:
            return
        try:
            self._run.check(self._move(), self.code.faults)
        except RunError as error:
            self._fail(error)
        self.is_done = self.is_done or self._plant.is_finished
        if not self.is_done:
            self._begin_step()

    def _move(self) -> Table:
        """Integrate the step, and publish its true states. Return its rows."""
        rows, is_ours = self._rows, self._rows["driver"] == OURS
        rows[is_ours] = self._inbox.filled(rows[is_ours], self.plant_time)
        self._plant.move(rows)
        if self._traffic:
            self._traffic.publish_truth(self.plant_time, rows)
        ours = _along_routes(rows[is_ours])
        self._unrecorded.append(rows)
        for state, row in zip(self._message.vehicles, ours[["x", "v", "u"]].tolist(), strict=True):
            state.position, state.speed, state.acceleration = row
        self._truth.publish(self._message)
        self.counts["vehicles"] = len(ours)
        return rows

    def _record(self) -> None:
        """Audit and save the steps since the last call. Batches are far cheaper."""
        if not self._unrecorded:
            return
        rows, self._unrecorded = np.concatenate(self._unrecorded), []
        self._run.record(rows)
        self._feed.show(self.plant_time, rows, self.planned_order())
        missed = rows["vehicle"][rows["status"] == Status.MISSED]
        violating = rows["vehicle"][is_our_fault(rows)]
        self.counts["missed steps"] += len(missed)
        self.counts["violating steps"] += len(violating)
        if len(violating):
            self.report_problem(ERROR, f"vehicle {violating[0]} is below the safe gap")
        elif len(missed):
            self.report_problem(WARN, f"vehicle {missed[0]} has no valid command, and brakes")
