"""Read a table's time column, and settle what one cell cannot show, such as the order of dates."""

import functools
from fractions import Fraction
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from cav_controller.config.errors import InputError
from cav_controller.records import Table

from .. import limits
from . import clock
from .advice import either, setting
from .clock import DAY, HOUR
from .header import counting_period
from .reading import Reading
from .sheet import Sheet

_UNIX_TIMES = (Fraction(10**9), Fraction(10**10))  # s; the years 2001 to 2286
_SERIAL_DAYS = range(36526, 73051)  # the years 2000 to 2099
_ELAPSED = "the time since the start"


class Times(NamedTuple):
    """A table's times, in seconds from the origin that all tables share."""

    seconds: Table
    lengths: Table | None  # of each row's interval, if the table states their ends
    lacks_unit: bool  # whether they are numbers that were taken for seconds
    how: str


class _Times(NamedTuple):
    seconds: list[Fraction]
    kind: str  # only times of one kind share an origin
    how: str  # how they were read, for the summary
    lacks_unit: bool = False


def _is_day_first(sheets: list[Sheet]) -> bool:
    """Return whether the day comes before the month in dates such as 01/02/2024."""
    cells = [(sheet, role) for sheet in sheets for role in ("time", "date") if role in sheet.texts]
    stated = {sheet.columns[role].unit[:5] for sheet, role in cells} & {"dd/mm", "mm/dd"}
    dates = clock.short_dates({text for sheet, role in cells for text in sheet.texts[role]})
    if stated:
        return "dd/mm" in stated
    if any(first > 12 or mark == "." for first, _, mark, _ in dates):
        return True
    if len(dates) > 1 and all(second <= 12 for _, second, _, _ in dates):
        sheet, role = next(cell for cell in cells if clock.short_dates(cell[0].texts[cell[1]]))
        offers = sheet.unit_offers(role, "dd/mm", "mm/dd")
        raise sheet.refusal(role, "the day or the month could come first", offers, 0)
    return False  # one date alone gives the same times either way


def _unwrapped(sheet: Sheet, times: list[Fraction], period: int, advice: str) -> list[Fraction]:
    """Unwrap a clock that starts again every `period` seconds.

    That needs the rows in time order. If they are not, and the clock may have wrapped, the table is
    refused with `advice`.
    """
    steps = [later - earlier for earlier, later in pairwise(times)]
    wraps = [step < -period / 2 for step in steps]
    roads = sheet.texts.get("road") or [""] * len(times)
    is_grouped = len(list(groupby(roads))) == len(set(roads))
    is_in_order = all(
        (step >= -period / 60 or wrap)
        and step < period / 2
        and not (wrap and is_grouped and a != b)
        for step, wrap, (a, b) in zip(steps, wraps, pairwise(roads), strict=True)
    )
    if is_in_order:
        return [
            time + period * int(n) for time, n in zip(times, np.cumsum([0, *wraps]), strict=True)
        ]
    for earlier, later in pairwise(sorted(times)):
        if later - earlier > period / 2:
            raise sheet.error("time", times.index(earlier), advice)
    return times


def _layout(sheet: Sheet) -> str:
    """Return what the heading says of the times. Counts for whole minutes show hh:mm too."""
    unit, count = sheet.columns["time"].unit, sheet.columns.get("count")
    doubtful = [row for row, text in enumerate(sheet.texts["time"]) if clock.has_two_parts(text)]
    if unit in ("hh:mm", "mm:ss") or not doubtful:
        return unit
    if unit == "h" or (count and 60 < (counting_period(count.unit) or 0) < HOUR):
        return "hh:mm"
    offers = sheet.unit_offers("time", "hh:mm", "mm:ss")
    raise sheet.refusal("time", "it could be hh:mm or mm:ss", offers, doubtful[0])


