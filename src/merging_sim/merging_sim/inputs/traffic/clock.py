"""Read one cell as a clock time, a date with a time, or a duration. Raises ValueError."""

import datetime
import re
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

HOUR, DAY = 3600, 86400
CLOCK, MINUTES, DURATION = "a clock time", "minutes and seconds", "a duration"

_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d))?(?:[.,](\d{1,12}))? ?([ap])?(?:\.? ?m\.?)?")
_MONTH_NAMES = "jan feb mar apr may jun jul aug sep oct nov dec"
_MONTH = rf"({_MONTH_NAMES.replace(' ', '|')})[a-z]*\.?"
_YEAR = r"(\d{4}|\d\d)(?![\d:])"
_ISO_DATE = re.compile(r"(\d{4})(?:[-/.](\d\d?)[-/.](\d\d?)|(\d\d)(\d\d)(?![\d:]))")
_SHORT_DATE = re.compile(rf"(\d\d?)([-/.])(\d\d?)\2{_YEAR}")
_DAY_AND_MONTH = re.compile(rf"(\d\d?)\.?[- ]?{_MONTH}[- ]?{_YEAR}")
_MONTH_AND_DAY = re.compile(rf"{_MONTH} (\d\d?),? {_YEAR}")
_ZONED = re.compile(r"[t, ]*(.*?) ?(z|utc|[+-]\d\d(?::?\d\d)?)?")
_TIME_OF_DAY = r"(\d\d?:[0-5]\d(?::[0-5]\d)?)"
_RANGE = re.compile(rf"((?:.*[t ])?{_TIME_OF_DAY}) ?(?:-|–|to) ?{_TIME_OF_DAY}")
_TIMEDELTA = re.compile(r"(\d+) days?,? ?(.*)")
_ISO_DURATION = re.compile(r"p(?:(\d+)d)?t(?:(\d+)h)?(?:(\d+)m)?(?:(\d+\.?\d*)s)?")


class Instant(NamedTuple):
    seconds: Fraction  # from an origin that `kind` fixes
    kind: str


def short_dates(texts: Iterable[str]) -> set[tuple[int, int, str, str]]:
    """Return (first number, second number, separator, year) of each date such as 01/26/2024."""
    found = (_SHORT_DATE.match(text) for text in texts)
    return {(int(one[1]), int(one[3]), one[2], one[4]) for one in found if one}


def split_date(text: str, day_first: bool) -> tuple[int, str] | None:
    """Split a leading date off `text`: return its ordinal day and the rest, or None."""
    if found := _ISO_DATE.match(text):
        year, month, day = filter(None, found.groups())
    elif found := _SHORT_DATE.match(text):
        year, (day, month) = found[4], found.group(1, 3) if day_first else found.group(3, 1)
    elif found := _DAY_AND_MONTH.match(text):
        day, month, year = found.groups()
    elif found := _MONTH_AND_DAY.match(text):
        month, day, year = found.groups()
    else:
        return None
    number = int(month) if month.isdigit() else _MONTH_NAMES.split().index(month) + 1
    date = datetime.date(int(year) + (2000 if len(year) == 2 else 0), number, int(day))
    return date.toordinal(), text[found.end() :]


def is_date(text: str) -> bool:
    forms = (_ISO_DATE, _SHORT_DATE, _DAY_AND_MONTH, _MONTH_AND_DAY)
    is_number = text.isdigit() and not re.fullmatch(r"20\d\d[01]\d[0-3]\d", text)
    return not is_number and any(form.match(text) for form in forms)


def has_two_parts(text: str) -> bool:
    """Say whether a time could be hh:mm as well as mm:ss."""
    return bool(re.fullmatch(r"\d{1,4}:[0-5]\d", text))


def split_range(text: str) -> tuple[str, int] | None:
    """Split a time such as 07:00-07:15 into its start and its length in seconds."""
    if not (found := _RANGE.fullmatch(text)):
        return None
    start, end = (_read_clock(clock, "hh:mm").seconds for clock in found.group(2, 3))
    return found[1], int((end - start) % DAY)


def _read_clock(text: str, layout: str) -> Instant:
    """Read a clock time. `layout`, from the heading, says whether 08:15 is hh:mm or mm:ss."""
    if not (found := _CLOCK.fullmatch(text)):
        raise ValueError("a time is seconds, hh:mm:ss, or an ISO stamp like 2025-03-01T08:15:00")
    first, second, third, digits, half = found.groups()
    hours, minutes, seconds, kind = int(first), int(second), int(third or 0), CLOCK
    if third is None and (layout == "mm:ss" or digits):
        hours, minutes, seconds, kind = 0, hours, minutes, MINUTES
    elif third is None and layout != "hh:mm" and not half:
        raise ValueError("it could be hh:mm or mm:ss")
    if half:
        hours = hours % 12 + (12 if half == "p" else 0)
    return Instant(HOUR * hours + 60 * minutes + seconds + Fraction(f"0.{digits or 0}"), kind)


def is_clock_like(text: str) -> bool:
    return ":" in text or bool(_TIMEDELTA.fullmatch(text) or _ISO_DURATION.fullmatch(text))


def read_instant(text: str, layout: str, day_first: bool) -> Instant:
    if found := _TIMEDELTA.fullmatch(text):
        hours = _read_clock(found[2], "").seconds if found[2] else Fraction(0)
        return Instant(DAY * int(found[1]) + hours, DURATION)
    if found := _ISO_DURATION.fullmatch(text):
        parts = zip(found.groups("0"), (DAY, HOUR, 60, 1), strict=True)
        return Instant(sum((Fraction(part) * size for part, size in parts), Fraction(0)), DURATION)
    if not (dated := split_date(text, day_first)):
        return _read_clock(text, layout)
    seconds, rest = DAY * dated[0], _ZONED.fullmatch(dated[1])
    assert rest
    clock, zone = rest.groups()
    if zone and zone[0] in "+-":
        digits = zone[1:].replace(":", "")
        seconds -= int(zone[0] + "1") * (HOUR * int(digits[:2]) + 60 * int(digits[2:] or 0))
    since_midnight = _read_clock(clock or "0:00", "hh:mm").seconds  # spreadsheets drop a midnight
    return Instant(seconds + since_midnight, f"a date with{'' if zone else 'out'} a time zone")
