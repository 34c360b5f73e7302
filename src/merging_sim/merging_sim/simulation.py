"""Put a run together, and run it in this process."""

import math
import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cav_controller.config.errors import RunError
from cav_controller.config.sections import Control
from cav_controller.controller import Constraint, Law
from cav_controller.user_code.policy import UserCode

from .engine.advised import AdvisedLaw
from .engine.compiler import AUDIT, engine_for
from .engine.fifo_round import fifo_round
from .engine.fleet import new_fleet
from .engine.loop import run_steps
from .engine.planned_round import planned_round
from .engine.run import BY_USER, Run
from .engine.world import new_world
from .extras import require
from .inputs import limits
from .inputs.scenario import Scenario, build_scenario, with_solver_resolved
from .inputs.trial import Trial
from .results.claim import claim_run_folder
from .results.folder import RunFolder
from .results.overruling import CodeReport
from .results.scoring import Summary
from .results.tables import STEP_ROW

_ROWS_AT_ONCE = 8 * limits.VEHICLES_AT_ONCE
_PLAIN_STEPS_AT_ONCE = 200


def draw_overview(*arguments: Any) -> None:
    from .views.overview import save_overview  # matplotlib is slow to load, and comes last

    save_overview(*arguments)


def start_run(
    trial: Trial, folder: Path | None, with_steps: bool = True, whole_way: bool = False
) -> Run:
    """Give a plan its world, its plant and, if one has been claimed, its folder."""
    world, plant = new_world(trial), None
    if trial.scenario.plant.model == "sumo":
        require("sumo")
        from .sumo.plant import SumoPlant

        plant = SumoPlant(trial, world)
    files = RunFolder(folder, trial, draw_overview, with_steps) if folder else None
    return Run(trial, world, plant, files, whole_way)


def _steps_left(trial: Trial, run: Run) -> float:
    """A jam takes many more steps than the plan can tell, so go by the pace so far too."""
    done, count = run.progress.departed, len(trial.arrivals)
    each = max(trial.least_steps / count, run.progress.steps / (run.progress.admitted or 1))
    return each * (count - done)


def _report_of(code: UserCode) -> CodeReport:
    return CodeReport(code.policy_label, code.constraints_label, tuple(code.faults.values()))


def run_trial(
    trial: Trial,
    folder: Path | None = None,
    with_steps: bool = True,
    constraints: Sequence[Constraint] = (),
    later_steps: float = 0,
    whole_way: bool = False,
    proceed: Callable[[int], bool] = lambda departed: True,
    code: UserCode | None = None,
) -> Summary:
    """Run to the end, or until `proceed` says no. A run that is stopped is saved all the same.

    `later_steps` is for a caller that will make more runs, and so gains more from the compiler.
    """
    control = trial.scenario.control
    solver, engine = control.solver, engine_for(control)
    one_round = planned_round if trial.settings.law.is_planned else fifo_round
    code = code or UserCode()
    law = AdvisedLaw(Law(solver, constraints), code)
    plain = partial(run_steps, one_round=one_round, decide=law)
    run = start_run(trial, folder, with_steps, whole_way)
    fleet, rows = new_fleet(trial.channel), np.zeros(_ROWS_AT_ONCE, STEP_ROW)
    stopped = None
    try:
        while not run.progress.finished:
            if not proceed(run.progress.departed):
                stopped = BY_USER
                break
            work = _steps_left(trial, run) + later_steps
            advance, steps = plain, _PLAIN_STEPS_AT_ONCE
            if solver != "osqp" and not (constraints or code) and engine.pays(work):
                advance, steps, work = engine.compiled(), _ROWS_AT_ONCE, math.inf
            filled = advance(run.world, fleet, rows, 1 if run.plant else steps)
            run.follow_plant(rows[:filled])
            run.record(rows[:filled], AUDIT.quickest(work))
            run.progress.check(filled)
            if code:
                law.forget_below(run.progress.first_unfinished)
    except RunError as error:
        run.finish("sim", str(error), _report_of(code))
        raise
    return run.finish("sim", stopped, _report_of(code))


def warm_up(control: Control | None = None) -> None:
    """Compile the engine for this kind of law now, or load it from its cache."""
    keys = {"control.law": control.law, "control.max_jerk": control.max_jerk} if control else {}
    run_trial(Trial(build_scenario({}, {"traffic.vehicles": 1, **keys})), later_steps=math.inf)


def simulate(
    scenario: Scenario,
    out: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    constraints: Sequence[Constraint] = (),
    policy: Any = None,
) -> Summary:
    """Run a scenario without ROS, and return the content of its summary.json.

    With `out`, also write the run folder. `constraints` add rows to every vehicle's QP. `policy`
    takes the reference's place: a function of a `Situation`, a class of which each vehicle gets
    an instance, or "FILE.py:NAME". Raises `InputError` for bad input,
    and `RunError` for a run that would never end.
    """
    trial, code = Trial(with_solver_resolved(scenario, in_graph=False)), UserCode(policy)
    folder = None if out is None else claim_run_folder(Path(out), "sim", overwrite, trial)
    return run_trial(trial, folder, constraints=constraints, code=code)
