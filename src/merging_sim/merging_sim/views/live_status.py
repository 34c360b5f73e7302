"""A run's state and its figures so far, for the live views."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cav_controller.config.sections import Road
from cav_controller.law.model import RAMP, Status
from merging_coordinator.onramp.road_users import OURS

from ..inputs.traffic.arrivals import Table
from ..results.causes import BY_US
from ..results.csv_tables import LANE_NAMES
from .lane_scene import drawable, lanes_in_order
from .style import TIGHT_MARGIN, UNSOLVED, tight_margin
from .wording import counted, figure


class Frame(NamedTuple):
    """What a live view shows at one moment."""

    law: str
    time: float
    road: tuple[float, float, float]  # x of its start, of the merging point and of its end
    cars: list[Any]  # vehicle, road, x and margin, in the order of merging
    merged: int
    least_margin: float
    infeasible_steps: int
    ramp_start: float = -math.inf
    tight_margin: float = TIGHT_MARGIN
    # An on-ramp lists each lane's number, name, start and end. Its cars have their lane in place of
    # their road, and also their driver and length.
    lanes: Sequence[Any] = ()
    short_gaps: int = 0  # that are ours, on an on-ramp
    infeasible: Sequence[int] = ()  # the vehicles whose QP has no solution now

    def headings(self) -> list[str]:
        least = (
            figure(self.least_margin, "m", ".3g") if self.least_margin < math.inf else "none yet"
        )
        parts = [f"t = {self.time:.1f} s", f"{self.merged} merged", f"least margin {least}"]
        if self.lanes:  # A cut-in may leave any margin, so the least says little.
            ours = sum(car[4] == OURS for car in self.cars)
            parts[2:] = [f"we drive {ours} of {len(self.cars)}"]
            parts += [f"{counted(self.short_gaps, 'short gap')} of ours"] * bool(self.short_gaps)
        return parts + [f"{self.infeasible_steps} infeasible steps"] * bool(self.infeasible_steps)


class LiveStatus:
    """A run's running totals. Pass every audited row to `add`; `frame` is the latest state."""

    def __init__(self, law: str, road: Road) -> None:
        extent = -road.approach, road.length, road.length + road.downstream
        ramp_start = road.lines[RAMP] - road.approach
        self.frame = Frame(law, 0.0, extent, [], 0, math.inf, 0, ramp_start, tight_margin(road))
        # Real cars also leave the list when they are stopped, wherever they are.
        self._leaving_is_merging = not (road.outline and road.downstream)
        self._unmerged: set[int] = set()
        self._merged: set[int] = set()  # noise may put one back before the merging point
        self._site = site = road.site
        if site:
            lines = {lane: site["lanes"][lane]["line"] for lane in lanes_in_order(site)}
            lanes = [(lane, LANE_NAMES[lane], x[0][0], x[-1][0]) for lane, x in lines.items()]
            self.frame = self.frame._replace(road=(0.0, site["end"], site["last"]), lanes=lanes)
            self._leaving_is_merging = False

    def _count_merges(self, rows: Table, present: Table) -> int:
        here, is_past = set(present["vehicle"].tolist()), rows["x"] >= self.frame.road[1]
        waiting = (self._unmerged | set(rows["vehicle"][~is_past].tolist())) - self._merged
        merging = waiting & set(rows["vehicle"][is_past].tolist())
        if self._leaving_is_merging:
            merging |= waiting - here
        self._unmerged, self._merged = (waiting - merging) & here, (self._merged | merging) & here
        return len(merging)

    def add(self, now: float, rows: Table, order: Sequence[int] = ()) -> None:
        """Take the rows since the last call; none means an empty road. `order` defaults to FIFO."""
        frame, end = self.frame, self.frame.road[2]
        present = rows[rows["t"] == rows["t"][-1]] if len(rows) else rows
        columns = ["vehicle", "road", "x", "rear_margin"]
        if self._site:
            rows, present = drawable(self._site, rows), drawable(self._site, present)
            columns = ["vehicle", "lane", "x", "rear_margin", "driver", "length"]
            frame = frame._replace(
                short_gaps=frame.short_gaps + int(np.sum(rows["cause"] == BY_US))
            )
        margins, ranks = rows["rear_margin"], {vehicle: rank for rank, vehicle in enumerate(order)}
        cars = present[present["x"] < end][columns].tolist()
        self.frame = frame._replace(
            time=now,
            cars=sorted(cars, key=lambda car: ranks.get(car[0], math.inf)),
            infeasible=present["vehicle"][np.isin(present["status"], UNSOLVED)].tolist(),
            merged=frame.merged + self._count_merges(rows, present),
            least_margin=float(np.fmin.reduce(margins, initial=frame.least_margin)),
            infeasible_steps=frame.infeasible_steps
            + int(np.sum(rows["status"] == Status.INFEASIBLE)),
        )
