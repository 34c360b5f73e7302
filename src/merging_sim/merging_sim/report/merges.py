"""The traffic at each of a network's merges: who passes it, and who queues before it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cav_controller.records import Table
from cav_controller.road.map import MOST_LANES_SHOWN, NO_MERGE, RoadMap, lane_names, pose

from .edie import Span
from .queues import Queue

QUEUING = 3.0  # m/s; a slower vehicle before a merge's line is in its queue
_JUST_PAST = 60.0  # m; a vehicle that comes near a merge further on has not passed it
_MOST_PERIODS = 600


class AtMerge(NamedTuple):
    name: str
    place: list[float]  # east and north
    lanes: list[Span]  # as far as they are near it
    lines: list[float]
    passed: Table  # the times
    queue: Queue  # at its longest in each period; the minor lane counts as the ramp


class MergeTraffic:
    """Give it every batch with `add`."""

    def __init__(self, road: RoadMap) -> None:
        # NumPy sorts complex numbers by their real part first, so one search finds lane and x.
        self._road = road
        self._starts = road.areas["lane"] + 1j * np.nan_to_num(road.areas["start"])
        self._passings = [np.zeros((2, 0))]  # the merge and the time
        self._queues = [np.zeros((4, 0))]  # those, and the vehicles in other lanes and the minor

    def _past(self, rows: Table) -> tuple[Table, Table]:
        """Return the merge that each row is near, and how far past its line."""
        areas = self._road.areas[np.searchsorted(self._starts, rows["lane"] + 1j * rows["x"]) - 1]
        is_near = (areas["lane"] == rows["lane"]) & (areas["start"] <= rows["x"])
        merges = np.where(is_near & (rows["x"] < areas["end"]), areas["merge"], NO_MERGE)
        return merges, rows["x"] - self._road.merges["line"][merges]

    def add(self, rows: Table, before: Table) -> None:
        if not len(self._road.areas):
            return
        (merges, past), (earlier, was_past) = self._past(rows), self._past(before)
        passes = (merges != NO_MERGE) & (past > 0) & (past < _JUST_PAST)
        passes &= (earlier != merges) | (was_past <= 0) | (was_past > past + _JUST_PAST)
        self._passings.append(np.array([merges[passes], rows["t"][passes]]))
        queues = (merges != NO_MERGE) & (past <= 0) & (rows["v"] < QUEUING)
        keys, places = np.unique(merges[queues] + 1j * rows["t"][queues], return_inverse=True)
        is_minor = rows["lane"][queues] == self._road.merges["minor"][merges[queues]]
        counts = [np.bincount(places[is_minor == side], minlength=len(keys)) for side in (0, 1)]
        self._queues.append(np.array([keys.real, keys.imag, *counts]))

    def _lanes(self, number: int) -> list[Span]:
        road, own = self._road, self._road.areas[self._road.areas["merge"] == number]
        names, lanes, spans = lane_names(road), road.lanes[own["lane"]], []
        starts, ends = np.fmax(own["start"], lanes["start"]), np.fmin(own["end"], lanes["end"])
        for place in np.argsort(-lanes["level"], kind="stable")[:MOST_LANES_SHOWN].tolist():
            lane = int(own["lane"][place])
            spans.append(Span(lane, names[lane], float(starts[place]), float(ends[place])))
        return spans

    def merges(self, span: tuple[float, float]) -> Iterator[AtMerge]:
        road, period = self._road, math.ceil((span[1] - span[0]) / _MOST_PERIODS)
        passings, queues = np.hstack(self._passings), np.hstack(self._queues)
        times = np.arange(span[0], span[1], period)
        for number, (edge, kind) in enumerate(road.labels.merges if road.labels else ()):
            _, major, start, line = road.merges[number].tolist()
            own, counts = queues[1:, queues[0] == number], np.zeros((len(times), 2), int)
            own = own[:, np.argsort(own[1] + own[2])]  # In each period, the longest comes last.
            counts[np.searchsorted(times, own[0], "right") - 1] = own[1:].T
            yield AtMerge(
                f"{number + 1}. {kind} on {edge}",
                pose(road, major, (start + line) / 2)[:2].tolist(),
                self._lanes(number),
                sorted({start, line}),
                passings[1, passings[0] == number],
                Queue(times, counts, 1),
            )
