"""Read one cell as a number or a road. A bad cell raises ValueError with the cause.

Values are exact fractions until the end, so that 41.76 km/h is the same float as 11.6 m/s.
"""

import re
from collections.abc import Iterable
from fractions import Fraction

from cav_controller.road.map import MAIN, RAMP

_ROADS = {
    **dict.fromkeys(("main", "mainline", "main road", "main lane", "0"), MAIN),
    **dict.fromkeys(("ramp", "on ramp", "onramp", "merging", "merge", "1"), RAMP),
    **dict.fromkeys(("merging road", "merging lane"), RAMP),
}
_QUANTITY = re.compile(r"([+-]?[\d.,][\d.,'’ ]*?(?:e[+-]?\d{1,3})?) ?([a-zμ].*)?", re.ASCII)
_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_WHOLE = re.compile(r"\d+([.,]\d{3})*([.,]0+)?")
NO_VALUE = ("", "nan", "na", "n/a", "none", "-")
MARKS = {"point": ".", "comma": ","}
_NUMPY_SCALAR = re.compile(r"(?:np|numpy)\.\w+\(['\"]?(.*?)['\"]?\)")


class DoubtfulMarkError(ValueError):
    """A number such as 1,234, in a table whose other numbers do not show what the comma is."""


def bare(text: str) -> str:
    """Take the quotes off a cell, and what NumPy puts round a number: np.float64(1.5)."""
    found = _NUMPY_SCALAR.fullmatch(text) if text.startswith("n") else None
    return found[1] if found else text.strip("'\"")


def label(text: str) -> str:
    """Return a lane's name in one spelling, so that 1, 1.0 and 1.0e+00 are the same."""
    if re.fullmatch(r"[+-]?\d+([.,]\d*)?(e[+-]?\d{1,2})?", text):
        return str(Fraction(text.replace(",", ".")))
    return text


def road_named(text: str) -> int | None:
    return _ROADS.get(label(text).replace("_", " ").replace("-ramp", " ramp"))


def may_be_id(text: str) -> bool:
    """An id is neither a word, such as truck, nor a fraction."""
    return not re.fullmatch(r"\D{3,}|-?\d*[.,]\d*[1-9]\d*", text)


def are_counts(texts: list[str]) -> bool:
    """Say whether these are whole numbers, with perhaps an outage, that do not number the rows."""
    filled = [text for text in texts if text not in (*NO_VALUE, "-1")]
    if not filled or not all(map(_WHOLE.fullmatch, filled)):
        return False
    return all(set(filled) != set(map(str, range(n, n + len(filled)))) for n in (0, 1))


def split_unit(text: str) -> tuple[str, str]:
    """Split '54 km/h' into its number and its unit."""
    if not (found := _QUANTITY.fullmatch(text)) or len(text) > 60:
        raise ValueError("it is not a number")
    return found[1], (found[2] or "").replace(" ", "")


def decimal_marks(numbers: Iterable[str], are_small: bool) -> set[str]:
    """Return which of '.' and ',' these numbers use as a decimal mark beyond doubt.

    A number like 1,234 proves nothing, unless `are_small` says that all values are below 1000.
    """
    marks = set()
    for text in numbers:
        found = re.findall(r"[.,]", text)
        is_clear = are_small or not _COULD_BE_THOUSANDS.fullmatch(text)
        if found and found.count(found[-1]) == 1 and is_clear:
            marks.add(found[-1])
    return marks


def read_number(text: str, in_column: set[str], in_table: set[str]) -> Fraction:
    """Read a number. The decimal marks seen in its column, or else its table, settle 1,234."""
    mark = next(iter(decimal_marks([text], are_small=False)), "")
    if doubtful := _COULD_BE_THOUSANDS.fullmatch(text):
        if in_column == {doubtful[1]} or (not in_column and in_table == {doubtful[1]}):
            mark = doubtful[1]
        elif len(in_column) != 1:
            raise DoubtfulMarkError(f"its {doubtful[1]!r} could mark decimals or thousands")
    whole, _, fraction = text.rpartition(mark) if mark else (text, "", "")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}([.,'’ ])\d{3}(\1\d{3})*", whole):
        whole = re.sub(r"[.,'’ ]", "", whole)
    try:
        return Fraction(f"{whole}.{fraction}" if mark else whole)
    except ValueError:
        raise ValueError("it is not a number") from None
