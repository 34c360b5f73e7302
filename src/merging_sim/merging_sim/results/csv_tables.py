"""The CSV form of a run's tables. An empty cell is a value that does not exist.

Floats are written in full, so they read back to the same bits. Polars does the work where it is
installed; plain Python gives the same values, more slowly.
"""

import contextlib
import csv
import functools
import io
import math
import os
import signal
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from cav_controller.config.old_formats import LATER_COLUMNS
from cav_controller.law.entry import REASONS
from cav_controller.law.model import NO_VEHICLE, ROADS, Status
from cav_controller.law.rows import ROW_NAMES

from ..inputs.traffic.arrivals import Table
from .causes import CAUSES
from .files import naming, partial, safe_cell
from .measures.figures import Columns
from .tables import LANE_ROW

STATUS_NAMES = (*(status.name.lower() for status in Status), "unknown")  # See `UNRECORDED`.
LANE_NAMES = (*ROADS, *(f"main{number}" for number in range(len(ROADS), 100)))
DRIVER_NAMES = ("human", "automated", "ours")  # See `road_users.HUMAN`.
# Columns whose numbers are written as names.
NAMES: dict[str, Sequence[str]] = {
    "road": ROADS,
    "binding": ROW_NAMES,
    "status": STATUS_NAMES,
    "held": REASONS,
    "lane": LANE_NAMES,
    "second_lane": ("none", *LANE_NAMES),  # Its number is one more than a row's `also`.
    "driver": DRIVER_NAMES,
    "cause": CAUSES,
}
_TEXT = "name"  # the one column of free text, which is the last of its table
LEADER = "leader"  # whole numbers, of which NO_VEHICLE is written as an empty cell
TRAJECTORY_COLUMNS = (
    *("t", "vehicle", "road", "x", "v", "u", "command", "v_ref"),
    *("lower", "upper", "binding", "status", "rear_margin", "merge_margin", "wish"),
    *("leader", "gap"),
)
LANE_COLUMNS = ("lane", "second_lane", "driver", "length", "cause")  # An on-ramp adds these.
_BYTES_AT_ONCE = 4_000_000
_LONG_BATCH = 10_000  # rows
_BATCHES_AT_ONCE = 2


@functools.cache
def _polars() -> Any:
    try:
        import polars
    except ImportError:
        return None
    # Polars installs its own SIGINT handler, with which Ctrl-C would abort the run without saving.
    with contextlib.suppress(ValueError, TypeError):  # not the main thread, or no Python handler
        signal.signal(signal.SIGINT, signal.getsignal(signal.SIGINT))
    return polars


def _plain_cells(name: str, values: Table) -> Table:
    if name == LEADER:
        return np.where(values == NO_VEHICLE, "", values.astype(str))
    return np.array(NAMES[name])[values] if name in NAMES else values


def _plain_lines(columns: Columns) -> bytes:
    cells = [_plain_cells(name, values).tolist() for name, values in columns.items()]
    line = ",".join(["%s"] * len(cells)) + "\n"
    return "".join([line % row for row in zip(*cells, strict=True)]).replace(",nan", ",").encode()


def _polars_series(name: str, values: Table) -> Any:
    if name in NAMES:
        return _polars().Series(name, NAMES[name]).gather(values.astype(np.uint32))
    series = _polars().Series(name, np.ascontiguousarray(values), nan_to_null=True)
    return series.set(series == NO_VEHICLE, None) if name == LEADER else series


def _polars_lines(columns: Columns) -> bytes:
    series, lines = [_polars_series(*column) for column in columns.items()], io.BytesIO()
    _polars().DataFrame(series).write_csv(lines, include_header=False)
    return lines.getvalue()


def _lines(columns: Columns) -> bytes:
    rest = {name: values for name, values in columns.items() if name != _TEXT}
    lines = _polars_lines(rest) if _polars() else _plain_lines(rest)
    if _TEXT not in columns:
        return lines
    texts = (str(safe_cell(text)).replace('"', '""').encode() for text in columns[_TEXT].tolist())
    return b"".join(b'%s,"%s"\n' % pair for pair in zip(lines.splitlines(), texts, strict=True))