def _clock_times(sheet: Sheet, day_first: bool) -> _Times:
    texts = sheet.texts
    if "half" in texts:
        texts["time"] = [
            f"{t} {half}" for t, half in zip(texts["time"], texts["half"], strict=True)
        ]
    if len(set(texts.get("date", ()))) > 1 and not clock.split_date(texts["time"][0], day_first):
        joined = zip(texts["date"], texts["time"], strict=True)
        texts["time"] = [f"{date.removesuffix('t00:00:00')} {time}" for date, time in joined]
    layout = _layout(sheet)
    instants = sheet.read("time", lambda text: clock.read_instant(text, layout, day_first))
    times, kinds = [time for time, _ in instants], {kind for _, kind in instants}
    kind = instants[0].kind
    if clock.DURATION in kinds and kinds <= {clock.DURATION, clock.CLOCK}:  # Python omits '0 days'
        return _Times(times, _ELAPSED, "as durations")
    for index, (_, other) in enumerate(instants):
        if other != kind and {other, kind} != {clock.CLOCK, clock.MINUTES}:
            raise sheet.error("time", index, f"it is {other}, but the first row has {kind}")
    read, how = times, "as clock times"
    if kinds == {clock.MINUTES} and max(times) < HOUR:
        advice = "the times may run past the hour; sort the rows by time, or give the hours too"
        times, how = _unwrapped(sheet, times, HOUR, advice), "as minutes and seconds"
    elif (
        kinds == {clock.CLOCK}
        and HOUR <= min(times) < 2 * HOUR <= 12 * HOUR <= max(times) < 13 * HOUR
    ):
        advice = "these may be 12-hour times; sort the rows by time, or add AM and PM"
        times = _unwrapped(sheet, times, 12 * HOUR, advice)
    for earlier, later in pairwise(sorted(set(times))) if kind == clock.CLOCK else ():
        if later - earlier > DAY // 2:
            cause = "the times may run past midnight; give dates too, as in 2025-03-01T23:59:00"
            raise sheet.error("time", times.index(earlier), cause)
    if times != read:
        how += " that start again in mid-table"
    if kind not in (clock.CLOCK, clock.MINUTES):
        is_short = clock.short_dates(texts["time"][:1])
        order = f", {'day' if day_first else 'month'} first," if is_short else ""
        return _Times(times, kind, f"as dates{order} with times")
    return _Times(times, clock.CLOCK, how)


def _check_that_they_are_not_days(sheet: Sheet, times: set[Fraction]) -> None:
    """Refuse times without a unit that look like a spreadsheet's, which counts in days."""
    first, span = min(times), max(times) - min(times)
    offers = sheet.unit_offers("time", "days", "s")
    if int(first) in _SERIAL_DAYS and 0 < span < 1:
        raise sheet.refusal("time", "these look like a spreadsheet's day numbers", offers, 0)
    has_many_digits = any(abs(time * 1000 - round(time * 1000)) > 1e-6 for time in times)
    is_crowded = 0 < span < 0.01 * (len(sheet) - 1) and "vehicle" not in sheet.columns
    are_whole_as_days = 0 < span < 1 and all(abs(t * DAY - round(t * DAY)) < 1e-4 for t in times)
    if has_many_digits and (is_crowded or are_whole_as_days) and not sheet.is_our_own:
        cause = "these look like a spreadsheet's durations in days"
        raise sheet.refusal("time", cause, offers, len(sheet) - 1)


def _day_of(sheet: Sheet, text: str, day_first: bool) -> int:
    if not (dated := clock.split_date(text, day_first)):
        advice = either({"the column does not matter": sheet.naming.offer(date="none")})
        raise ValueError(f"it is not a date like 2025-03-01. {advice}")
    return dated[0]


def _numeric_times(sheet: Sheet, day_first: bool) -> _Times:
    times, unit = sheet.read("time", sheet.quantity_reader("time")), sheet.columns["time"].unit
    distinct = set(times)
    if _UNIX_TIMES[0] <= min(distinct) < _UNIX_TIMES[1]:
        return _Times(times, "a Unix time", f"as Unix times in {unit or 's'}")
    if unit in ("d", "days"):  # a float of days is only good to about a millisecond
        kind = "a day number" if min(distinct) // DAY in _SERIAL_DAYS else _ELAPSED
        return _Times([round(time, 3) for time in times], kind, "in days")
    if not unit:
        _check_that_they_are_not_days(sheet, distinct)
    for time in (min(distinct), max(distinct)):
        if not 0 <= time <= limits.LAST_ARRIVAL:
            cause = f"a time must be in [0, {limits.LAST_ARRIVAL:g}] s"
            offers = sheet.unit_offers("time", "ms", "us", "ns") if time > 0 else {}
            raise sheet.refusal("time", cause, offers, times.index(time))
    how = f"in {unit}" if unit else "as seconds"
    if len(set(sheet.texts.get("date", ()))) > 1 and max(distinct) <= DAY:
        days = sheet.read("date", lambda text: _day_of(sheet, text, day_first))
        times = [time + DAY * day for time, day in zip(times, days, strict=True)]
        return _Times(
            times, "a date without a time zone", f"{how} since midnight of {sheet.title('date')}"
        )
    is_time_of_day = sheet.columns["time"].title.lower() == "hour"
    return _Times(times, clock.CLOCK if is_time_of_day else _ELAPSED, how, not unit)


