"""Read one cell as a number, an instant or a road. Each raises ValueError with the cause.

Values are exact fractions until the end, so that 41.76 km/h is the same float as 11.6 m/s.
"""

import datetime
import re
from collections.abc import Iterable
from fractions import Fraction

from cav_controller.law.model import MAIN, RAMP

_ROADS = {
    **dict.fromkeys(("main", "mainline", "main road", "main lane", "0"), MAIN),
    **dict.fromkeys(("ramp", "on ramp", "onramp", "merging", "merge", "1"), RAMP),
    **dict.fromkeys(("merging road", "merging lane"), RAMP),
}
_QUANTITY = re.compile(r"([+-]?[\d.,][\d.,'’ ]*?(?:e[+-]?\d{1,2})?) ?([a-zμ].*)?", re.ASCII)
_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d))?(?:[.,](\d{1,12}))? ?([ap])?(?:\.?m\.?)?")
_DATED = re.compile(r"(\d{4})[-/](\d\d)[-/](\d\d)[t ]?(.*?) ?(z|utc|[+-]\d\d(?::?\d\d)?)?")
DAY = 86400


def read_road(text: str) -> int:
    name = re.sub(r"[.,]0+$", "", text).replace("_", " ").replace("-ramp", " ramp")
    if name not in _ROADS:
        raise ValueError("a road is main or 0, or else ramp, merging or 1")
    return _ROADS[name]


def split_unit(text: str) -> tuple[str, str]:
    """Split '54 km/h' into its number and its unit."""
    if not (found := _QUANTITY.fullmatch(text)) or len(text) > 60:
        raise ValueError("it is not a number")
    return found[1], (found[2] or "").replace(" ", "")


def decimal_marks(numbers: Iterable[str], are_small: bool) -> set[str]:
    """Return the marks that these numbers prove to be decimal ones."""
    marks = set()
    for text in numbers:
        found = re.findall(r"[.,]", text)
        is_clear = are_small or not _COULD_BE_THOUSANDS.fullmatch(text)
        if found and found.count(found[-1]) == 1 and is_clear:
            marks.add(found[-1])
    return marks


def read_number(text: str, in_column: set[str], in_table: set[str]) -> Fraction:
    """Read a number whose column, and whose table, are known to use these decimal marks."""
    mark = next(iter(decimal_marks([text], are_small=False)), "")
    if doubtful := _COULD_BE_THOUSANDS.fullmatch(text):
        if in_column == {doubtful[1]} or (not in_column and in_table == {doubtful[1]}):
            mark = doubtful[1]
        elif len(in_column) != 1:
            raise ValueError(
                f"its {doubtful[1]!r} could mark decimals or thousands;"
                " write all numbers with a decimal point and no thousands separator"
            )
    whole, _, fraction = text.rpartition(mark) if mark else (text, "", "")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}([.,'’ ])\d{3}(\1\d{3})*", whole):
        whole = re.sub(r"[.,'’ ]", "", whole)
    try:
        return Fraction(f"{whole}.{fraction}" if mark else whole)
    except ValueError:
        raise ValueError("it is not a number") from None


def read_clock(text: str, layout: str) -> Fraction:
    """Return the seconds since midnight. `layout` is the heading's word on two-part times."""
    if not (found := _CLOCK.fullmatch(text)):
        raise ValueError("a time is seconds, hh:mm:ss, or an ISO stamp like 2025-03-01T08:15:00")
    first, second, third, digits, half = found.groups()
    hours, minutes, seconds = int(first), int(second), int(third or 0)
    if third is None and (layout == "mm:ss" or digits):
        hours, minutes, seconds = 0, hours, minutes
    elif third is None and layout != "hh:mm" and not half:
        raise ValueError("it could be hh:mm or mm:ss; say which in the heading, as in time [mm:ss]")
    if half:
        hours = hours % 12 + 12 * (half == "p")
    return 3600 * hours + 60 * minutes + seconds + Fraction(f"0.{digits or 0}")


def read_instant(text: str, layout: str) -> tuple[Fraction, str]:
    """Return seconds from some origin, and the kind of time, which fixes that origin."""
    if not (found := _DATED.fullmatch(text)):
        return read_clock(text, layout), "a clock time"
    year, month, day, clock, zone = found.groups()
    seconds = DAY * datetime.date(int(year), int(month), int(day)).toordinal()
    if zone and zone[0] in "+-":
        digits = zone[1:].replace(":", "")
        seconds -= int(zone[0] + "1") * (3600 * int(digits[:2]) + 60 * int(digits[2:] or 0))
    return seconds + read_clock(clock, "hh:mm"), f"a date with{'' if zone else 'out'} a time zone"
