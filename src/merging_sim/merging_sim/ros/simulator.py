"""The simulator node: commands in; states, /clock and the run folder out."""

import math
import time
from pathlib import Path
from typing import Any

import numpy as np
from merging_msgs.msg import Command, VehicleState, VehicleStates

from cav_controller.config.errors import INTERRUPTED, RunError
from cav_controller.law.model import Status
from cav_controller.law.records import Record
from cav_controller.ros.main_node import ERROR, WARN, steady_timer
from cav_controller.ros.messages import stamp_of
from cav_controller.ros.topic_table import COMMANDS, LANE_STEPS, QP, QP_CONTEXT, TRUTH
from cav_controller.ros.topics import EVERY, publisher, subscribe
from cav_controller.ros.wire import Sanity, seconds

from ..engine.lane_run import LaneRun
from ..engine.plant import STEP, car_at, on_road
from ..engine.run import BY_USER, Run
from ..graph.description import claimed_run
from ..graph.options import RUN_OPTIONS
from ..inputs.traffic.arrivals import Table
from ..inputs.trial import Trial
from ..results.causes import BY_US
from ..results.claim import join_claim
from ..results.tables import VIOLATION
from ..simulation import start_lane_run, start_run
from ..views.console import describe
from ..views.feed import Feed
from .inbox import Inbox
from .on_ramp import OnRamp
from .plant_node import PlantNode

