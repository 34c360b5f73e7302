"""Choose the vehicle and the moment that a report opens on."""

from typing import NamedTuple

import numpy as np

from ..views.console import long_wait
from .analysis import Run


class Focus(NamedTuple):
    run: int  # its place among the report's runs
    vehicle: int
    time: float


def focus_on(runs: list[Run], run: int, vehicle: int) -> Focus:
    """Return the moment of a vehicle's least margin, which a thinned excerpt has too."""
    rows = runs[run].excerpt[runs[run].excerpt["vehicle"] == vehicle]
    least = np.argmin(np.nan_to_num(rows["rear_margin"], nan=np.inf))
    return Focus(run, vehicle, float(rows["t"][least]))


def worst_moment(runs: list[Run]) -> Focus:
    """Return the worst fault in any run, or else the least margin.

    Where vehicles wait long, the queue says more than a margin that held, so the time is its peak.
    """
    faults = [
        (worst.rank, Focus(index, worst.vehicle, worst.time))
        for index, run in enumerate(runs)
        for kind, (worst, *_) in run.incidents.worst.items()
        if not kind.is_ordinary
    ]
    if faults:
        return min(faults)[1]
    margins = [np.nan_to_num(run.excerpt["rear_margin"], nan=np.inf) for run in runs]
    index = int(np.argmin([own.min() for own in margins]))
    row = runs[index].excerpt[np.argmin(margins[index])]
    peaks = [run.queue.peak for run in runs if run.queue and long_wait(run.record.summary)]
    return Focus(index, int(row["vehicle"]), max(peaks)[1] if peaks else float(row["t"]))
