"""Turn delimited text or a workbook into rows of cells, starting at the header."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from itertools import chain, islice
from typing import NamedTuple

from cav_controller.config.errors import InputError

from .. import limits
from .header import Column, find_columns, numbered_columns

Rows = Iterator[tuple[int, list[str]]]  # numbered as an editor or a spreadsheet shows them

_DELIMITERS = ",;\t| "
_HEADER_SEARCH_ROWS = 100
_MAX_COLUMNS = 1000  # any further ones are ignored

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
        columns = find_columns(cells[:_MAX_COLUMNS], named) | numbered
        found = Grid(number, cells, columns, chain(top[place + 1 :], rows))
        best = max(best, found, key=lambda g: (g.fit, bool(g.columns), _width(g)))
        if best.fit == 3:
            break
    return best


def _text_rows(text: str, delimiter: str, name: str) -> Rows:
    lines = (found[0] for found in re.finditer(r".*\n?", text))
    if delimiter == " ":  # NumPy writes '# ' before its header
        lines = (re.sub(r"^# (?=\S)", "#", line.strip()) + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            # Valid quoting may span lines, but an unclosed quote would swallow rows unseen.
            if reader.line_num > start and any(c.count(delimiter) > 1 and "\n" in c for c in cells):
                raise csv.Error("a quotation mark is not closed on its line")
            yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, row {start}: {error}") from None


def text_grid(text: str, name: str, named: Named) -> Grid:
    """Read delimited text, with the delimiter that gives the most convincing header."""
    grids = []
    for delimiter in _DELIMITERS:
        grid = _find_header(_text_rows(text, delimiter, name), named)
        if delimiter == " " and any(re.search(r"[,;\t|]$|[;\t|]", cell) for cell in grid.header):
            break  # Those are the spaces within headings.
        grids.append(grid._replace(point_is_decimal=delimiter != ";"))
        if grid.fit == 3:
            break
    return max(grids, key=lambda grid: (grid.fit, len(grid.columns), _width(grid)))


def _cell_text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return "" if value is None else str(value)


def workbook_grid(data: bytes, name: str, named: Named) -> Grid:
    """Read an .xlsx workbook, of whose sheets just one must hold a table of traffic."""
    import openpyxl

    tables = {}
    try:
        size = sum(f.file_size for f in zipfile.ZipFile(io.BytesIO(data)).filelist)
        if size > limits.TRAFFIC_BYTES:
            raise InputError(
                f"{name} unpacks to over the limit of {limits.TRAFFIC_BYTES / 1e6:g} MB"
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they are about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs write too small a size
                values = enumerate(sheet.iter_rows(values_only=True), 1)
                cells = (
                    (number, list(map(_cell_text, row[:_MAX_COLUMNS]))) for number, row in values
                )
                grid = _find_header(cells, named)
                most = 2**20 if grid.fit or named else 0  # all the rows that a sheet can have
                tables[sheet.title] = grid._replace(rows=iter(list(islice(grid.rows, most))))
    except InputError:
        raise
    except Exception as error:  # openpyxl raises whatever its XML and zip layers do
        raise InputError(f"{name} is not a readable .xlsx workbook: {error}") from None
    best = max(tables.values(), key=lambda grid: grid.fit, default=_find_header(iter(()), named))
    tied = [title for title, grid in tables.items() if grid.fit == best.fit > 1]
    if len(tied) > 1:
        raise InputError(f"{name} has arrivals on several sheets ({', '.join(tied)}); keep one")
    return best
