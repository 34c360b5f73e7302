"""Open the traffic files as sheets. A file's content decides its format, not its name."""

import re

from cav_controller.config.declarations import shown
from cav_controller.config.errors import InputError
from cav_controller.road.map import MAIN, RAMP

from ..table_file import is_workbook
from ..text_file import decode
from .advice import Naming, either, setting
from .grid import Grid, Named, text_grid, workbook_grid
from .header import columns_by_road
from .reading import Reading
from .sheet import Sheet
from .sumo_outputs import output_grid

# In the offers for a role that no heading has, those with these words come first.
_LIKELY = {"time": "time|sec", "road": "road|lane|link|side", "speed": "speed|vel"}
_NEEDED = {"time": {"time", "frame"}, "road": {"road"}, "speed": {"speed", "vx", "count"}}


def _grid(reading: Reading, key: str, named: Named) -> tuple[Grid | bytes, str]:
    """Return a table, or the XML of SUMO's demand, and the name by which errors call the file."""
    path = getattr(reading.traffic, key)
    name, data = f"traffic.{key} {path}", reading.content(path, f"traffic.{key}")
    if is_workbook(data, name):
        return workbook_grid(data, name, named), name
    text = decode(data, name)
    if text.lstrip().startswith("<"):
        return output_grid(data, name, named) or data, name
    return text_grid(text, name, named), name


def _offers(grid: Grid, naming: Naming, role: str) -> dict[str, str]:
    used = {column.place for columns in grid.columns.values() for column in columns}
    titles = [one.strip() for place, one in enumerate(grid.header) if place not in used]
    titles.sort(key=lambda title: not re.search(_LIKELY.get(role, role), title.lower()))
    return {
        f"the {role} is {shown(title)}": naming.offer(**{role: title})
        for title in titles[:6]
        if re.search(r"[^\W\d]", title)
    }


def _check_header(grid: Grid, name: str, naming: Naming) -> None:
    listed = ", ".join(shown(title.strip()) for title in grid.header[:30])
    headings = f"; its headings are {listed}" if listed else ""
    for role, title in naming.named.items():
        if role not in grid.columns and not naming.denies(role):
            rest = {other: one for other, one in naming.named.items() if other != role}
            offers = _offers(grid, naming, role) | {"it has none": setting(naming.key, rest)}
            cause = f"{name} has no column {shown(title)} for the {role}{headings}"
            raise InputError(f"{cause}. {either(offers)}")
    if not grid.fit:
        missing = [role for role, forms in _NEEDED.items() if not forms & grid.columns.keys()]
        raise InputError(
            f"{name} needs a header row with time, road and speed; no column is named"
            f" {', '.join(missing)}{headings}. Without a header, give the columns' numbers in"
            f" {naming.key}. {either(_offers(grid, naming, 'time'))}".strip()
        )


def open_sheets(reading: Reading, more: tuple[int, str, str] | None = None) -> list[Sheet] | bytes:
    """Return one sheet, or one for each road, or else the XML of SUMO's demand.

    `more` names a further column: it has the sheet's number, the role and the title.
    """
    traffic = reading.traffic
    main = traffic.columns or {}
    grid, name = _grid(reading, "file", main)
    if isinstance(grid, bytes) and not traffic.ramp_file:
        return grid
    ramp = main if traffic.ramp_columns is None else traffic.ramp_columns
    by_road: list[dict[str, str]] | None = None  # if this one table has columns for each road
    if isinstance(grid, Grid) and not (traffic.ramp_file or "road" in grid.columns):
        if traffic.ramp_columns is not None:
            by_road = [{}, {}]
        elif "count" not in main:
            by_road = columns_by_road(grid.header)
    sources: list[tuple[int | None, str, Named]] = [(None, "file", main)]
    if traffic.ramp_file:
        sources = [(MAIN, "file", main), (RAMP, "ramp_file", ramp)]
    elif by_road:
        sources = [(MAIN, "file", by_road[MAIN] | main), (RAMP, "file", by_road[RAMP] | ramp)]
    sheets = []
    for number, (road, key, given) in enumerate(sources):
        named = {**given, more[1]: more[2]} if more and more[0] == number else given
        if number or named != main:
            grid, name = _grid(reading, key, named)
        if isinstance(grid, bytes):
            raise InputError("with traffic.ramp_file, it and traffic.file must both be tables")
        naming = Naming("traffic.ramp_columns" if road == RAMP else "traffic.columns", named)
        if by_road and road == MAIN:  # An offer for the main road must keep the ramp's columns.
            naming = naming._replace(also=setting("traffic.ramp_columns", sources[RAMP][2]))
        _check_header(grid, name, naming)
        sheets.append(Sheet(grid, name, road, naming, traffic))
    for title in traffic.only or ():
        if all(sheet.place_of(title) is None for sheet in sheets):
            raise InputError(f"{name} has no column {shown(title)} for traffic.only")
    return sheets
