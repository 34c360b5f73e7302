"""The closed loop on an on-ramp, and its run. The plant is a SUMO network."""

import functools
from collections.abc import Collection, Sequence
from typing import Any, Protocol

import numpy as np

from cav_controller.config.errors import RunError
from cav_controller.controller import Constraint
from cav_controller.law.model import Features, Law
from cav_controller.user_code.policy import UserCode

from ..inputs import limits
from ..inputs.traffic.arrivals import Table
from ..inputs.trial import Trial
from ..results.folder import RunFolder
from ..results.lane_audit import audit_lanes
from ..results.lane_scoring import LaneScorer
from ..results.measures.figures import SumoTrips
from ..results.scoring import Summary
from ..results.tables import LANE_ROW
from .compiler import Kernel
from .lane_round import compiled_lane_round, lane_round, new_lane_fleet
from .loop import Controllers
from .run import BaseRun

LANE_AUDIT = Kernel("lane_audit", audit_lanes, load_steps=10_000, compile_steps=100_000)
_MOVING = 0.1  # m/s


class LanePlant(Protocol):
    """In each step, `begin_step` gives the rows, the controllers fill them, and `move` follows."""

    step: int
    register: Any
    sumo_trips: SumoTrips

    @property
    def time(self) -> float: ...

    @property
    def is_finished(self) -> bool: ...

    @property
    def will_end(self) -> bool: ...

    def begin_step(self) -> Table: ...

    def measured(self, rows: Table) -> Table: ...

    def move(self, rows: Table) -> None: ...

    def close(self) -> dict[str, Any]: ...


@functools.cache
def _kernel(law: Law, uses: Features) -> Kernel:
    return Kernel("engine", compiled_lane_round, 4_000, 60_000, {"law": law, "uses": uses})


class LaneEngine(Controllers):
    """Drives our vehicles in `plant`, as `Engine` does on the ideal road."""

    row_type = LANE_ROW

    def __init__(
        self,
        trial: Trial,
        plant: LanePlant,
        code: UserCode | None = None,
        constraints: Sequence[Constraint] = (),
        real_time: bool = False,
        has_agent: bool = False,
    ) -> None:
        # Link faults and a learning agent's wish cost little beside SUMO, so all share one variant.
        features = {"disturbances": True, "policy": True, "approach": False, "link": real_time}
        super().__init__(trial, code, constraints, **features)
        self._plant, self._kernel = plant, _kernel(self._p.law, self._p.uses)
        self._has_ours = has_agent or trial.scenario.traffic.automated > 0
        latency = trial.scenario.plant.latency
        self.fleet = new_lane_fleet(self._p, limits.VEHICLES_IN_A_NETWORK, trial.faults, latency)

    def advance(self, rows: Table, steps: int, is_compiled: bool) -> int:
        """Run up to `steps` steps, while `rows` has room. Return how many rows were filled."""
        plant, filled, batch = self._plant, 0, rows[:0]
        as_bytes = rows.view(f"V{rows.itemsize}")  # Copying field by field would take longer.
        for _ in range(steps):
            if plant.is_finished or len(rows) - filled < limits.VEHICLES_IN_A_NETWORK:
                break
            batch = plant.begin_step()
            self.decide(plant.measured(batch), batch, is_compiled)
            plant.move(batch)
            as_bytes[filled : filled + len(batch)] = batch.view(as_bytes.dtype)
            filled += len(batch)
        self._keep_policies_of(batch["vehicle"].tolist())
        return filled

    def compiling_pays(self, work: float) -> bool:
        return self._has_ours and super().compiling_pays(work)

    def decide(self, seen: Table, rows: Table, is_compiled: bool) -> None:
        p, fleet, step = self._p, self.fleet, self._plant.step
        if is_compiled:
            self._kernel.compiled()(p, fleet, seen, rows, step)
        elif self._has_ours:
            if self._code:
                self._code.traffic = seen
            lane_round(p, fleet, seen, rows, step, self._policy_of, self._solve)


class LaneProgress:
    """Watches the plant, as `Progress` does on the ideal road."""

    def __init__(self, plant: LanePlant) -> None:
        self._plant, self._moved_at, self._is_closed = plant, plant.time, False
        self.steps = 0

    @property
    def departed(self) -> int:
        return int(self._plant.register.arrived)

    @property
    def admitted(self) -> int:
        return int(self._plant.register.departed)

    @property
    def finished(self) -> bool:
        return self._plant.is_finished

    def note(self, rows: Table) -> None:
        if not len(rows) or rows["v"].max() > _MOVING:
            self._moved_at = self._plant.time

    def check(self, new_steps: int, faults: Collection[str] = ()) -> None:
        """Raise `RunError` if the whole network has come to a standstill."""
        self.steps += new_steps
        if self._plant.time - self._moved_at > limits.STANDSTILL and not self._plant.will_end:
            raise RunError(
                f"stopped because the run would never end: no vehicle has moved for"
                f" {limits.STANDSTILL:g} s"
                + f"; your code failed: {'; '.join(faults)}"
                * bool(faults)
            )


class LaneRun(BaseRun):
    """A run on an on-ramp."""

    audit = LANE_AUDIT

    def __init__(
        self, trial: Trial, plant: LanePlant, folder: RunFolder | None, real_time: bool
    ) -> None:
        super().__init__(trial, folder)
        self.plant, self.progress = plant, LaneProgress(plant)
        self.scorer = LaneScorer(
            trial.agreed, real_time, self._sink, plant.register.take_name, plant.sumo_trips
        )
        self.record(np.zeros(0, LANE_ROW))  # This writes the header.

    def record(self, rows: Table, audit: Any = audit_lanes) -> None:
        """Audit and save all steps since the last call."""
        self.scorer.add(rows, audit)
        self.progress.note(rows)
        if self._folder:
            self._folder.add(rows, self.scorer.counted(rows))

    def _close(self) -> tuple[Summary, int | None]:
        of_sumo, figures = self.plant.close(), self.scorer.finish()
        figures["total_time"] += of_sumo.pop("never_in_time")
        collisions = of_sumo.pop("sumo_collisions")
        return figures | of_sumo, collisions
