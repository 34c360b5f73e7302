"""The report's figures as PNG and PDF."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cav_controller.law.rows import ROW_NAMES

from ..inputs.traffic.arrivals import Table
from ..results.record import Record
from ..views.lane_overview import draw_lanes
from ..views.plotting import draw_tracks, label_tracks, save_figure
from ..views.style import INK, RUN_COLOURS
from .charts import PANELS, chart_columns, run_label

FIGURE_NAMES = ("time_space", "vehicle")
FORMATS = ("png", "pdf")


def _time_space_by_lane(records: list[Record], excerpts: list[Table], stride: int) -> Figure:
    figure = Figure(figsize=(10, 7 * len(records)), constrained_layout=True)
    for index, part in enumerate(figure.subfigures(len(records), squeeze=False)[:, 0]):
        road, dt = records[index].scenario.road, records[index].scenario.control.dt
        part.suptitle(run_label(records, index))
        if road.site:
            draw_lanes(part, road.site, excerpts[index], stride * dt)
        else:
            draw_tracks(axes := part.subplots(), excerpts[index], "x")
            label_tracks(axes, road.length)
            axes.set(xlabel="time (s)", ylabel="x (m)")
    return figure


def _time_space(records: list[Record], excerpts: list[Table], stride: int) -> Figure:
    if any(record.scenario.road.site for record in records):
        return _time_space_by_lane(records, excerpts, stride)
    figure = Figure(figsize=(10, 3.4 * len(records)), tight_layout=True)
    panels = figure.subplots(len(records), sharex=True, squeeze=False)[:, 0]
    for index, (axes, record) in enumerate(zip(panels, records, strict=True)):
        draw_tracks(axes, excerpts[index], "x")
        label_tracks(axes, record.scenario.road.length)
        axes.set_title(run_label(records, index), loc="left")
        axes.set_ylabel("x (m)")
    panels[-1].set_xlabel("time (s)")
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


def _vehicle(records: list[Record], vehicle: int) -> Figure:
    figure = Figure(figsize=(10, 9), tight_layout=True)
    panels = figure.subplots(len(PANELS), sharex=True)
    tracks = [chart_columns(record.track(vehicle)) for record in records]
    for axes, panel in zip(panels, PANELS, strict=True):
        for index, columns in enumerate(tracks):
            for series in panel["series"]:
                label = f"{run_label(records, index)}, {series['label']}"
                _draw_series(axes, columns, series, RUN_COLOURS[index], label)
        axes.set_ylabel(panel["title"])
        if axes.has_data():
            axes.legend(fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    panels[0].set_title(f"vehicle {vehicle}", loc="left")
    panels[-1].axhline(0, color=INK, linewidth=0.6)
    panels[-1].set_xlabel("time (s)")
    return figure


def export_figures(
    records: list[Record], excerpts: list[Table], vehicle: int, folder: Path, stride: int = 1
) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, figure in zip(
        FIGURE_NAMES,
        (_time_space(records, excerpts, stride), _vehicle(records, vehicle)),
        strict=True,
    ):
        save_figure(figure, *(folder / f"{name}.{suffix}" for suffix in FORMATS))
