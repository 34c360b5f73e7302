"""Score a run with real cars from its measured states, and write its run folder."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cav_controller.law.model import Status
from cav_controller.records import Table
from merging_sim.inputs import limits
from merging_sim.inputs.traffic.arrivals import ARRIVAL
from merging_sim.inputs.trial import Trial
from merging_sim.results.ordered.scoring import OrderedScorer
from merging_sim.results.overruling import CodeReport
from merging_sim.results.rows import blank_rows
from merging_sim.results.scoring import Roster, Summary, full_summary
from merging_sim.simulation import draw_overview
from merging_sim.stored.folder import RunFolder

from .commands import CommandBuffer
from .vehicles import Vehicle


class RunWriter:
    def __init__(self, trial: Trial, folder: Path, with_steps: bool) -> None:
        self._scenario, self._brake = trial.scenario, trial.settings.parameters.brake
        self._folder = RunFolder(folder, trial, draw_overview, with_steps)
        self._arrivals = np.zeros(limits.VEHICLES, ARRIVAL)
        roster, sink = Roster(self._arrivals), self._folder.vehicles.write
        self._scorer = OrderedScorer(trial.scenario, roster, sink)
        self._pending = blank_rows(0)
        self._failures: dict[int, int] = {}
        self._write(self._pending)

    def _write(self, rows: Table) -> None:
        self._scorer.add(rows, done_below=int(rows["vehicle"][0]) if len(rows) else 0)
        self._folder.add(rows, self._scorer.counted(rows))

    def note_status(self, vehicle: int, status: int) -> None:
        """Remember a failed QP, so that it counts even if its command falls between two rows."""
        if status in (Status.INFEASIBLE, Status.SOLVER_FAILED):
            self._failures[vehicle] = status

    def add(self, time: float, vehicles: Sequence[Vehicle], commands: CommandBuffer) -> Table:
        """Record a step's states. Return the previous step's rows, whose duration is now known."""
        rows = blank_rows(len(vehicles))
        for row, one in zip(rows, vehicles, strict=True):
            row["t"] = time
            row["vehicle"] = one.number
            row["road"] = one.road
            row["lane"] = one.road
            row["x"], row["v"] = one.x + one.v * (time - one.time), one.v
            acting = commands.in_force([v.number for v in vehicles if v.car == one.car], time)
            row["u"] = row["command"] = acting.u if acting else self._brake
            status = acting.status if acting else Status.MISSED
            row["status"] = self._failures.pop(one.number, status)
            if one.arrival_time == time:
                self._arrivals[one.number] = time, one.road, one.v, np.nan
        done = self._pending[np.isin(self._pending["vehicle"], rows["vehicle"])]
        done["dt"] = time - done["t"]
        self._pending = rows
        self._write(done)
        return done

    def close(
        self, stopped: str | None, code: CodeReport, more: dict[str, Any], on_odometry: list[str]
    ) -> Summary:
        notes = ["margins are from the measured states, and energy and jerk from the commands"]
        if on_odometry:
            notes.append(
                f"the poses of {', '.join(on_odometry)} are odometry alone, in which wheels that"
                " skid on the floor cannot be seen"
            )
        figures = self._scorer.finish() | more
        summary = full_summary(self._scenario, "real cars", stopped, None, notes, figures, code)
        self._folder.close(summary)
        return summary
