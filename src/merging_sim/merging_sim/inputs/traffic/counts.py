"""Turn a table of vehicle counts for each time interval into single arrivals."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cav_controller.config.errors import InputError

from .arrivals import Table, check_count
from .header import counting_period, plain
from .reading import Reading
from .sheet import Sheet

_SHORTEST_INTERVAL = 5.0  # s
_JITTER = 0.02  # a detector's time stamps may be off by this share of an interval
_MAY_BE_HOURLY = ("flow", "flow rate", "flow_rate", "q")


class Intervals(NamedTuple):
    seconds: float
    scale: float  # a cell's number times this is the vehicles in its interval


def intervals_of(sheet: Sheet, times: Table, reading: Reading) -> Intervals | None:
    """Return the table's intervals, or None if its rows are not counts."""
    if "count" not in sheet.columns:
        return None
    column, gaps = sheet.columns["count"], np.diff(np.unique(times))
    period = float(counting_period(column.unit) or math.inf)
    gap = float(np.median(gaps[gaps < 1.5 * gaps.min()])) if len(gaps) else math.inf
    seconds = period if gap > (1 - _JITTER) * period else gap
    is_regular = np.all(np.abs(gaps / seconds - np.round(gaps / seconds)) < 2 * _JITTER)
    is_row_number = len(sheet) > 1 and sheet.texts["count"] in (
        [str(number) for number in range(first, first + len(sheet))] for first in (0, 1)
    )
    looks_counted = is_regular and seconds >= _SHORTEST_INTERVAL and not is_row_number
    if seconds == math.inf or not (column.is_named or seconds == period or looks_counted):
        if column.is_named or not {"road", "speed"} <= set(sheet.columns):
            cause = "its interval is not known; give it in the heading, as in count [veh/5 min]"
            raise sheet.error("count", 0, cause)
        reading.notes.append(
            f"{sheet.title('count')} was not used, as the rows do not look like intervals;"
            f" if they are, set traffic.columns {{count: {column.title}}}"
        )
        return None
    is_doubtful = plain(column.title) in _MAY_BE_HOURLY and not column.unit and seconds != 3600
    if period == math.inf and (is_doubtful or column.unit not in ("", "veh", "vehicles", "#", "n")):
        raise InputError(
            f"{sheet.name}, column {sheet.title('count')}: it could be vehicles an hour or in each"
            " interval; say which in its heading or in traffic.columns, as in flow [veh/h] or"
            " flow [veh], or set traffic.columns {count: none} if each row is one vehicle"
        )
    return Intervals(seconds, 1.0 if period == math.inf else seconds / period)


def spread(
    sheet: Sheet, rows: Table, times: Table, intervals: Intervals, reading: Reading
) -> tuple[Table, Table]:
    """Spread the counted vehicles at random over their intervals; return their rows and times."""
    read_number = sheet.number_reader("count")

    def read_count(text: str) -> Fraction:
        if (count := read_number(text)) < 0:
            raise ValueError("a count cannot be negative")
        return count

    lanes = np.array(sheet.texts.get("road") or [""] * len(sheet))
    rows = rows[np.lexsort((times[rows], lanes[rows]))]
    in_same_lane, gaps = lanes[rows][1:] == lanes[rows][:-1], np.diff(times[rows])
    for row in rows[1:][in_same_lane & (gaps == 0)][:1]:
        cause = "this interval is counted twice; name the column that tells stations or lanes apart"
        raise sheet.error("count", row, f"{cause}: traffic.columns {{road: NAME}}")
    if missing := int(np.sum(np.maximum(np.round(gaps / intervals.seconds) - 1, 0)[in_same_lane])):
        reading.notes.append(f"{missing} intervals are missing from the counts, and stay empty")
    wanted = np.array(sheet.read("count", read_count, rows), float) * intervals.scale
    check_count(max(1, round(min(wanted.sum(), 1e18))), sheet.name)
    # A rate may give fractions of vehicles. Rounding the running total keeps the sum right.
    counts = np.diff(np.floor(np.cumsum(wanted) + 0.5), prepend=0).astype(int)
    of_each = np.repeat(rows, counts)
    return of_each, times[of_each] + reading.random.uniform(0, intervals.seconds, len(of_each))
