"""The closed loop in one process, as plain Python or compiled."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

from cav_controller.controller import Constraint, new_solver, strict
from cav_controller.law.model import Features, Law
from cav_controller.law.qp import solve_exactly
from cav_controller.law.step import Policy
from cav_controller.records import Table
from cav_controller.user_code.policy import PATIENCE, UserCode
from merging_coordinator.consulting import Consulting

from ..compiler.kernel import Kernel
from ..inputs.trial import Trial
from .fleet import Round, new_fleet
from .plant import Plant


@functools.cache
def _kernel(root: Callable[..., Any], law: Law, uses: Features, load_steps: int) -> Kernel:
    # A learning agent's wish costs next to nothing, so it gets no variant of its own.
    fixed = {"law": law, "uses": uses._replace(policy=None)}  # type: ignore[arg-type]
    return Kernel("engine", root, load_steps, 15 * load_steps, fixed)


class Engine:
    """Drives our vehicles in `plant`.

    With `real_time`, commands are decided ahead and are under way for `plant.latency`, as in the
    graph. A wish that is put into a vehicle's memory drives that vehicle.
    """

    def __init__(
        self,
        trial: Trial,
        plant: Plant,
        kind: Round,
        code: UserCode | None = None,
        constraints: Sequence[Constraint] = (),
        real_time: bool = False,
    ) -> None:
        p = trial.settings.parameters
        p = p._replace(uses=p.uses._replace(link=real_time, outside_plant=False))
        self._p = p = p._replace(uses=kind.variant(p, trial.scenario))
        self._plant, self._round, self._code = plant, kind, UserCode() if code is None else code
        self._code.road, self._constraints = trial.settings.road.map, list(map(strict, constraints))
        self._consulting = Consulting(trial.settings, self._code, PATIENCE)
        self._solve = new_solver(trial.scenario.control.solver)
        self._policies: dict[int, Policy] = {}
        self._is_compilable = self._solve is solve_exactly and not (code or constraints)
        self.fleet = new_fleet(p, trial, kind, plant.slots, self._consulting.board)
        # A smooth ride is slower in plain Python, so compiling pays sooner.
        load_steps = 4_000 if p.uses.jerk_limit else 7_000
        self._kernel = _kernel(plant.whole_loop or kind.compiled, p.law, p.uses, load_steps)

    def compiling_pays(self, work: float) -> bool:
        """Say whether compiled code would be the first to finish so many vehicle-steps."""
        return self._plant.drives and self._is_compilable and self._kernel.pays(work)

    def _policy_of(self, vehicle: int, road: int) -> Policy:
        if vehicle not in self._policies:
            self._policies[vehicle] = self._code.for_vehicle(
                self._p, int(vehicle), int(road), PATIENCE, self._constraints
            )
        return self._policies[vehicle]

    def decide(self, seen: Table, rows: Table, is_compiled: bool) -> None:
        p, prepared, step = self._p, self._round.prepared, self._plant.step
        fleet = prepared(self.fleet, seen) if prepared else self.fleet
        if is_compiled:
            self._kernel.compiled()(p, fleet, seen, rows, step)
        elif self._plant.drives:
            self._code.traffic = seen
            policies = self._policy_of if self._code or self._constraints else None
            self._round.run(p, fleet, seen, rows, step, policies, self._solve)
        self._consulting.consult(step * p.dt)

    def _loop_compiled(self, rows: Table, steps: int) -> int:
        """The plant's whole loop pauses whenever the user's coordinator is to be asked."""
        loop, plant, filled = self._kernel.compiled(), self._plant, 0
        while True:
            filled += int(loop(self._p, plant.world, self.fleet, rows[filled:], steps))
            if not self._consulting.consult((plant.step - 1) * self._p.dt):
                return filled

    def advance(self, rows: Table, steps: int, is_compiled: bool) -> int:
        """Run up to `steps` steps, while the blank `rows` last. Return how many are filled."""
        plant, filled, batch = self._plant, 0, rows[:0]
        if is_compiled and plant.whole_loop:
            return self._loop_compiled(rows, steps)
        as_bytes = rows.view(f"V{rows.itemsize}")  # Copying field by field would take longer.
        for _ in range(steps):
            if plant.is_finished or len(rows) - filled < plant.slots:
                break
            plant.skip_idle_time()
            batch = plant.begin_step()
            self.decide(plant.measured(batch), batch, is_compiled)
            plant.move(batch)
            as_bytes[filled : filled + len(batch)] = batch.view(as_bytes.dtype)
            filled += len(batch)
        present = self._policies.keys() & set(batch["vehicle"].tolist())
        self._policies = {vehicle: self._policies[vehicle] for vehicle in present}
        return filled