def _times(sheet: Sheet, reading: Reading, day_first: bool) -> _Times:
    if "time" in sheet.columns:
        is_clock = any(map(clock.is_clock_like, sheet.texts["time"][:2]))
        found = (_clock_times if is_clock else _numeric_times)(sheet, day_first)
        return found._replace(how=f"time from {sheet.title('time')} {found.how}")
    if not (rate := reading.traffic.frame_rate):
        rates = {"25 a second, as in highD": 25, "10 a second, as in NGSIM": 10}
        offers = {f"there are {k}": setting("traffic.frame_rate", v) for k, v in rates.items()}
        raise sheet.refusal("frame", "it has frames and no time; set traffic.frame_rate", offers)
    reading.used_keys.add("frame_rate")
    read_number, period = sheet.number_reader("frame"), 1 / Fraction(str(rate))
    times = sheet.read("frame", lambda text: read_number(text) * period)
    return _Times(times, "a frame", f"time from {sheet.title('frame')} at {rate:g} frames a second")


def _split_ranges(sheet: Sheet) -> Table | None:
    """Cut times such as 07:00-07:15 down to their starts, and return their lengths.

    After a date, that could be a time zone. A zone stays the same from row to row, an end does not.
    """
    texts = sheet.texts.get("time", [""])
    if not clock.split_range(texts[0]):
        return None
    ranges = [one for one in map(clock.split_range, texts) if one]
    starts, lengths = zip(*ranges, strict=True)
    ends = {text.removeprefix(start) for text, start in zip(texts, starts, strict=False)}
    is_zone = clock.is_date(texts[0]) and len(ends) < max(len(set(starts)), 2)
    if len(ranges) < len(texts) or is_zone or not all(lengths):
        return None
    texts[:] = [f"{start}:00" if clock.has_two_parts(start) else start for start in starts]
    return np.array(lengths, float)


def _lengths(sheet: Sheet, day_first: bool) -> Table | None:
    """Return the lengths of a table's intervals, if it states where they end."""
    if "end" in sheet.columns and not {"count", "time"} <= sheet.columns.keys():
        sheet.leave_unused("end")
    if "end" not in sheet.columns:
        return _split_ranges(sheet)
    is_clock = clock.is_clock_like(sheet.texts["time"][0])
    if not sheet.columns["end"].unit:
        sheet.columns["end"] = sheet.columns["end"]._replace(unit=sheet.columns["time"].unit)
    layout = _layout(sheet) if is_clock else ""

    def seconds(role: str) -> list[Fraction]:
        if is_clock:
            return sheet.read(role, lambda text: clock.read_instant(text, layout, day_first)[0])
        return sheet.read(role, sheet.quantity_reader(role))

    lengths = [end - start for start, end in zip(seconds("time"), seconds("end"), strict=True)]
    lengths = [length % DAY or length for length in lengths] if is_clock else lengths
    for index in (index for index, length in enumerate(lengths) if length <= 0):
        offers = {"the column does not matter": sheet.naming.offer(end="none")}
        raise sheet.refusal("end", "the interval does not end after its start", offers, index)
    return np.array(lengths, float)


def read_times(sheets: list[Sheet], reading: Reading) -> list[Times]:
    """Return each table's times in seconds from one origin, and how they were read.

    Clock times, stamps and frames count from the earliest of them.
    """
    day_first = _is_day_first(sheets)
    lengths = [_lengths(sheet, day_first) for sheet in sheets]
    found = [_times(sheet, reading, day_first) for sheet in sheets]
    if found[0].kind != found[-1].kind:
        raise InputError(
            f"{sheets[0].name} has {found[0].kind}, but {sheets[-1].name} has {found[-1].kind}"
        )
    origin = 0 if found[0].kind == _ELAPSED else min(min(one.seconds) for one in found)
    since_origin = functools.cache(lambda time: float(time - origin))
    return [
        Times(np.array(list(map(since_origin, one.seconds))), own, one.lacks_unit, one.how)
        for one, own in zip(found, lengths, strict=True)
    ]
