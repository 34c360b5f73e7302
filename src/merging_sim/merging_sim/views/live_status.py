"""A run's state and its figures so far, for the live views."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cav_controller.law.model import Status
from cav_controller.records import Table
from cav_controller.road.map import (
    NO_LANE,
    ROADS,
    RoadMap,
    extent,
    lane_names,
    left_to_right,
    main_line,
    point_links,
)
from merging_coordinator.api import OURS

from ..results.rows import BY_US
from .scene import drawable
from .style import TIGHT_MARGIN, UNSOLVED, tight_margin
from .wording import counted, figure


class Frame(NamedTuple):
    """What a live view shows at one moment."""

    law: str
    time: float
    lanes: list[Any]  # each one's number, start, end, and the lane that it leads into, or NO_LANE
    tight_margin: float = TIGHT_MARGIN
    cars: Sequence[Any] = ()  # vehicle, lane, x, margin, driver and length, in the order of merging
    merged: int = 0
    least_margin: float = math.inf
    infeasible_steps: int = 0
    short_gaps: int = 0  # that are ours, among humans
    infeasible: Sequence[int] = ()  # the vehicles whose QP has no solution now
    names: Sequence[str] = ROADS  # of the lanes

    @property
    def merging_point(self) -> float | None:
        """The x at which one lane leads into another. There is none where vehicles change lane."""
        return next((end for _, _, end, target in self.lanes if target != NO_LANE), None)

    def headings(self) -> list[str]:
        parts = [f"t = {self.time:.1f} s", f"{self.merged} merged"]
        if self.merging_point is None:  # A cut-in may leave any margin, so the least says little.
            parts.append(f"we drive {sum(car[4] == OURS for car in self.cars)} of {len(self.cars)}")
        elif self.least_margin < math.inf:
            parts.append(f"least margin {figure(self.least_margin, 'm', '.3g')}")
        else:
            parts.append("least margin none yet")
        if self.short_gaps:
            parts.append(f"{counted(self.short_gaps, 'short gap')} of ours")
        if self.infeasible_steps:
            parts.append(f"{self.infeasible_steps} infeasible steps")
        return parts


class LiveStatus:
    """A run's running totals. Pass every audited row to `add`; `frame` is the latest state."""

    def __init__(self, law: str, road: RoadMap) -> None:
        spans, targets = road.lanes[["start", "end"]].tolist(), point_links(road)
        lanes = [(n, *spans[n], targets.get(n, NO_LANE)) for n in left_to_right(road)]
        self.frame = Frame(law, 0.0, lanes, tight_margin(road), names=lane_names(road))
        self._road, self._line, self._end = road, main_line(road), extent(road)[1]
        # Real cars also leave the list when they are stopped, and humans may turn off anywhere.
        self._leaving_is_merging = bool(targets) and not (road.body[0] and self._end > self._line)
        self._unmerged: set[int] = set()
        self._merged: set[int] = set()  # noise may put one back before the merging point

    def _count_merges(self, rows: Table, present: Table) -> int:
        here, is_past = set(present["vehicle"].tolist()), rows["x"] >= self._line
        waiting = (self._unmerged | set(rows["vehicle"][~is_past].tolist())) - self._merged
        merging = waiting & set(rows["vehicle"][is_past].tolist())
        if self._leaving_is_merging:
            merging |= waiting - here
        self._unmerged, self._merged = (waiting - merging) & here, (self._merged | merging) & here
        return len(merging)

    def add(self, now: float, rows: Table, order: Sequence[int] = ()) -> None:
        """Take the rows since the last call; none means an empty road. `order` defaults to FIFO."""
        frame, last = self.frame, rows["t"][-1] if len(rows) else now
        rows = drawable(self._road, rows)
        present = rows[rows["t"] == last]
        columns = ["vehicle", "lane", "x", "rear_margin", "driver", "length"]
        margins, ranks = rows["rear_margin"], {vehicle: rank for rank, vehicle in enumerate(order)}
        cars = present[present["x"] < self._end][columns].tolist()
        self.frame = frame._replace(
            time=now,
            cars=sorted(cars, key=lambda car: ranks.get(car[0], math.inf)),
            infeasible=present["vehicle"][np.isin(present["status"], UNSOLVED)].tolist(),
            short_gaps=frame.short_gaps + int(np.sum(rows["cause"] == BY_US)),
            merged=frame.merged + self._count_merges(rows, present),
            least_margin=float(np.fmin.reduce(margins, initial=frame.least_margin)),
            infeasible_steps=frame.infeasible_steps
            + int(np.sum(rows["status"] == Status.INFEASIBLE)),
        )
