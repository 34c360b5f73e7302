"""A comparison's pictures: the paired differences, and each driver's time against its energy."""

from pathlib import Path

import numpy as np

from ..views.plotting import MARKERS, lay_out, literal, panel_grid, save_figure
from ..views.style import INK
from .comparison import LOWER_BOUND, Row
from .table import COMPARED

_SPREAD = 0.6  # of a driver's line, over which its cases are drawn
_DEAREST_SHOWN = 2.2  # times the least cost; a jammed run would squeeze the others into a corner


def save_differences(tables: dict[str, list[Row]], reference: str, folder: Path) -> None:
    """Draw a panel for each figure, a line for each driver, and a mark for each case."""
    rows = [row for own in tables.values() for row in own]
    drivers = list(dict.fromkeys(row["driver"] for row in rows))
    drivers = [name for name in drivers if name not in (reference, LOWER_BOUND)]
    names = [name for name in COMPARED if any(row[f"{name}_diff"] for row in rows)] or ["trip_cost"]
    height = 1.0 + len(drivers) * (0.16 + 0.07 * len(tables))
    figure, panels = panel_grid(len(names), 3.4, height, sharey=True)
    for axes, name in zip(panels, names, strict=True):
        heading, factor, _ = COMPARED[name]
        for number, (title, own) in enumerate(tables.items()):
            shown = [r for r in own if r["driver"] in drivers and r[f"{name}_diff"] is not None]
            offset = _SPREAD * ((number + 0.5) / len(tables) - 0.5)
            axes.errorbar(
                [factor * row[f"{name}_diff"] for row in shown],
                [drivers.index(row["driver"]) + offset for row in shown],
                xerr=[factor * (row[f"{name}_diff_ci95"] or 0) for row in shown] or None,
                fmt=MARKERS[number % len(MARKERS)],
                markersize=4,
                label=title,
            )
        axes.axvline(0, color=INK, linewidth=0.6)
        axes.set(xlabel=f"Δ {heading}", yticks=range(len(drivers)), ylim=(len(drivers) - 0.5, -0.5))
        axes.grid(axis="x", alpha=0.3)
    panels[0].set_yticklabels(list(map(literal, drivers)))
    figure.supxlabel(f"Differences from {reference}, paired by seed, with 95% intervals", size=10)
    lay_out(figure, panels[0])
    save_figure(figure, folder / "baseline.png", folder / "baseline.pdf", dpi=100)


def save_fronts(cases: dict[str, dict[str, list[Row]]], folder: Path) -> None:
    """Draw a curve for each family of settings in each case."""
    figure, panels = panel_grid(len(cases), 12 / min(len(cases), 3) ** 0.8, 5.5)
    names = list(dict.fromkeys(name for families in cases.values() for name in families))
    for axes, (title, families) in zip(panels, cases.items(), strict=True):
        costs = [run["trip_cost"] for runs in families.values() for run in runs]
        for number, name in enumerate(names):
            points = [
                (run["mean_trip_time"], run["mean_trip_energy"])
                for run in families.get(name, ())
                if run["trip_cost"] < _DEAREST_SHOWN * min(costs)
            ]
            look = f"C{number % 10}{MARKERS[number // 10 % len(MARKERS)]}-"
            axes.plot(*np.reshape(points, (-1, 2)).T, look, markersize=4, linewidth=1, label=name)
        axes.set(xlabel="trip time (s)", ylabel="trip energy ½∫u² (m²/s³)", title=title)
    lay_out(figure, panels[0] if names else None)
    save_figure(figure, folder / "fronts.png", folder / "fronts.pdf", dpi=100)
