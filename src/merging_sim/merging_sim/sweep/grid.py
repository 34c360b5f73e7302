"""The grid of a sweep, and the run of one point with one seed."""

import contextlib
import functools
import hashlib
import math
import threading
from collections.abc import Callable, Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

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
    run: Callable[..., Summary] = run_trial  # It takes a trial, `later_steps` and `code`.


class Task(NamedTuple):
    point: Point
    seed: int
    later_steps: float  # about how many more vehicle-steps its worker will get
    code: str  # the sender's `code_digest`; a worker with another refuses the task


def _axes(given: list[str] | Mapping[str, Any]) -> dict[str, list[Any]]:
    axes = {}
    for one in given.items() if isinstance(given, Mapping) else given:
        if isinstance(one, str):
            key, _, text = (part.strip() for part in one.partition("="))
            values = parse_yaml(f"[{text}]", key)
        else:
            key, values = one[0], np.array(one[1], object, ndmin=1).tolist()
        if not values or key in axes or key == "traffic.seed":
            raise InputError(
                f"--vary takes KEY=A,B once for each key, and --seeds varies the seed; got {one!r}"
            )
        axes[key] = values
    return axes


def scenarios_of(
    source: Any, options: Options, defaults: Mapping[str, object]
) -> Iterator[tuple[dict[str, Any], Scenario]]:
    """Yield each combination of the varied keys, and its scenario. `source` is one, or names it."""
    axes, seen = _axes(options["vary"]), []
    if math.prod(map(len, axes.values())) * options["seeds"] > limits.SWEEP_RUNS:
        raise InputError(f"--vary and --seeds give over the limit of {limits.SWEEP_RUNS} runs")
    for values in product(*axes.values()):
        keys = overrides_of(options) | dict(zip(axes, values, strict=True))
        is_made = isinstance(source, Scenario)
        scenario = source.changed(keys) if is_made else scenario_from(source, keys, defaults)
        scenario = with_solver_resolved(scenario, in_graph=False)
        typed = {key: scenario.to_dict()[key.split(".")[0]][key.split(".")[1]] for key in axes}
        if typed in seen:
            raise InputError(f"--vary gives the same point twice: {typed}")
        seen.append(typed)
        yield typed, scenario


def checked_point(
    values: dict[str, Any], scenario: Scenario, files: Files, code: CodeNames
) -> tuple[Point, Trial]:
    """Return a point, and its surveyed trial. `files` is as for `Trial`."""
    trial = surveyed(Trial(scenario, files))
    code.load(trial.settings)
    own_files = {path: files[path] for path in trial.inputs}
    return Point(values, scenario, own_files, trial.least_steps, code), trial


def grid_points(options: Options, defaults: Mapping[str, object]) -> list[Point]:
    files, code = Files(), code_of(options)
    found = scenarios_of(options["scenario"], options, defaults)
    return [checked_point(values, scenario, files, code)[0] for values, scenario in found]


@functools.cache
def code_digest() -> str:
    """Hash the code that decides a run's figures."""
    digest = hashlib.sha256()
    packages = law, config, merging_coordinator, inputs, engine, results, plants
    folders = [Path(one.__path__[0]) for one in packages]
    for folder in (*folders, Path(__file__).parents[1] / "baseline"):
        for path in sorted(folder.rglob("*.py")):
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
        run, code = task.point.run, task.point.user_code.load()
        is_free = run is run_trial and not trial.scenario.needs_sumo
        with contextlib.nullcontext() if is_free else _ONE_SUMO:
            return run(trial, later_steps=task.later_steps, code=code)
    except EXPECTED as error:
        return {"error": explain(error)[0]}
