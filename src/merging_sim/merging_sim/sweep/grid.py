"""The grid of a sweep, and the run of one point with one seed."""

import contextlib
import functools
import hashlib
import math
import threading
from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import merging_coordinator
from cav_controller import config, law
from cav_controller.config.errors import EXPECTED, InputError, RunError, explain

from .. import engine, inputs, plants, results
from ..inputs import limits
from ..inputs.options import CodeNames, Options, code_of, overrides_of
from ..inputs.scenario import Scenario, with_solver_resolved
from ..inputs.scenario_file import scenario_from
from ..inputs.strict_yaml import parse_yaml
from ..inputs.traffic.reading import Files
from ..inputs.trial import Trial
from ..plants.sumo.survey import surveyed
from ..results.scoring import Summary
from ..simulation import run_trial

_ONE_SUMO = threading.Lock()  # libsumo holds one simulation for the whole process


class Point(NamedTuple):
    """One combination of the varied keys."""

    values: dict[str, Any]
    scenario: Scenario
    files: Files  # the input files' contents, as a worker may be on another machine
    steps: float  # about how many vehicle-steps a run has
    user_code: CodeNames


class Task(NamedTuple):
    point: Point
    seed: int
    later_steps: float  # about how many more vehicle-steps its worker will get
    code: str  # the sender's `code_digest`; a worker with another refuses the task


def _axes(texts: list[str]) -> dict[str, list[Any]]:
    axes = {}
    for text in texts:
        key, _, values = (part.strip() for part in text.partition("="))
        if not values or key in axes or key == "traffic.seed":
            raise InputError(
                f"--vary takes KEY=A,B once for each key, and --seeds varies the seed; got {text!r}"
            )
        axes[key] = parse_yaml(f"[{values}]", key)
    return axes


def grid_points(options: Options, seeds: int, defaults: Mapping[str, object]) -> list[Point]:
    """Return every combination, checked."""
    axes, points = _axes(options["vary"]), list[Point]()
    if math.prod(map(len, axes.values())) * seeds > limits.SWEEP_RUNS:
        raise InputError(f"--vary and --seeds give over the limit of {limits.SWEEP_RUNS} runs")
    files: Files = {}
    fixed, user_code = overrides_of(options), code_of(options)
    for values in product(*axes.values()):
        overrides = fixed | dict(zip(axes, values, strict=True))
        scenario = with_solver_resolved(
            scenario_from(options["scenario"], overrides, defaults), in_graph=False
        )
        trial = surveyed(Trial(scenario, files))
        typed = {key: scenario.to_dict()[key.split(".")[0]][key.split(".")[1]] for key in axes}
        if any(point.values == typed for point in points):
            raise InputError(f"--vary gives the same point twice: {typed}")
        own_files = {path: files[path] for path in trial.inputs}
        points.append(Point(typed, scenario, own_files, trial.least_steps, user_code))
    return points


@functools.cache
def code_digest() -> str:
    """Hash the code that decides a run's figures."""
    digest = hashlib.sha256()
    for package in (law, config, merging_coordinator, inputs, engine, results, plants):
        for path in sorted(Path(package.__path__[0]).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _check_network(point: Point) -> None:
    """SUMO reads a network's files from disk, so there they must be what the journal stands for."""
    for path, content in point.files.items() if point.scenario.plant.network else ():
        if not Path(path).is_file() or Path(path).read_bytes() != content:
            raise RunError(f"{path} is missing on this worker, or differs from the sweep's")


def run_task(task: Task) -> Summary:
    """Return the run's summary, or {"error": why}."""
    try:
        if task.code != code_digest():
            raise RunError("this worker has another version of cavmerge")
        _check_network(task.point)
        trial = Trial(task.point.scenario.changed({"traffic.seed": task.seed}), task.point.files)
        with _ONE_SUMO if trial.scenario.needs_sumo else contextlib.nullcontext():
            return run_trial(trial, later_steps=task.later_steps, code=task.point.user_code.load())
    except EXPECTED as error:
        return {"error": explain(error)[0]}
