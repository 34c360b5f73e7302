"""Read a table's cells as numbers and quantities, with errors that name row and column."""

import functools
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import TypeVar

from cav_controller.config.declarations import shown
from cav_controller.config.errors import InputError

from . import cells
from .advice import Naming, either, setting, with_unit
from .grid import Grid
from .header import CLOCK_FORMATS, UNITS, unit_text
from .section import Traffic
from .stored import StoredTable

Value = TypeVar("Value")

_FIRST_MATCH_WINS = ("vehicle", "frame", "half")  # for other roles, two matches are an error
_OUR_OWN_HEADER = ["time", "road", "speed", "u_min"]  # of a run folder's arrivals


class Sheet(StoredTable):
    """A table whose cells can be read as values. `road` is set if all its rows are one road's."""

    def __init__(
        self, grid: Grid, name: str, road: int | None, naming: Naming, traffic: Traffic
    ) -> None:
        self.road, self.naming = road, naming
        self.is_our_own = grid.header == _OUR_OWN_HEADER
        for role, (column, *others) in grid.columns.items():
            if others and role not in _FIRST_MATCH_WINS:
                offers = {
                    f"it is {shown(one.title)}": naming.offer(**{role: one.title})
                    for one in (column, *others)
                    if column.title != others[0].title
                }
                raise InputError(
                    f"{name}, row {grid.header_row}: both {shown(column.title)} and"
                    f" {shown(others[0].title)} could be the {role}. {either(offers)}".strip()
                )
        columns = {role: column for role, (column, *_) in grid.columns.items()}
        super().__init__(grid, name, columns, {*(traffic.only or ()), *(traffic.ramp_area or ())})
        self._take_units_row()
        self._check_units(grid.header_row)
        self._stated_mark = cells.MARKS.get(traffic.decimal_mark or "", "")
        speeds = self._numerals("speed") | self._numerals("vx")
        self._shown_marks = cells.decimal_marks(speeds, are_small=True)
        self._marks = self._shown_marks or set("." if grid.point_is_decimal else "")
        only = (traffic.only or {}).items()  # With two files, a column may be in only one of them.
        self._select({k: one for k, one in only if road is None or self.place_of(k) is not None})
        if not self._numbers:
            raise InputError(f"{name} has no vehicles")

    def _take_units_row(self) -> None:
        """If the first row under the header holds units, move them to the columns."""
        if not self._numbers:
            return
        units = {role: unit_text(texts[0]).strip("-") for role, texts in self.texts.items()}
        if any(units.get(role) for role in ("road", "frame")) or any(
            units.get(role, "") not in ("", *UNITS[role]) for role in ("time", "speed")
        ):
            return
        self.keep(index > 0 for index in range(len(self)))
        for role, column in self.columns.items():
            if role == "count" and column.unit and units[role] not in ("", column.unit):
                if not column.is_named:
                    offers = self.unit_offers(role, column.unit, units[role])
                    raise self.refusal(role, f"the row under it says {units[role]}", offers)
            else:
                self.columns[role] = column._replace(unit=units[role] or column.unit)

    def _check_units(self, header_row: int) -> None:
        for role, column in self.columns.items():
            known = [*UNITS.get(role, ()), *(CLOCK_FORMATS if role in ("time", "end") else ())]
            if column.unit and known and column.unit not in known:
                names = {size: unit for unit, size in reversed(UNITS[role].items())}.values()
                offers = {
                    f"it is {unit}": self.naming.offer(**{role: with_unit(column.title, unit)})
                    for unit in reversed(names)
                }
                raise InputError(
                    f"{self.name}, row {header_row}, column {shown(column.title)}: unknown unit"
                    f" {shown(column.unit)}. {either(offers)}"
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

    def refusal(
        self, role: str | None, cause: str, offers: Mapping[str, str], index: int | None = None
    ) -> InputError:
        """Return an error that ends with the setting for each possible reading."""
        cause = f"{cause}. {either(offers)}".strip()
        if role and index is not None:
            return self.error(role, index, cause)
        return InputError(f"{self.name}{f', column {self.title(role)}' if role else ''}: {cause}")

    def unit_offers(self, role: str, *units: str) -> dict[str, str]:
        title = self.columns[role].title
        return {f"it is {u}": self.naming.offer(**{role: with_unit(title, u)}) for u in units}

    def read(
        self, role: str, read_cell: Callable[[str], Value], rows: Iterable[int] | None = None
    ) -> list[Value]:
        values, texts, read_once = [], self.texts[role], functools.cache(read_cell)
        for index in range(len(self)) if rows is None else rows:
            try:
                values.append(read_once(texts[index]))
            except cells.DoubtfulMarkError as error:
                offers = {
                    f"decimals follow a {mark}": setting("traffic.decimal_mark", mark)
                    for mark in cells.MARKS
                }
                raise self.refusal(role, str(error), offers, index) from None
            except ValueError as error:
                raise self.error(role, index, str(error)) from None
        return values

    def number_reader(self, role: str) -> Callable[[str], Fraction]:
        """Return a function that reads this column's numbers, by the table's decimal marks."""
        are_small = role in ("speed", "vx", "vy", "u_min")
        marks = set(self._stated_mark) or cells.decimal_marks(self._numerals(role), are_small)
        if role == "count":  # A flow of 1.200 is more likely 1200, so nothing is assumed.
            return lambda text: cells.read_number(text, marks or self._shown_marks, set())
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
