"""Read a lane's waypoints from a list in the track file, or from a text or .xlsx table."""

import csv
import io
import re
from pathlib import Path
from typing import Any

import numpy as np

from cav_controller.config.declarations import Number, shown
from cav_controller.config.errors import InputError
from merging_sim.inputs.text_file import decode, read_bytes
from merging_sim.inputs.traffic.arrivals import Table
from merging_sim.inputs.traffic.cells import bare

_LARGEST = 50_000_000  # bytes
_COORDINATE = Number(-1e7, 1e7)
_METRES = {"": 1.0, "m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}
# x, "x_m", "X (mm)", "pos_x", or the field.pose.position.x of a topic that was echoed into a file.
_HEADING = re.compile(
    r"(?:(?:.*[._ ])?(?:position|pos|pose|point|waypoint|ref)[._ ]?)?"
    r"([xy])(?:[_ ]*[(\[]?([a-z]+)[)\]]?)?"
)
_SPACED_DECIMAL_COMMAS = re.compile(r"\s*(-?\d+,\d+\s+)+-?\d+,\d+\s*")
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]$|N/A$)")  # but not a spreadsheet error, such as #DIV/0!

Rows = list[tuple[int, list[str]]]


def _number(text: str) -> float | None:
    try:
        return _COORDINATE.read(bare(text.strip()).replace(",", ".").replace("−", "-"))
    except ValueError:
        return None


def _columns(cells: list[str]) -> list[tuple[int, float]] | None:
    """Return (column, metres per unit) for x and y, if this is a header that names each once."""
    found: dict[str, list[tuple[int, float]]] = {"x": [], "y": []}
    for place, cell in enumerate(cells):
        if (match := _HEADING.fullmatch(cell.strip("#%\"' ").lower())) and (
            match[2] or ""
        ) in _METRES:
            found[match[1]].append((place, _METRES[match[2] or ""]))
    return found["x"] + found["y"] if len(found["x"]) == len(found["y"]) == 1 else None


def _text_rows(text: str, name: str) -> Rows:
    """Split text into numbered rows. The delimiter is guessed from the middle line of data."""
    lines = text.splitlines()
    data = [line for line in lines if re.search(r"\d", line) and line[0] != "#"] or [""]
    sample = data[len(data) // 2]
    delimiter = next((mark for mark in ";\t|" if mark in sample), " ")
    if delimiter == " " and "," in sample and not _SPACED_DECIMAL_COMMAS.fullmatch(sample):
        delimiter = ","
    if delimiter == " ":
        lines = [re.sub(r"^# (?=\S)", "#", line.strip()) for line in lines]
    try:
        return [
            (n, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []))
            for n, line in enumerate(lines, 1)
        ]
    except csv.Error as error:
        raise InputError(f"{name} is not a table: {error}") from None


def _sheet_rows(data: bytes, name: str) -> Rows:
    import openpyxl

    try:
        sheets = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
        tables = [list(sheet.iter_rows(values_only=True)) for sheet in sheets]
    except Exception as error:  # openpyxl raises whatever its XML and zip layers do
        raise InputError(f"{name} is not a readable .xlsx workbook: {error}") from None
    tables = [table for table in tables if len(table) > 1]
    if len(tables) != 1:
        raise InputError(f"{name} must have waypoints on one sheet")
    return [
        (n, ["" if cell is None else str(cell) for cell in row])
        for n, row in enumerate(tables[0], 1)
    ]


def _from_rows(rows: Rows, name: str) -> Table:
    columns, points = None, list[list[float]]()
    has_other_header = False
    for number, row in rows:
        cells = [cell.strip() for cell in row]
        numbers = [_number(cell) for cell in cells if cell]
        if not points and (header := _columns(cells)):
            columns = header
        elif not numbers or _COMMENT.match(cells[0]):
            continue
        elif not points and all(value is None for value in numbers):
            has_other_header = len(numbers) > 1  # a title has one cell, and a header has more
            if columns and all(
                cells[place:][:1] and cells[place].strip("[]()") in _METRES for place, _ in columns
            ):
                columns = [(place, _METRES[cells[place].strip("[]()")]) for place, _ in columns]
        elif columns is None and (has_other_header or len(numbers) > 4):
            raise InputError(f"{name} needs a header row that names one column x and one y")
        else:
            wanted = columns or [(0, 1.0), (1, 1.0)]
            values = [_number("".join(cells[place : place + 1])) for place, _ in wanted]
            if None in values:
                raise InputError(
                    f"{name}, row {number}: x and y must be numbers; got {shown(cells)}"
                )
            points.append(
                [(value or 0.0) * scale for value, (_, scale) in zip(values, wanted, strict=True)]
            )
    return np.array(points).reshape(-1, 2)


def read_waypoints(value: Any, folder: Path, key: str) -> Table:
    """Return the points as complex numbers, x + iy, in metres."""
    if isinstance(value, str):
        path = folder / Path(value).expanduser()
        data, name = read_bytes(path, _LARGEST, key), f"{key} {path}"
        rows = (
            _sheet_rows(data, name)
            if data.startswith(b"PK")
            else _text_rows(decode(data, name), name)
        )
        points = _from_rows(rows, name)
    else:
        try:
            points = np.array(
                [[_COORDINATE.read(x), _COORDINATE.read(y)] for x, y in value]
            ).reshape(-1, 2)
        except (TypeError, ValueError):
            raise InputError(
                f"{key} must be [[x, y], ...] in m, or a CSV file; got {shown(value)}"
            ) from None
    if len(np.unique(points, axis=0)) < 2:
        raise InputError(f"{key} needs two different waypoints or more")
    waypoints: Table = points[:, 0] + 1j * points[:, 1]
    return waypoints
