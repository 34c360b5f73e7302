"""Turn delimited text or a workbook into rows of cells, starting at the header."""

import re
from collections.abc import Mapping
from itertools import chain, islice
from typing import NamedTuple

from cav_controller.config.errors import InputError

from ..table_file import MAX_COLUMNS, Rows, read_sheets, text_rows
from .header import Column, find_columns, numbered_columns

_DELIMITERS = ",;\t| "
_HEADER_SEARCH_ROWS = 100

Named = Mapping[str, str]  # traffic.columns


class Grid(NamedTuple):
    """A table's header, its recognised columns, and the rows under the header."""

    header_row: int
    header: list[str]  # empty for a table without one
    columns: dict[str, list[Column]]
    rows: Rows
    point_is_decimal: bool = True  # whether 1.234 can be assumed not to mean 1234

    @property
    def fit(self) -> int:
        """How much this looks like a table of traffic: 0 for not at all, and 3 at best."""
        roles = set(self.columns)
        others = ("road" in roles) + bool(roles & {"speed", "vx", "count"})
        return 1 + others if roles & {"time", "frame"} else 0


def _width(grid: Grid) -> int:
    """Count the cells that could be headings."""
    return sum(bool(re.match(r"\W*[^\W\d]", cell)) for cell in grid.header)


def _find_header(rows: Rows, named: Named) -> Grid:
    """Find the header, or if columns go by number, the first row of data."""
    top, best = list(islice(rows, _HEADER_SEARCH_ROWS)), Grid(0, [], {}, iter(()))
    numbered = {role: [column] for role, column in numbered_columns(named).items()}
    for place, (number, cells) in enumerate(top):
        if numbered.keys() & {"time", "frame"}:
            first = (numbered.get("time") or numbered["frame"])[0].place
            widest = max(column.place for (column,) in numbered.values())
            if len(cells) > max(first, widest) and cells[first].strip()[:1].isdigit():
                return Grid(number, [], numbered, chain(top[place:], rows))
            continue
        columns = find_columns(cells[:MAX_COLUMNS], named) | numbered
        found = Grid(number, cells, columns, chain(top[place + 1 :], rows))
        best = max(best, found, key=lambda g: (g.fit, bool(g.columns), _width(g)))
        if best.fit == 3:
            break
    return best


def text_grid(text: str, name: str, named: Named) -> Grid:
    """Read delimited text, with the delimiter that gives the most convincing header."""
    grids = []
    for delimiter in _DELIMITERS:
        grid = _find_header(text_rows(text, delimiter, name), named)
        if delimiter == " " and any(re.search(r"[,;\t|]$|[;\t|]", cell) for cell in grid.header):
            break  # Those are the spaces within headings.
        grids.append(grid._replace(point_is_decimal=delimiter != ";"))
        if grid.fit == 3:
            break
    return max(grids, key=lambda grid: (grid.fit, len(grid.columns), _width(grid)))


def workbook_grid(data: bytes, name: str, named: Named) -> Grid:
    """Read an .xlsx workbook, of whose sheets just one must hold a table of traffic."""

    def table_in(rows: Rows) -> Grid:
        grid = _find_header(rows, named)
        most = 2**20 if grid.fit or named else 0  # all the rows that a sheet can have
        return grid._replace(rows=iter(list(islice(grid.rows, most))))

    tables = read_sheets(data, name, table_in)
    best = max(tables.values(), key=lambda grid: grid.fit, default=_find_header(iter(()), named))
    tied = [title for title, grid in tables.items() if grid.fit == best.fit > 1]
    if len(tied) > 1:
        raise InputError(f"{name} has arrivals on several sheets ({', '.join(tied)}); keep one")
    return best
