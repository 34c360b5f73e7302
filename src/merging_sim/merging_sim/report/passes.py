"""Who passed whom: the pairs of vehicles that merged in another order than they came in."""

import bisect
import heapq
from typing import NamedTuple

import numpy as np

from cav_controller.records import Table
from cav_controller.road.building import BEFORE_A_MERGE
from cav_controller.road.map import has_lane_changes, main_line

from ..stored.record import Record

MOST_PASSERS = 500
_MOST_NAMED = 12  # of those that one vehicle passed


class Pass(NamedTuple):
    """A vehicle that crossed the merging point at `time`, ahead of `passed` that came before it."""

    passed: int
    vehicle: int
    time: float
    whom: list[int]


class Passes:
    """A run's passes. Give it every batch with `add`, and then call `finish`.

    On the ideal road, vehicles come in the order of appearing, as for the audit's `passed`. In a
    network it is the order as they come near the last merge, at an x that both its lanes have. Only
    the vehicles count that are in the lane which goes on, at that merge's end.
    """

    def __init__(self, record: Record) -> None:
        self.pairs = self.passers = 0
        self.listed: list[Pass] = []  # the `MOST_PASSERS` that passed most, in the order of time
        self._record, road = record, record.scenario.road.map
        self._both_from, self._line, self._major = None, main_line(road), -1
        self._near = road.areas["lane"][road.areas["merge"] == len(road.merges) - 1]
        if has_lane_changes(road):
            self._both_from = self._line
            for minor, self._major, start, _ in road.merges[-1:].tolist():
                self._both_from = max(
                    *road.lanes["start"][[minor, self._major]], start - BEFORE_A_MERGE
                )
        self._came: dict[int, tuple[float, float]] = {}  # a key that sorts the first one first
        self._merged_in: dict[int, int] = {}  # the lane

    def add(self, rows: Table) -> None:
        if self._both_from is None:
            return
        rows = rows[np.isin(rows["lane"], self._near)]
        x, end = rows["x"], self._line
        for row in _first_of_each(rows[(self._both_from <= x) & (x <= end)]):
            self._came.setdefault(int(row["vehicle"]), (row["t"], -row["x"]))
        for row in _first_of_each(rows[x > end]):
            self._merged_in.setdefault(int(row["vehicle"]), row["lane"])

    def _order_of_coming(self) -> list[int]:
        if self._both_from is not None:
            merged = [one for one in self._came if self._merged_in.get(one) == self._major]
            return sorted(merged, key=self._came.__getitem__)
        vehicles, dt = self._record.vehicles, self._record.scenario.control.dt
        steps = np.round((vehicles["arrival_time"] + np.nan_to_num(vehicles["wait"])) / dt)
        return [int(one) for one in vehicles["vehicle"][np.lexsort((vehicles["vehicle"], steps))]]

    def finish(self) -> None:
        vehicles = self._record.vehicles
        crossed = np.isfinite(vehicles["merge_time"])
        numbers, times = (vehicles[name][crossed].tolist() for name in ("vehicle", "merge_time"))
        merge_times = dict(zip(numbers, times, strict=True))
        # The first to come is last in the list, from where it is quick to remove.
        order = [one for one in reversed(self._order_of_coming()) if one in merge_times]
        to_cross = list(range(len(order)))
        for place in sorted(to_cross, key=lambda place: (merge_times[order[place]], -place)):
            del to_cross[(index := bisect.bisect_left(to_cross, place))]
            if passed := len(to_cross) - index:
                whom = sorted(order[other] for other in to_cross[index : index + _MOST_NAMED])
                self._note(Pass(passed, order[place], merge_times[order[place]], whom))
        self.listed.sort(key=lambda one: one.time)

    def _note(self, one: Pass) -> None:
        self.pairs, self.passers = self.pairs + one.passed, self.passers + 1
        heapq.heappush(self.listed, one)
        if len(self.listed) > MOST_PASSERS:
            heapq.heappop(self.listed)


def _first_of_each(rows: Table) -> Table:
    firsts: Table = rows[np.unique(rows["vehicle"], return_index=True)[1]]
    return firsts
