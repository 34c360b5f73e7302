"""The live picture, drawn on a real pseudo-terminal and read back through a terminal emulator."""

import contextlib
import fcntl
import os
import pty
import re
import select
import struct
import subprocess
import termios

import pyte
import pytest

from harness import CAVMERGE, wait_until
from merging_sim.stored.record import read_folder

pytestmark = pytest.mark.ros


class Terminal(contextlib.AbstractContextManager):
    def __init__(self, folder, width, *arguments, **environment):
        self._ours, theirs = pty.openpty()
        fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 40, width, 0, 0))
        self.screen, self.pictures = pyte.Screen(width, 40), []
        self._stream = pyte.ByteStream(self.screen)
        inherited = {k: v for k, v in os.environ.items() if k not in ("COLUMNS", "LINES")}
        self.process = subprocess.Popen(
            [*CAVMERGE, *map(str, arguments)],
            cwd=folder,
            env=inherited | {"TERM": "xterm", "ROS_DOMAIN_ID": "20", **environment},
            stdin=theirs,
            stdout=theirs,
            stderr=theirs,
            start_new_session=True,
        )
        os.close(theirs)

    def _has_closed(self):
        try:
            while select.select([self._ours], [], [], 0)[0]:
                self._stream.feed(os.read(self._ours, 65536))
                self.pictures.append("\n".join(map(str.rstrip, self.screen.display)).strip())
        except OSError:
            return True
        return False

    def finish(self):
        wait_until(self._has_closed, "the end")
        assert self.process.wait() == 0, self.pictures[-1]
        assert not self.screen.cursor.hidden
        return self.pictures[-1]

    def __exit__(self, *_):
        if self.process.poll() is None:
            os.killpg(self.process.pid, 9)
        self.process.wait()
        os.close(self._ours)


def check_live(pictures, summary):
    assert all(picture.count("order:") <= 1 for picture in pictures)  # redrawn in place
    text = "\n".join(pictures)
    assert len(set(re.findall(r"^main \S*\d>", text, re.MULTILINE))) > 5
    assert re.search(r"^ramp \S*\d>", text, re.MULTILINE)
    assert re.search(r"order: \d (main|ramp), \d", text)
    assert re.findall(r"least margin (\S+) m", text)[-1] == f"{summary['min_rear_margin']:.3g}"
    assert re.findall(r"(\d+) merged(?!;)", text)[-1] == str(summary["merged_vehicles"])


@pytest.mark.slow
def test_a_run_shows_the_cars_and_leaves_its_summary(tmp_path):
    with Terminal(
        tmp_path, 100, "run", "demo", "--set", "control.dt=0.2", "--speed", "4", "--out", "run"
    ) as terminal:
        last = terminal.finish()
    check_live(terminal.pictures, read_folder(tmp_path / "run").summary)
    assert "certified, real time: safe" in last
    assert "order:" not in last


def test_a_replay_shows_them_in_a_narrow_ascii_window_without_colour(tmp_path, recording):
    plain = {"NO_COLOR": "1", "PYTHONIOENCODING": "ascii"}
    with Terminal(tmp_path, 36, "replay", recording / "bag", "--rate", "8", **plain) as terminal:
        terminal.finish()
    check_live(terminal.pictures, read_folder(recording / "run").summary)
    assert "".join(terminal.pictures).isascii()