class CsvStream:
    """A CSV file that is written in batches. Its name ends in .partial until `close`."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file = partial(path).open("wb", buffering=0)
        self._has_header = False
        self._formatter = ThreadPoolExecutor(_BATCHES_AT_ONCE)  # starts no thread until it is used
        self._unwritten: deque[Future[bytes]] = deque()

    def write(self, columns: Columns) -> None:
        """Append rows. Do not change the arrays afterwards: another thread may be reading them."""
        if not self._has_header:
            self._has_header = True
            self._append(",".join(columns).encode() + b"\n")
        if _polars() and len(next(iter(columns.values()))) >= _LONG_BATCH:
            self._unwritten.append(self._formatter.submit(_lines, columns))
            self._write_finished(_BATCHES_AT_ONCE)
        else:
            self._write_finished(0)
            self._append(_lines(columns))

    def _write_finished(self, may_remain: int) -> None:
        while len(self._unwritten) > may_remain:
            self._append(self._unwritten.popleft().result())

    def _append(self, lines: bytes) -> None:
        data = memoryview(lines)
        with naming(self._path):
            while data:
                data = data[self._file.write(data) :]

    def close(self) -> None:
        self._write_finished(0)
        self._formatter.shutdown()
        with naming(self._path):  # A network file system may report a full disk only now.
            self._file.close()
        os.replace(partial(self._path), self._path)


def trajectory_columns(rows: Table) -> Columns:
    """Return the columns of trajectories.csv for rows of either road."""
    columns = {name: rows[name] for name in TRAJECTORY_COLUMNS} | {"t": np.round(rows["t"], 9)}
    for name in LANE_COLUMNS if rows.dtype == LANE_ROW else ():
        columns[name] = rows["also"] + 1 if name == "second_lane" else rows[name]
    return columns


def fill_rows(rows: Table, columns: Columns) -> None:
    """Undo `trajectory_columns`. Rows keep what they have for a column that an old file lacks."""
    for name in (*TRAJECTORY_COLUMNS, *(LANE_COLUMNS if rows.dtype == LANE_ROW else ())):
        if name in LATER_COLUMNS and name not in columns:
            continue
        if name == "second_lane":
            rows["also"] = columns[name] - 1
        elif name == LEADER:
            rows[name] = np.nan_to_num(columns[name], nan=NO_VEHICLE)
        else:
            rows[name] = columns[name]


def _cell_reader(column: str) -> Callable[[str], float]:
    if column in NAMES:
        return {name: float(code) for code, name in enumerate(NAMES[column])}.__getitem__
    return lambda cell: float(cell or math.nan)


def _plain_values(header: list[str], lines: bytes) -> list[Table]:
    converters: Any = {place: _cell_reader(column) for place, column in enumerate(header)}
    rows = lines.decode().splitlines()
    return list(np.loadtxt(rows, delimiter=",", converters=converters, ndmin=2, encoding="utf-8").T)


def _polars_values(header: list[str], lines: bytes) -> list[Table]:
    polars = _polars()
    types = {name: polars.Enum(NAMES[name]) if name in NAMES else polars.Float64 for name in header}
    try:
        table = polars.read_csv(lines, has_header=False, schema=types)
    except polars.exceptions.PolarsError as error:
        raise ValueError(str(error).splitlines()[0]) from None
    lacks_a_name = any(table[name].null_count() for name in header if name in NAMES)
    if lacks_a_name or lines.count(b",") != len(table) * (len(header) - 1):
        raise ValueError("a row lacks some of its cells")
    return [column.to_physical().cast(polars.Float64).to_numpy() for column in table]


def _with_text(header: list[str], file: BinaryIO) -> Columns:
    """Read a whole table. Quoted text may hold commas and line breaks, so it is not cut up."""
    lines = io.StringIO(file.read().decode(), newline="")
    try:
        rows = list(filter(None, csv.reader(lines, strict=True)))
    except csv.Error as error:
        raise ValueError(str(error)) from None
    if any(len(row) != len(header) for row in rows):
        raise ValueError("a row lacks some of its cells")
    cells = {name: [row[place] for row in rows] for place, name in enumerate(header)}
    texts = np.array(cells.pop(_TEXT), str)
    numbers = {name: np.array(list(map(_cell_reader(name), cells[name]))) for name in cells}
    return numbers | {_TEXT: texts}


def read_in_parts(path: Path) -> Iterator[Columns]:
    """Read a table that `CsvStream` wrote, as floats. Raises ValueError if it is damaged."""
    with path.open("rb") as file:
        header = file.readline().decode("utf-8-sig").strip().split(",")
        if _TEXT in header:
            yield _with_text(header, file)
            return
        yield {name: np.empty(0) for name in header}
        while lines := (file.read(_BYTES_AT_ONCE) + file.readline()).strip():
            values = (_polars_values if _polars() else _plain_values)(header, lines)
            yield dict(zip(header, values, strict=True))


def joined(parts: Sequence[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def read_csv(path: Path) -> Columns:
    return joined(list(read_in_parts(path)))
