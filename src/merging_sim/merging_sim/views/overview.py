"""Draw the overview figure that every run folder gets."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ..inputs.scenario import Scenario
from ..inputs.traffic.arrivals import Table
from ..results.scoring import Summary
from ..results.tables import undecided_lane_rows, undecided_rows
from .console import safety_verdict
from .lane_overview import save_lane_overview
from .plotting import draw_tracks, label_tracks, save_figure
from .style import INK

_PANELS = {"x": "x (m)", "v": "v (m/s)", "u": "u (m/s²)", "rear_margin": "rear-end margin (m)"}


def save_overview(path: Path, scenario: Scenario, parts: list[Table], summary: Summary) -> None:
    """Draw position, speed, control and margin for the rows in `parts`, or an on-ramp's lanes."""
    if site := scenario.road.site:
        dt = scenario.control.dt
        rows = np.concatenate(parts) if parts else undecided_lane_rows(0, dt)
        save_lane_overview(path, site, rows, dt, summary)
        return
    rows = np.concatenate(parts) if parts else undecided_rows(0)
    figure = Figure(figsize=(10, 8))
    figure.subplots_adjust(0.08, 0.06, 0.98, 0.92, hspace=0.08)
    panels = figure.subplots(len(_PANELS), sharex=True)
    for axes, (column, label) in zip(panels, _PANELS.items(), strict=True):
        draw_tracks(axes, rows, column)
        axes.set_ylabel(label)
    label_tracks(panels[0], scenario.road.length)
    panels[-1].axhline(0, color=INK, linewidth=0.6)
    panels[-1].set_yscale("symlog", linthresh=1)
    panels[-1].set_ylim(bottom=1.5 * np.fmin.reduce(rows["rear_margin"], initial=-0.2))
    panels[-1].yaxis.set_major_formatter("{x:g}")
    panels[-1].set_xlabel("time (s)")
    drawn = len(np.unique(rows["vehicle"]))
    shown = f" (first {drawn} vehicles shown)" if drawn < summary["vehicles"] else ""
    served = "NOT SERVED | " if summary["unserved"] else ""
    doubt = "NOT GUARANTEED; " * bool(summary.get("out_of_bounds"))
    figure.suptitle(f"{summary['law']}: {served}{doubt}{safety_verdict(summary)}{shown}")
    save_figure(figure, path, dpi=100)
