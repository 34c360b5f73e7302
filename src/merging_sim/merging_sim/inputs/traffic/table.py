"""Read an arrivals table. What is ambiguous is refused, with its row, column and cause."""

import math
from collections.abc import Callable
from fractions import Fraction
from itertools import pairwise
from typing import TypeVar

import numpy as np

from cav_controller.config.declarations import shown
from cav_controller.config.errors import InputError
from cav_controller.config.settings import Limits

from .. import limits
from . import cells
from .arrivals import ARRIVAL, Table, check_count
from .grid import Grid
from .header import CLOCK_FORMATS, UNITS, find_columns, plain, unit_text

Value = TypeVar("Value")

_UNIX_TIMES = (Fraction(10**9), Fraction(10**10))  # s; the years 2001 to 2286
_SERIAL_DAYS = range(36526, 73051)  # the years 2000 to 2099


class _Sheet:
    """A table's cells by role, and the means to point at one."""

    def __init__(self, grid: Grid, name: str) -> None:
        self._name = name
        header_row, header = next(grid.rows)
        self.columns = {}
        for role, (column, *rivals) in find_columns(header).items():
            if rivals:
                raise InputError(
                    f"{name}, row {header_row}: both {shown(column.title)} and"
                    f" {shown(rivals[0].title)} could be the {role}; rename one"
                )
            self.columns[role] = column
        self._numbers: list[int] = []
        self.texts: dict[str, list[str]] = {role: [] for role in self.columns}
        for number, row in grid.rows:
            if "".join(row).strip() and row != header and not self._is_comment(row, header):
                self._add(number, row, len(header))
        self._take_units_row()
        check_count(len(self._numbers), name)
        for role, column in self.columns.items():
            known = [*UNITS.get(role, ()), *(CLOCK_FORMATS if role == "time" else ())]
            if column.unit and known and column.unit not in known:
                raise InputError(
                    f"{name}, row {header_row}, column {shown(column.title)}: unknown unit"
                    f" {shown(column.unit)}; use one of {', '.join(UNITS[role])}"
                )

    def _is_comment(self, row: list[str], header: list[str]) -> bool:
        """A first cell like '#3' in an index column does not make a row a comment."""
        first_is_ours = any(column.place == 0 for column in self.columns.values())
        text = row[0].lstrip()
        if first_is_ours:
            return text.startswith("#") and not text.endswith(("!", "?", "N/A", "##"))  # #REF!
        return text.startswith("#") and sum(map(bool, row)) < min(len(header), 3)

    def _add(self, number: int, row: list[str], width: int) -> None:
        if "".join(row[width:]).strip():
            raise InputError(
                f"{self._name}, row {number}, column {width + 1}: more cells than the header has;"
                " name every column, and with decimal commas, separate cells by semicolons"
            )
        self._numbers.append(number)
        check_count(len(self._numbers), self._name)
        for role, column in self.columns.items():
            text = row[column.place] if column.place < len(row) else ""
            self.texts[role].append(plain(text).strip("'\""))

    def _take_units_row(self) -> None:
        if not self._numbers:
            return
        units = {role: unit_text(texts[0]).strip("-") for role, texts in self.texts.items()}
        if units["road"] or any(
            units[role] not in ("", *UNITS[role]) for role in ("time", "speed")
        ):
            return
        del self._numbers[0]
        for role, column in self.columns.items():
            del self.texts[role][0]
            self.columns[role] = column._replace(unit=units[role] or column.unit)

    def error(self, role: str, index: int, cause: str) -> InputError:
        column, text = self.columns[role], self.texts[role][index]
        return InputError(
            f"{self._name}, row {self._numbers[index]}, column {shown(column.title)}:"
            + (f" {shown(text)}: {cause}" if text else " the cell is empty")
        )

    def read(self, role: str, read_cell: Callable[[str], Value]) -> list[Value]:
        values = []
        for index, text in enumerate(self.texts[role]):
            try:
                values.append(read_cell(text))
            except ValueError as error:
                raise self.error(role, index, str(error)) from None
        return values


