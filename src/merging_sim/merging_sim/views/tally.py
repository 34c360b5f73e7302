"""A run's state and its figures so far, for the live views."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cav_controller.config.sections import Road
from cav_controller.law.model import RAMP, Status

from ..inputs.traffic.arrivals import Table
from .style import TIGHT_MARGIN, tight_margin


class Frame(NamedTuple):
    law: str
    time: float
    road: tuple[float, float, float]  # x of its start, of the merging point and of its end
    cars: list[Any]  # vehicle, road, x and margin, in the order of merging
    merged: int
    least_margin: float
    infeasible_steps: int
    ramp_start: float = -math.inf
    tight_margin: float = TIGHT_MARGIN

    def headings(self) -> list[str]:
        least = f"{self.least_margin:.3g} m" if math.isfinite(self.least_margin) else "none yet"
        parts = [f"t = {self.time:.1f} s", f"{self.merged} merged", f"least margin {least}"]
        return parts + [f"{self.infeasible_steps} infeasible steps"] * bool(self.infeasible_steps)


class Tally:
    """Give it every audited row, a few steps at a time. `frame` is then the latest."""

    def __init__(self, law: str, road: Road) -> None:
        extent = -road.approach, road.length, road.length + road.downstream
        ramp_start = road.lines[RAMP] - road.approach
        self.frame = Frame(law, 0.0, extent, [], 0, math.inf, 0, ramp_start, tight_margin(road))
        self._unmerged: set[int] = set()

    def add(self, now: float, rows: Table, order: Sequence[int] = ()) -> None:
        """Take the steps since the last call, and any order but FIFO. No rows: an empty road."""
        frame, (_, length, end) = self.frame, self.frame.road
        present = rows[rows["t"] == rows["t"][-1]] if len(rows) else rows
        were_unmerged = self._unmerged | set(rows["vehicle"][rows["x"] < length].tolist())
        self._unmerged = set(present["vehicle"][present["x"] < length].tolist())
        margins, ranks = rows["rear_margin"], {vehicle: rank for rank, vehicle in enumerate(order)}
        cars = present[present["x"] < end][["vehicle", "road", "x", "rear_margin"]].tolist()
        self.frame = frame._replace(
            time=now,
            cars=sorted(cars, key=lambda car: ranks.get(car[0], math.inf)),
            merged=frame.merged + len(were_unmerged - self._unmerged),
            least_margin=float(np.fmin.reduce(margins, initial=frame.least_margin)),
            infeasible_steps=frame.infeasible_steps
            + int(np.sum(rows["status"] == Status.INFEASIBLE)),
        )
