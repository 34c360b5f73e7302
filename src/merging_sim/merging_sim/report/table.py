"""The report's tables of figures. To show another key of the summary, add a line below."""

from typing import Any, NamedTuple

import numpy as np

from ..results.intervals import mean_and_interval
from ..results.measures.definitions import CLOSE_CALL, HARD_BRAKING
from ..results.rows import HARSH_JERK
from ..views.group_table import DRIVERS, MEASURES, ROADS
from ..views.wording import figure
from .analysis import Run
from .comparison import Obstacle, obstacles
from .humans import figures_of

_LOWER, _HIGHER = -1, 1
_ALIKE = frozenset({Obstacle.ROAD, Obstacle.TRAFFIC, Obstacle.UNFINISHED})


class Figure(NamedTuple):
    label: str
    digits: str
    better: int = 0  # `_LOWER`, `_HIGHER`, or 0 if neither is better
    unless: frozenset[Obstacle] = _ALIKE  # Any of these leaves the better run unmarked.


class Row(NamedTuple):
    label: str
    cells: list[str]  # one for each run
    difference: str
    better: int | None  # the place of the better run


def _fault(label: str) -> Figure:
    """Return a count of faults, of which fewer is better in any traffic."""
    return Figure(label, "d", _LOWER, frozenset())


# These lead the page. They cover the whole trip, and so the wait.
_TRIP = {
    "mean_trip_time": Figure("Mean trip time (s)", ".2f", _LOWER),
    "mean_wait": Figure("Mean wait, included (s)", ".2f", _LOWER),
    "mean_trip_energy": Figure("Mean trip energy (m²/s³)", ".3g", _LOWER),
    "mean_trip_cost": Figure("Mean trip cost (m²/s³)", ".4g", _LOWER, _ALIKE | {Obstacle.PRICE}),
    "flow": Figure("Flow (vehicles/h)", ".0f", _HIGHER),
}
# So does safety. Where SUMO drives, no gap is audited, so a network has measures of all vehicles.
_SAFETY = {
    "min_merge_margin": {"violating_vehicles": _fault("Vehicles below the safe gap")},
    "short_gaps_by_ours": {
        "sumo_collisions": _fault("Collisions, by SUMO's count"),
        "min_ttc": Figure("Least time to collision (s)", ".2f", _HIGHER),
        "short_gaps_by_ours": _fault("Short gaps that are ours"),
    },
}
_OF_OUR_DRIVING = ("short_gaps_by_ours", "infeasible_steps", "relaxed_steps", "missed_steps")
_OF_HUMANS = {
    "trip_time": Figure("Mean trip time (s)", ".2f"),
    "delay": Figure("Mean delay (s)", ".2f"),
    "trip_energy": Figure("Mean trip energy (m²/s³)", ".2f"),
    "stops": Figure("Stops each", ".2f"),
    "brakes_hard": Figure(f"Braked harder than {HARD_BRAKING:g} m/s²", ".1%"),
    "close": Figure(f"Came within {CLOSE_CALL:g} s of a collision", ".1%"),
}
_STEPS = {
    "infeasible_steps": _fault("Infeasible steps"),
    "relaxed_steps": Figure("Relaxed steps", "d"),
    "missed_steps": Figure("Steps without a command", "d"),
}
# The zone's figures leave out the wait, so they would flatter a run that holds vehicles back.
_IDEAL_ROAD = {
    "merged_vehicles": Figure("Vehicles merged", "d"),
    "close_passes": _fault("Close passes"),
    **_STEPS,
    "min_rear_margin": Figure("Least rear-end margin (m)", ".3g"),
    "min_merge_margin": Figure("Least merging margin (m)", ".3g"),
    "mean_travel_time": Figure("Mean time in the zone, without the wait (s)", ".2f"),
    "mean_energy": Figure("Mean energy in the zone (m²/s³)", ".3g"),
    "mean_fuel": Figure("Mean fuel in the zone (mL)", ".1f"),
    "mean_rms_jerk": Figure("Mean RMS jerk (m/s³)", ".2f", _LOWER),
    "jerky_share": Figure(f"Steps with jerk over {HARSH_JERK:g} m/s³", ".2%", _LOWER),
}
_ON_RAMP = {
    "vehicles": Figure("Vehicles", "d"),
    **_STEPS,
    "hard_braking_share": Figure(f"Braked harder than {HARD_BRAKING:g} m/s²", ".1%", _LOWER),
    "never_in": Figure("Never got in", "d", _LOWER, _ALIKE - {Obstacle.UNFINISHED}),
    "unfinished": Figure("Not out at the end", "d"),
}
# A group is shown if a run's summary has this key of it.
_REST = {"min_merge_margin": _IDEAL_ROAD, "short_gaps_by_ours": _ON_RAMP}
_MEASURES = {
    key: Figure(label[0].upper() + label[1:], digits, _HIGHER if key.startswith("min_") else _LOWER)
    for key, (label, digits) in MEASURES.items()
}


