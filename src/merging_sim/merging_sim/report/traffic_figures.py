"""Figures of the traffic as a whole: queue and flow, the speed map, and flow against density."""

import numpy as np
from matplotlib.figure import Figure

from ..views.plotting import literal
from ..views.style import RUN_COLOURS
from .analysis import Run, shared_interval, shared_span
from .flow import flow_of
from .moments import queue_caveats

_MARKERS = "o^sD"  # by lane


def _prefix(runs: list[Run], index: int) -> str:
    return f"{literal(runs[index].label)}, " if len(runs) > 1 else ""


def _title(runs: list[Run], subject: str) -> str:
    return literal(f"{subject}: {' and '.join(run.label for run in runs)}")


def queue_and_flow(runs: list[Run]) -> Figure:
    figure, interval = Figure(figsize=(10, 6), constrained_layout=True), shared_interval(runs)
    above, below = figure.subplots(2, sharex=True)
    for index, run in enumerate(runs):
        colour, name = RUN_COLOURS[index], _prefix(runs, index)
        if run.queue:
            above.step(run.queue.times, run.queue.totals, where="post", color=colour)
        edges, arriving, merging = flow_of(run.record, run.span, interval)
        for flow, label, dashes in ((merging, "merging", "-"), (arriving, "arriving", ":")):
            below.stairs(flow, edges, baseline=None, color=colour, ls=dashes, label=name + label)
    caveats = [_prefix(runs, n) + text for n, run in enumerate(runs) for text in queue_caveats(run)]
    above.set_title("\n".join(caveats), loc="left", fontsize=8)
    above.set(ylabel="vehicles waiting to get in", ylim=(0, None))
    below.set(xlabel="time (s)", ylabel=f"vehicles/h, over {interval:g} s", ylim=(0, None))
    below.legend(fontsize=8)
    figure.suptitle(_title(runs, "Queue and flow"))
    return figure


def speed_map(runs: list[Run]) -> Figure:
    maps = [(index, one) for index, run in enumerate(runs) for one in run.grid.speed_maps()]
    top = max(np.fmax.reduce(one.speeds, axis=None, initial=0.1) for _, one in maps)
    figure = Figure(figsize=(10, 1 + 1.8 * len(maps)), constrained_layout=True)
    panels = figure.subplots(len(maps), sharex=True)
    for axes, (index, one) in zip(panels, maps, strict=True):
        mesh = axes.pcolormesh(one.times, one.places, one.speeds, vmin=0, vmax=top, rasterized=True)
        axes.set_title(_prefix(runs, index) + one.lane.name, loc="left", fontsize=10)
        axes.set_ylabel("x (m)")
    panels[-1].set(xlabel="time (s)", xlim=shared_span(runs))
    figure.colorbar(mesh, ax=panels, label="speed (m/s)", aspect=40)
    figure.suptitle(_title(runs, "Speed"))
    return figure


def flow_density(runs: list[Run]) -> Figure:
    figure = Figure(figsize=(7, 5), constrained_layout=True)
    axes = figure.subplots()
    for index, run in enumerate(runs):
        for lane, density, flow, _ in run.grid.flow_density(shared_interval(runs)):
            marker = _MARKERS[lane.number % len(_MARKERS)]
            label, colour = _prefix(runs, index) + lane.name, RUN_COLOURS[index]
            axes.plot(density, flow, marker, color=colour, fillstyle="none", label=label)
    axes.set(xlabel="density (vehicles/km)", ylabel="flow (vehicles/h)")
    axes.set(xlim=(0, None), ylim=(0, None), title=_title(runs, "Flow against density"))
    axes.legend(fontsize=8)
    return figure
