"""Compare the same human drivers in two runs, in all and along the road.

The summaries cannot: with more vehicles automated, a run's humans are fewer, and others.
"""

import numpy as np

from cav_controller.records import Table
from cav_controller.road.map import RoadMap, extent

from ..results.measures.definitions import CLOSE_CALL
from ..results.measures.figures import Columns
from ..stored.record import Record
from .matching import of_twins, twins

_CELLS = 80


def same_humans(records: list[Record]) -> list[list[int]]:
    """Return the numbers, in each of two runs, of those who finished both as humans."""
    if len(records) < 2 or not all("automated" in one.vehicles for one in records):
        return [[] for _ in records]
    pairs = twins(*records)
    numbers, is_kept = np.array([list(pairs), list(pairs.values())], int), np.ones(len(pairs), bool)
    for record, own in zip(records, numbers.tolist(), strict=True):
        is_kept &= of_twins(record, own, "automated") == 0
        is_kept &= np.isfinite(of_twins(record, own, "trip_time"))
    return [own[is_kept].tolist() for own in numbers]


def figures_of(record: Record, numbers: list[int]) -> Columns:
    names = "trip_time", "trip_energy", "trip_cost", "delay", "stops", "hard_brakings", "min_ttc"
    columns = {name: of_twins(record, numbers, name) for name in names}
    is_close = columns.pop("min_ttc") < CLOSE_CALL
    return columns | {"brakes_hard": 1.0 * (columns["hard_brakings"] > 0), "close": 1.0 * is_close}


class Along:
    """What these vehicles have spent, on average, up to each of `places`. Give it every batch."""

    def __init__(self, road: RoadMap, numbers: list[int]) -> None:
        self.numbers, self.places = numbers, np.linspace(*extent(road), _CELLS + 1)
        self._sums = np.zeros((2, _CELLS))

    def add(self, rows: Table) -> None:
        is_own = np.isin(rows["vehicle"], self.numbers)
        x, u, dt = (rows[name][is_own] for name in ("x", "u", "dt"))
        self._sums += [np.histogram(x, self.places, weights=w)[0] for w in (dt, u * u * dt / 2)]

    @property
    def time_and_energy(self) -> Table:
        totals: Table = np.pad(self._sums.cumsum(axis=1), ((0, 0), (1, 0)))
        return totals / max(len(self.numbers), 1)