def _difference(values: list[Any], cells: list[str], digits: str) -> str:
    """Return B − A, with no more decimals than the two figures have."""
    if digits.endswith("g"):
        digits = f".{max(len(cell.partition('.')[2]) for cell in cells)}f"
    return ("+" if values[1] > values[0] else "-") + figure(abs(values[1] - values[0]), "", digits)


def _row(runs: list[Run], key: str, shown: Figure, found: list[Obstacle]) -> Row:
    summaries = [run.record.summary for run in runs]
    values: list[Any] = [summary.get(key) for summary in summaries]
    cells = [figure(own[key], "", shown.digits) if key in own else "unknown" for own in summaries]
    for place, own in enumerate(summaries):
        if key in _OF_OUR_DRIVING and not own["vehicle_steps"]:
            values[place], cells[place] = None, "not audited"
    if len(runs) == 1 or None in values:
        return Row(shown.label, cells, "", None)
    difference = _difference(values, cells, shown.digits)
    if cells[0] == cells[1] or not difference.strip("+-0.%"):
        return Row(shown.label, cells, "same", None)
    is_fair = shown.better and shown.unless.isdisjoint(found)
    better = int(shown.better * (values[1] - values[0]) > 0) if is_fair else None
    return Row(shown.label, cells, difference, better)


def _by_group(runs: list[Run], figures: dict[str, Figure]) -> dict[str, Figure]:
    """Repeat each figure for each group of vehicles that a summary has it for."""
    return {
        prefix + key: one._replace(
            label=f"{one.label}: {name}",
            unless=one.unless | {Obstacle.GROUPS} if prefix in DRIVERS else one.unless,
        )
        for key, one in figures.items()
        for prefix, name in (DRIVERS | ROADS).items()
        if any(prefix + key in run.record.summary for run in runs)
    }


def _caveat(found: list[Obstacle]) -> str:
    if reasons := [obstacle.value for obstacle in found if obstacle in _ALIKE]:
        return f"Neither is marked as better, as {' and '.join(reasons)}."
    if Obstacle.PRICE in found:
        return f"Neither cost is marked as better, as {Obstacle.PRICE.value}."
    if Obstacle.GROUPS in found:
        return "The two runs have other humans, so only the same ones can be compared."
    return ""


def tables(runs: list[Run]) -> tuple[list[Row], list[Row], str]:
    """Return the rows of the trip's figures, those of the rest, and why any are not compared."""
    found = obstacles(*runs) if len(runs) == 2 else []
    top, rest = dict(_TRIP), dict[str, Figure]()
    for run in runs:
        for key in _REST.keys() & run.record.summary:
            top, rest = top | _SAFETY[key], rest | _REST[key]
    for key, one in _MEASURES.items():
        if any(run.record.summary.get(key) is not None for run in runs):
            rest[key] = one
    rest |= _by_group(runs, _TRIP | rest)
    trip_rows, other_rows = (
        [_row(runs, key, one, found) for key, one in figures.items()] for figures in (top, rest)
    )
    return trip_rows, other_rows, _caveat(found)


def humans_table(runs: list[Run]) -> list[Row]:
    """Compare those who are humans in both runs. The better is marked only beyond the interval."""
    if not runs[0].humans.numbers or {Obstacle.ROAD, Obstacle.TRAFFIC} & {*obstacles(*runs)}:
        return []
    first, second = (figures_of(run.record, run.humans.numbers) for run in runs)
    rows = []
    for key, (label, digits, *_) in _OF_HUMANS.items():
        if np.isfinite(differences := second[key] - first[key]).all():
            mean, half = mean_and_interval(differences.tolist())
            cells = [figure(float(one[key].mean()), "", digits) for one in (first, second)]
            is_sure = mean is not None and half is not None and abs(mean) > half
            text = f"{mean:+{digits}} ± {figure(half, '', digits)}" if mean else "same"
            rows.append(Row(label, cells, text, int(differences.sum() < 0) if is_sure else None))
    return rows
