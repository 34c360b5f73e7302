"""Matplotlib pieces that several figures share."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cav_controller.law.model import Status
from cav_controller.records import Table
from cav_controller.road.map import ROADS

from ..files import whole_file
from ..results.rows import VIOLATION
from .style import INK, ROAD_COLOURS, UNSAFE

MARKERS = "osD^v"  # These tell curves apart where their colours repeat.


def literal(text: str) -> str:
    """Escape a user's text for matplotlib, which reads what is between two `$` as a formula."""
    return text.replace("$", r"\$")


def save_figure(figure: Figure, *paths: Path, dpi: int = 130) -> None:
    for path in paths:
        with whole_file(path) as draft:
            figure.savefig(draft, format=path.suffix[1:], dpi=dpi)


def draw_tracks(axes: Axes, rows: Table, column: str) -> None:
    """Draw one column against time for every vehicle, and mark the faulty steps."""
    rows = rows[np.argsort(rows["vehicle"], kind="stable")]
    for road, name in enumerate(ROADS):
        own = rows[rows["road"] == road]
        breaks = np.flatnonzero(np.diff(own["vehicle"])) + 1
        time, values = (np.insert(own[one], breaks, np.nan) for one in ("t", column))
        axes.plot(time, values, color=ROAD_COLOURS[road], linewidth=1, label=name)
    faulty = rows[(rows["rear_margin"] < VIOLATION) | (rows["status"] == Status.INFEASIBLE)]
    label = "violating or infeasible"
    axes.plot(
        faulty["t"], faulty[column], ".", color=UNSAFE, markersize=3, label=label, rasterized=True
    )


def label_tracks(axes: Axes, length: float) -> None:
    """Add the legend and the merging point to a time-space diagram."""
    axes.axhline(length, color=INK, linewidth=0.6, linestyle="--")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncol=3, frameon=False, borderaxespad=0)


def panel_grid(count: int, width: float, height: float, **shared: Any) -> tuple[Figure, list[Axes]]:
    """Return a figure with so many panels of this size in inches, in rows of at most four."""
    rows = -(-count // 4)
    columns = -(-count // rows)
    figure = Figure(figsize=(columns * width, rows * height))
    panels = figure.subplots(rows, columns, squeeze=False, **shared).ravel().tolist()
    for spare in panels[count:]:
        spare.remove()
    return figure, panels[:count]


def lay_out(figure: Figure, labelled: Axes | None) -> None:
    """Fit the panels in, below a legend of the curves in `labelled`."""
    top, (width, height) = 1.0, figure.get_size_inches()
    if labelled:
        handles, labels = labelled.get_legend_handles_labels()
        columns = max(min(int(13 * width / (max(map(len, labels)) + 8)), len(labels)), 1)
        figure.legend(handles, labels, loc="upper center", ncol=columns, frameon=False, fontsize=9)
        top -= (0.15 + 0.2 * -(-len(labels) // columns)) / height
    figure.tight_layout(rect=(0, 0, 1, top))
