"""Turn delimited text or a workbook into rows of cells, for any table of a user's."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from typing import TypeVar

from cav_controller.config.errors import InputError

from . import limits

MAX_COLUMNS = 1000  # Any further ones are ignored.
Found = TypeVar("Found")
Rows = Iterator[tuple[int, list[str]]]  # numbered as an editor or a spreadsheet shows them


def text_rows(text: str, delimiter: str, name: str) -> Rows:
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


def _cell_text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return "" if value is None else str(value)


def is_workbook(data: bytes, name: str) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old .xls or a locked workbook; save it as .xlsx or CSV")
    return data.startswith(b"PK\x03\x04")


def read_sheets(data: bytes, name: str, read: Callable[[Rows], Found]) -> dict[str, Found]:
    """Return what `read` makes of each sheet of an .xlsx workbook, by the sheet's title."""
    import openpyxl

    found, limit = {}, limits.TRAFFIC_BYTES
    try:
        if sum(f.file_size for f in zipfile.ZipFile(io.BytesIO(data)).filelist) > limit:
            raise InputError(f"{name} unpacks to over the limit of {limit / 1e6:g} MB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles and extensions.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # Some programs write too small a size.
                rows = (list(map(_cell_text, row[:MAX_COLUMNS])) for row in sheet.values)
                found[sheet.title] = read(enumerate(rows, 1))
    except InputError:
        raise
    except Exception as error:  # openpyxl raises whatever its XML and zip layers do.
        raise InputError(f"{name} is not a readable .xlsx workbook: {error}") from None
    return found
