"""The `sweep` command."""

import signal
import sys
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from cav_controller.config.declarations import Declaration, Number
from cav_controller.config.errors import FAILED, INTERRUPTED
from cav_controller.config.settings import Settings

from ..extras import require
from ..files import write_rows
from ..inputs import limits
from ..inputs.options import Options
from ..pool import cores
from ..results.scoring import Summary
from ..stored.claim import claim_folder
from ..views.console import long_wait, markdown_table
from ..views.terminal import progress_bar
from .grid import Point, Task, code_digest, grid_points
from .journal import Journal, defaults_of
from .plots import save_plots
from .statistics import TRIP, Measures, axes_without_effect, measures_of, summarise
from .workers import run_locally, run_on_cluster

_SEEDS = Declaration(10, Number(1, limits.SWEEP_RUNS, whole=True), "", "")
_JOBS = Declaration(None, Number(1, 1024, whole=True), "", "")
_RESULTS = ("runs.csv", "means.csv")
_LISTS = ("notes", "beyond_bounds")  # of the summary; each becomes one cell
_SHOWN = {
    "mean_wait": ("wait (s)", ".2f"),
    "violating_vehicles": ("violating a run", ".4g"),
    "close_passes": ("close passes a run", ".4g"),
    "infeasible_steps": ("infeasible a run", ".4g"),
}
_SHOWN_ON_RAMP = {
    "hard_braking_share": ("brake hard", ".1%"),
    "never_in": ("never in a run", ".4g"),
    "unfinished": ("never out a run", ".4g"),
    "short_gaps_by_ours": ("our short gaps a run", ".4g"),
    "collisions_by_ours": ("our collisions a run", ".4g"),
    "sumo_collisions": ("SUMO's collisions a run", ".4g"),
}
_SHOWN_WITH_POLICY = {"overruled_steps": ("overruled a run", ".4g")}


def _caveats(points: list[Point], runs: list[Summary], measures: Measures) -> Iterator[str]:
    """Yield what a reader must know before comparing the points."""
    if measures is not TRIP:
        yield (
            "runs of an earlier release have no trip figures, so time, energy and cost are the"
            " zone's and leave out the wait; sweep into a new folder to get the trip's"
        )
    if len({Settings.read(point.scenario.to_dict()).beta for point in points}) > 1:
        yield (
            "β, the price of a second, differs between the points, so their costs are not"
            " comparable; their times and energies are"
        )
    if short := sum(bool(run.get("never_in") or run.get("unfinished")) for run in runs):
        yield (
            f"in {short} of {len(runs)} runs some vehicles never got in or out; time, energy and"
            " cost leave them out"
        )
    if waiting := sum(bool(long_wait(run)) for run in runs):
        yield (
            f"in {waiting} of {len(runs)} runs much of the trip time is spent off the road;"
            " vehicles then enter at their arrival speed, which no real queue allows"
        )


def _write_results(folder: Path, points: list[Point], seeds: range, journal: Journal) -> str:
    runs, means = [], []
    for place, point in enumerate(points):
        results = [journal.results[place, seed] for seed in seeds]
        means.append(point.values | summarise(results))
        for seed, result in zip(seeds, results, strict=True):
            texts = {"notes": ""} | {k: "; ".join(result[k]) for k in _LISTS if k in result}
            runs.append(point.values | {"seed": seed, "error": None} | result | texts)
    keys = list(points[0].values)
    measures = measures_of([run for run in runs if not run["error"]])
    save_plots(means, keys, measures, folder)
    for name, rows in zip(_RESULTS, (runs, means), strict=True):
        write_rows(folder / name, rows)
    shared = dict.fromkeys(
        note
        for key in journal.results
        if key[1] == seeds[0]
        for note in journal.results[key].get("notes", ())
    )
    remarks = [
        *shared,
        *axes_without_effect([point.values for point in points], seeds, journal.results),
        *_caveats(points, runs, measures),
    ]
    if faults := [run["code_faults"] for run in runs if run.get("code_faults")]:
        remarks.append(f"your code failed in {len(faults)} of {len(runs)} runs: {faults[0]}")
    if unserved := sum(bool(run.get("unserved")) for run in runs):
        remarks.append(
            f"{unserved} of {len(runs)} runs did not serve their traffic; runs.csv says why"
        )
    shown = {"runs": ("runs", "d")}
    for key, (name, unit) in measures.items():
        shown |= {key: (f"{name} ({unit})", ".2f"), f"{key}_ci95": ("±", ".2f")}
    for marker, columns in {"min_merge_margin": _SHOWN, "never_in": _SHOWN_ON_RAMP}.items():
        shown |= columns if any(marker in run for run in runs) else {}
    shown |= _SHOWN_WITH_POLICY if points[0].user_code.policy else {}
    table = markdown_table({key: (key, "") for key in keys} | shown, means)
    return "\n".join([table, *(f"note: {remark}" for remark in remarks)])


def run_sweep(options: Options) -> int:
    """Run what the folder's journal lacks, write the results, and return the exit code."""
    count, jobs = _SEEDS.check("--seeds", options["seeds"]), _JOBS.check("--jobs", options["jobs"])
    points = grid_points(
        options, count, defaults_of(Path(options["out"])) if options["out"] else {}
    )
    if any(point.scenario.needs_sumo for point in points):
        require("sumo")
    folder = claim_folder(options["out"], "sweep", overwrite=True)  # Journal checks the folder
    journal, first = Journal(folder, points), points[0].scenario.traffic.seed
    seeds = range(first, first + count)
    keys = [(place, seed) for seed in seeds for place in range(len(points))]
    missing = [key for key in keys if not journal.is_done(key)]
    if done := len(keys) - len(missing):
        older = ", by another version of the code" if journal.code_changed else ""
        print(f"resuming: {done} of {len(keys)} runs are done{older}", file=sys.stderr)
    for name in _RESULTS if missing else ():
        (folder / name).unlink(missing_ok=True)
    jobs = min(jobs or cores(), max(len(missing), 1))
    steps = sum(points[place].steps for place, _ in missing) / jobs
    tasks = ((key, Task(points[key[0]], key[1], steps, code_digest())) for key in missing)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        if options["scheduler"]:
            results = run_on_cluster(tasks, options["scheduler"])
        else:
            results = run_locally(tasks, jobs)
        with progress_bar(len(keys), "runs") as show, closing(results):
            for finished, (key, result) in enumerate(results, done + 1):
                journal.add(key, result)
                show(finished)
    except KeyboardInterrupt:
        print(f"interrupted; to resume, run it again with --out {folder}", file=sys.stderr)
        return INTERRUPTED
    print(f"{_write_results(folder, points, seeds, journal)}\n\nsaved in {folder}")
    errors = [journal.results[key]["error"] for key in keys if not journal.is_done(key)]
    if errors:
        print(
            f"error: {len(errors)} of {len(keys)} runs failed; the first: {errors[0]}",
            file=sys.stderr,
        )
    return FAILED if errors else 0
