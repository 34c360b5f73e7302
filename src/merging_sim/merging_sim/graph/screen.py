"""Where a runner's output goes: straight through, or above a live picture of the merge."""

import contextlib
import json
import os
import socket
import subprocess
import sys
from typing import Any

from ..views.feed import FEED_VARIABLE
from ..views.live_status import Frame
from ..views.terminal import can_draw

_LARGEST_READ = 1 << 20


class Screen:
    """Plain output: the processes write straight to the runner's own streams."""

    def __init__(self) -> None:
        self.environment: dict[str, str] = {}
        self.streams: dict[str, Any] = {}  # arguments of Popen

    def say(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)

    def update(self) -> None:
        """Show what has come from the processes."""

    def close(self) -> None:
        """Leave the terminal as it was."""


class LiveScreen(Screen):
    """A live picture of the merge, with the processes' output above it.

    All output is piped through here, since a line that was printed directly would tear the picture.
    """

    def __init__(self) -> None:
        from rich.console import Console
        from rich.live import Live

        super().__init__()
        self._output, self._output_end = os.pipe()
        self._frames, self._frames_end = socket.socketpair(type=socket.SOCK_DGRAM)
        os.set_blocking(self._output, False)
        self._frames.setblocking(False)
        feed, self._unfinished = self._frames_end.fileno(), b""
        self.environment = {FEED_VARIABLE: str(feed)}
        self.streams = {"stdout": self._output_end, "stderr": subprocess.STDOUT, "pass_fds": [feed]}
        console = Console(stderr=True, highlight=False)
        self._live = Live("", console=console, auto_refresh=False, transient=True)
        self._live.start()

    def say(self, text: str) -> None:
        self._live.console.print(text, markup=False, emoji=False, soft_wrap=True)

    def update(self) -> None:
        from ..views.road_text import RoadText

        with contextlib.suppress(BlockingIOError):
            data = self._unfinished + os.read(self._output, _LARGEST_READ)
            lines, newline, self._unfinished = data.rpartition(b"\n")
            if newline:
                self.say(lines.decode(self._live.console.encoding, "replace"))
        newest = None
        with contextlib.suppress(BlockingIOError):
            while True:
                newest = self._frames.recv(_LARGEST_READ)
        if newest:
            self._live.update(RoadText(Frame(*json.loads(newest))), refresh=True)

    def close(self) -> None:
        with contextlib.suppress(OSError):  # the terminal may have hung up
            self.update()
            self._live.stop()


def open_screen() -> Screen:
    return LiveScreen() if can_draw() else Screen()
