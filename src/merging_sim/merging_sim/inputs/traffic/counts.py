"""Turn a table of vehicle counts for each time interval into single arrivals."""

import math
import re
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cav_controller.config.errors import InputError
from cav_controller.records import Table
from cav_controller.road.map import ROADS

from . import cells
from .advice import either, with_unit
from .arrivals import check_count
from .checks import check_counted_flow
from .clock import HOUR
from .header import counting_period
from .reading import Reading
from .sheet import Sheet
from .times import Times

_SHORTEST_INTERVAL = 20.0  # s; no detector reports more often
_JITTER = 0.1  # A detector's time stamps may be off by this share of an interval.
_MAY_BE_HOURLY = re.compile(r"(?!total flow$).*(flow|rate).*|q")
_PLAIN_UNITS = ("", "veh", "vehicles", "#", "n")


class Intervals(NamedTuple):
    """Each row's interval. Its cell times `scale` is the number of vehicles in it."""

    seconds: Table
    scale: Table


def _is_row_number(sheet: Sheet) -> bool:
    numbers = ([str(number) for number in range(first, first + len(sheet))] for first in (0, 1))
    return len(sheet) > 2 and sheet.texts["count"] in numbers


def _beats(sheet: Sheet, times: Table) -> Table | None:
    """Return the usual time between rows, for each lane apart, or None if there is none."""
    beats = np.full(len(sheet), math.inf)
    for rows in sheet.by_lane():
        if len(gaps := np.diff(np.unique(times[rows]))):
            beats[rows] = beat = np.median(gaps[gaps < 1.5 * gaps.min()])
            # Each gap must be a whole number of beats. A lane with two rows always passes that,
            # so its one gap must be whole seconds instead, unless the user has named the column.
            parts = gaps / (beat if len(gaps) > 1 or sheet.columns["count"].is_named else 1.0)
            if np.any(np.abs(parts - np.round(parts)) > _JITTER):
                return None
    return beats


def _other_units(sheet: Sheet, times: Times, beat: float) -> dict[str, str]:
    """Offer the units in which numbers that have none would be intervals of a likely length."""
    if not times.lacks_unit:
        return {}
    title, units = sheet.columns["time"].title, {"min": 60, "h": HOUR}
    return {
        f"the times are in {unit}": sheet.naming.offer(time=with_unit(title, unit))
        for unit, seconds in units.items()
        if beat * seconds <= 24 * HOUR and (unit == "min" or beat <= 1)
    }


def _check_against_heading(sheet: Sheet, times: Times, beat: float, period: float) -> None:
    """A heading such as veh/5 min states the interval. One such as veh/h states only a rate."""
    column = sheet.columns["count"]
    is_rate = period in (1, 60, HOUR) and beat <= HOUR
    agrees = is_rate or period == math.inf or abs(beat / period - 1) <= _JITTER
    in_seconds = {"time": with_unit(sheet.columns["time"].title, "s")} if times.lacks_unit else {}
    offers = _other_units(sheet, times, beat)
    if not agrees and (times.lacks_unit or not column.is_named):
        cause = f"its heading says {period:g} s, but the rows are {beat:g} s apart"
        offers[f"a cell counts the vehicles in {beat:g} s"] = sheet.naming.offer(
            **in_seconds, count=with_unit(column.title, "veh")
        )
        offers["both are right"] = sheet.naming.offer(**in_seconds, count=column.title)
    elif times.lacks_unit and beat < _SHORTEST_INTERVAL:
        cause = f"the times have no unit, and intervals of {beat:g} s are unlikely"
        offers["they are seconds"] = sheet.naming.offer(**in_seconds, count=column.title)
    else:
        return
    raise sheet.refusal("count", cause, offers)


def _lengths(sheet: Sheet, times: Times, period: float) -> Table:
    """Return the length of each row's interval, where the table states no ends."""
    column, offers = sheet.columns["count"], dict[str, str]()
    if (beats := _beats(sheet, times.seconds)) is None:
        cause = "it looks like a count, but the rows are at no regular interval"
    elif np.isinf(beats).all() and period == math.inf:
        cause = "its interval is not known"
        for unit in ("1 min", "5 min", "15 min", "h"):
            offer = sheet.naming.offer(count=with_unit(column.title, f"veh/{unit}"))
            offers[f"it counts for {unit.replace('h', '1 h')}"] = offer
    else:
        for beat in np.unique(beats[np.isfinite(beats)]).tolist():
            _check_against_heading(sheet, times, beat, period)
        beats[np.isinf(beats)] = min(beats.min(), period)
        is_rate = (period in (1, 60)) & (beats <= HOUR)
        return np.where((beats > (1 - _JITTER) * period) & ~is_rate, period, beats)
    offers["each row is one vehicle"] = sheet.naming.offer(count="none")
    raise sheet.refusal("count", cause, offers)


