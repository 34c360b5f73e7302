"""A table's cells, sorted by the role of their column, with errors that name row and column."""

import functools
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from itertools import compress
from typing import TypeVar

import numpy as np

from cav_controller.config.declarations import shown
from cav_controller.config.errors import InputError

from . import cells
from .advice import Naming, either, setting, with_unit
from .arrivals import Table
from .grid import Grid
from .header import CLOCK_FORMATS, UNITS, Column, plain, unit_text, without_unit
from .section import Traffic

Value = TypeVar("Value")

_FIRST_MATCH_WINS = ("vehicle", "frame", "half")  # for other roles, two matches are an error
_SAMPLE = 2000  # rows in which the cells of every column are kept
_OUR_OWN_HEADER = ["time", "road", "speed", "u_min"]  # of a run folder's arrivals
# Columns with these headings are kept whole: they may part recordings, or give positions.
_GROUPING = re.compile(
    r"(recording|record|run|simrun|session|trial|case|scene|scenario|video|file|seed|replication"
    r"|day|location|site|station|detector|direction|dir)[ _.]?(id|no|nr|name|number)?"
)
_POSITION = re.compile(r"((local|global|pos|position|vehicle)[ _]?)?[xy]([ _]?(center|centre|m))?")


class Sheet:
    """The cleaned cells of one table. `road` is set if the whole table is about one road."""

    def __init__(
        self, grid: Grid, name: str, road: int | None, naming: Naming, traffic: Traffic
    ) -> None:
        self.name, self.road, self.header, self.naming = name, road, grid.header, naming
        self.is_our_own = grid.header == _OUR_OWN_HEADER
        self.columns, self._dismissed = dict[str, Column](), set[str]()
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
            self.columns[role] = column
        self._read_rows(grid, {*(traffic.only or ()), *(traffic.ramp_area or ())})
        self._take_units_row()
        self._check_units(grid.header_row)
        self._stated_mark = cells.MARKS.get(traffic.decimal_mark or "", "")
        speeds = self._numerals("speed") | self._numerals("vx")
        self._shown_marks = cells.decimal_marks(speeds, are_small=True)
        self._marks = self._shown_marks or set("." if grid.point_is_decimal else "")
        self._select(traffic.only or {})
        if not self._numbers:
            raise InputError(f"{name} has no vehicles")

    def _read_rows(self, grid: Grid, wanted: set[str]) -> None:
        self._numbers: list[int] = []
        self._sample: list[list[str]] = []
        self.texts: dict[str, list[str]] = {role: [] for role in self.columns}
        names = {title.strip(): without_unit(title)[0] for title in self.header}
        self.groupings = [title for title, name in names.items() if _GROUPING.fullmatch(name)]
        self.positions = [title for title, name in names.items() if _POSITION.fullmatch(name)]
        kept = {*self.groupings, *wanted, *([] if "road" in self.columns else self.positions)}
        self._whole = {place: list[str]() for place in map(self._place, kept) if place is not None}
        targets = [(one.place, self.texts[role]) for role, one in self.columns.items()]
        targets += self._whole.items()
        # Trajectories repeat their cells, which are then cleaned and stored once.
        self._cleaned = functools.cache(lambda text: cells.bare(plain(text)))
        for number, row in grid.rows:
            if "".join(row).strip() and row != self.header and not self._is_comment(row):
                self._add(number, row, targets)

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

    def _add(self, number: int, row: list[str], targets: list[tuple[int, list[str]]]) -> None:
        if (width := len(self.header)) and "".join(row[width:]).strip():
            raise InputError(
                f"{self.name}, row {number}, column {width + 1}: more cells than the header has;"
                " name every column, and with decimal commas, separate cells by semicolons"
            )
        self._numbers.append(number)
        if len(self._sample) < _SAMPLE:
            self._sample.append(row)
        for place, texts in targets:
            texts.append(self._cleaned(row[place] if place < len(row) else ""))

    def keep(self, rows: Iterable[bool]) -> None:
        """Drop the rows for which `rows` is false."""
        mask = list(rows)
        self._numbers = list(compress(self._numbers, mask))
        self._sample = list(compress(self._sample, mask))
        for texts in (*self.texts.values(), *self._whole.values()):
            texts[:] = compress(texts, mask)

    def _select(self, only: Mapping[str, str | list[float]]) -> None:
        for title, wanted in only.items():
            if self.road is None or self._place(title) is not None:
                if not (matches := self.matches(title, wanted, "traffic.only")).any():
                    seen = ", ".join(sorted(set(self.whole(title)))[:20])
                    raise InputError(
                        f"{self.name}: {shown(title)} is never {wanted}; it has {seen}"
                    )
                self.keep(matches)
        if "vehicle" in self.texts and "" in self.texts["vehicle"]:
            # SUMO writes a row with only its time for a step that has no vehicle.
            others = [texts for role, texts in self.texts.items() if role not in ("time", "frame")]
            self.keep(map(any, zip(*others, strict=True)))

    def _place(self, title: str) -> int | None:
        for key in (plain, lambda text: without_unit(text)[0]):
            if key(title) in (known := list(map(key, self.header))):
                return known.index(key(title))
        return int(title) - 1 if not self.header and title.isdigit() and int(title) else None

    def whole(self, title: str) -> list[str]:
        """Return the cells of a grouping, a position, or a column that a setting names."""
        return self._whole[self._place(title) or 0]

    def numbers(self, title: str) -> Table:
        """Return such a column's numbers, with NaN for any other cell."""

        @functools.cache
        def read(text: str) -> float:
            try:
                return float(text.replace(",", "."))
            except ValueError:
                return math.nan

        return np.array(list(map(read, self.whole(title))))

    def matches(self, title: str, wanted: str | list[float], key: str) -> Table:
        if self._place(title) is None:
            headings = ", ".join(map(shown, self.header[:30]))
            raise InputError(
                f"{self.name} has no column {shown(title)} for {key}; it has {headings}"
            )
        if isinstance(wanted, str):
            return np.isin(list(map(cells.label, self.whole(title))), cells.label(plain(wanted)))
        values = self.numbers(title)
        return (wanted[0] <= values) & (values <= wanted[1])

    def _titles(self) -> list[str]:
        """Return a title for every column. One without a heading goes by its number."""
        width = max(len(self.header), *map(len, self._sample), 0)
        titles = [title.strip() for title in self.header] + [""] * (width - len(self.header))
        counts = Counter(titles)
        return [one if one and counts[one] == 1 else str(n) for n, one in enumerate(titles, 1)]

    def unused(self) -> dict[str, list[str]]:
        """Return the first cells of each column that has no role and is not empty, by its title."""
        used = {column.place for column in self.columns.values()}
        found = {
            title: [self._cleaned("".join(row[place : place + 1])) for row in self._sample]
            for place, title in enumerate(self._titles())
            if place not in used
        }
        return {title: texts for title, texts in found.items() if any(texts) or not title.isdigit()}

    def unexplained(self) -> dict[str, list[str]]:
        """As `unused`, without the columns whose cells have shown that they do not matter."""
        return {k: texts for k, texts in self.unused().items() if k not in self._dismissed}

    def leave_unused(self, role: str) -> None:
        self._dismissed.add(self.columns.pop(role).title)
        del self.texts[role]

    def roles(self) -> dict[str, str]:
        """Return each column's title, with its role and unit or else an empty text."""
        roles: dict[int, str] = {}
        for role, column in self.columns.items():
            roles.setdefault(column.place, role + f" in {column.unit}" * bool(column.unit))
        unused, titles = self.unused(), enumerate(self._titles())
        return {
            title: roles.get(place, "")
            for place, title in titles
            if place in roles or title in unused
        }

    @property
    def lanes(self) -> Table:
        """A number for each row's lane, which is its value in the road column."""
        lanes: Table = np.unique(self.texts.get("road") or [""] * len(self), return_inverse=True)[1]
        return lanes

    def by_lane(self) -> list[Table]:
        lanes = self.lanes
        order = np.argsort(lanes, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(lanes[order])) + 1)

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