_PARAMETERS = ("scenario", "set", "lockstep", "speed", "out", "overwrite", "no_steps")
# At a deadline, messages are read in at most this many slices, which together take up to a step.
_SLICES = 10
# No command can reach a new vehicle in time, so late ones are not reported for this many steps.
_SETTLING = 3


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
        self._run: Run | LaneRun
        self._on_ramp: OnRamp | None = None
        if trial.site:
            self._run = start_lane_run(trial, self._folder, with_steps, not self._lockstep)
            self._on_ramp, self.plant_time = OnRamp(self, self._run), self._run.plant.time
            subscribe(self, LANE_STEPS, self._on_lane_step, EVERY)
            if self._lockstep:
                self.when_guided(self._finish_step)
        else:
            self._run = start_run(trial, self._folder, with_steps)
            self._plant = self._run.plant
            self._plant.skip_idle_time()  # Arrivals that were read as clock times may start late.
            self.plant_time = self._step_time()
        self._inbox = Inbox(self._p)
        self._latency, self._step_began = trial.scenario.plant.latency, 0.0
        self._late = 0  # This counts late commands, except those for vehicles that are new.
        self._sanity = Sanity(trial.settings)
        self._settled: set[int] = set()
        self._failure: RunError | None = None
        self._unrecorded: list[Table] = []
        self._pool: list[VehicleState] = []  # These are reused, as making a message is slow.
        self._feed = Feed(trial.agreed if trial.site else trial.scenario)
        self.counts |= {"vehicles": 0, "missed steps": 0, "violating steps": 0}
        self._truth = publisher(self, TRUTH)
        subscribe(self, COMMANDS, self._on_command, EVERY)
        subscribe(self, QP, self._on_report, EVERY)
        subscribe(self, QP_CONTEXT, self._on_context, EVERY)
        self.announce(trial.agreed, self._lockstep, self._speed)

    def start(self) -> None:
        if self._run.progress.finished:  # A SUMO configuration may have no demand.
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
        if self._on_ramp:
            self.details |= self._on_ramp.close(self.run_id)
            self.publish_health(is_due=True)
        self.announce_end()
        stopped = None if self._run.progress.finished else str(self._failure or BY_USER)
        notes = [f"{self._late} commands came too late; raise control.latency"] * bool(self._late)
        mode = "lockstep" if self._lockstep else "real time"
        summary = self._run.finish(mode, stopped, self.code, notes)
        print(describe(summary, self._folder), flush=True)
        if self._failure:
            raise self._failure
        return INTERRUPTED if stopped else 0

    def _step_time(self) -> float:
        return float(self._plant.state.counters[STEP] * self._p.dt)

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
        if fault := self._sanity.fault_in_lane_step(step):
            self.drop("a lane step", fault)
            return
        self._inbox.add_lane_step(step)
        self._finish_step_if_answered()

    def _finish_step_if_answered(self) -> None:
        is_waiting = self._lockstep and self.has_started and not self.awaits_guidance
        if is_waiting and self._inbox.is_complete(self.plant_time):
            self._finish_step()

    def _begin_step(self) -> None:
        if self._on_ramp:
            (states, traffic), now = self._on_ramp.begin_step(), self._on_ramp.time
            settled_by = now - self._latency - _SETTLING * self._p.dt
            self._settled = {one.vehicle for one in states if one.entry_time < settled_by}
            self.awaits_guidance = self._lockstep and not states
        else:
            now, states, traffic = *self._begin_ideal_step(), None
        self._inbox.expect([state.vehicle for state in states])
        self.set_time(now)
        self._step_began = time.monotonic()
        self._message = VehicleStates(stamp=stamp_of(now), vehicles=states)
        self.announce_step(self._message, traffic)

    def _begin_ideal_step(self) -> tuple[float, list[VehicleState]]:
        shown = self._plant.state
        if self._lockstep:
            self._plant.skip_idle_time()
        self._plant.begin_step()
        cars = [car_at(shown, place) for place in range(on_road(shown))]
        settled_by = shown.counters[STEP] - self._latency / self._p.dt - _SETTLING
        self._settled = {int(car["vehicle"]) for car in cars if car["first_step"] < settled_by}
        self._pool += [VehicleState() for _ in range(len(cars) - len(self._pool))]
        for state, car in zip(self._pool, cars, strict=False):
            self._fill(state, car)
        return self._step_time(), self._pool[: len(cars)]

    def _fill(self, state: VehicleState, car: Record) -> None:
        arrival = self._plant.arrivals[vehicle := int(car["vehicle"])]
        state.vehicle, state.road, state.time = vehicle, int(car["road"]), self._step_time()
        state.position, state.speed = float(car["measured_x"]), float(car["measured_v"])
        state.acceleration, state.arrival_time = float(car["u"]), float(arrival["time"])
        state.in_zone = bool(car["in_zone"])
        state.entry_time, state.entry_speed = float(car["entry_time"]), float(car["entry_speed"])
        state.min_acceleration = 0.0 if math.isnan(arrival["u_min"]) else float(arrival["u_min"])

    def _finish_step(self) -> None:
        if self.is_done:
            return
        progress = self._run.progress
        try:
            progress.check(self._move(), self.code.faults)
        except RunError as error:
            self._fail(error)
        self.is_done = self.is_done or progress.finished
        if not self.is_done:
            self._begin_step()

    def _move(self) -> int:
        """Integrate the step, and publish its true states. Return how many vehicles have moved."""
        if self._on_ramp:
            rows, ours = self._on_ramp.move(self._inbox)
        else:
            rows = ours = self._inbox.rows(self.plant_time)
            self._plant.move(rows)
        self._unrecorded.append(rows)
        for state, row in zip(self._message.vehicles, ours[["x", "v", "u"]].tolist(), strict=True):
            state.position, state.speed, state.acceleration = row
        self._truth.publish(self._message)
        self.counts["vehicles"] = len(ours)
        return len(rows)

    def _record(self) -> None:
        """Audit and save the steps since the last call. Batches are far cheaper."""
        if not self._unrecorded:
            return
        rows, self._unrecorded = np.concatenate(self._unrecorded), []
        self._run.record(rows)
        self._feed.show(self.plant_time, rows, self.planned_order())
        missed = rows["vehicle"][rows["status"] == Status.MISSED]
        # On an on-ramp, others cause short gaps too.
        is_short = rows["cause"] == BY_US if self._on_ramp else rows["rear_margin"] < VIOLATION
        violating = rows["vehicle"][is_short]
        self.counts["missed steps"] += len(missed)
        self.counts["violating steps"] += len(violating)
        if len(violating):
            self.report_problem(ERROR, f"vehicle {violating[0]} is below the safe gap")
        elif len(missed):
            self.report_problem(WARN, f"vehicle {missed[0]} has no valid command, and brakes")
