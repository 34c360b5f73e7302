"""The flow through the merge, and the demand for it, over time."""

import math
from typing import NamedTuple

import numpy as np

from cav_controller.records import Table

from ..stored.record import Record

_INTERVALS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600)  # s
_FEWEST, _MOST = 5, 60  # intervals in a run
_USUAL = 60.0  # s; shorter intervals hold so few vehicles that their counts are mostly noise


class Flow(NamedTuple):
    """Vehicles an hour, in the intervals between `edges`."""

    edges: Table
    arriving: Table
    merging: Table


def counting_interval(duration: float) -> float:
    """Return a round number of seconds over which to count vehicles, in a run of this length."""
    least = max(duration / _MOST, min(_USUAL, duration / _FEWEST))
    return next((one for one in _INTERVALS if one >= least), 3600 * math.ceil(least / 3600))


def counted_flow(times: Table, span: tuple[float, float], interval: float) -> tuple[Table, Table]:
    """Return the edges of the intervals in a run that lasts for `span`, and the flow in each.

    The first and the last interval end with the run, so they may be up to half longer or shorter.
    """
    start, end = span
    inner = np.arange(math.ceil(start / interval + 0.5), math.floor(end / interval - 0.5) + 1)
    edges = np.concatenate([[start], inner * interval, [end]])
    return edges, 3600 * np.histogram(times[np.isfinite(times)], edges)[0] / np.diff(edges)


def flow_of(record: Record, span: tuple[float, float], interval: float) -> Flow:
    """Count arrivals and crossings of the merging point."""
    arrivals = np.r_[record.vehicles["arrival_time"], [time for time, _ in record.never_in]]
    edges, arriving = counted_flow(arrivals, span, interval)
    _, merging = counted_flow(record.vehicles["merge_time"], span, interval)
    return Flow(edges, arriving, merging)
