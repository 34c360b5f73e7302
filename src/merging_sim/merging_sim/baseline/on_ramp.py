"""On an on-ramp, compare all-human traffic, SUMO's best driving of our vehicles, and ours."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from cav_controller.config.errors import InputError, RunError

from ..inputs.options import CodeNames
from ..inputs.scenario import Scenario, with_solver_resolved
from ..inputs.trial import Trial
from ..pool import cores
from ..simulation import run_trial, warm_up
from ..sumo.rivals import Rival, rank, rivals, score_rival
from ..sumo.survey import surveyed
from ..views.console import markdown_table
from ..views.terminal import progress_bar
from .candidates import Row
from .command import closing_text, comparison_pool, notes_on_runs, write_tables
from .fronts import save_ramp_fronts

HUMANS, RIVAL = "all human", "SUMO's best"
_COLUMNS = {
    "demand": ("demand (/h)", ".0f"),
    "driver": ("driver", ""),
    "setting": ("setting", ""),
    "mean_trip_time": ("trip time (s)", ".1f"),
    "mean_trip_energy": ("trip energy (m²/s³)", ".1f"),
    "trip_cost": ("trip cost", ".1f"),
    "hard_braking_share": ("brake hard", ".0%"),
    "never_in": ("never in", "d"),
    "unfinished": ("never out", "d"),
    "short_gaps_by_ours": ("our short gaps", "d"),
    "collisions_by_ours": ("our collisions", "d"),
    "sumo_collisions": ("SUMO's collisions", "d"),
}
_CSV_COLUMNS = (
    *_COLUMNS,
    *("our_mean_trip_cost", "human_mean_trip_cost", "mean_trip_fuel", "flow", "longest_stop"),
    *("vehicles", "our_vehicles", "teleports", "error"),
)


class _Entry(NamedTuple):
    """One run of the comparison: a `Rival`, or the scenario keys to override."""

    driver: str
    setting: str
    how: Rival | dict[str, Any]
    code: CodeNames = CodeNames()


def _demands(scenario: Scenario, flags: Mapping[str, Any]) -> dict[float | None, dict[str, Any]]:
    """Return the rates for each demand. What no flag states is the scenario's own."""
    if not flags.keys() & {"demand", "ramp_share"}:
        return {None: {}}
    main, ramp = scenario.traffic.main_rate, scenario.traffic.ramp_rate
    if not (isinstance(main, list) or isinstance(ramp, list)) and main + ramp:
        flags = {"demand": [main + ramp], "ramp_share": ramp / (main + ramp), **flags}
    if not flags.keys() >= {"demand", "ramp_share"}:
        raise InputError("give both --demand and --ramp-share, as the scenario has no steady rates")
    share = flags["ramp_share"]
    return {
        demand: {"traffic.main_rate": demand * (1 - share), "traffic.ramp_rate": demand * share}
        for demand in flags["demand"]
    }


def ramp_trials(scenario: Scenario, flags: Mapping[str, Any]) -> dict[float | None, Trial]:
    """Return a trial for each demand, or one under None. `flags` has the traffic flags given."""
    if flags and (source := scenario.plant.network or scenario.traffic.file):
        named = ", ".join(f"--{name.replace('_', '-')}" for name in flags)
        raise InputError(f"leave out {named}: {source} has its own demand")
    if not scenario.traffic.automated:
        raise InputError("traffic.automated must be above 0, or there is nothing to compare")
    scenario = with_solver_resolved(scenario, in_graph=False)
    scenario = scenario.changed(
        {"traffic.vehicles": flags.get("vehicles", scenario.traffic.vehicles)}
    )
    return {
        demand: surveyed(Trial(scenario.changed(rates)))
        for demand, rates in _demands(scenario, flags).items()
    }


def _entries(trial: Trial, code: CodeNames) -> list[_Entry]:
    control = trial.scenario.control
    entries = [
        _Entry(HUMANS, "", {"traffic.automated": 0, "traffic.automated_types": None}),
        *(_Entry(RIVAL, str(rival), rival) for rival in rivals(trial)),
        *(
            _Entry(f"{control.law}, {order} order", "", {"control.order": order})
            for order in ("fifo", "chosen")
        ),
    ]
    if any(code):
        name = os.path.basename(code.policy) or "your constraints"
        shield = "" if control.shield else ", no shield"
        entries.append(_Entry(f"{name}, under {control.law}{shield}", "", {}, code))
    return entries


def _result(trial: Trial, entry: _Entry, later_steps: float) -> Row:
    row: Row = {"driver": entry.driver, "setting": entry.setting}
    try:
        if isinstance(entry.how, Rival):
            summary = score_rival(trial, entry.how, later_steps)
            summary |= dict.fromkeys(("short_gaps_by_ours", "collisions_by_ours"))
        else:
            summary = run_trial(trial.driven_with(entry.how), code=entry.code.load())
    except RunError as error:
        return row | {"error": str(error)}
    return row | summary | {"trip_cost": summary["mean_trip_cost"]}


def _all_runs(trials: dict[float | None, Trial], code: CodeNames, jobs: int) -> list[Row]:
    first = next(iter(trials.values()))
    entries, steps = _entries(first, code), max(trial.least_steps for trial in trials.values())
    runs = [(demand, entry) for demand in trials for entry in entries]
    later_steps = steps * len(runs) / jobs
    warm_up([first.scenario], later_steps, with_engine=False)
    own = (one.how for one in entries if isinstance(one.how, dict) and not any(one.code))
    warm_up(map(first.scenario.changed, own), steps)
    rows = list[Row]()
    with comparison_pool(min(jobs, len(runs))) as pool:
        futures = [pool.submit(_result, trials[at], entry, later_steps) for at, entry in runs]
        with progress_bar(len(runs), "runs") as show:
            for (demand, _), future in zip(runs, futures, strict=True):
                rows.append({"demand": demand, **future.result()})
                show(len(rows))
    return rows


def compare_on_ramp(
    trials: dict[float | None, Trial], folder: Path, code: CodeNames, jobs: int | None = None
) -> str:
    """Write the baseline's files, and return the table with the rival at its best setting."""
    rows = _all_runs(trials, code, jobs or cores())
    drivers: dict[tuple[Any, str], list[Row]] = {}
    for row in rows:
        drivers.setdefault((row["demand"], row["driver"]), []).append(row)
    best, trial = [min(runs, key=rank) for runs in drivers.values()], next(iter(trials.values()))
    notes = [trial.reading or "", *trial.notes, *notes_on_runs(rows, best)]
    if any(row.get("unfinished") or row.get("never_in") for row in best):
        notes.append("time, energy and cost leave out the vehicles that never got in or out")
    columns = {key: one for key, one in _COLUMNS.items() if key != "demand" or None not in trials}
    table = markdown_table(columns, best)
    write_tables(folder, table, _CSV_COLUMNS, best, rows)
    save_ramp_fronts(rows, folder)
    return closing_text(table, notes, folder)
