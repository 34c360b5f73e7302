"""The CSV form of a run's tables. An empty cell is a value that does not exist.

Floats are written in full, so they read back to the same bits. Polars does the work where it is
installed; pandas gives the same values, more slowly.
"""

import contextlib
import functools
import io
import os
import signal
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cav_controller.config.old_formats import LATER_COLUMNS
from cav_controller.law.model import NO_VEHICLE, Status
from cav_controller.law.ordered.entry import REASONS
from cav_controller.law.rows import ROW_NAMES
from cav_controller.records import Table
from cav_controller.road.map import ROADS, RoadMap

from ..files import naming, partial, safe_cell
from ..results.measures.figures import Columns
from ..results.rows import CAUSES, VIOLATED, VIOLATION

if TYPE_CHECKING:
    import pandas

STATUS_NAMES = (*(status.name.lower() for status in Status), "unknown")  # See `UNRECORDED`.
DRIVER_NAMES = ("human", "automated", "ours")  # See `api.HUMAN`.
Names = Mapping[str, Sequence[str]]  # the columns whose numbers are written as names
_NAMES: Names = {
    "road": ROADS,
    "binding": ROW_NAMES,
    "status": STATUS_NAMES,
    "held": REASONS,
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
LANE_COLUMNS = ("lane", "second_lane", "driver", "length", "cause")  # where vehicles change lane
_SUMO_COLUMNS = ("sumo_lane", "type")
_BYTES_AT_ONCE = 4_000_000
_LONG_BATCH = 10_000  # rows
_BATCHES_AT_ONCE = 2


def names_on(road: RoadMap) -> Names:
    if not (labels := road.labels):
        return _NAMES
    # The number of `second_lane` is one more than a row's `also`.
    lanes = {"lane": labels.lanes, "second_lane": ("none", *labels.lanes)}
    return {**_NAMES, **lanes, "sumo_lane": labels.sumo_lanes, "type": labels.types}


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


def _lines(columns: Columns, names: Names) -> bytes:
    if _TEXT in columns:
        columns = columns | {_TEXT: np.array(list(map(safe_cell, columns[_TEXT].tolist())), str)}
    if not (polars := _polars()):
        return str(data_frame(columns, names).to_csv(header=False, index=False)).encode()
    series, lines = [], io.BytesIO()
    for name, values in columns.items():
        one = polars.Series(name, np.ascontiguousarray(values), nan_to_null=True)
        if name in names:
            one = polars.Series(name, names[name]).gather(values.astype(np.uint32))
        series.append(one.set(one == NO_VEHICLE, None) if name == LEADER else one)
    polars.DataFrame(series).write_csv(lines, include_header=False)
    return lines.getvalue()


def data_frame(columns: Columns, names: Names) -> "pandas.DataFrame":
    import pandas  # It is slow to load.

    frame = pandas.DataFrame(columns)
    for name in names.keys() & columns.keys():
        frame[name] = pandas.Categorical.from_codes(columns[name].astype(int), names[name])
    if LEADER in columns:
        frame[LEADER] = frame[LEADER].astype("Int64").where(frame[LEADER] >= 0)
    return frame


class CsvStream:
    """A CSV file that is written in batches. Its name ends in .partial until `close`."""

    def __init__(self, path: Path, names: Names = _NAMES) -> None:
        self._path, self._names = path, names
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
            self._unwritten.append(self._formatter.submit(_lines, columns, self._names))
            self._write_finished(_BATCHES_AT_ONCE)
        else:
            self._write_finished(0)
            self._append(_lines(columns, self._names))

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


def _columns_on(road: RoadMap) -> tuple[str, ...]:
    if not road.labels:
        return TRAJECTORY_COLUMNS
    return *TRAJECTORY_COLUMNS, *LANE_COLUMNS, *(_SUMO_COLUMNS if road.labels.types else ())


def trajectory_columns(rows: Table, road: RoadMap) -> Columns:
    """Return the columns of trajectories.csv."""
    own = {"t": np.round(rows["t"], 9), "second_lane": rows["also"] + 1, "type": rows["kind"]}
    if road.labels and road.labels.types:  # A front at the very end of a SUMO lane is still on it.
        starts = road.labels.sumo_starts
        first = np.searchsorted(starts.real, rows["lane"])
        own["sumo_lane"] = np.maximum(
            np.searchsorted(starts, rows["lane"] + 1j * (rows["x"] - 1e-7)) - 1, first
        )
    return {name: own[name] if name in own else rows[name] for name in _columns_on(road)}


def fill_rows(rows: Table, columns: Columns, road: RoadMap) -> None:
    """Undo `trajectory_columns`. Rows keep what they have for a column that an old file lacks."""
    rows["lane"] = columns["road"]
    rows["cause"][columns["rear_margin"] < VIOLATION] = VIOLATED
    for name in _columns_on(road):
        if name == "sumo_lane" or (name in LATER_COLUMNS and name not in columns):
            continue
        if name == "second_lane":
            rows["also"] = columns[name] - 1
        elif name == "type":
            rows["kind"] = columns[name]
        elif name == LEADER:
            rows[name] = np.nan_to_num(columns[name], nan=NO_VEHICLE)
        else:
            rows[name] = columns[name]


def _by_polars(header: list[str], lines: bytes, names: Names) -> Columns:
    polars = _polars()
    types = {name: polars.Enum(names[name]) if name in names else polars.Float64 for name in header}
    types |= {_TEXT: polars.String} if _TEXT in header else {}
    try:
        table = polars.read_csv(lines, has_header=False, schema=types)
    except polars.exceptions.PolarsError as error:
        raise ValueError(str(error).splitlines()[0]) from None
    return {column.name: column.to_physical().to_numpy() for column in table}


def _by_pandas(header: list[str], lines: bytes, names: Names) -> Columns:
    import pandas

    table = pandas.read_csv(io.BytesIO(lines), names=header, dtype=str, keep_default_na=False)
    for name in names.keys() & header:
        table[name] = table[name].map({word: code for code, word in enumerate(names[name])})
    return {k: (table[k] if k == _TEXT else table[k].replace("", "nan")).to_numpy() for k in header}


def read_in_parts(path: Path, names: Names = _NAMES) -> Iterator[Columns]:
    """Read a table that `CsvStream` wrote, as floats. Raises ValueError if it is damaged."""
    with path.open("rb") as file:
        header = file.readline().decode("utf-8-sig").strip().split(",")
        kinds = {name: str if name == _TEXT else float for name in header}
        yield {name: np.empty(0, kind) for name, kind in kinds.items()}
        # Quoted text may hold commas and line breaks, so a table with text is not cut up.
        size = -1 if _TEXT in header else _BYTES_AT_ONCE
        while lines := (file.read(size) + file.readline()).strip():
            table = (_by_polars if _polars() else _by_pandas)(header, lines, names)
            commas = lines.count(b",")
            if _TEXT in header:
                texts = [text if isinstance(text, str) else "" for text in table[_TEXT]]
                table[_TEXT], commas = np.array(texts), commas - "".join(texts).count(",")
            is_whole = commas == len(table[header[0]]) * (len(header) - 1)
            table = {name: table[name].astype(kind) for name, kind in kinds.items()}
            if not is_whole or any(np.isnan(table[k]).any() for k in names.keys() & header):
                raise ValueError("a row lacks some of its cells")
            yield table


def joined(parts: Sequence[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def read_csv(path: Path, names: Names = _NAMES) -> Columns:
    return joined(list(read_in_parts(path, names)))
