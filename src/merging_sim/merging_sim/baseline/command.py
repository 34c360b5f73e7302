"""Compare us with the field's rivals, each at its best setting, on the same seeds."""

from contextlib import closing
from typing import Any

from cav_controller.config.errors import InputError

from ..files import write_rows, write_text
from ..inputs.options import Options
from ..inputs.scenario import Scenario
from ..inputs.scenario_file import find_scenario
from ..results.scoring import Summary
from ..stored.claim import claim_files, claim_folder
from ..sweep.grid import Point
from ..sweep.journal import JOURNAL, Journal, Key, Outcome
from ..sweep.workers import run_missing
from .cases import Case, Entry, cases_of, tune
from .comparison import Row
from .figures import save_differences, save_fronts
from .table import FIGURES, compared, notes_on, reason_of, table_of

_PICTURES = (f"{name}.{kind}" for name in ("baseline", "fronts") for kind in ("png", "pdf"))
FILES = ("baseline.csv", "baseline.md", "settings.csv", JOURNAL, *_PICTURES)
Results = dict[Key, Summary]


def _title(case: Case) -> str:
    name, demand, *varied = case.values.items()
    parts = [name[1], demand[1] and f"{demand[1]:,.0f} an hour"]
    return ", ".join(filter(None, [*parts, *(f"{key} = {value}" for key, value in varied)]))


def _labels(case: Case, driver: str, entry: Entry) -> Row:
    family, detail = entry.setting[:2]
    setting = ", ".join(filter(None, ("" if family == driver else family, detail)))
    return {"demand": None, "driver": driver, "setting": setting} | case.values


def _every_run(cases: list[Case], results: Results) -> list[Row]:
    """A setting that serves two drivers is listed under each."""
    seeds: dict[Any, list[int]] = {}
    for name, seed in results:
        seeds.setdefault(name, []).append(seed)
    return [
        _labels(case, driver, entry)
        | {"seed": seed, "tuning": int(seed in case.tuning_seeds)}
        | {"error": reason_of(results[entry.name, seed])}
        | {name: results[entry.name, seed].get(name) for name in FIGURES}
        for case in cases
        for driver, entries in case.rows.items()
        for entry in entries
        for seed in seeds.get(entry.name, ())
    ]


def _families(case: Case, results: Results) -> dict[str, list[Row]]:
    families: dict[str, list[Row]] = {}
    for entry in case.entries:
        run = results.get((entry.name, case.tuning_seeds[0]), {})
        if run.get("mean_trip_time") is not None:
            families.setdefault(entry.setting.family, []).append(run)
    return families


def _report(
    case: Case, chosen: dict[str, Entry], results: Results, options: Options
) -> tuple[list[Row], str]:
    """Return one case's rows, and its table with its notes."""
    seeds, reference = case.seeds(options["seeds"]), options["reference"]
    runs = {name: [results[one.name, seed] for seed in seeds] for name, one in chosen.items()}
    rows = [
        _labels(case, name, one) | {"reference": reference} | compared(runs[name], runs[reference])
        for name, one in chosen.items()
    ]
    notes = [*filter(None, [case.trial.reading]), *case.trial.notes]
    if len(seeds) > 1 and all(not row["trip_cost_ci95"] for row in rows):
        notes.append("the seed changes nothing, so the settings are tuned on the reported traffic")
    notes += [f"{r['driver']}: {note}" for r in rows for note in notes_on(r, runs[r["driver"]])]
    warm_up = f", without the first {options['warm_up']:g} s" if options["warm_up"] else ""
    caption = (
        f"{_title(case)}: differences from {reference}, paired on seeds {seeds[0]} to {seeds[-1]},"
        f" with 95% intervals{warm_up}"
    )
    lines = [caption, "", table_of(rows, reference), "", *(f"note: {note}" for note in notes)]
    return rows, "\n".join(lines).rstrip()


def baseline(options: Options) -> Outcome:
    """Run what the folder's journal lacks, and write `FILES`."""
    cases = cases_of(sources := options["scenario"], options)
    if len({*map(_title, cases)}) < len(cases):
        raise InputError("a scenario or a demand is named twice")
    folder = claim_folder(options["out"], "baseline", overwrite=True)
    inputs: list[Any] = [find_scenario(one) for one in sources if not isinstance(one, Scenario)]
    inputs += [path for case in cases for path in case.trial.inputs]
    if options["overwrite"]:
        claim_files(folder, FILES, b"demand,driver,", inputs)
    # The user's own rows are known by their code, so a new version reuses the rivals' runs.
    points = [one.point for case in cases for one in case.entries if not any(one.setting.code)]
    with closing(Journal(folder, points, afresh=options["overwrite"])) as journal:

        def run(jobs: dict[Key, Point], what: str) -> Results:
            run_missing(journal, jobs, options, what)
            return {key: journal.results[key] for key in jobs}

        chosen, results = tune(cases, run)
        jobs: dict[Key, Point] = {
            (one.name, seed): one.point
            for case, best in zip(cases, chosen, strict=True)
            for seed in case.seeds(options["seeds"])
            for one in best.values()
        }
        results |= run(jobs, "runs")
    reports = [_report(*one, results, options) for one in zip(cases, chosen, strict=True)]
    tables = {_title(case): rows for case, (rows, _) in zip(cases, reports, strict=True)}
    text = "\n\n".join(text for _, text in reports)
    write_rows(folder / "baseline.csv", rows := [row for own in tables.values() for row in own])
    write_rows(folder / "settings.csv", _every_run(cases, results))
    write_text(folder / "baseline.md", text + "\n")
    save_differences(tables, options["reference"], folder)
    save_fronts({_title(case): _families(case, results) for case in cases}, folder)
    return Outcome(text, rows, folder, journal.failure(results))
