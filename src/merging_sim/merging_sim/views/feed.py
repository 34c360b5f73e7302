"""What a plant tells the terminal while it runs: frames for a launcher to draw, or plain lines."""

import contextlib
import json
import math
import os
import socket
import sys
import time
from typing import Any, NamedTuple

import numpy as np

from cav_controller.law.model import Status

from ..inputs.scenario import Scenario
from ..inputs.traffic.arrivals import Table

# Set by a launcher that draws: the descriptor of a datagram socket that takes the frames.
FEED_VARIABLE = "CAVMERGE_FEED"
_LINE_PERIOD = 5.0  # s of wall-clock time


class Frame(NamedTuple):
    law: str
    time: float
    road: tuple[float, float, float]  # x of its start, of the merging point and of its end
    cars: list[Any]  # vehicle, road, x and margin, in the order of merging
    merged: int
    least_margin: float
    infeasible_steps: int

    def headings(self) -> list[str]:
        least = f"{self.least_margin:.3g} m" if math.isfinite(self.least_margin) else "none yet"
        parts = [f"t = {self.time:.1f} s", f"{self.merged} merged", f"least margin {least}"]
        return parts + [f"{self.infeasible_steps} infeasible steps"] * bool(self.infeasible_steps)


class Feed:
    """Give it every audited row, a few steps at a time."""

    def __init__(self, scenario: Scenario) -> None:
        road = scenario.road
        extent = -road.approach, road.length, road.length + road.downstream
        self._frame = Frame(scenario.control.law, 0.0, extent, [], 0, math.inf, 0)
        self._unmerged: set[int] = set()
        self._line_due = time.monotonic() + _LINE_PERIOD
        descriptor = os.environ.get(FEED_VARIABLE)
        self._socket = socket.socket(fileno=os.dup(int(descriptor))) if descriptor else None

    def show(self, now: float, rows: Table) -> None:
        """Take the steps since the last call. Without rows, the road is empty."""
        frame, (_, length, end) = self._frame, self._frame.road
        present = rows[rows["t"] == rows["t"][-1]] if len(rows) else rows
        were_unmerged = self._unmerged | set(rows["vehicle"][rows["x"] < length].tolist())
        self._unmerged = set(present["vehicle"][present["x"] < length].tolist())
        self._frame = frame._replace(
            time=now,
            cars=present[present["x"] < end][["vehicle", "road", "x", "rear_margin"]].tolist(),
            merged=frame.merged + len(were_unmerged - self._unmerged),
            least_margin=float(np.fmin.reduce(rows["rear_margin"], initial=frame.least_margin)),
            infeasible_steps=frame.infeasible_steps + int(sum(rows["status"] == Status.INFEASIBLE)),
        )
        if self._socket:
            with contextlib.suppress(OSError):  # a slow terminal loses frames, and holds up no step
                self._socket.send(json.dumps(self._frame).encode(), socket.MSG_DONTWAIT)
        elif time.monotonic() >= self._line_due:
            self._line_due = time.monotonic() + _LINE_PERIOD
            print(", ".join(self._frame.headings()), file=sys.stderr, flush=True)
