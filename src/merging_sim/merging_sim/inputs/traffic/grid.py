"""Turn delimited text or a workbook into rows of cells, starting at the header."""

import csv
import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

from cav_controller.config.errors import InputError

from .. import limits
from .header import REQUIRED, find_columns

Rows = Iterator[tuple[int, list[str]]]  # numbered as an editor or a spreadsheet shows them

_DELIMITERS = ",;\t| "
_TITLE_ROWS = 100  # how far down the header may be
_WIDEST = 1000  # columns that are read


class Grid(NamedTuple):
    """`rows` begins with the header. `point_is_decimal` where 1.234 cannot mean a thousand."""

    rows: Rows
    point_is_decimal: bool


def _from_header(rows: Rows, found: set[str]) -> Rows | None:
    """Skip to the header, if there is one. `found` gets the best row's roles, for the error."""
    for number, cells in islice(rows, _TITLE_ROWS):
        roles = set(find_columns(cells[:_WIDEST])) & set(REQUIRED)
        if len(roles) == len(REQUIRED):
            return chain([(number, cells)], rows)
        if len(roles) > len(found):
            found.clear()
            found.update(roles)
    return None


def _no_header(name: str, found: set[str]) -> InputError:
    missing = ", ".join(role for role in REQUIRED if role not in found)
    return InputError(
        f"{name} needs a header row with time, road and speed; no column is named {missing}"
    )


def _text_rows(text: str, delimiter: str, name: str) -> Rows:
    lines = (line.strip() + "\n" if delimiter == " " else line for line in io.StringIO(text))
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


def text_grid(text: str, name: str) -> Grid:
    """The delimiter is the one under which a header appears."""
    found: set[str] = set()
    for delimiter in _DELIMITERS:
        if rows := _from_header(_text_rows(text, delimiter, name), found):
            return Grid(rows, point_is_decimal=delimiter != ";")
    raise _no_header(name, found)


def _cell_text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return "" if value is None else str(value)


def workbook_grid(data: bytes, name: str) -> Grid:
    """Read the one sheet that has a header."""
    import openpyxl

    found: set[str] = set()
    tables = {}
    try:
        if (
            sum(f.file_size for f in zipfile.ZipFile(io.BytesIO(data)).filelist)
            > limits.TRAFFIC_BYTES
        ):
            raise InputError(
                f"{name} unpacks to over the limit of {limits.TRAFFIC_BYTES / 1e6:g} MB"
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some writers understate them
                values = enumerate(sheet.iter_rows(values_only=True), 1)
                cells = ((number, list(map(_cell_text, row[:_WIDEST]))) for number, row in values)
                if rows := _from_header(cells, found):
                    tables[sheet.title] = list(islice(rows, 2**20 + 1))  # all that a sheet can have
    except InputError:
        raise
    except Exception as error:  # openpyxl raises whatever its XML and zip layers do
        raise InputError(f"{name} is not a readable .xlsx workbook: {error}") from None
    if len(tables) > 1:
        raise InputError(f"{name} has arrivals on several sheets ({', '.join(tables)}); keep one")
    if not tables:
        raise _no_header(name, found)
    return Grid(iter(next(iter(tables.values()))), point_is_decimal=True)
