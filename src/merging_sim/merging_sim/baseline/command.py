"""Compare our laws with SUMO's drivers, on the same arrivals and by the same audit."""

import contextlib
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from concurrent.futures.process import BrokenProcessPool
from itertools import count
from pathlib import Path

from cav_controller.config.errors import InputError, RunError

from ..inputs.options import CodeNames
from ..inputs.scenario import Scenario, with_solver_resolved
from ..inputs.trial import Trial
from ..pool import cores, process_pool
from ..results.files import write_rows, write_text
from ..simulation import warm_up
from ..sumo.network import check_step
from ..views.console import long_wait, markdown_table, policy_line
from ..views.terminal import progress_bar
from .candidates import Row, best_of_each, candidates, lower_bound, results_of
from .fronts import save_fronts

_OUR_RUNS = 30  # roughly, for each demand; it decides whether compiling pays
FILES = ("baseline.csv", "baseline.md", "fronts.png", "fronts.pdf", "settings.csv")
_COLUMNS = {
    "demand": ("demand (/h)", ".0f"),
    "driver": ("driver", ""),
    "setting": ("best setting", ""),
    "mean_trip_time": ("trip time (s)", ".1f"),
    "mean_trip_energy": ("trip energy (m²/s³)", ".1f"),
    "trip_cost": ("trip cost", ".1f"),
    "flow": ("flow (/h)", ".0f"),
    "violating_vehicles": ("violating", "d"),
    "close_passes": ("close passes", "d"),
    "least_margin": ("least margin (m)", ".2f"),
    "sumo_collisions": ("SUMO's collisions", "d"),
}
# New columns go at the end, so that those of earlier releases keep their places.
_CSV_COLUMNS = (
    *("demand", "driver", "mean_time_to_merge", "mean_energy", "mean_fuel", "cost", "flow"),
    *("violating_vehicles", "least_margin", "sumo_collisions", "setting", "error"),
    *("mean_trip_time", "mean_trip_energy", "trip_cost", "close_passes"),
)


def scenarios_at(
    scenario: Scenario, demands: list[float], vehicles: int, ramp_share: float
) -> dict[float | None, Trial]:
    """Return a trial for each demand, or just one, under None, if the arrivals are in a file."""
    check_step(scenario)
    if scenario.limits.v_min:
        raise InputError("limits.v_min must be 0 for the baseline, since SUMO's drivers may stop")
    scenario = with_solver_resolved(scenario, in_graph=False)
    if scenario.traffic.file:
        return {None: Trial(scenario)}
    scenario = scenario.changed({"traffic.vehicles": vehicles})
    shares = {"traffic.main_rate": 1 - ramp_share, "traffic.ramp_rate": ramp_share}
    return {
        demand: Trial(scenario.changed({key: demand * share for key, share in shares.items()}))
        for demand in demands
    }


@contextlib.contextmanager
def comparison_pool(jobs: int) -> Iterator[Executor]:
    try:
        with process_pool(jobs) as pool:
            yield pool
    except BrokenProcessPool:
        raise RunError("a process of the comparison died; is there enough memory?") from None


def closing_text(table: str, notes: Sequence[str], folder: Path) -> str:
    return "\n".join([table, *(f"note: {note}" for note in notes), "", f"saved in {folder}"])


def _all_runs(trials: dict[float | None, Trial], code: CodeNames, jobs: int) -> list[Row]:
    by_demand = {demand: candidates(trial, code) for demand, trial in trials.items()}
    total = sum(map(len, by_demand.values()))
    steps = sum(trials[demand].least_steps * _OUR_RUNS for demand in by_demand) / jobs
    demand, first = next(iter(trials.items()))
    settings = (next(iter(one.settings.values())) for one in by_demand[demand] if not any(one.code))
    warm_up((first.scenario.changed(keys) for keys in settings if isinstance(keys, dict)), steps)
    rows, done = list[Row](), count(1)
    with comparison_pool(min(jobs, total)) as pool:
        runs = {
            demand: [pool.submit(results_of, trials[demand], one, steps) for one in drivers]
            for demand, drivers in by_demand.items()
        }
        with progress_bar(total, "drivers") as show:
            for demand, futures in runs.items():
                for future in futures:
                    rows += [{"demand": demand, **row} for row in future.result()]
                    show(next(done))
                rows.append({"demand": demand, **lower_bound(trials[demand])})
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
    return notes


def write_tables(
    folder: Path, table: str, columns: Sequence[str], best: list[Row], rows: list[Row]
) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, kept in (("baseline.csv", best), ("settings.csv", rows)):
        write_rows(folder / name, [{key: row.get(key) for key in columns} for row in kept])
    write_text(folder / "baseline.md", table + "\n")


def compare(
    trials: dict[float | None, Trial], folder: Path, code: CodeNames, jobs: int | None = None
) -> str:
    """Write `FILES`, and return the table of each driver's best setting."""
    rows = _all_runs(trials, code, jobs or cores())
    best, trial = best_of_each(rows), next(iter(trials.values()))
    notes = [*trial.notes, *notes_on_runs(rows, best)]
    if trial.reading:
        notes.insert(
            0, f"the traffic file takes the place of --demand and --vehicles: {trial.reading}"
        )
    table = markdown_table(_COLUMNS, best)
    write_tables(folder, table, _CSV_COLUMNS, best, rows)
    save_fronts(rows, trial.settings.beta, folder)
    return closing_text(table, notes, folder)