def intervals_of(sheet: Sheet, times: Times) -> Intervals | None:
    """Return the table's intervals, or None if its rows are not counts."""
    if "count" not in sheet.columns:
        return None
    column = sheet.columns["count"]
    period = float(counting_period(column.unit) or math.inf)
    are_ones = set(sheet.texts["count"]) == {"1"} and _beats(sheet, times.seconds) is None
    if not (column.is_named or column.unit) and (are_ones or _is_row_number(sheet)):
        sheet.leave_unused("count")
        return None
    seconds = _lengths(sheet, times, period) if times.lengths is None else times.lengths
    if period < math.inf:
        return Intervals(seconds, seconds / period)
    is_doubtful = _MAY_BE_HOURLY.fullmatch(column.title.lower()) and np.any(seconds != HOUR)
    if column.unit not in _PLAIN_UNITS or (is_doubtful and not column.unit):
        units = {"it is vehicles an hour": "veh/h", "it is those in each interval": "veh"}
        offers = {
            condition: sheet.naming.offer(count=with_unit(column.title, unit))
            for condition, unit in units.items()
        }
        offers["each row is one vehicle"] = sheet.naming.offer(count="none")
        raise sheet.refusal("count", "it could be vehicles an hour or in each interval", offers)
    return Intervals(seconds, np.ones(len(sheet)))


def _counted(sheet: Sheet, rows: Table) -> Table:
    """Return the rows' numbers, with NaN for an outage."""
    read_number = sheet.number_reader("count")

    def read_count(text: str) -> Fraction | float:
        if text in cells.NO_VALUE or (count := read_number(text)) == -1:
            return math.nan
        if count < 0:
            raise ValueError("a count cannot be negative")
        return count

    return np.array(sheet.read("count", read_count, rows), float)


def _check_once_each(sheet: Sheet, rows: Table, is_repeat: Table) -> None:
    for row in rows[1:][is_repeat][:1]:
        offers = {
            f"{title!r} tells stations or lanes apart": sheet.naming.offer(road=title)
            for title, texts in sheet.unused().items()
            if 1 < len(set(texts)) <= len(texts) / 1.5
        }
        raise sheet.error("count", row, f"this interval is counted twice. {either(offers)}".strip())


def spread(
    sheet: Sheet, rows: Table, times: Table, roads: Table, intervals: Intervals, reading: Reading
) -> tuple[Table, Table]:
    """Spread the counted vehicles at random over their intervals; return their rows and times."""
    lanes = sheet.lanes
    rows = rows[np.lexsort((times[rows], lanes[rows]))]
    in_same_lane, gaps = lanes[rows][1:] == lanes[rows][:-1], np.diff(times[rows])
    _check_once_each(sheet, rows, in_same_lane & (gaps == 0))
    seconds, numbers = intervals.seconds[rows], _counted(sheet, rows)
    if missing := int(np.sum(np.maximum(np.round(gaps / seconds[:-1]) - 1, 0)[in_same_lane])):
        reading.notes.append(f"{missing} intervals are missing from the counts, and stay empty")
    if outages := int(np.isnan(numbers).sum()):
        reading.notes.append(f"intervals with no count, as in an outage, stay empty: {outages}")
    wanted = np.nan_to_num(numbers) * intervals.scale[rows]
    check_count(max(1, round(min(wanted.sum(), 1e18))), sheet.name)
    check_counted_flow(sheet, rows, roads[rows], wanted, seconds, reading)
    # A rate may give fractions of vehicles. Rounding the running total keeps the sum right.
    counts = np.diff(np.floor(np.cumsum(wanted) + 0.5), prepend=0).astype(int)
    for road in set(roads[rows].tolist()) - set(roads[rows][counts > 0].tolist()):
        if np.any(numbers[roads[rows] == road] != 0):
            raise InputError(
                f"{sheet.name}, column {sheet.title('count')}: {ROADS[road]} has rows, but they"
                " come to no vehicle; check the unit, and that the detector was working"
            )
        reading.notes.append(f"every count for {ROADS[road]} is 0")
    of_each = np.repeat(rows, counts)
    return of_each, times[of_each] + reading.random.uniform(0, intervals.seconds[of_each])
