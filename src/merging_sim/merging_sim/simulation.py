"""Run a scenario in this process."""

import math
import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from cav_controller.config.errors import RunError
from cav_controller.controller import Constraint, Law

from .engine.compiler import compiled, worth_compiling
from .engine.loop import new_fleet, run_steps
from .engine.run import BY_USER, Run
from .inputs import limits
from .inputs.scenario import Plan, Scenario, build_scenario, with_solver_resolved
from .results.audit import audit_rows
from .results.scoring import Summary
from .results.tables import STEP_ROW

_ROWS_AT_ONCE = 8 * limits.VEHICLES_AT_ONCE
_PLAIN_STEPS_AT_ONCE = 200


def run_plan(
    plan: Plan,
    folder: Path | None = None,
    overwrite: bool = False,
    constraints: Sequence[Constraint] = (),
    expected_steps: float | None = None,
    proceed: Callable[[int], bool] = lambda departed: True,
) -> Summary:
    """Run to the end, or until `proceed` says no. A run that is stopped is saved all the same.

    `expected_steps` is for a caller that will make many runs, and so gains from the compiler.
    """
    solver, by_sumo = plan.scenario.control.solver, plan.scenario.plant.model == "sumo"
    if (
        worth_compiling(plan.least_steps if expected_steps is None else expected_steps)
        and solver != "osqp"
        and not constraints
    ):
        (advance, audit), steps = compiled(), _ROWS_AT_ONCE
    else:
        advance = partial(run_steps, decide=Law(solver, constraints))
        audit, steps = audit_rows, _PLAIN_STEPS_AT_ONCE
    run = Run(plan, folder, overwrite, audit)
    fleet, rows = new_fleet(plan.channel), np.zeros(_ROWS_AT_ONCE, STEP_ROW)
    stopped = None
    try:
        while not run.progress.finished:
            if not proceed(run.progress.departed):
                stopped = BY_USER
                break
            filled = advance(run.world, fleet, rows, 1 if by_sumo else steps)
            run.follow_plant(rows[:filled])
            run.record(rows[:filled])
            run.progress.check(filled)
    except RunError as error:
        run.finish("sim", str(error))
        raise
    return run.finish("sim", stopped)


def warm_up() -> None:
    """Compile the engine now, or load it from its cache."""
    run_plan(Plan(build_scenario({}, {"traffic.vehicles": 1})), expected_steps=math.inf)


def simulate(
    scenario: Scenario,
    out: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    constraints: Sequence[Constraint] = (),
) -> Summary:
    """Run a scenario without ROS, and return the content of its summary.json.

    With `out`, also write the run folder. `constraints` add rows to every vehicle's QP. Raises
    `InputError` for bad input, and `RunError` for a run that would never end.
    """
    plan = Plan(with_solver_resolved(scenario, in_graph=False))
    return run_plan(plan, None if out is None else Path(out), overwrite, constraints)
