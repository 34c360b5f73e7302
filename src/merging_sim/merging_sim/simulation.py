"""Put a run together, and run it in this process."""

import math
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cav_controller.config.errors import RunError
from cav_controller.controller import Constraint
from cav_controller.user_code.policy import UserCode

from .engine.compiler import AUDIT
from .engine.exact_plant import ExactPlant
from .engine.lane_run import LaneEngine, LaneRun
from .engine.loop import Engine
from .engine.plant import Plant
from .engine.run import BY_USER, Run
from .extras import require
from .inputs import limits
from .inputs.scenario import Scenario, build_scenario, with_solver_resolved
from .inputs.trial import Trial
from .results.audit import blank_findings
from .results.claim import claim_run_folder
from .results.folder import RunFolder
from .results.lane_audit import LANE_FINDINGS
from .results.lock import releasing_locks
from .results.overruling import CodeReport
from .results.paths import rules_of
from .results.scoring import Summary
from .results.site_file import SUMO_OUTPUTS
from .results.tables import STEP_ROW
from .results.worst_stops import lane_rules_of
from .sumo.survey import surveyed

_ROWS_AT_ONCE = 8 * limits.VEHICLES_AT_ONCE
_PLAIN_STEPS = 200  # Plain Python runs this many steps between checks for progress and Ctrl-C.


def draw_overview(*arguments: Any) -> None:
    from .views.overview import save_overview  # Matplotlib is slow to load, so it comes last.

    save_overview(*arguments)


def _new_plant(trial: Trial) -> Plant:
    if trial.scenario.plant.model == "exact":
        return ExactPlant(trial)
    require("sumo")
    from .sumo.plant import SumoPlant

    return SumoPlant(trial)


def start_run(
    trial: Trial,
    folder: Path | None,
    with_steps: bool = True,
    with_approach: bool = False,
    plant: Plant | None = None,
) -> Run:
    """Give a trial its plant and, if one has been claimed, its folder."""
    plant = plant or _new_plant(trial)
    files = RunFolder(folder, trial, draw_overview, with_steps) if folder else None
    return Run(trial, plant, files, with_approach)


def start_lane_run(
    trial: Trial,
    folder: Path | None,
    with_steps: bool = True,
    real_time: bool = False,
    plant: Any = None,
) -> LaneRun:
    """As `start_run`, for an on-ramp that has been surveyed."""
    from .sumo.onramp_plant import OnRampPlant

    files = RunFolder(folder, trial, draw_overview, with_steps) if folder else None
    return LaneRun(
        trial, plant or OnRampPlant(trial, folder and folder / SUMO_OUTPUTS), files, real_time
    )


def _steps_left(trial: Trial, run: Run | LaneRun) -> float:
    """Estimate the vehicle-steps that are left. A jam takes many more, so use the pace so far."""
    done, count = run.progress.departed, trial.expected_vehicles
    each = max(trial.least_steps / count, run.progress.steps / (run.progress.admitted or 1))
    return each * (count - done)


def _report_of(code: UserCode) -> CodeReport:
    return CodeReport(code.policy_label, code.constraints_label, tuple(code.faults.values()))


def _warn(fault: str) -> None:
    print(f"warning: your code failed: {fault}; its vehicle brakes", file=sys.stderr, flush=True)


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
    plant: Any = None,
) -> Summary:
    """Run to the end, or until `proceed` says no. A run that is stopped is saved all the same.

    `later_steps` counts the vehicle-steps of runs that the caller will make later, for which
    compiling pays too. `real_time` is as for `Engine`, and a plant.latency implies it. `plant`
    replaces the scenario's own.
    """
    code, trial = code or UserCode(), surveyed(trial)
    code.on_fault, real_time = _warn, real_time or bool(trial.scenario.plant.latency)
    trial.scenario.plant.check_link(trial.settings.parameters)
    run: Run | LaneRun
    engine: Engine | LaneEngine
    if trial.site:
        run = start_lane_run(trial, folder, with_steps, real_time, plant)
        engine = LaneEngine(trial, run.plant, code, constraints, real_time)
    else:
        run = start_run(trial, folder, with_steps, with_approach, plant)
        engine = Engine(trial, run.plant, code, constraints, real_time)
    run.scorer.expects_wishes = bool(code)
    rows, stopped = np.zeros(_ROWS_AT_ONCE, engine.row_type), None
    try:
        while not run.progress.finished:
            if not proceed(run.progress.departed):
                stopped = BY_USER
                break
            work = _steps_left(trial, run) + later_steps
            is_compiled = engine.compiling_pays(work)
            filled = engine.advance(rows, len(rows) if is_compiled else _PLAIN_STEPS, is_compiled)
            run.record(rows[:filled], run.audit.quickest(math.inf if is_compiled else work))
            run.progress.check(filled, code.faults.values())
    except RunError as error:
        run.finish("sim", str(error), _report_of(code))
        raise
    return run.finish("sim", stopped, _report_of(code))


def _warm_up_lanes(scenario: Scenario, work: float, real_time: bool, with_engine: bool) -> None:
    trial, no_rows = surveyed(Trial(scenario)), np.zeros(0, LaneEngine.row_type)
    run = start_lane_run(trial, None, real_time=real_time)
    try:
        engine = LaneEngine(trial, run.plant, real_time=real_time)
        if is_compiled := with_engine and engine.compiling_pays(work):
            engine.decide(no_rows, no_rows, is_compiled=True)
        audit = run.audit.quickest(math.inf if is_compiled else work)
        audit(lane_rules_of(trial.settings, real_time), no_rows, np.zeros(0, LANE_FINDINGS))
    finally:
        run.plant.close()


def warm_up(
    scenarios: Iterable[Scenario],
    work: float = math.inf,
    real_time: bool = False,
    with_engine: bool = True,
) -> None:
    """Compile what these scenarios need now, if that pays for `work` vehicle-steps.

    Worker processes then load it from the cache, and do not each compile it. Runs of the user's
    code or of SUMO's drivers need no engine.
    """
    for scenario in scenarios:
        has_link = real_time or bool(scenario.plant.latency)
        if scenario.is_on_ramp:
            _warm_up_lanes(scenario, work, has_link, with_engine)
        if scenario.is_on_ramp or not with_engine:
            continue
        traffic = {"vehicles": 1, "speed": scenario.limits.v_max}
        trial = Trial(build_scenario(scenario.to_dict() | {"traffic": traffic}, {}))
        engine = Engine(trial, ExactPlant(trial), real_time=has_link)
        if scenario.plant.model == "exact" and engine.compiling_pays(work):
            no_rows = np.zeros(0, STEP_ROW)
            engine.advance(no_rows, 0, is_compiled=True)
            AUDIT.compiled()(rules_of(trial.settings), no_rows, blank_findings(0), 0)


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
    trial, code = surveyed(Trial(with_solver_resolved(scenario, in_graph=False))), UserCode(policy)
    with releasing_locks():
        # The path is made absolute, as the caller's constraints may change the working folder.
        folder = (
            None if out is None else claim_run_folder(Path(out), "sim", overwrite, trial).absolute()
        )
        return run_trial(trial, folder, constraints=constraints, code=code)
