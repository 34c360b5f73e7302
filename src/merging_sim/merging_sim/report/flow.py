"""The flow through the merge, and the demand for it, over time."""

import math
from typing import NamedTuple

import numpy as np

from cav_controller.records import Table

from ..results.measures.figures import Columns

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


def flow_of(vehicles: Columns, span: tuple[float, float], interval: float) -> Flow:
    """Count arrivals and crossings of the merging point, in a run that lasts for `span`.

    The first and the last interval end with the run, so they may be up to half longer or shorter.
    """
    start, end = span
    inner = np.arange(math.ceil(start / interval + 0.5), math.floor(end / interval - 0.5) + 1)
    edges = np.concatenate([[start], inner * interval, [end]])
    arriving, merging = (
        3600 * np.histogram(times[np.isfinite(times)], edges)[0] / np.diff(edges)
        for times in (vehicles["arrival_time"], vehicles["merge_time"])
    )
    return Flow(edges, arriving, merging)
