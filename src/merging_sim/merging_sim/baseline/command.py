"""Compare our laws with SUMO's drivers, on the same arrivals and by the same audit."""

from collections.abc import Callable
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Any

from cav_controller.config.errors import RunError

from ..files import write_rows, write_text
from ..inputs.options import CodeNames
from ..inputs.scenario import Scenario
from ..pool import cores, process_pool
from ..views.console import long_wait, markdown_table, policy_line
from ..views.terminal import progress_bar
from .comparison import Comparison, Row, Trials
from .fronts import save_fronts
from .ideal_road import IDEAL_ROAD
from .on_ramp import ON_RAMP

FILES = ("baseline.csv", "baseline.md", "fronts.png", "fronts.pdf", "settings.csv")


def _all_runs(comparison: Comparison, trials: Trials, code: CodeNames, jobs: int) -> list[Row]:
    work = sum(trial.least_steps for trial in trials.values()) / jobs  # of one run at each demand
    runs = [(at, run) for at in trials for run in comparison.runs(trials[at], code, work)]
    rows: list[Row] = []
    try:
        with process_pool(min(jobs, len(runs))) as pool:
            futures = [(demand, pool.submit(run)) for demand, run in runs]
            with progress_bar(len(runs), "drivers") as show:
                for done, (demand, future) in enumerate(futures, 1):
                    rows += [{"demand": demand, **row} for row in future.result()]
                    show(done)
    except BrokenProcessPool:
        raise RunError("a process of the comparison died; is there enough memory?") from None
    return rows


def notes_on_runs(rows: list[Row], best: list[Row]) -> list[str]:
    notes = [
        f"{', '.join(filter(None, (r['driver'], r['setting'])))}: {r['error']}"
        for r in rows
        if "error" in r
    ]
    notes += [f"{r['driver']}: {policy_line(r)}" for r in rows if r.get("policy_steps")]
    notes += dict.fromkeys(r["code_faults"] for r in rows if r.get("code_faults"))
    for row in filter(long_wait, best):
        demand = f", at {row['demand']:g} an hour" if row["demand"] else ""
        notes.append(f"{row['driver']}{demand}: {long_wait(row)}")
    if any(row.get("unfinished") or row.get("never_in") for row in best):
        notes.append("time, energy and cost leave out the vehicles that never got in or out")
    return notes


def best_of_each(rows: list[Row], rank: Callable[[Row], Any]) -> list[Row]:
    """Return each driver's best setting at each demand."""
    drivers: dict[tuple[Any, str], list[Row]] = {}
    for row in rows:
        drivers.setdefault((row["demand"], row["driver"]), []).append(row)
    return [min(runs, key=rank) for runs in drivers.values()]


def comparison_for(scenario: Scenario) -> Comparison:
    return ON_RAMP if scenario.is_on_ramp else IDEAL_ROAD


def compare(trials: Trials, folder: Path, code: CodeNames, jobs: int | None = None) -> str:
    """Write `FILES`, and return the table of each driver's best setting."""
    trial = next(iter(trials.values()))
    comparison = comparison_for(trial.scenario)
    rows = _all_runs(comparison, trials, code, jobs or cores())
    best = best_of_each(rows, comparison.rank)
    notes = [*filter(None, [trial.reading]), *trial.notes, *notes_on_runs(rows, best)]
    demand = {} if None in trials else {"demand": ("demand (/h)", ".0f")}
    table = markdown_table(demand | dict(comparison.columns), best)
    folder.mkdir(parents=True, exist_ok=True)
    for name, kept in (("baseline.csv", best), ("settings.csv", rows)):
        write_rows(folder / name, [{k: row.get(k) for k in comparison.csv_columns} for row in kept])
    write_text(folder / "baseline.md", table + "\n")
    save_fronts(rows, trials, comparison.draw, folder)
    return "\n".join([table, *(f"note: {note}" for note in notes), "", f"saved in {folder}"])
