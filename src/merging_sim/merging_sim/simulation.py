"""Put a run together, and run it in this process."""

import math
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from cav_controller.config.errors import RunError
from cav_controller.controller import Constraint
from cav_controller.user_code.policy import UserCode
from merging_coordinator.consulting import check_law

from .engine.loop import Engine
from .engine.plant import Plant
from .inputs.scenario import Scenario, with_solver_resolved
from .inputs.trial import Trial
from .plants.sumo.survey import surveyed
from .results.measures.figures import Columns
from .results.overruling import CodeReport
from .results.rows import blank_rows
from .results.scoring import Summary
from .run import BY_USER, Run
from .schemes import scheme_of
from .stored.claim import claim_run_folder
from .stored.folder import RunFolder
from .stored.lock import releasing_locks
from .stored.site_file import SUMO_OUTPUTS

_ROWS_AT_ONCE = 16_384
_PLAIN_STEPS = 200  # Plain Python runs this many steps between checks for progress and Ctrl-C.


def draw_overview(*arguments: Any) -> None:
    from .views.overview import save_overview

    save_overview(*arguments)


def start_run(
    trial: Trial,
    folder: Path | None,
    with_steps: bool = True,
    with_approach: bool = False,
    real_time: bool = False,
    plant: Plant | None = None,
    sink: Callable[[Columns], None] | None = None,
) -> Run:
    """Give a surveyed trial its plant, its scorer and, if one has been claimed, its folder."""
    scheme = scheme_of(trial.settings)
    files = RunFolder(folder, trial, draw_overview, with_steps) if folder else None
    plant = plant or scheme.new_plant(trial, folder and folder / SUMO_OUTPUTS)
    plant.expect_commands(are_early=real_time)
    sink = files.vehicles.write if files else sink
    scorer = scheme.scorer(
        trial.agreed, plant.roster, sink, with_approach=with_approach, is_real_time=real_time
    )
    return Run(trial, plant, scorer, files)


def _steps_left(trial: Trial, run: Run) -> float:
    """Estimate the vehicle-steps that are left. A jam takes many more, so use the pace so far."""
    (admitted, departed), count = run.plant.progress, trial.expected_vehicles
    return max(trial.least_steps / count, run.steps / (admitted or 1)) * (count - departed)


def _report_of(code: UserCode) -> CodeReport:
    return CodeReport(**code.report())


def _warn(text: str) -> None:
    print(f"warning: your code failed: {text}", file=sys.stderr, flush=True)


def run_trial(
    trial: Trial,
    folder: Path | None = None,
    with_steps: bool = True,
    constraints: Sequence[Constraint] = (),
    later_steps: float = 0,
    with_approach: bool = False,
    proceed: Callable[[int], bool] = lambda departed: True,
    code: UserCode | None = None,
    real_time: bool = False,
    plant: Plant | None = None,
    sink: Callable[[Columns], None] | None = None,
) -> Summary:
    """Run to the end, or until `proceed` says no. A run that is stopped is saved all the same.

    `later_steps` counts the vehicle-steps of runs that the caller will make later, for which
    compiling pays too. `real_time` is as for `Engine`, and a plant.latency implies it. `plant`
    replaces the scenario's own. Without a folder, the finished vehicles go to `sink`.
    """
    code, trial = UserCode() if code is None else code, surveyed(trial)
    code.faults.tell, real_time = _warn, real_time or bool(trial.scenario.plant.latency)
    trial.scenario.plant.check_link(trial.settings.parameters)
    run = start_run(trial, folder, with_steps, with_approach, real_time, plant, sink)
    engine = Engine(trial, run.plant, scheme_of(trial.settings).round, code, constraints, real_time)
    run.scorer.expects_wishes = bool(code)
    rows, stopped = blank_rows(_ROWS_AT_ONCE + run.plant.slots, trial.scenario.control.dt), None
    try:
        while not run.plant.is_finished:
            if not proceed(run.plant.progress[1]):
                stopped = BY_USER
                break
            work = _steps_left(trial, run) + later_steps
            is_compiled = engine.compiling_pays(work)
            filled = engine.advance(rows, len(rows) if is_compiled else _PLAIN_STEPS, is_compiled)
            run.record(rows[:filled], math.inf if is_compiled else work)
            run.check(rows[:filled], code.faults.values())
    except RunError as error:
        run.finish("sim", str(error), _report_of(code))
        raise
    return run.finish("sim", stopped, _report_of(code))


def simulate(
    scenario: Scenario,
    out: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    constraints: Sequence[Constraint] = (),
    policy: Any = None,
    coordinator: Any = None,
) -> Summary:
    """Run a scenario without ROS, and return the content of its summary.json.

    With `out`, also write the run folder. `constraints` add rows to every vehicle's QP. `policy`
    takes the reference's place: a function of a `Situation`, a class of which each vehicle gets
    an instance, or "FILE.py:NAME". `coordinator` is given alike, and turns a `View` into `Advice`.
    Raises `InputError` for bad input, and `RunError` for a run that would never end.
    """
    trial = surveyed(Trial(with_solver_resolved(scenario, in_graph=False)))
    check_law(trial.settings, code := UserCode(policy, (), coordinator))
    with releasing_locks():
        # The path is made absolute, as the caller's constraints may change the working folder.
        folder = (
            None if out is None else claim_run_folder(Path(out), "sim", overwrite, trial).absolute()
        )
        return run_trial(trial, folder, constraints=constraints, code=code)
