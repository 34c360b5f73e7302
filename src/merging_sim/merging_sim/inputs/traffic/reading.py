"""The state that the readers of traffic files share: contents, settings and notes for the user."""

import gzip
import io
import math
import zlib
from pathlib import Path

import numpy as np

from cav_controller.config.errors import InputError
from cav_controller.config.sections import Limits
from cav_controller.records import Table
from cav_controller.road.map import MAIN, RAMP

from .. import limits
from ..text_file import read_bytes
from .section import Traffic

Files = dict[str, bytes]  # each file's raw content, by its path


def unpacked(data: bytes, name: str) -> bytes:
    """Return a file's content, unpacked if it is gzipped."""
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.TRAFFIC_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name} is a damaged gzip file: {error}") from None
    if len(data) > limits.TRAFFIC_BYTES:
        raise InputError(f"{name} unpacks to over the limit of {limits.TRAFFIC_BYTES / 1e6:g} MB")
    return data


def check_speed_range(traffic: Traffic, bounds: Limits) -> None:
    for key, speeds in {"speed": traffic.speed, "ramp_speed": traffic.ramp_speed}.items():
        if speeds and not bounds.v_min <= speeds[0] <= speeds[1] <= bounds.v_max:
            raise InputError(
                f"traffic.{key} must be within [{bounds.v_min:g}, {bounds.v_max:g}] m/s"
                f" (limits.v_min, limits.v_max); got {speeds}"
            )


class Reading:
    """The state of one pass over the traffic files. A file in `files` is not opened again.

    `how` collects how the files were understood, and `notes` what was left out or filled in.
    `columns` has, for each table, its headings with what each was taken for.
    """

    def __init__(self, traffic: Traffic, bounds: Limits, files: Files, main_lanes: int = 1) -> None:
        self.traffic, self.bounds, self._files = traffic, bounds, files
        self.main_lanes = main_lanes
        self.random = np.random.default_rng(traffic.seed)
        self.window = traffic.window or [0.0, math.inf]
        self.paths: list[str] = []
        self.how: list[str] = []
        self.notes: list[str] = []
        self.columns: dict[str, dict[str, str]] = {}
        self.span = [math.inf, -math.inf]  # the first and the last second in the files
        self.used_keys = {"window"}

    def afresh(self) -> "Reading":
        return Reading(self.traffic, self.bounds, self._files, self.main_lanes)

    def content(self, path: str, role: str) -> bytes:
        if path not in self._files:
            self._files[path] = read_bytes(Path(path), limits.TRAFFIC_BYTES, role)
        self.paths.append(path)
        return unpacked(self._files[path], f"{role} {path}")

    def in_window(self, times: Table, lengths: Table | None = None) -> Table:
        """Say which instants lie in the window, or which intervals reach into it."""
        ends = times if lengths is None else times + lengths
        self.span = [times.min(initial=self.span[0]), ends.max(initial=self.span[1])]
        has_begun = self.window[0] <= times if lengths is None else self.window[0] < ends
        inside: Table = has_begun & (times < self.window[1])
        return inside

    def drawn_speeds(self, roads: Table) -> Table:
        """Draw random speeds for vehicles on these roads, where the file gives none."""
        self.used_keys |= {"speed", "ramp_speed"}
        check_speed_range(self.traffic, self.bounds)
        ranges = np.array([self.traffic.speeds_on(road) for road in (MAIN, RAMP)])[roads]
        return self.random.uniform(ranges[:, 0], ranges[:, 1])
