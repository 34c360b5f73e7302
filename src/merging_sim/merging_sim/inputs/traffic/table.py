"""Read arrivals from tables of vehicles, of trajectories or of counts.

An ambiguous cell is refused, and the error gives its row, its column and the cause.
"""

import math

import numpy as np

from cav_controller.config.declarations import shown
from cav_controller.records import Table
from cav_controller.road.map import ROADS

from . import cells
from .advice import setting
from .arrivals import ARRIVAL
from .checks import check_single_rows
from .counts import intervals_of, spread
from .doubts import check_recordings
from .header import UNITS
from .reading import Reading
from .roads import ELSEWHERE, read_roads, uses_edges
from .sheet import Sheet
from .times import Times, read_times
from .tracks import first_rows

_FASTEST = 100.0  # m/s; no setting is offered that would allow more


def _check_speeds(sheet: Sheet, role: str, rows: Table, speeds: Table, reading: Reading) -> None:
    low, high = reading.bounds.v_min, reading.bounds.v_max
    for place in np.flatnonzero((speeds < low) | (speeds > high))[:1]:
        slowest, fastest = float(np.nanmin(speeds)), float(np.nanmax(speeds))
        offers = dict[str, str]()
        if fastest > high and role == "speed" and not sheet.columns[role].unit:
            for unit in ("km/h", "mph"):
                needed = math.ceil(fastest * UNITS["speed"][unit])
                wider = f" {setting('limits.v_max', needed)}" if needed > high else ""
                if needed <= _FASTEST:
                    offers |= {k: v + wider for k, v in sheet.unit_offers(role, unit).items()}
        if slowest >= 0 and fastest <= _FASTEST:
            key, limit = ("v_max", math.ceil(fastest)) if fastest > high else ("v_min", slowest)
            offers["it is right"] = setting(f"limits.{key}", limit)
        cause = (
            f"{speeds[place]:g} m/s is outside [{low:g}, {high:g}] (limits.v_min, limits.v_max),"
            f" and the table's fastest is {fastest:g} m/s"
        )
        raise sheet.refusal(role, cause, offers, rows[place])


def _stated_speeds(sheet: Sheet, rows: Table, reading: Reading, kind: str) -> tuple[Table, str]:
    """Return the rows' speeds, with NaN where there is none, and how they were read."""
    if "speed" in sheet.columns:
        read, unit = sheet.quantity_reader("speed"), sheet.columns["speed"].unit

        def read_speed(text: str) -> float:
            is_outage = text in cells.NO_VALUE or cells.label(text) == "-1"
            return math.nan if is_outage and kind == "counts" else float(read(text))

        speeds = np.array(sheet.read("speed", read_speed, rows))
        how = f"speed from {sheet.title('speed')}" + (f" in {unit}" if unit else "")
        if kind == "tracks" and np.any(speeds < 0) and np.all(speeds <= 0):  # highD, driving to -x
            speeds, how = np.abs(speeds), f"{how}, without its sign"
        _check_speeds(sheet, "speed", rows, speeds, reading)
        return speeds, how
    if {"vx", "vy"} <= sheet.columns.keys():
        parts = [sheet.read(role, sheet.quantity_reader(role), rows) for role in ("vx", "vy")]
        _check_speeds(sheet, "vx", rows, speeds := np.hypot(*np.array(parts, float)), reading)
        return speeds, f"speed from {sheet.title('vx')} and {sheet.title('vy')}"
    if kind != "counts" and not reading.traffic.columns:
        offers = {
            f"it is {shown(title)}": sheet.naming.offer(speed=title)
            for title, texts in sheet.unused().items()
            if texts[0].lstrip("-")[:1].isdigit()
        }
        offers["speeds are to come from traffic.speed"] = sheet.naming.offer(speed="none")
        raise sheet.refusal(None, "no column is named speed", offers)
    return np.full(len(rows), math.nan), "no speed"


def _brakes(sheet: Sheet, rows: Table) -> Table:
    if "u_min" not in sheet.columns:
        return np.full(len(rows), math.nan)
    read = sheet.quantity_reader("u_min")
    brakes = np.array(
        sheet.read("u_min", lambda t: math.nan if t in cells.NO_VALUE else read(t), rows), float
    )
    for place in np.flatnonzero((brakes > -0.001) | (brakes < -100))[:1]:
        raise sheet.error("u_min", rows[place], "a braking limit must be in [-100, -0.001] m/s²")
    return brakes


