"""The CSV form of a run's tables. An empty cell is a value that does not exist."""

import math
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cav_controller.law.entry import REASONS
from cav_controller.law.model import ROADS, Status
from cav_controller.law.rows import ROW_NAMES

from .files import naming, partial
from .scoring import Columns

STATUS_NAMES = tuple(status.name.lower() for status in Status)
# Columns whose numbers are written as names.
NAMES: dict[str, Sequence[str]] = {
    "road": ROADS,
    "binding": ROW_NAMES,
    "status": STATUS_NAMES,
    "held": REASONS,
}
TRAJECTORY_COLUMNS = (
    *("t", "vehicle", "road", "x", "v", "u", "command", "v_ref"),
    *("lower", "upper", "binding", "status", "rear_margin", "merge_margin"),
)


def csv_lines(columns: Columns) -> str:
    """Format rows. Floats are written in full, so they read back to the same bits."""
    cells = [
        (np.array(NAMES[name])[values] if name in NAMES else values).tolist()
        for name, values in columns.items()
    ]
    line = ",".join(["%s"] * len(cells)) + "\n"
    return "".join([line % row for row in zip(*cells, strict=True)]).replace(",nan", ",")


class CsvStream:
    """A table that grows under a provisional name until `close`."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file = partial(path).open("wb", buffering=0)
        self._has_header = False

    def write(self, columns: Columns) -> None:
        header = "" if self._has_header else ",".join(columns) + "\n"
        self._has_header = True
        data = memoryview((header + csv_lines(columns)).encode())
        with naming(self._path):
            while data:
                data = data[self._file.write(data) :]

    def close(self) -> None:
        self._file.close()
        os.replace(partial(self._path), self._path)


def _cell_reader(column: str) -> Callable[[str], float]:
    if column in NAMES:
        return {name: float(code) for code, name in enumerate(NAMES[column])}.__getitem__
    return lambda cell: float(cell or math.nan)


def read_csv(path: Path) -> Columns:
    """Read a table that `CsvStream` wrote, as floats. Raises ValueError if it is damaged."""
    with path.open(encoding="utf-8-sig") as file:
        header = file.readline().strip().split(",")
        converters: Any = {place: _cell_reader(column) for place, column in enumerate(header)}
        start = file.tell()
        table = np.empty((0, len(header)))
        if file.readline():
            file.seek(start)
            table = np.loadtxt(
                file, delimiter=",", converters=converters, ndmin=2, encoding="utf-8"
            )
    return dict(zip(header, table.T, strict=True))
