"""Draw the space-time picture of an on-ramp: a panel for each lane, and a line for each vehicle."""

from collections.abc import Sequence
from pathlib import Path
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from cav_controller.law.model import Status
from merging_coordinator.onramp.road_users import AUTOMATED, HUMAN, OURS

from ..inputs.traffic.arrivals import Table
from ..results.causes import BY_US
from ..results.csv_tables import LANE_NAMES
from ..results.scoring import Summary
from .lane_scene import lanes_in_order
from .lane_summary import safety_verdict
from .plotting import save_figure
from .style import DRIVER_COLOURS, DRIVER_LABELS, INK, UNSAFE

_LINES: dict[int, dict[str, Any]] = {
    HUMAN: {"linewidth": 0.6},
    AUTOMATED: {"linewidth": 1.2, "linestyle": (0, (2, 1))},
    OURS: {"linewidth": 1.6},
}


def _draw_lane(axes: Axes, rows: Table, dt: float) -> None:
    for driver, style in _LINES.items():
        own = rows[rows["driver"] == driver]
        breaks = np.flatnonzero((np.diff(own["vehicle"]) != 0) | (np.diff(own["t"]) > 1.5 * dt)) + 1
        time, x = (np.insert(own[one], breaks, np.nan) for one in ("t", "x"))
        axes.plot(time, x, color=DRIVER_COLOURS[driver], label=DRIVER_LABELS[driver], **style)
    faulty = rows[(rows["cause"] == BY_US) | (rows["status"] == Status.INFEASIBLE)]
    label = "short gap of ours, or infeasible"
    axes.plot(faulty["t"], faulty["x"], "x", color=UNSAFE, markersize=4, label=label)


def draw_lanes(
    figure: Figure | SubFigure, site: dict[str, Any], rows: Table, dt: float
) -> Sequence[Axes]:
    """Add the panels to a figure, all to one scale. Dashed lines mark where the ramp may merge."""
    lanes, rows = lanes_in_order(site), rows[np.argsort(rows["vehicle"], kind="stable")]
    spans = [[site["lanes"][lane]["line"][end][0] for end in (0, -1)] for lane in lanes]
    heights = [max(high - low, 0.3 * site["last"]) for low, high in spans]
    panels: Sequence[Axes] = figure.subplots(
        len(lanes), sharex=True, gridspec_kw={"height_ratios": heights}
    )
    for axes, lane, (low, _), height in zip(panels, lanes, spans, heights, strict=True):
        _draw_lane(axes, rows[rows["lane"] == lane], dt)
        for x in (site["meet"], site["end"]):
            axes.axhline(x, color=INK, linewidth=0.6, linestyle="--")
        axes.set(ylabel=f"{LANE_NAMES[lane]}: x (m)", ylim=(low, low + 1.03 * height), xmargin=0)
    panels[0].legend(
        loc="lower right", bbox_to_anchor=(1, 1), ncol=4, frameon=False, borderaxespad=0
    )
    panels[-1].set_xlabel("time (s)")
    return panels


def save_lane_overview(
    path: Path, site: dict[str, Any], rows: Table, dt: float, summary: Summary
) -> None:
    figure = Figure(figsize=(10, 8))
    figure.subplots_adjust(0.08, 0.06, 0.98, 0.91, hspace=0.08)
    panels = draw_lanes(figure, site, rows, dt)
    if (drawn := len(np.unique(rows["vehicle"]))) < summary["vehicles"]:
        panels[-1].set_xlabel(f"time (s); {drawn} of the run's {summary['vehicles']} vehicles")
    figure.suptitle(fill(f"{summary['law']}: {safety_verdict(summary)}", 100), y=0.99)
    save_figure(figure, path, dpi=100)