def _drop_exits(sheet: Sheet) -> None:
    """Vissim gives a vehicle's exit from a detector a row of its own, with an entry time of -1."""
    if {"time", "vehicle"} <= sheet.texts.keys() and sheet.texts["time"][:1000].count("-1.00"):
        times, ids = sheet.texts["time"], sheet.texts["vehicle"]
        entered = {one for time, one in zip(times, ids, strict=True) if time != "-1.00"}
        sheet.keep(t != "-1.00" or one not in entered for t, one in zip(times, ids, strict=True))


def _on_our_roads(rows: Table, roads: Table, what: str, reading: Reading) -> Table:
    if elsewhere := int(np.sum(roads[rows] == ELSEWHERE)):
        reading.notes.append(f"{elsewhere} {what} were left out, as they start in no named lane")
    kept: Table = rows[roads[rows] != ELSEWHERE]
    return kept


def _vehicles(
    sheet: Sheet, timed: Times, roads: Table, reading: Reading
) -> tuple[Table, Table, str, str]:
    """Return each vehicle's row and its time, the kind of table, and a text that describes it."""
    rows, times = np.arange(len(sheet)), timed.seconds
    check_recordings(sheet, rows[roads != ELSEWHERE], times, reading)
    if intervals := intervals_of(sheet, timed):
        if "vehicle" in sheet.columns:
            sheet.leave_unused("vehicle")
        rows = _on_our_roads(
            rows[reading.in_window(times, intervals.seconds)], roads, "rows", reading
        )
        lengths = [f"{one:g}" for one in np.unique(intervals.seconds)[[0, -1]]]
        how = (
            f"counts from {sheet.title('count')}, each spread at random"
            f" over the {' to '.join(dict.fromkeys(lengths))} s after its time"
        )
        return *spread(sheet, rows, times, roads, intervals, reading), "counts", how
    if uses_edges(reading):  # As with a route, a vehicle may come to a named edge from another.
        rows = rows[roads != ELSEWHERE]
    if (firsts := first_rows(sheet, rows, times, roads, reading)) is None:
        check_single_rows(sheet, times, roads, reading)
        firsts, kind, how = rows, "rows", "a row for each vehicle"
    else:
        kind, how = "tracks", f"each {sheet.title('vehicle')} arrives with its first row"
    rows = _on_our_roads(firsts[reading.in_window(times[firsts])], roads, "vehicles", reading)
    if kind == "tracks" and (at_once := int(np.sum(times[rows] == times.min()))) > len(ROADS):
        reading.notes.append(
            f"{at_once} vehicles are in the first frame, and all arrive then;"
            " traffic.window can skip them"
        )
    return rows, times[rows], kind, how


def _read_table(sheet: Sheet, timed: Times, reading: Reading) -> Table:
    roads, of_road = read_roads(sheet, reading)
    rows, times, kind, how = _vehicles(sheet, timed, roads, reading)
    arrivals = np.zeros(len(rows), ARRIVAL)
    arrivals["time"], arrivals["road"], arrivals["u_min"] = times, roads[rows], _brakes(sheet, rows)
    arrivals["speed"], of_speed = _stated_speeds(sheet, rows, reading, kind)
    if (is_lacking := np.isnan(arrivals["speed"])).any():
        arrivals["speed"][is_lacking] = reading.drawn_speeds(arrivals["road"][is_lacking])
        reading.notes.append(
            f"{is_lacking.sum()} vehicles have no speed, and got one from traffic.speed"
        )
    reading.how.append(f"{how}: {timed.how}, {of_road}, {of_speed}")
    return arrivals


def read_tables(sheets: list[Sheet], reading: Reading) -> Table:
    """Return the arrivals in one table, or in one for each road."""
    reading.used_keys.update(["columns", "ramp_file", "only", "decimal_mark"])
    reading.used_keys.update(["ramp_columns"] if len(sheets) > 1 else [])
    for sheet in sheets:
        _drop_exits(sheet)
    timed = zip(sheets, read_times(sheets, reading), strict=True)
    return np.concatenate([_read_table(sheet, times, reading) for sheet, times in timed])
