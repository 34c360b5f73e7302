"""A sweep's pictures: the time-energy front, and the main figures along one varied key."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from cav_controller.records import Table

from ..views.plotting import save_figure
from .statistics import Measures

Means = list[dict[str, Any]]

_PANELS = {
    "mean_wait": "wait (s)",
    "flow": "flow (vehicles/h)",
    "violating_vehicles": "vehicles below the safe gap",
    "close_passes": "close passes",
    "infeasible_steps": "infeasible steps",
}
_ON_RAMP_PANELS = {
    "hard_braking_share": "share of vehicles that brake hard",
    "never_in": "vehicles that never got in",
    "unfinished": "vehicles that never got out",
    "short_gaps_by_ours": "short gaps that are ours",
    "collisions_by_ours": "collisions that are ours",
}
_MARKERS = "osD^v"
_MOST_LABELS = 12


def _column(rows: Means, name: str) -> Table:
    return np.array([row.get(name) for row in rows], float)


def _interval(rows: Means, name: str) -> Table:
    return np.nan_to_num(_column(rows, f"{name}_ci95"))


def _text(value: object) -> str:
    return (f"{value:g}" if isinstance(value, float) else str(value)).replace("$", r"\$")


def _draw(axes: Any, x: Any, y: Table, errors: Sequence[Table], look: dict[str, Any]) -> None:
    """Matplotlib 3.5 fails on error bars for a figure that no run has, so those are left out."""
    axes.errorbar(x, y, *(errors if np.isfinite(y).any() else ()), **look)


def save_plots(means: Means, keys: list[str], measures: Measures, folder: Path) -> None:
    """Plot the means along the first numeric key, with a curve for each setting of the others."""
    titles = {key: f"{name} ({unit})" for key, (name, unit) in measures.items()}
    titles |= _ON_RAMP_PANELS if any("never_in" in row for row in means) else _PANELS
    time_key, energy_key, _ = measures
    numeric = [key for key in keys if all(isinstance(row[key], int | float) for row in means)]
    along = next(iter(numeric or keys), "runs")
    curves: dict[str, Means] = {}
    for row in sorted(means, key=lambda row: row[along] if numeric else 0):
        label = ", ".join(f"{key} = {_text(row[key])}" for key in keys if key != along)
        curves.setdefault(label, []).append(row)
    front = Figure(figsize=(7, 5), tight_layout=True)
    figures = Figure(figsize=(15, 6.5), tight_layout=True)
    axes, panels = front.subplots(), figures.subplots(2, 4).ravel()
    for number, (label, rows) in enumerate(curves.items()):
        look: dict[str, Any] = {"marker": _MARKERS[number % len(_MARKERS)], "fillstyle": "none"}
        look |= {"capsize": 3, "label": label, "linestyle": "-" if numeric else "none"}
        time, energy = _column(rows, time_key), _column(rows, energy_key)
        errors = _interval(rows, energy_key), _interval(rows, time_key)
        _draw(axes, time, energy, errors, look)
        for row, x, y in zip(rows, time, energy, strict=True) if keys and not number else ():
            axes.annotate(_text(row[along]), (x, y), (8, 6), textcoords="offset points", fontsize=8)
        places = [row[along] if numeric else _text(row[along]) for row in rows]
        for panel, (name, title) in zip(panels, titles.items(), strict=True):
            _draw(panel, places, _column(rows, name), [_interval(rows, name)], look)
            panel.set(xlabel=along, ylabel=title)
    axes.set(xlabel=titles[time_key], ylabel=titles[energy_key])
    axes.set_title(
        f"Means with 95% intervals, along {along}" if keys else "Mean with 95% intervals"
    )
    if 1 < len(curves) <= _MOST_LABELS:
        axes.legend(fontsize=8)
        panels[0].legend(fontsize=8)
    for name, figure in (("time_energy", front), ("figures", figures)):
        save_figure(figure, folder / f"{name}.png", folder / f"{name}.pdf")
