"""A sweep's pictures: the time-energy front, and the main figures along one varied key."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from cav_controller.records import Table

from ..views.plotting import MARKERS, lay_out, panel_grid, save_figure
from .statistics import COUNTS, has_any

Means = list[dict[str, Any]]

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


def save_plots(means: Means, keys: list[str], shown: dict[str, str], folder: Path) -> None:
    """Plot the means along the first numeric key, with a curve for each setting of the others."""
    titles = shown | {key: name for key, name in COUNTS.items() if has_any(means, key)}
    time_key, energy_key, *_ = shown
    numeric = [key for key in keys if all(isinstance(row[key], int | float) for row in means)]
    along = next(iter(numeric or keys), "runs")
    curves: dict[str, Means] = {}
    for row in sorted(means, key=lambda row: row[along] if numeric else 0):
        label = ", ".join(f"{key} = {_text(row[key])}" for key in keys if key != along)
        curves.setdefault(label, []).append(row)
    front = Figure(figsize=(7, 5))
    axes, (figures, panels) = front.subplots(), panel_grid(len(titles), 3.6, 3.0)
    for number, (label, rows) in enumerate(curves.items()):
        look: dict[str, Any] = {"marker": MARKERS[number % len(MARKERS)], "fillstyle": "none"}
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
    for name, figure in (("time_energy", front), ("figures", figures)):
        lay_out(figure, axes if 1 < len(curves) <= _MOST_LABELS else None)
        save_figure(figure, folder / f"{name}.png", folder / f"{name}.pdf")
