"""Draw the overview figure that every run folder gets."""

from collections.abc import Sequence
from pathlib import Path
from textwrap import fill

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cav_controller.records import Table
from cav_controller.road.map import RoadMap, has_lane_changes, main_line

from ..inputs.scenario import Scenario
from ..results.rows import blank_rows
from ..results.scoring import Summary
from .console import safety_verdict
from .lane_panels import draw_lanes
from .plotting import draw_tracks, label_tracks, save_figure
from .style import INK

_PANELS = {"x": "x (m)", "v": "v (m/s)", "u": "u (m/s²)", "rear_margin": "rear-end margin (m)"}


def _draw_quantities(figure: Figure, road: RoadMap, rows: Table, dt: float) -> Sequence[Axes]:
    panels: Sequence[Axes] = figure.subplots(len(_PANELS), sharex=True)
    for axes, (column, label) in zip(panels, _PANELS.items(), strict=True):
        draw_tracks(axes, rows, column)
        axes.set_ylabel(label)
    label_tracks(panels[0], main_line(road))
    panels[-1].axhline(0, color=INK, linewidth=0.6)
    panels[-1].set_yscale("symlog", linthresh=1)
    panels[-1].set_ylim(bottom=1.5 * np.fmin.reduce(rows["rear_margin"], initial=-0.2))
    panels[-1].yaxis.set_major_formatter("{x:g}")
    return panels


def save_overview(path: Path, scenario: Scenario, parts: list[Table], summary: Summary) -> None:
    """Draw position, speed, control and margin; or each lane, if vehicles change lanes."""
    rows, road = np.concatenate([blank_rows(0), *parts]), scenario.road.map
    figure = Figure(figsize=(10, 8))
    figure.subplots_adjust(0.08, 0.06, 0.98, 0.91, hspace=0.08)
    draw = draw_lanes if has_lane_changes(road) else _draw_quantities
    panels, drawn = draw(figure, road, rows, scenario.control.dt), len(np.unique(rows["vehicle"]))
    shown = f"; {drawn} of the run's {summary['vehicles']} vehicles"
    panels[-1].set_xlabel("time (s)" + (shown if drawn < summary["vehicles"] else ""))
    warnings = {"NOT SERVED | ": "unserved", "NOT GUARANTEED; ": "out_of_bounds"}
    words = "".join(text for text, key in warnings.items() if summary.get(key))
    figure.suptitle(fill(f"{summary['law']}: {words}{safety_verdict(summary)}", 100), y=0.99)
    save_figure(figure, path, dpi=100)
