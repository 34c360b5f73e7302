"""The picture in every run folder."""

from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from cav_controller.model import ROADS, Status

from ..results.files import whole_file
from ..results.scoring import Summary
from ..results.tables import VIOLATION, undecided_rows
from ..scenario import Scenario
from ..traffic.arrivals import Table
from .console import verdict
from .style import INK, ROAD_COLOURS, UNSAFE

_PANELS = {"x": "x (m)", "v": "v (m/s)", "u": "u (m/s²)", "rear_margin": "rear-end margin (m)"}


def save_overview(path: Path, scenario: Scenario, parts: list[Table], summary: Summary) -> None:
    """Draw position, speed, control and margin for the rows in `parts`."""
    rows = np.concatenate(parts) if parts else undecided_rows(0)
    tracks = [rows[rows["vehicle"] == vehicle] for vehicle in np.unique(rows["vehicle"])]
    colours = [ROAD_COLOURS[track["road"][0]] for track in tracks]
    faulty = rows[(rows["rear_margin"] < VIOLATION) | (rows["status"] == Status.INFEASIBLE)]
    figure = Figure(figsize=(10, 8))
    figure.subplots_adjust(0.08, 0.06, 0.98, 0.92, hspace=0.08)
    panels = figure.subplots(len(_PANELS), sharex=True)
    for axes, (column, label) in zip(panels, _PANELS.items(), strict=True):
        lines = [np.column_stack([track["t"], track[column]]) for track in tracks]
        axes.add_collection(LineCollection(lines, colors=colours, linewidths=1))
        axes.plot(faulty["t"], faulty[column], ".", color=UNSAFE, markersize=2)
        axes.set_ylabel(label)
        axes.autoscale_view()
    panels[0].axhline(scenario.road.length, color=INK, linewidth=0.6, linestyle="--")
    for label, colour in zip(
        (*ROADS, "violating or infeasible"), (*ROAD_COLOURS, UNSAFE), strict=True
    ):
        panels[0].plot([], [], color=colour, label=label)
    panels[0].legend(
        loc="lower right", bbox_to_anchor=(1, 1), ncol=3, frameon=False, borderaxespad=0
    )
    panels[-1].axhline(0, color=INK, linewidth=0.6)
    panels[-1].set_yscale("symlog", linthresh=1)
    panels[-1].yaxis.set_major_formatter("{x:g}")
    panels[-1].yaxis.set_minor_formatter("")
    panels[-1].set_xlabel("time (s)")
    shown = f" (first {len(tracks)} vehicles shown)" if len(tracks) < summary["vehicles"] else ""
    figure.suptitle(f"{summary['law']}: {verdict(summary)}{shown}")
    with whole_file(path) as draft:
        figure.savefig(draft, format="png", dpi=100)
