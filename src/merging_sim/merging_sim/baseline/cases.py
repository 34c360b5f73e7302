"""The cases of a comparison, and the search for each driver's best setting in each."""

import hashlib
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from cav_controller.config.errors import InputError

from ..inputs.options import Options, code_of
from ..inputs.scenario import Scenario
from ..inputs.traffic.reading import Files
from ..inputs.trial import Trial
from ..results.scoring import Summary
from ..sweep.grid import Point, checked_point, scenarios_of
from ..sweep.journal import Key
from . import ideal_road, on_ramp
from .comparison import Judge, Setting

_APART = 1_000_000  # Settings are tuned on seeds that are so much higher, which no report reaches.
_TUNING_SEEDS, _FINALISTS = 3, 2
_GIVE_UP_RATIO = 1.25  # A family ends at a setting that costs this times its best: jams are slow.
Runner = Callable[[dict[Key, Point], str], dict[Key, Summary]]


class Entry(NamedTuple):
    """One setting in one case. The journal knows it by `name`."""

    setting: Setting
    name: str
    point: Point


Rows = dict[str, list[Entry]]  # by driver


class Case(NamedTuple):
    """One scenario at one demand and one value of each varied key."""

    values: dict[str, Any]
    trial: Trial
    rows: Rows

    def seeds(self, count: int, offset: int = 0) -> range:
        first = self.trial.scenario.traffic.seed + offset
        return range(first, first + count)

    @property
    def tuning_seeds(self) -> range:
        return self.seeds(_TUNING_SEEDS, _APART)

    @property
    def entries(self) -> list[Entry]:
        return list({one.name: one for row in self.rows.values() for one in row}.values())


def _rows(road: Any, stated: Point, trial: Trial, prefix: str, warm_up: float) -> Rows:
    """`stated` is the case as it stands. The name of a user's entry changes with the code."""
    code, rows = stated.user_code, Rows()
    version = hashlib.sha256(code.identity().encode()).hexdigest()[:12]
    for driver, settings in road.drivers(trial, code, warm_up).items():
        for one in settings:
            scenario = stated.scenario.changed(dict(one.keys))
            judge = Judge(one.rival, trial.settings.beta, warm_up)
            point = stated._replace(scenario=scenario, user_code=one.code, run=judge)
            name = f"{prefix}; {one.family}; {one.detail}; {version * any(one.code)}"
            rows.setdefault(driver, []).append(Entry(one, name, point))
    return rows


def cases_of(sources: list[Any], options: Options) -> list[Case]:
    """Return every case, checked. A source is a scenario, or names one."""
    files, code, cases = Files(), code_of(options), list[Case]()
    names = [
        f"scenario {number}" if isinstance(one, Scenario) else Path(one).name
        for number, one in enumerate(sources, 1)
    ]
    for name, source in zip(names, sources, strict=True):
        for varied, stated in scenarios_of(source, options, {}):
            road = on_ramp if stated.is_on_ramp else ideal_road
            for demand, keys in road.traffic(stated, options).items():
                point, trial = checked_point({}, stated.changed(keys), files, code)
                rows = _rows(road, point, trial, str(len(cases)), options["warm_up"])
                if (reference := options["reference"]) not in rows:
                    raise InputError(f"--reference must be one of {[*rows]}; got {reference!r}")
                label = name if names.count(name) == 1 else str(source)
                cases.append(Case({"scenario": label, "demand": demand, **varied}, trial, rows))
    return cases


def _cost(run: Summary) -> float:
    return math.inf if run.get("trip_cost") is None else float(run["trip_cost"])


def rank(runs: list[Summary]) -> tuple[float, ...]:
    """Order settings from best to worst. On the ideal road only the cost counts.

    On a network, collisions come first, and then the vehicles that were left behind. The mean cost
    leaves those out, so it alone would reward a jam.
    """
    flaws = [run for run in runs if "never_in" in run]
    return (
        sum(math.isinf(_cost(run)) for run in runs),
        sum(run["collisions"] for run in flaws),
        sum(run["unfinished"] + run["never_in"] + run["teleports"] for run in flaws),
        sum(map(_cost, runs)),
    )


def _screen(cases: list[Case], run: Runner) -> dict[Key, Summary]:
    """Try each family's settings in turn on the first tuning seed, until they only get worse."""
    families: dict[tuple[int, str], list[tuple[Key, Point]]] = {}
    for number, case in enumerate(cases):
        for one in case.entries:
            job = (one.name, case.tuning_seeds[0]), one.point
            families.setdefault((number, one.setting.family), []).append(job)
    results, step, going = dict[Key, Summary](), 0, list(families.values())
    while going:
        results |= run(dict(family[step] for family in going), "tuning runs")
        step += 1
        costs = ([_cost(results[key]) for key, _ in family[:step]] for family in going)
        going = [
            family
            for family, own in zip(going, costs, strict=True)
            if step < len(family) and own[-1] <= _GIVE_UP_RATIO * min(own)
        ]
    return results


def tune(cases: list[Case], run: Runner) -> tuple[list[dict[str, Entry]], dict[Key, Summary]]:
    """Return each case's best entry by driver, and all the runs that have chosen them.

    The two settings that are best on the first tuning seed also run on the others.
    """
    results = _screen(cases, run)

    def best(entries: list[Entry], seeds: range, count: int) -> list[Entry]:
        tried = [one for one in entries if (one.name, seeds[0]) in results]
        return sorted(tried, key=lambda one: rank([results[one.name, k] for k in seeds]))[:count]

    finals = [
        (
            case,
            {name: best(row, case.tuning_seeds[:1], _FINALISTS) for name, row in case.rows.items()},
        )
        for case in cases
    ]
    jobs: dict[Key, Point] = {
        (one.name, seed): one.point
        for case, rows in finals
        for row in rows.values()
        for one in (row if len(row) > 1 else ())
        for seed in case.tuning_seeds[1:]
    }
    results |= run(jobs, "tuning runs")
    chosen = [
        {
            name: row[0] if len(row) == 1 else best(row, case.tuning_seeds, 1)[0]
            for name, row in rows.items()
        }
        for case, rows in finals
    ]
    return chosen, results
