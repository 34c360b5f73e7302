"""Read arrivals from tables of vehicles, of trajectories or of counts.

An ambiguous cell is refused, and the error gives its row, its column and the cause.
"""

import math

import numpy as np

from cav_controller.config.declarations import shown
from cav_controller.config.errors import InputError
from cav_controller.law.model import ROADS

from . import cells
from .arrivals import ARRIVAL, Table
from .counts import intervals_of, spread
from .header import plain
from .reading import Reading
from .sheet import Sheet
from .times import read_times
from .tracks import first_rows

_ELSEWHERE = -1  # the road of a row whose lane belongs to neither of ours
_NO_VALUE = ("", "nan", "na", "n/a", "none", "-")


def _no_road(sheet: Sheet) -> InputError:
    what = "these are one road's counts" if "count" in sheet.columns else "no column is named road"
    return InputError(
        f"{sheet.name}: {what}. Bring the main road's table as traffic.file and the ramp's as"
        " traffic.ramp_file, or name the column that tells them apart: traffic.columns {road: NAME}"
    )


def _roads(sheet: Sheet, reading: Reading) -> tuple[Table, str]:
    """Return each row's road, or `_ELSEWHERE`, and a text that says how the roads were read."""
    if "road" not in sheet.columns:
        if sheet.road is None:
            raise _no_road(sheet)
        return np.full(len(sheet), sheet.road), f"road = {ROADS[sheet.road]}"
    keys = {road: f"{name}_lanes" for road, name in enumerate(ROADS) if sheet.road in (None, road)}
    named = {road: getattr(reading.traffic, key) for road, key in keys.items()}
    how = f"road from {sheet.title('road')}"
    if not any(named.values()) and "lane" not in plain(sheet.columns["road"].title):
        return np.array(sheet.read("road", cells.read_road)), how
    labels = sheet.read("road", cells.label)
    seen = ", ".join(sorted(set(labels))[:20])
    if not all(named.values()):
        if set(labels) <= set(ROADS):
            return np.array(sheet.read("road", cells.read_road)), how
        wanted = " and ".join(f"traffic.{key}" for key in keys.values())
        raise InputError(
            f"{sheet.name}, column {sheet.title('road')} has {seen}; say which to use with {wanted}"
        )
    reading.used_keys.update(keys.values())
    roads = {cells.label(plain(lane)): road for road, lanes in named.items() for lane in lanes}
    for lane in sorted(set(roads) - set(labels)):
        raise InputError(
            f"{sheet.name}, column {sheet.title('road')} never has {shown(lane)}; it has {seen}"
        )
    how += "".join(f", {ROADS[road]} = {' '.join(lanes)}" for road, lanes in named.items())
    return np.array([roads.get(lane, _ELSEWHERE) for lane in labels]), how


def _speeds(
    sheet: Sheet, rows: Table, roads: Table, reading: Reading, kind: str
) -> tuple[Table, str]:
    speeds, how = np.full(len(rows), math.nan), "no speed"
    if "speed" in sheet.columns:
        read, may_lack = sheet.quantity_reader("speed"), kind == "counts"
        speeds[:] = sheet.read(
            "speed", lambda t: math.nan if may_lack and t in _NO_VALUE else read(t), rows
        )
        unit = sheet.columns["speed"].unit
        how = f"speed from {sheet.title('speed')}" + (f" in {unit}" if unit else "")
    elif kind != "counts" and not reading.traffic.columns:
        raise InputError(
            f"{sheet.name}: no column is named speed; name it with traffic.columns {{speed: NAME}},"
            " or use {speed: none} to draw speeds from traffic.speed"
        )
    if kind == "tracks" and np.any(speeds < 0) and np.all(speeds <= 0):  # highD, driving to -x
        speeds, how = np.abs(speeds), f"{how}, without its sign"
    low, high = reading.bounds.v_min, reading.bounds.v_max
    for place in np.flatnonzero((speeds < low) | (speeds > high))[:1]:
        raise sheet.error(
            "speed",
            rows[place],
            f"{speeds[place]:g} m/s is outside [{low:g}, {high:g}] (limits.v_min, limits.v_max),"
            f" and the table's fastest is {np.nanmax(speeds):g} m/s; widen the limits or, if the"
            " unit is another, name it, as in speed [km/h]",
        )
    if lacking := int(np.isnan(speeds).sum()):
        speeds[np.isnan(speeds)] = reading.drawn_speeds(roads[np.isnan(speeds)])
        reading.notes.append(f"{lacking} vehicles have no speed, and got one from traffic.speed")
    return speeds, how


def _brakes(sheet: Sheet, rows: Table) -> Table:
    if "u_min" not in sheet.columns:
        return np.full(len(rows), math.nan)
    read = sheet.quantity_reader("u_min")
    brakes = np.array(
        sheet.read("u_min", lambda t: math.nan if t in _NO_VALUE else read(t), rows), float
    )
    for place in np.flatnonzero((brakes > -0.001) | (brakes < -100))[:1]:
        raise sheet.error("u_min", rows[place], "a braking limit must be in [-100, -0.001] m/s²")
    return brakes


def _read_table(sheet: Sheet, times: Table, of_time: str, reading: Reading) -> Table:
    (roads, of_road), rows = _roads(sheet, reading), np.arange(len(sheet))
    kind, how = "rows", "a row for each vehicle"
    if intervals := intervals_of(sheet, times, reading):
        kind = "counts"
        how = (
            f"counts from {sheet.title('count')}, each spread at random"
            f" over the {intervals.seconds:g} s after its time"
        )
        rows = rows[(times + intervals.seconds > reading.window[0]) & (times < reading.window[1])]
    else:
        if (firsts := first_rows(sheet, times, reading)) is not None:
            kind = "tracks"
            how = f"each {sheet.title('vehicle')} arrives with its first row"
            rows = firsts
        rows = rows[reading.in_window(times[rows])]
    if elsewhere := int(np.sum(roads[rows] == _ELSEWHERE)):
        what = "rows" if intervals else "vehicles"
        reading.notes.append(f"{elsewhere} {what} were left out, as they start in no named lane")
    rows = rows[roads[rows] != _ELSEWHERE]
    rows, arrival_times = (
        spread(sheet, rows, times, intervals, reading) if intervals else (rows, times[rows])
    )
    if kind == "tracks" and (at_once := int(np.sum(arrival_times == times.min()))) > len(ROADS):
        reading.notes.append(
            f"{at_once} vehicles are in the first frame, and all arrive then;"
            " traffic.window can skip them"
        )
    arrivals = np.zeros(len(rows), ARRIVAL)
    arrivals["time"] = arrival_times
    arrivals["road"] = roads[rows]
    arrivals["u_min"] = _brakes(sheet, rows)
    arrivals["speed"], of_speed = _speeds(sheet, rows, roads[rows], reading, kind)
    reading.how.append(f"{how}: {of_time}, {of_road}, {of_speed}")
    return arrivals


def read_tables(sheets: list[Sheet], reading: Reading) -> Table:
    """Return the arrivals in one table, or in one for each road."""
    reading.used_keys.update(["columns", "ramp_file"], ["ramp_columns"] * (len(sheets) > 1))
    timed = zip(sheets, read_times(sheets, reading), strict=True)
    return np.concatenate([_read_table(sheet, *times, reading) for sheet, times in timed])
