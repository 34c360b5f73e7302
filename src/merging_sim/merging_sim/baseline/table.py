"""A comparison's table: each row's means, and its paired differences from the reference row."""

from collections.abc import Iterator
from typing import Any

from ..results.intervals import mean_and_interval
from ..results.measures.definitions import CLOSE_CALL
from ..results.scoring import Summary
from ..sweep.statistics import totals_of
from ..views.console import advice_line, long_wait, markdown_table, policy_line
from .comparison import Row

# The figures that are compared: the heading, the factor to its unit, and the decimals.
COMPARED = {
    "trip_cost": ("trip cost (m²/s³)", 1, 1),
    "mean_delay": ("delay (s)", 1, 1),
    "flow": ("flow (/h)", 1, 0),
    "mean_trip_energy": ("energy (m²/s³)", 1, 1),
    "fuel": ("fuel (mL)", 1, 1),
    "hard_braking_share": ("brake hard (%)", 100, 1),
    "close_call_share": (f"TTC < {CLOSE_CALL:g} s (%)", 100, 1),
    "collisions": ("collisions a run", 1, 1),
    "human_mean_trip_cost": ("humans' cost", 1, 1),
    "human_mean_delay": ("humans' delay (s)", 1, 1),
}
_IN_THE_FILE = (  # These are compared too, but only in baseline.csv.
    *("mean_time_to_merge", "mean_energy", "mean_fuel", "cost", "mean_trip_time", "mean_trip_fuel"),
    *("our_mean_trip_cost", "our_mean_delay", "main_mean_delay", "ramp_mean_delay"),
    *("main_human_mean_delay", "stopping_share"),
)
_TOTALS = (
    *("vehicles", "our_vehicles", "violating_vehicles", "close_passes", "never_in", "unfinished"),
    *("teleports", "short_gaps_by_ours", "collisions_by_ours", "sumo_collisions"),
)
_EXTREMES: dict[str, Any] = {"least_margin": min, "longest_stop": max}
FIGURES = (*COMPARED, *_IN_THE_FILE, *_TOTALS, *_EXTREMES)


def reason_of(run: Summary) -> str | None:
    return run.get("error") or run.get("stopped")


def _values(runs: list[Summary], name: str) -> list[Any]:
    return [run[name] for run in runs if run.get(name) is not None]


def compared(runs: list[Summary], reference: list[Summary]) -> Row:
    """Return a row's figures. The two lists have the same seeds, and a pair needs both its runs."""
    row: Row = {"runs": sum(not reason_of(run) for run in runs)}
    row["error"] = next(filter(None, map(reason_of, runs)), None)
    for name in (*COMPARED, *_IN_THE_FILE):
        row[name], row[f"{name}_ci95"] = mean_and_interval(_values(runs, name))
        pairs = [(a.get(name), b.get(name)) for a, b in zip(runs, reference, strict=True)]
        known = [(own, theirs) for own, theirs in pairs if own is not None and theirs is not None]
        differences = [own - theirs for own, theirs in known]
        row[f"{name}_diff"], row[f"{name}_diff_ci95"] = mean_and_interval(differences)
        if name == "trip_cost":
            usual = sum(theirs for _, theirs in known) / (len(known) or 1)
            row["saving"], row["saving_ci95"] = mean_and_interval([-d / usual for d in differences])
    row |= {name: sum(found) if (found := _values(runs, name)) else None for name in _TOTALS}
    return row | {name: pick(_values(runs, name), default=None) for name, pick in _EXTREMES.items()}


def _cell(row: Row, name: str, factor: float, decimals: int, sign: str) -> str:
    mean, half = row[name], row[f"{name}_ci95"]
    if mean is None:
        return ""
    text = f"{round(factor * mean, decimals) + 0.0:{sign}.{decimals}f}"
    return text if half is None else f"{text} ± {factor * half:.{decimals}f}"


def table_of(rows: list[Row], reference: str) -> str:
    """Lay out one case. The reference row has its own figures, and the others their differences."""
    columns = {"driver": "driver", "setting": "setting", "saving": "saving (%)"}
    columns |= {k: one[0] for k, one in COMPARED.items() if any(r[k] is not None for r in rows)}
    lines = []
    for row in rows:
        line = {name: row[name] for name in ("driver", "setting", "violating_vehicles")}
        is_reference = row["driver"] == reference
        line["saving"] = "reference" if is_reference else _cell(row, "saving", 100, 1, "")
        for name, (_, factor, decimals) in COMPARED.items():
            key, sign = (name, "") if is_reference else (f"{name}_diff", "+")
            line[name] = _cell(row, key, factor, decimals, sign)
        lines.append(line)
    columns["violating_vehicles"] = "violating, in all"
    return markdown_table({key: (heading, "") for key, heading in columns.items()}, lines)


def notes_on(row: Row, runs: list[Summary]) -> Iterator[str]:
    """Yield what a reader must know of one row."""
    good = [run for run in runs if not reason_of(run)]
    if row["error"]:
        yield f"{len(runs) - len(good)} of {len(runs)} runs are left out: {row['error']}"
    if not good:
        return
    totals = totals_of(good)
    if totals.get("policy_steps"):
        worst = max(good, key=lambda run: run["max_overrule"] or 0)
        yield f"in its worst run, {policy_line(worst)}"
    if good[0].get("coordinator"):
        yield advice_line(totals)
    yield from _values(good, "code_faults")[:1]
    yield from list(filter(None, map(long_wait, good)))[:1] if "vehicles" in totals else ()
    if behind := totals.get("unfinished", 0) + totals.get("never_in", 0):
        yield f"{behind} vehicles never got in or out, and the means leave them out"
    if totals.get("infeasible_steps_by_ours", totals.get("infeasible_steps")):
        yield f"{totals['infeasible_vehicles']} vehicles had an infeasible step"
