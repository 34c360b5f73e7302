"""The `sweep` command."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from cav_controller.config.settings import Settings

from ..extras import require
from ..files import write_rows
from ..inputs.options import Options
from ..results.scoring import Summary
from ..stored.claim import claim_folder
from ..views.console import advice_line, long_wait, markdown_table
from .grid import Point, grid_points
from .journal import Journal, Key, Outcome, defaults_of
from .plots import save_plots
from .statistics import (
    COUNTS,
    TRIP,
    Measures,
    axes_without_effect,
    figures_to_show,
    has_any,
    measures_of,
    summarise,
    totals_of,
)
from .workers import run_missing

_RESULTS = ("runs.csv", "means.csv")
_LISTS = ("notes", "beyond_bounds")  # of the summary; each becomes one cell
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


def _write_results(
    folder: Path, points: list[Point], seeds: range, journal: Journal
) -> tuple[str, list[Summary]]:
    runs, means = [], []
    for place, point in enumerate(points):
        results = [journal.results[place, seed] for seed in seeds]
        means.append(point.values | summarise(results))
        for seed, result in zip(seeds, results, strict=True):
            texts = {"notes": ""} | {k: "; ".join(result[k]) for k in _LISTS if k in result}
            runs.append(point.values | {"seed": seed, "error": None} | result | texts)
    keys = list(points[0].values)
    measures = measures_of([run for run in runs if not run["error"]])
    figures = figures_to_show(means, measures)
    save_plots(means, keys, figures, folder)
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
    if advised := [run for run in runs if run.get("coordinator")]:
        remarks.append(f"{advised[0]['coordinator']}: {advice_line(totals_of(advised))}")
    if unserved := sum(bool(run.get("unserved")) for run in runs):
        remarks.append(
            f"{unserved} of {len(runs)} runs did not serve their traffic; runs.csv says why"
        )
    shown = {"runs": ("runs", "d")}
    for key, heading in figures.items():
        shown[key] = heading, ".1%" if key.endswith("share") else ".0f" if key == "flow" else ".2f"
        shown |= {f"{key}_ci95": ("±", shown[key][1])}
    counts = {key: name for key, name in COUNTS.items() if any(key in row for row in means)}
    shown |= {key: (f"{counts[key]} a run", ".4g") for key in counts if has_any(means, key)}
    if absent := [name for key, name in counts.items() if key not in shown]:
        remarks.append(f"none in any run: {', '.join(absent)}")
    shown |= _SHOWN_WITH_POLICY if points[0].user_code.policy else {}
    table = markdown_table({key: (key, "") for key in keys} | shown, means)
    return "\n".join([table, *(f"note: {remark}" for remark in remarks)]), runs


def sweep(options: Options) -> Outcome:
    """Run what the folder's journal lacks, and write the results."""
    points = grid_points(options, defaults_of(Path(options["out"])) if options["out"] else {})
    if any(point.scenario.needs_sumo for point in points):
        require("sumo")
    folder = claim_folder(options["out"], "sweep", overwrite=True)  # Journal checks the folder
    first = points[0].scenario.traffic.seed
    seeds = range(first, first + options["seeds"])
    runs: dict[Key, Point] = {(n, seed): one for seed in seeds for n, one in enumerate(points)}
    with closing(Journal(folder, points)) as journal:
        for name in () if all(map(journal.is_done, runs)) else _RESULTS:
            (folder / name).unlink(missing_ok=True)
        run_missing(journal, runs, options, "runs")
    return Outcome(*_write_results(folder, points, seeds, journal), folder, journal.failure(runs))
