"""Read a lane's waypoints from a text or .xlsx table. What could be misread is refused."""

import re
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path

import numpy as np

from cav_controller.config.declarations import shown
from cav_controller.config.errors import InputError
from cav_controller.records import Table
from merging_sim.inputs.table_file import is_workbook, read_sheets, text_rows
from merging_sim.inputs.text_file import decode, read_bytes
from merging_sim.inputs.traffic import cells
from merging_sim.inputs.traffic.advice import either, setting, with_unit
from merging_sim.inputs.traffic.header import plain, without_unit

_LARGEST = 50_000_000  # bytes
_UNITS = {
    1.0: "m meter meters metre metres",
    0.01: "cm centimeters centimetres",
    0.001: "mm millimeters millimetres",
    0.3048: "ft foot feet",
    0.0254: "in inch inches",
}
_METRES = {"": 1.0} | {name: size for size, names in _UNITS.items() for name in names.split()}
# x, "x_m", "X (mm)", "pos_x", or the /odom/pose/pose/position/x of a topic that was exported.
_HEADING = re.compile(
    r"(?:(?:.*[._ /])?(?:position|translation|pos|pose|point|waypoint|ref)[._ /]?)?"
    r"([xy])(?:[_ ]*[(\[](.+)[)\]]|[_ ]*(?:in )?([a-z]+))?"
)
_UNIT_REMARK = re.compile(r"(?:\bin|\bunits?\W+(?:are )?|[(\[]) ?([a-z]+)\b")
_PART = re.compile(r"(lane|lap|track|path|run|recording)[ _]?(id|name|no)?")
_SPACED_DECIMAL_COMMAS = re.compile(r"\s*(-?\d+,\d+\s+)+-?\d+,\d+\s*")
_COMMENT = re.compile(r"#(?![a-z/0]+[!?]$|n/a$)")  # but not a spreadsheet error, such as #DIV/0!
_NUMBER = re.compile(r"[+-]?[.,]?\d[\d.,'’ ]*(e[+-]?\d{1,3})?")

Column = tuple[int, str]  # its place, and its unit


