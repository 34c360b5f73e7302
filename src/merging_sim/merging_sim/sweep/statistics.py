"""Means over seeds, with confidence intervals."""

from collections.abc import Mapping
from typing import Any

from ..results.intervals import mean_and_interval
from ..results.scoring import Summary

_NOT_FIGURES = ("format_version", "complete", "shield", "on_track", "on_ramp")
_COMPARED = (
    *("vehicle_steps", "qps", "mean_wait", "mean_energy", "mean_cost", "min_rear_margin"),
    "hard_braking_share",  # Only an on-ramp has this and the next, where humans count too.
    "total_time",
)
# The figures by which points are compared, each with its name and its unit.
Measures = Mapping[str, tuple[str, str]]
TRIP: Measures = {
    "mean_trip_time": ("trip time", "s"),
    "mean_trip_energy": ("trip energy", "m²/s³"),
    "mean_trip_cost": ("trip cost", "m²/s³"),
}
_ZONE: Measures = {
    "mean_travel_time": ("zone time", "s"),
    "mean_energy": ("zone energy", "m²/s³"),
    "mean_cost": ("zone cost", "m²/s³"),
}
_TRAFFIC = {"flow": "flow (/h)", "mean_delay": "delay (s)"}
_ON_THE_IDEAL_ROAD = {"mean_wait": "wait (s)"}
_AMONG_HUMANS = {
    "our_mean_delay": "delay of ours (s)",
    "human_mean_delay": "delay of humans (s)",
    "hard_braking_share": "brake hard",
}
# These should be 0, and get a column and a panel only where they are not.
COUNTS = {
    "violating_vehicles": "violating",
    "close_passes": "close passes",
    "infeasible_steps": "infeasible",
    "never_in": "never in",
    "unfinished": "never out",
    "short_gaps_by_ours": "our short gaps",
    "collisions_by_ours": "our collisions",
    "sumo_collisions": "SUMO's collisions",
}


def has_any(means: list[dict[str, Any]], key: str) -> bool:
    return any(row.get(key) for row in means)


def figures_to_show(means: list[dict[str, Any]], measures: Measures) -> dict[str, str]:
    """Return the headings of the measures, and of the other figures that are not all 0."""
    others = _TRAFFIC | (_AMONG_HUMANS if has_any(means, "total_time") else _ON_THE_IDEAL_ROAD)
    shown = {key: f"{name} ({unit})" for key, (name, unit) in measures.items()}
    return shown | {key: heading for key, heading in others.items() if has_any(means, key)}


def totals_of(results: list[Summary]) -> Summary:
    """Return the sum of each count."""
    counts = (name for name, value in results[0].items() if type(value) is int)
    return {name: sum(result.get(name) or 0 for result in results) for name in counts}


def measures_of(results: list[Summary]) -> Measures:
    """Return the trip's figures, or the zone's if a run of an earlier release lacks the trip's."""
    return TRIP if all("mean_trip_cost" in result for result in results) else _ZONE


def summarise(results: list[Summary]) -> dict[str, Any]:
    """Return NAME and NAME_ci95 for each figure. Failed runs are counted, and left out."""
    good = [result for result in results if "error" not in result]
    row: dict[str, Any] = {"runs": len(good), "failed": len(results) - len(good)}
    # Runs of an earlier release lack the newer figures, and a mean over the rest would mislead.
    for name in (name for name in next(iter(good), ()) if all(name in result for result in good)):
        values = [float(result[name]) for result in good if isinstance(result[name], int | float)]
        if values and name not in _NOT_FIGURES:
            row[name], row[f"{name}_ci95"] = mean_and_interval(values)
    return row


def axes_without_effect(
    points: list[dict[str, Any]], seeds: range, results: Mapping[Any, Summary]
) -> list[str]:
    """Return a note for each varied key, or the seed, that changed no run's main figures."""
    runs = [
        (values | {"the seed": seed}, repr([results[place, seed].get(name) for name in _COMPARED]))
        for place, values in enumerate(points)
        for seed in seeds
        if "error" not in results[place, seed]
    ]
    notes = []
    for axis in runs[0][0] if runs else ():
        others = [repr([v for key, v in values.items() if key != axis]) for values, _ in runs]
        outcomes = set(zip(others, (figures for _, figures in runs), strict=True))
        if len(outcomes) == len(set(others)) < len(runs):
            notes.append(f"varying {axis} changed no figure")
    return notes
