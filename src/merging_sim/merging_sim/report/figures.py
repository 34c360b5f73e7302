"""The report's figures as PNG and PDF."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cav_controller.law.rows import ROW_NAMES
from cav_controller.records import Table
from cav_controller.road.map import has_lane_changes, left_to_right, main_line

from ..views.lane_panels import draw_lanes
from ..views.plotting import draw_tracks, label_tracks, literal, save_figure
from ..views.style import INK, RUN_COLOURS
from .analysis import Run, shared_span
from .charts import PANELS, chart_columns
from .focus import Focus
from .matching import twins
from .traffic_figures import flow_density, queue_and_flow, speed_map

FIGURE_NAMES = ("time_space", "vehicle", "queue_flow", "speed_map", "flow_density")
FORMATS = ("png", "pdf")


def _time_space(runs: list[Run]) -> Figure:
    height = 7 if any(has_lane_changes(run.settings.road.map) for run in runs) else 3.6
    figure = Figure(figsize=(10, height * len(runs)), constrained_layout=True)
    for run, part in zip(runs, figure.subfigures(len(runs), squeeze=False)[:, 0], strict=True):
        road, dt = run.settings.road.map, run.settings.control.dt
        part.suptitle(literal(run.label))
        if has_lane_changes(road):
            panels = draw_lanes(part, road, run.excerpt, run.stride * dt)
            major = road.merges["major"][-1:]
            axes = panels[
                int(np.argmax(np.isin(left_to_right(road, [run.excerpt["lane"]]), major)))
            ]
        else:
            draw_tracks(axes := part.subplots(), run.excerpt, "x")
            label_tracks(axes, main_line(road))
            axes.set(xlabel="time (s)", ylabel="x (m)")
        if times := [one.time for one in run.passes.listed]:
            marks = axes.plot(times, [main_line(road)] * len(times), "^", color=INK, ms=4)
            part.legend(marks, ["passed another"], loc="upper left", frameon=False)
        axes.set_xlim(shared_span(runs))
    return figure


def _draw_series(
    axes: Axes, columns: dict[str, Table], series: dict[str, str], colour: str, label: str
) -> None:
    time, values, kind = columns["t"], columns[series["column"]], series["kind"]
    if not np.isfinite(values).any():
        return
    if kind == "band":
        lower = columns[series["from"]]
        axes.fill_between(time, lower, values, color=colour, alpha=0.2, linewidth=0, label=label)
    elif kind == "steps":
        axes.step(time, [ROW_NAMES[row] for row in values], where="post", color=colour, label=label)
    else:
        marks = {"line": "-", "dashes": "--", "dots": "x"}[kind]
        axes.plot(time, values, marks, color=colour, label=label, markersize=4)


def _vehicle(runs: list[Run], focus: Focus) -> Figure:
    figure = Figure(figsize=(10, 9), tight_layout=True)
    panels, titles = figure.subplots(len(PANELS), sharex=True), []
    for index, run in enumerate(runs):
        number: int | None = focus.vehicle
        if index != focus.run:
            number = twins(runs[focus.run].record, run.record).get(focus.vehicle)
        if number is None:
            continue
        titles.append(f"vehicle {number} in {run.label}")
        columns, letter = chart_columns(run.record.track(number)), f"{'AB'[index]}: "
        for axes, panel in zip(panels, PANELS, strict=True):
            for series in panel["series"]:
                label = (letter if len(runs) > 1 else "") + series["label"]
                _draw_series(axes, columns, series, RUN_COLOURS[index], label)
    for axes, panel in zip(panels, PANELS, strict=True):
        axes.set_ylabel(panel["title"])
        if axes.has_data():
            axes.legend(fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    panels[0].set_title(literal("\n".join(titles)), loc="left")
    if (least := panels[-1].dataLim.y0) < 0:  # A violation is small beside a free road's margin.
        panels[-1].set_ylim(1.3 * least, -3 * least)
    panels[-1].axhline(0, color=INK, linewidth=0.6)
    panels[-1].set_xlabel("time (s)")
    return figure


def export_figures(runs: list[Run], focus: Focus, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    figures = [_time_space(runs), _vehicle(runs, focus)]
    figures += [queue_and_flow(runs), speed_map(runs), flow_density(runs)]
    for name, figure in zip(FIGURE_NAMES, figures, strict=True):
        save_figure(figure, *(folder / f"{name}.{suffix}" for suffix in FORMATS))
