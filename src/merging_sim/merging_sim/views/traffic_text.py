"""Show in the terminal how a traffic file was read."""

import math

import numpy as np

from cav_controller.records import Table
from cav_controller.road.map import ROADS

from ..inputs.traffic.reading import Reading
from .wording import counted

_FIRST, _MOST_BARS, _BAR_WIDTH = 6, 12, 24
_PERIODS = (1, 2, 5, 10, 30, 60, 120, 300, 900, 1800, 3600)  # s; longer ones are whole hours


def column_lines(reading: Reading) -> list[str]:
    lines = []
    for name, roles in reading.columns.items():
        width = max(map(len, roles))
        lines += [name, *(f"  {title:<{width}}  {roles[title] or 'unused'}" for title in roles), ""]
    return lines


def _plot(arrivals: Table, first: float, last: float) -> list[str]:
    """Draw the flow on each road as bars, with a line for each period of time."""
    least = (last - first) / _MOST_BARS
    period = next((one for one in _PERIODS if one >= least), 3600 * math.ceil(least / 3600))
    start = period * math.floor(first / period)
    edges = start + period * np.arange(max(math.ceil((last - start) / period), 1) + 1)
    flows = [
        np.histogram(arrivals["time"][arrivals["road"] == road], edges)[0] * 3600 / period
        for road in range(len(ROADS))
    ]
    scale = _BAR_WIDTH / np.max(flows)
    heading = "".join(f"  {f'{name} (/h)':<{_BAR_WIDTH + 7}}" for name in ROADS)
    lines = [f"{'from (s)':>10}{heading}"]
    for edge, *own in zip(edges, *flows, strict=False):
        bars = (f"  {flow:6.0f} {'#' * math.ceil(flow * scale):<{_BAR_WIDTH}}" for flow in own)
        lines.append(f"{edge:10.0f}{''.join(bars)}")
    return [line.rstrip() for line in lines]


def describe_traffic(arrivals: Table, reading: Reading, notes: list[str]) -> str:
    offset = reading.window[0]
    first = max(reading.span[0], offset) - offset
    last = min(reading.span[1], reading.window[1]) - offset
    lines = [*column_lines(reading), *reading.how[1:], "", "first arrivals"]
    for time, road, speed, _ in arrivals[:_FIRST].tolist():
        lines.append(f"  {time:10.2f} s  {ROADS[road]}  {speed:5.2f} m/s")
    lines += ["", f"from {first:.10g} s to {last:.10g} s"]
    for road, name in enumerate(ROADS):
        count = int(np.sum(arrivals["road"] == road))
        flow = f", {3600 * count / (last - first):.0f} an hour" if last > first else ""
        lines.append(f"  {name}: {counted(count, 'vehicle')}{flow}")
    lines += ["", *_plot(arrivals, first, last), *(f"note: {note}" for note in notes)]
    return "\n".join(lines)