def _quantity(sheet: _Sheet, role: str, in_table: set[str]) -> Callable[[str], Fraction]:
    """Return the reader of a column's cells, which gives SI units."""
    units, stated = UNITS[role], sheet.columns[role].unit
    numbers = [text.rstrip("abcdefghijklmnopqrstuvwxyz/ ") for text in sheet.texts[role]]
    in_column = cells.decimal_marks(numbers, are_small=role != "time")
    in_table |= in_column
    own_units = set()

    def read(text: str) -> Fraction:
        number, unit = cells.split_unit(text)
        if (unit or stated) and (unit or stated) not in units:
            raise ValueError(f"it is not a number in one of {', '.join(units)}")
        factor = units.get(unit or stated, Fraction(1))
        own_units.add((bool(unit), factor))
        if stated and factor != units.get(stated):
            raise ValueError(f"the heading says {stated}")
        if (False, Fraction(1)) in own_units and any(other != 1 for _, other in own_units):
            raise ValueError("some cells have a unit and some have none")
        return factor * cells.read_number(number, in_column, in_table)

    return read


def _clock_times(sheet: _Sheet) -> list[Fraction]:
    """Read clock times or time stamps, counting from the first arrival."""
    dates = sheet.texts.get("date", [])
    if len(set(dates)) > 1 and not any("-" in text for text in sheet.texts["time"]):
        joined = zip(dates, sheet.texts["time"], strict=True)
        sheet.texts["time"] = [f"{date.removesuffix('t00:00:00')} {time}" for date, time in joined]
    instants = sheet.read("time", lambda text: cells.read_instant(text, sheet.columns["time"].unit))
    times, kind = [time for time, _ in instants], instants[0][1]
    for index, (_, other) in enumerate(instants):
        if other != kind:
            raise sheet.error("time", index, f"it is {other}, but the first row has {kind}")
    for earlier, later in pairwise(sorted(times)) if kind == "a clock time" else ():
        if later - earlier > cells.DAY // 2:
            cause = "the times may run past midnight; give dates too, as in 2025-03-01T23:59:00"
            raise sheet.error("time", times.index(earlier), cause)
    first = min(times)
    return [time - first for time in times]


def _times(sheet: _Sheet, in_table: set[str]) -> list[Fraction]:
    if ":" in sheet.texts["time"][0]:
        times = _clock_times(sheet)
    else:
        times = sheet.read("time", _quantity(sheet, "time", in_table))
        if _UNIX_TIMES[0] <= (first := min(times)) < _UNIX_TIMES[1]:
            times = [time - first for time in times]
        elif (
            int(first) in _SERIAL_DAYS
            and 0 < max(times) - first < 1
            and not sheet.columns["time"].unit
        ):
            cause = "these look like a spreadsheet's day numbers; save them as dates, or add [s]"
            raise sheet.error("time", 0, cause)
    for index, time in enumerate(times):
        if not 0 <= time <= limits.LAST_ARRIVAL:
            cause = (
                f"a time must be in [0, {limits.LAST_ARRIVAL:g}] s; name its unit, as in time [ms]"
            )
            raise sheet.error("time", index, cause)
    return times


def read_table(grid: Grid, name: str, bounds: Limits) -> Table:
    """Return the table's arrivals, in its own order."""
    sheet, marks = _Sheet(grid, name), set[str]()
    arrivals = np.zeros(len(sheet.texts["time"]), ARRIVAL)
    arrivals["road"] = sheet.read("road", cells.read_road)
    arrivals["speed"] = sheet.read("speed", _quantity(sheet, "speed", marks))
    arrivals["time"] = _times(sheet, marks or set("." if grid.point_is_decimal else ""))
    arrivals["u_min"] = math.nan
    if "u_min" in sheet.columns:
        read = _quantity(sheet, "u_min", marks)
        arrivals["u_min"] = sheet.read("u_min", lambda text: read(text) if text else math.nan)
    for index in np.flatnonzero((arrivals["u_min"] > -0.001) | (arrivals["u_min"] < -100))[:1]:
        raise sheet.error("u_min", index, "a braking limit must be in [-100, -0.001] m/s²")
    speeds = arrivals["speed"]
    for index in np.flatnonzero((speeds < bounds.v_min) | (speeds > bounds.v_max))[:1]:
        raise sheet.error(
            "speed",
            index,
            f"{speeds[index]:g} m/s is outside [{bounds.v_min:g}, {bounds.v_max:g}] (limits.v_min,"
            " limits.v_max); if the unit is another, name it, as in speed [km/h]",
        )
    return arrivals
