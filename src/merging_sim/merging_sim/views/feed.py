"""Send a running plant's status to the terminal."""

import contextlib
import json
import os
import socket
import sys
import time
from collections.abc import Sequence

from cav_controller.records import Table

from ..inputs.scenario import Scenario
from .live_status import LiveStatus

# Set by a launcher that draws: the descriptor of a datagram socket that takes the frames.
FEED_VARIABLE = "CAVMERGE_FEED"
_LINE_PERIOD = 5.0  # s of wall-clock time


class Feed:
    """Sends frames to a launcher that draws them. Without one, it prints a line now and then."""

    def __init__(self, scenario: Scenario) -> None:
        self._status = LiveStatus(scenario.control.law, scenario.road.map)
        self._line_due = time.monotonic() + _LINE_PERIOD
        descriptor = os.environ.get(FEED_VARIABLE)
        self._socket = socket.socket(fileno=os.dup(int(descriptor))) if descriptor else None

    def show(self, now: float, rows: Table, order: Sequence[int]) -> None:
        self._status.add(now, rows, order)
        if self._socket:
            with contextlib.suppress(OSError):  # a slow terminal loses frames, and holds up no step
                self._socket.send(json.dumps(self._status.frame).encode(), socket.MSG_DONTWAIT)
        elif time.monotonic() >= self._line_due:
            self._line_due = time.monotonic() + _LINE_PERIOD
            print(", ".join(self._status.frame.headings()), file=sys.stderr, flush=True)
