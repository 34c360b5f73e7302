"""ALINEA ramp metering, after Papamichail and others, Transportation Research Record 2178.

Every period, a ramp's rate becomes q + K·(target − occupancy), with the occupancy in per cent just
past the merge. The meter lets one vehicle go at a time. All vehicles are driven as by humans.
"""

import math
from pathlib import Path
from typing import NamedTuple

import libsumo
import numpy as np

from cav_controller.records import Table
from cav_controller.road.map import Merge, RoadMap, merge_at, merge_kinds

from ..inputs.trial import Trial
from ..plants.sumo.merges import ON_RAMP, WEAVE
from ..plants.sumo.network_plant import NetworkPlant
from ..results.scoring import Summary
from .comparison import Sink
from .rivals import score_by_sumo

OCCUPANCIES = (24.0, 17.0, 12.0, 8.0)  # the targets that are tried, in per cent
_GAIN, _PERIOD = 70.0, 30.0  # vehicles an hour for each per cent; s
_LEAST_RATE, _MOST_RATE = 400.0, 1500.0  # an hour; at the most, the meter is off
_DETECTOR = 100.0  # m past the merge's line, over which the occupancy is taken
_RUN_UP = 100.0  # m from the meter to the merge, or a third of the ramp if that is less
_SHORTEST_RAMP = 60.0  # m
_GENTLE = 2.0  # m/s² at which a driver slows for the red light
# A queue has reached a ramp's first metres if a vehicle there is so slow.
_ENTRANCE, _QUEUING = 30.0, 2.0


def metered_merges(road: RoadMap) -> list[Merge]:
    kinds = merge_kinds(road)
    merges = [merge_at(road, n) for n, kind in enumerate(kinds) if kind in (ON_RAMP, WEAVE)]
    return [one for one in merges if one.start - road.lanes[one.minor]["start"] > _SHORTEST_RAMP]


class Meter:
    def __init__(self, road: RoadMap, merge: Merge, target: float) -> None:
        self._merge, self._target, self.rate = merge, target, _MOST_RATE
        self._entrance = float(road.lanes[merge.minor]["start"])
        self.line = merge.start - min(_RUN_UP, (merge.start - self._entrance) / 3)
        self._detector = min(merge.line, road.lanes[merge.major]["end"] - _DETECTOR)
        self._occupancies: list[float] = []
        self._green_at, self._released = 0.0, set[int]()

    def _measure(self, rows: Table, dt: float) -> None:
        past = rows["x"] - self._detector
        is_on_it = (rows["lane"] == self._merge.major) & (past >= 0) & (past < _DETECTOR)
        self._occupancies.append(100 * float(rows["length"][is_on_it].sum()) / _DETECTOR)
        if len(self._occupancies) * dt >= _PERIOD:
            rate = self.rate + _GAIN * (self._target - float(np.mean(self._occupancies)))
            self.rate, self._occupancies = min(max(rate, _LEAST_RATE), _MOST_RATE), []

    def held(self, rows: Table, time: float, dt: float) -> Table:
        """Return the row of the vehicle that faces a red light, if one does."""
        self._measure(rows, dt)
        queue = rows[(rows["lane"] == self._merge.minor) & (rows["x"] < self.line)]
        if ((queue["x"] < self._entrance + _ENTRANCE) & (queue["v"] < _QUEUING)).any():
            self.rate = _MOST_RATE
        self._released &= set(queue["vehicle"].tolist())
        first: Table = queue[~np.isin(queue["vehicle"], list(self._released))][:1]
        for row in first:
            stopping = row["v"] * (dt + row["v"] / (2 * min(row["decel"], _GENTLE)))
            if self.line - row["x"] > stopping + row["v"] + 2:
                return first[:0]
            if self.rate == _MOST_RATE or time >= self._green_at:
                self._green_at = time + 3600 / self.rate
                self._released.add(int(row["vehicle"]))
                return first[:0]
        return first


class MeteredPlant(NetworkPlant):
    def __init__(self, trial: Trial, target: float, outputs: Path | None = None) -> None:
        super().__init__(trial, outputs)
        road = trial.settings.road.map
        self.meters = [Meter(road, merge, target) for merge in metered_merges(road)]
        self._held: set[str] = set()

    def move(self, rows: Table) -> None:
        vehicle, held = libsumo.vehicle, set()
        for meter in self.meters:
            for row in meter.held(rows, self.time, self._p.dt):
                held.add(name := self.register.names[row["slot"]])
                gap = max(meter.line - 1.0 - float(row["x"]), 0.0)
                safe = vehicle.getStopSpeed(name, float(row["v"]), gap)
                gentle = math.sqrt(2 * _GENTLE * gap)
                vehicle.setSpeed(name, min(safe, gentle, vehicle.getAllowedSpeed(name)))
        for name in (self._held - held) & self.register.slots.keys():
            vehicle.setSpeed(name, -1)
        self._held = held
        super().move(rows)


class Alinea(NamedTuple):
    target: float

    def score(self, trial: Trial, sink: Sink, later_steps: float) -> Summary:
        return score_by_sumo(trial, MeteredPlant(trial, self.target), sink, later_steps)
