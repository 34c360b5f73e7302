"""Plot each driver's trade-off between trip time and trip energy."""

from collections.abc import Callable
from itertools import cycle
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cav_controller.law.laws import LAWS

from ..inputs.trial import Trial
from ..plants.sumo.network import JUNCTIONS
from ..views.plotting import save_figure
from ..views.style import INK
from .comparison import Row, Trials
from .sumo_drivers import MODELS, STOCK

LOWER_BOUND = "lower bound"
_MODEL_COLOURS = dict(
    zip((*MODELS, STOCK), ("#e69f00", "#009e73", "#cc79a7", "#6b6b00"), strict=True)
)
_JUNCTION_LOOKS = dict(zip(JUNCTIONS, ("o--", "^:", "s-."), strict=True))
_OUR_COLOURS = dict(zip(LAWS, cycle(("#999999", "#56b4e9", "#0072b2", "#d7191c", "#8c510a"))))
_TIME_AXIS_END = 2.2  # times the quickest time


def _look(driver: str) -> tuple[str, str, float]:
    """Return the line format, colour and line width of a driver's curve."""
    name, _, detail = driver.removeprefix("SUMO ").partition(", ")
    if name in _MODEL_COLOURS:
        return _JUNCTION_LOOKS[detail], _MODEL_COLOURS[name], 1.0
    if name not in _OUR_COLOURS:  # the user's own
        return "*", "#7b3294", 4.0
    return "D-", INK if detail.startswith("braking") else _OUR_COLOURS[name], 1.8


def draw_ideal_road(axes: Axes, rows: list[Row], trial: Trial) -> None:
    """Draw a curve for each driver, over SUMO's `accel` or our α. Jammed runs fall off the axes."""
    runs = [row for row in rows if row["driver"] != LOWER_BOUND]
    for driver in dict.fromkeys(row["driver"] for row in runs):
        points = [
            (r["mean_trip_time"], r["mean_trip_energy"]) for r in runs if r["driver"] == driver
        ]
        marks, colour, width = _look(driver)
        axes.plot(
            *np.array(points).T,
            marks,
            color=colour,
            linewidth=width,
            markersize=12 if marks == "*" else 3.5,
            label=driver,
        )
    quickest = min((row["mean_trip_time"] for row in runs), default=1.0)
    times, bound = quickest * np.array([0.95, _TIME_AXIS_END]), rows[-1]["trip_cost"]
    axes.plot(
        times,
        bound - trial.settings.beta * times,
        color=INK,
        linewidth=0.6,
        label="lower bound on trip cost",
    )
    stock = [row["mean_trip_energy"] for row in runs if f"SUMO {STOCK}," in row["driver"]]
    top = max(0.7 * bound, 1.1 * min(stock, default=0.0))
    axes.set(xlim=times, ylim=(0, top or None))


def draw_on_ramp(axes: Axes, rows: list[Row], trial: Trial) -> None:
    """Draw a curve for each of SUMO's models, and a point for the others."""
    curves: dict[str, list[tuple[float, float]]] = {}
    for row in rows:
        name = f"SUMO {row['setting'].partition(',')[0]}" if row["setting"] else row["driver"]
        curves.setdefault(name, []).append((row["mean_trip_time"], row["mean_trip_energy"]))
    for name, points in curves.items():
        axes.plot(*np.array(points).T, ".--" if len(points) > 1 else "D", label=name)


def save_fronts(rows: list[Row], trials: Trials, draw: Callable[..., None], folder: Path) -> None:
    figure = Figure(figsize=(3 + 4.2 * len(trials), 4.6))
    panels = figure.subplots(1, len(trials), squeeze=False)[0]
    for axes, (demand, trial) in zip(panels, trials.items(), strict=True):
        draw(axes, [row for row in rows if row["demand"] == demand and row.get("trip_cost")], trial)
        title = f"{demand:,.0f} vehicles an hour" if demand else "the scenario's demand"
        axes.set(xlabel="trip time (s)", title=title)
    panels[0].set_ylabel("trip energy ½∫u² (m²/s³)")
    if panels[-1].lines:
        panels[-1].legend(fontsize=8, loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False)
    figure.tight_layout()
    save_figure(figure, folder / "fronts.png", folder / "fronts.pdf", dpi=100)