def _delimiter(text: str) -> str:
    """A lane's file may have no header, so the delimiter is taken from its middle line of data."""
    data = [line for line in text.splitlines() if re.search(r"\d", line) and line[0] != "#"] or [""]
    sample = data[len(data) // 2]
    is_comma = "," in sample and not _SPACED_DECIMAL_COMMAS.fullmatch(sample)
    return next((mark for mark in ";\t|" if mark in sample), "," if is_comma else " ")


def _rows_in(data: bytes, name: str) -> list[tuple[int, list[str]]]:
    if not is_workbook(data, name):
        if (delimiter := _delimiter(text := decode(data, name))) == " ":
            text = re.sub(r" +(?=[(\[])", "", text)  # A unit in brackets stays with its heading.
        return list(text_rows(text, delimiter, name))
    tables = [rows for rows in read_sheets(data, name, list).values() if len(rows) > 1]
    if len(tables) != 1:
        raise InputError(f"{name} must have waypoints on one sheet")
    return tables[0]


def _cell(row: list[str], place: int) -> str:
    return "".join(row[place : place + 1])


class WaypointTable:
    """A lane's file. `given` has its `file`, and may have `x`, `y` and `decimal_mark`."""

    def __init__(self, path: Path, key: str, given: Mapping[str, str]) -> None:
        self._key, self._given, self._name = key, given, f"{key} {path}"
        data = read_bytes(path, _LARGEST, key)
        self._is_workbook, rows = is_workbook(data, self._name), _rows_in(data, self._name)
        rows = [(n, [cells.bare(plain(cell)) for cell in row]) for n, row in rows]
        rows = [(n, row) for n, row in rows if any(row)]
        is_data = [not _COMMENT.match(r[0]) and any(map(_NUMBER.fullmatch, r)) for _, r in rows]
        start = is_data.index(True) if any(is_data) else len(rows)
        if "0" in (without_unit(given.get(axis, ""))[0] for axis in "xy"):
            start += 1  # pandas heads its unnamed columns 0, 1 and so on.
        self._above = [[cell.strip("#%\"' ") for cell in row] for _, row in rows[:start]]
        self._rows = [(n, row) for n, row in rows[start:] if not _COMMENT.match(row[0])]
        self._has_title = any(len(r) > 1 and not _COMMENT.match(r[0]) for _, r in rows[:start])
        self._header: list[str] = []
        self.unused: list[str] = []

    def _offer(self, **more: object) -> str:
        return setting(self._key, {**self._given, **more})

    def _refusal(self, cause: str, offers: Mapping[str, str]) -> InputError:
        return InputError(f"{self._name}{cause}. {either(offers)}".strip())

    def _pairs(self, titles: list[str]) -> dict[str, str]:
        return {
            f"they are {shown(x)} and {shown(y)}": self._offer(x=x, y=y)
            for x, y in pairwise(titles)
        }

    def _named(self, axis: str) -> Column:
        name, unit = without_unit(self._given[axis])
        for row in reversed(self._above):
            for place, (title, own) in enumerate(map(without_unit, row)):
                if title == name:
                    self._header = row
                    suffix = re.split(r"[_ ]", title)[-1]
                    return place, unit or own or (suffix if suffix in _METRES else "")
        if not (name.isdecimal() and int(name)):
            raise InputError(f"{self._name} has no column {shown(name)} for {axis}")
        return int(name) - 1, unit

    def _recognised(self) -> list[Column] | None:
        for row in reversed(self._above):
            found = [(place, one) for place, one in enumerate(map(_HEADING.fullmatch, row)) if one]
            found = [(place, one) for place, one in found if not one[3] or one[3] in _METRES]
            xs, ys = ([(p, m[2] or m[3] or "") for p, m in found if m[1] == axis] for axis in "xy")
            if len(xs) == len(ys) == 1:
                self._header = row
                return xs + ys
            if xs and ys:
                offers = {
                    f"{shown(row[x])} is meant": self._offer(x=row[x], y=row[y])
                    for (x, _), (y, _) in zip(xs, ys, strict=False)
                }
                raise self._refusal(" has several columns for x or y", offers)
        return None

    def _unnamed(self) -> list[Column]:
        """Take the first two columns, unless they could be a header, an index or a time."""
        first = self._rows[0][1] if self._rows else []
        numbers = list(map(str, range(1, len(first) + 1)))
        if self._has_title or len(first) > 4:
            titles = list(filter(None, self._above[-1])) if self._has_title else numbers
            cause = " needs a header row that names one column x and one y"
            raise self._refusal(cause, self._pairs(titles))
        if (
            len(filled := list(filter(None, first))) > 1
            and filled == ["0", *numbers][: len(filled)]
        ):
            offers = {"it is": self._offer(x=0, y=1)}
            if first[0]:
                offers["it is a point"] = self._offer(x=1, y=2)
            raise self._refusal(f": its first row, {', '.join(filled)}, may be a header", offers)
        if len(first) > 2 and len({_cell(row, 2) for _, row in self._rows}) > 1:
            steps = np.diff(self._numbers(0, ""))
            if len(steps) and steps.min() > 0.8 * steps.max():
                cause = " has no header, and its first column may be an index or a time"
                raise self._refusal(cause, self._pairs(numbers))
        return [(0, ""), (1, "")]

    def _unit(self, place: int, stated: str) -> str:
        """A unit may also stand in a row under the header, or in a remark above the data."""
        below = self._above[self._above.index(self._header) + 1 :] if self._header else []
        units = [_cell(row, place).strip("[]()") for row in below]
        remarks = (" ".join(row) for row in self._above if row != self._header)
        units += _UNIT_REMARK.findall(" ".join(remarks))
        return stated or next((unit for unit in units if unit and unit in _METRES), "")

    def _numbers(self, place: int, unit: str, others: tuple[int, ...] = ()) -> Table:
        texts = [_cell(row, one) for _, row in self._rows for one in (place, *others)]
        marks = set(cells.MARKS.get(self._given.get("decimal_mark", ""), ""))
        # No track is a kilometre long, so only in a smaller unit could 1.500 mean thousands.
        are_small = self._is_workbook or _METRES[unit] > 0.01
        marks, values = marks or cells.decimal_marks(texts, are_small), []
        for number, row in self._rows:
            try:
                if not _NUMBER.fullmatch(text := _cell(row, place)):
                    raise ValueError
                values.append(float(cells.read_number(text, marks, marks)))
            except cells.DoubtfulMarkError as error:
                offers = {
                    f"decimals follow a {mark}": self._offer(decimal_mark=mark)
                    for mark in cells.MARKS
                }
                raise self._refusal(f", row {number}: {shown(text)}: {error}", offers) from None
            except (ValueError, OverflowError):
                cause = f", row {number}: x and y must be numbers; got {shown(row)}"
                raise InputError(self._name + cause) from None
        return np.array([value * _METRES[unit] for value in values])

    def _account_for(self, used: tuple[int, ...]) -> None:
        width = max((len(row) for _, row in self._rows), default=0)
        for place in sorted(set(range(width)) - set(used)):
            title = _cell(self._header, place)
            values = {_cell(row, place) for _, row in self._rows}
            if _PART.fullmatch(title) and len(values) > 1 and "x" not in self._given:
                x, y = (self._header[one] for one in used)
                cause = f": {shown(title)} has {len(values)} values, and a file holds one lane"
                raise self._refusal(cause, {"all rows make one lane": self._offer(x=x, y=y)})
            if any(values):
                self.unused.append(title or str(place + 1))

    def points(self) -> Table:
        """Return a row of x and y, in metres, for each waypoint."""
        if "x" in self._given:
            columns = [self._named(axis) for axis in "xy"]
        else:
            columns = self._recognised() or self._unnamed()
        places, units = tuple(one for one, _ in columns), [self._unit(*one) for one in columns]
        for unit in set(units) - set(_METRES):
            x, y = (_cell(self._header, one) or str(one + 1) for one in places)
            offers = {
                f"it is {one}": self._offer(x=with_unit(x, one), y=with_unit(y, one))
                for one in (names.split()[0] for names in _UNITS.values())
            }
            raise self._refusal(f": unknown unit {shown(unit)}", offers)
        self._account_for(places)
        values = [self._numbers(*one, places) for one in zip(places, units, strict=True)]
        return np.column_stack(values)
