"""The queue: how many vehicles have arrived, and wait to get onto the road."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cav_controller.law.model import TIME_TOLERANCE
from cav_controller.records import Table
from cav_controller.road.map import ROADS

from ..results.measures.figures import Columns

MOST_CHANGES = 20_000


class Queue(NamedTuple):
    """From `times[i]` until the next time, `counts[i, road]` vehicles wait for each road.

    Of more than `MOST_CHANGES` changes, only the longest queue in each `stride` of them is kept.
    """

    times: Table
    counts: Table
    stride: int

    @property
    def totals(self) -> Table:
        return np.asarray(self.counts.sum(axis=1))

    def at(self, time: float) -> int:
        place = np.searchsorted(self.times, time + TIME_TOLERANCE) - 1
        return int(self.counts[place].sum()) if place >= 0 else 0

    @property
    def peak(self) -> tuple[int, float]:
        """The greatest length, and when it is first reached."""
        return int(self.totals.max()), float(self.times[np.argmax(self.totals)])


def queue_of(
    vehicles: Columns, dt: float, never_in: Sequence[tuple[float, int]] = (), end: float = 0.0
) -> Queue | None:
    """Return the queue at each step, or None if no wait is known.

    A vehicle that gets in at the first step after its arrival has not queued. Those that are
    `never_in` wait until the `end`.
    """
    known = np.isfinite(vehicles["wait"])
    if not known.any():
        return None
    due, due_on = np.reshape(never_in, (-1, 2)).T
    arrivals, roads = np.r_[vehicles["arrival_time"][known], due], vehicles["road"][known]
    entries = np.r_[(vehicles["arrival_time"] + vehicles["wait"])[known], np.full(len(due), end)]
    roads = np.r_[roads, due_on].astype(int)
    joins = np.ceil((arrivals - TIME_TOLERANCE) / dt).astype(int)
    leaves = np.maximum(np.round(entries / dt).astype(int), joins)
    steps, places = np.unique(np.concatenate([joins, leaves]), return_inverse=True)
    changes = np.zeros((len(steps), len(ROADS)), int)
    np.add.at(changes, (places, np.tile(roads, 2)), np.repeat([1, -1], len(roads)))
    changes[-1] += np.bincount(due_on.astype(int), minlength=len(ROADS))  # They never leave it.
    kept = np.count_nonzero(changes, axis=1) > 0
    kept[[0, -1]] = True
    return _thinned(steps[kept] * dt, np.cumsum(changes, axis=0)[kept])


def _thinned(times: Table, counts: Table) -> Queue:
    stride, last = math.ceil(len(times) / MOST_CHANGES), len(times) - 1
    groups = np.pad(counts.sum(axis=1), (0, -len(times) % stride)).reshape(-1, stride)
    kept = np.union1d(np.arange(0, len(times), stride) + groups.argmax(axis=1), [last])
    return Queue(times[kept], counts[kept], stride)
