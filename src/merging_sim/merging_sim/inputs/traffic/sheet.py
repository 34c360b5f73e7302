"""A table's cells, sorted by the role of their column, with errors that name row and column."""

import functools
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import TypeVar

from cav_controller.config.declarations import shown
from cav_controller.config.errors import InputError

from . import cells
from .grid import Grid
from .header import CLOCK_FORMATS, UNITS, plain, unit_text

Value = TypeVar("Value")

_FIRST_MATCH_WINS = ("vehicle", "frame", "half")  # for other roles, two matches are an error


class Sheet:
    """The cleaned cells of one table. `road` is set if the whole table is about one road."""

    def __init__(self, grid: Grid, name: str, road: int | None) -> None:
        self.name, self.road, self.header = name, road, grid.header
        self.columns = {}
        for role, (column, *others) in grid.columns.items():
            if others and role not in _FIRST_MATCH_WINS:
                raise InputError(
                    f"{name}, row {grid.header_row}: both {shown(column.title)} and"
                    f" {shown(others[0].title)} could be the {role}; name one in traffic.columns"
                )
            self.columns[role] = column
        self._numbers: list[int] = []
        self.texts: dict[str, list[str]] = {role: [] for role in self.columns}
        # Trajectories repeat their cells, which are then cleaned and stored once.
        self._cleaned = functools.cache(lambda text: cells.bare(plain(text)))
        for number, row in grid.rows:
            if "".join(row).strip() and row != self.header and not self._is_comment(row):
                self._add(number, row)
        self._take_units_row()
        if not self._numbers:
            raise InputError(f"{name} has no vehicles")
        self._check_units(grid.header_row)
        marks = cells.decimal_marks(self._numerals("speed"), are_small=True)
        self._marks = marks or set("." if grid.point_is_decimal else "")

    def __len__(self) -> int:
        return len(self._numbers)

    def _is_comment(self, row: list[str]) -> bool:
        """Tell a '#' comment from a data row that starts with an index like '#3' or with #REF!."""
        text = row[0].lstrip()
        if not text.startswith("#"):
            return False
        places = (c.place for role, c in self.columns.items() if role not in ("vehicle", "count"))
        if 0 in places:
            return not text.endswith(("!", "?", "N/A", "##"))  # a spreadsheet's error values
        return sum(map(bool, row)) < min(len(self.header), 3)

    def _add(self, number: int, row: list[str]) -> None:
        if (width := len(self.header)) and "".join(row[width:]).strip():
            raise InputError(
                f"{self.name}, row {number}, column {width + 1}: more cells than the header has;"
                " name every column, and with decimal commas, separate cells by semicolons"
            )
        self._numbers.append(number)
        for role, column in self.columns.items():
            text = row[column.place] if column.place < len(row) else ""
            self.texts[role].append(self._cleaned(text))

    def _take_units_row(self) -> None:
        """If the first row under the header holds units, move them to the columns."""
        if not self._numbers:
            return
        units = {role: unit_text(texts[0]).strip("-") for role, texts in self.texts.items()}
        if any(units.get(role) for role in ("road", "frame")) or any(
            units.get(role, "") not in ("", *UNITS[role]) for role in ("time", "speed")
        ):
            return
        del self._numbers[0]
        for role, column in self.columns.items():
            del self.texts[role][0]
            self.columns[role] = column._replace(unit=units[role] or column.unit)

    def _check_units(self, header_row: int) -> None:
        for role, column in self.columns.items():
            known = [*UNITS.get(role, ()), *(CLOCK_FORMATS if role == "time" else ())]
            if column.unit and known and column.unit not in known:
                raise InputError(
                    f"{self.name}, row {header_row}, column {shown(column.title)}: unknown unit"
                    f" {shown(column.unit)}; use one of {', '.join(UNITS[role])}"
                )

    def _numerals(self, role: str) -> set[str]:
        return {text.rstrip("abcdefghijklmnopqrstuvwxyz/ ") for text in self.texts.get(role, ())}

    def title(self, role: str) -> str:
        return shown(self.columns[role].title)

    def error(self, role: str, index: int, cause: str) -> InputError:
        text = self.texts[role][index]
        return InputError(
            f"{self.name}, row {self._numbers[index]}, column {self.title(role)}:"
            + (f" {shown(text)}: {cause}" if text else " the cell is empty")
        )

    def read(
        self, role: str, read_cell: Callable[[str], Value], rows: Iterable[int] | None = None
    ) -> list[Value]:
        values, texts, read_once = [], self.texts[role], functools.cache(read_cell)
        for index in range(len(self)) if rows is None else rows:
            try:
                values.append(read_once(texts[index]))
            except ValueError as error:
                raise self.error(role, index, str(error)) from None
        return values

    def number_reader(self, role: str) -> Callable[[str], Fraction]:
        """Return a function that reads this column's numbers, by the table's decimal marks."""
        marks = cells.decimal_marks(self._numerals(role), are_small=role in ("speed", "u_min"))
        return lambda text: cells.read_number(text, marks, self._marks)

    def quantity_reader(self, role: str) -> Callable[[str], Fraction]:
        """Return a function that reads this column's cells, and converts them to SI units."""
        units, stated, read_number = UNITS[role], self.columns[role].unit, self.number_reader(role)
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
            return factor * read_number(number)

        return read
