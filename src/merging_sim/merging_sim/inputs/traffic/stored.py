"""Keep the cells of a table that its reading needs, and enough of the rest to account for them."""

import functools
import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import compress

import numpy as np

from cav_controller.config.declarations import shown
from cav_controller.config.errors import InputError
from cav_controller.records import Table

from . import cells
from .grid import Grid
from .header import Column, plain, without_unit

_SAMPLE = 2000  # rows in which the cells of every column are kept
# Columns with these headings are kept whole: they may part recordings, or give positions.
_GROUPING = re.compile(
    r"(recording|record|run|simrun|session|trial|case|scene|scenario|video|file|seed|replication"
    r"|day|weekday|location|site|station|detector|direction|dir)[ _.]?(id|no|nr|name|number)?"
)
_POSITION = re.compile(r"((local|global|pos|position|vehicle)[ _]?)?[xy]([ _]?(center|centre|m))?")


def codes_of(texts: list[str]) -> Table:
    """Return a number for each cell, which is the same for cells that are equal."""
    codes: Table = np.unique(texts, return_inverse=True)[1]
    return codes


class StoredTable:
    """`texts` has the cleaned cells of each role. `wanted` names further columns to keep whole."""

    def __init__(self, grid: Grid, name: str, columns: dict[str, Column], wanted: set[str]) -> None:
        self.name, self.header, self.columns = name, grid.header, columns
        self._dismissed: set[str] = set()
        self._numbers: list[int] = []
        self._sample: list[list[str]] = []
        self.texts: dict[str, list[str]] = {role: [] for role in self.columns}
        names = {title.strip(): without_unit(title)[0] for title in self.header}
        self.groupings = [title for title, name in names.items() if _GROUPING.fullmatch(name)]
        self.positions = [title for title, name in names.items() if _POSITION.fullmatch(name)]
        kept = {*self.groupings, *wanted, *([] if "road" in self.columns else self.positions)}
        self._whole = {
            place: list[str]() for place in map(self.place_of, kept) if place is not None
        }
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
        self._sample = list(compress(self._sample, mask)) or self._sample
        for texts in (*self.texts.values(), *self._whole.values()):
            texts[:] = compress(texts, mask)

    def _select(self, only: Mapping[str, str | list[float]]) -> None:
        for title, wanted in only.items():
            if not (matches := self.matches(title, wanted, "traffic.only")).any():
                seen = ", ".join(sorted(set(self.whole(title)))[:20])
                raise InputError(f"{self.name}: {shown(title)} is never {wanted}; it has {seen}")
            self.keep(matches)
        if "vehicle" in self.texts and "" in self.texts["vehicle"]:
            # SUMO writes a row with only its time for a step that has no vehicle.
            others = [texts for role, texts in self.texts.items() if role not in ("time", "frame")]
            self.keep(map(any, zip(*others, strict=True)))

    def place_of(self, title: str) -> int | None:
        for key in (plain, lambda text: without_unit(text)[0]):
            if key(title) in (known := list(map(key, self.header))):
                return known.index(key(title))
        return int(title) - 1 if not self.header and title.isdigit() and int(title) else None

    def whole(self, title: str) -> list[str]:
        """Return the cells of a grouping, a position, or a column that a setting names."""
        return self._whole[self.place_of(title) or 0]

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
        if self.place_of(title) is None:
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
            roles.setdefault(column.place, role + (f" in {column.unit}" if column.unit else ""))
        unused, titles = self.unused(), enumerate(self._titles())
        return {
            title: roles.get(place, "")
            for place, title in titles
            if place in roles or title in unused
        }

    @property
    def lanes(self) -> Table:
        """A number for each row's lane, which is its value in the road column."""
        return codes_of(self.texts.get("road") or [""] * len(self))

    def by_lane(self) -> list[Table]:
        lanes = self.lanes
        order = np.argsort(lanes, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(lanes[order])) + 1)
