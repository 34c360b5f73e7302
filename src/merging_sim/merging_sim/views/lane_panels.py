"""Draw space against time: a panel for each lane, and a line for each vehicle."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from cav_controller.law.model import Status
from cav_controller.records import Table
from cav_controller.road.map import RoadMap, extent, lane_names, left_to_right, merge_lines
from merging_coordinator.api import AUTOMATED, HUMAN, OURS

from ..results.rows import BY_US
from .plotting import literal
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


def draw_lanes(figure: Figure | SubFigure, road: RoadMap, rows: Table, dt: float) -> Sequence[Axes]:
    """Add the panels to a figure, all to one scale. Dashed lines mark each merge."""
    lanes = left_to_right(road, [rows["lane"]])
    rows = rows[np.argsort(rows["vehicle"], kind="stable")]
    spans = road.lanes[["start", "end"]][lanes].tolist()
    heights = [max(high - low, 0.3 * np.ptp(extent(road))) for low, high in spans]
    grid = {"height_ratios": heights}
    panels = list(figure.subplots(len(lanes), sharex=True, squeeze=False, gridspec_kw=grid)[:, 0])
    for axes, lane, (low, _), height in zip(panels, lanes, spans, heights, strict=True):
        _draw_lane(axes, rows[rows["lane"] == lane], dt)
        for x in merge_lines(road, lane):
            axes.axhline(x, color=INK, linewidth=0.6, linestyle="--")
        axes.set(ylabel="x (m)", ylim=(low, low + 1.03 * height), xmargin=0)
        name, box = literal(lane_names(road)[lane]), {"fc": "white", "lw": 0, "pad": 1}
        axes.annotate(name, (0, 1), (4, -4), "axes fraction", "offset points", va="top", bbox=box)
    panels[0].legend(
        loc="lower right", bbox_to_anchor=(1, 1), ncol=4, frameon=False, borderaxespad=0
    )
    panels[-1].set_xlabel("time (s)")
    return panels
