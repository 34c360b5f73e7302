"""Hold a reading of a table against physics, and against the shape that its rows have."""

import math

import numpy as np

from cav_controller.config.declarations import shown
from cav_controller.records import Table
from cav_controller.road.map import MAIN, RAMP

from . import cells
from .advice import setting, with_unit
from .clock import HOUR
from .reading import Reading
from .sheet import Sheet

_LANE_CAPACITY = 3600.0  # vehicles an hour; no lane has been seen to carry so many
_BURST = 5  # vehicles by which a short time may exceed that
# With no other column to explain it, a beat between these two (s) is taken for a made-up timetable.
LONGEST_FRAME, _DETECTOR_INTERVAL = 1.0, 60.0
_LONGEST_PROBE = 5.0  # s between the rows of a trajectory that is coarsely sampled


def usual_step(steps: Table) -> float | None:
    """Return the step that four in five of these have, if there is one."""
    if not len(steps) or (usual := float(np.median(steps))) <= 0:
        return None
    return usual if np.mean(np.abs(steps - usual) <= 0.05 * usual) >= 0.8 else None


def _capacity(road: int, reading: Reading) -> float:
    reading.used_keys.add("max_flow")
    return reading.traffic.max_flow or _LANE_CAPACITY * (reading.main_lanes if road == MAIN else 1)


def _allowing(flow: float) -> str:
    return setting("traffic.max_flow", 100 * math.ceil(flow / 100))


def check_counted_flow(
    sheet: Sheet, rows: Table, roads: Table, vehicles: Table, seconds: Table, reading: Reading
) -> None:
    capacities = np.where(roads == MAIN, _capacity(MAIN, reading), _capacity(RAMP, reading))
    if not np.any(is_over := vehicles > capacities * seconds / HOUR + _BURST):
        return
    flows, column, offers = HOUR * vehicles / seconds, sheet.columns["count"], {}
    if np.any(seconds < HOUR) and not column.unit.endswith("h"):
        offer = sheet.naming.offer(count=with_unit(column.title, "veh/h"))
        offers["the cells are vehicles an hour"] = offer
    if "time" in sheet.columns and not sheet.columns["time"].unit and seconds.max() <= 60:
        offer = sheet.naming.offer(time=with_unit(sheet.columns["time"].title, "min"))
        offers["the times are minutes"] = offer
    offers["it is right, as for several lanes together"] = _allowing(flows.max())
    cause = f"{flows[is_over][0]:,.0f} vehicles an hour is more than a lane can carry"
    raise sheet.refusal("count", cause, offers, rows[is_over][0])


def _beat(sheet: Sheet, times: Table, has_counts: bool) -> float | None:
    """Return the time between rows, if it is fixed in all lanes or in one that has many."""
    beats = []
    for rows in sheet.by_lane():
        steps = np.diff(np.unique(times[rows]))
        beat = usual_step(steps)
        if beat and len(steps) >= 4:
            return beat
        if len(steps) > 1 or (beat and has_counts and beat % _DETECTOR_INTERVAL == 0):
            beats.append(beat)
    return beats[0] if beats and all(beats) else None


def _id_offers(sheet: Sheet) -> dict[str, str]:
    return {
        f"{shown(title)} is a vehicle's id": sheet.naming.offer(vehicle=title)
        for title, texts in sheet.unexplained().items()
        if len(set(texts)) < len(texts) and all(map(cells.may_be_id, texts))
    }


def check_single_rows(sheet: Sheet, times: Table, roads: Table, reading: Reading) -> None:
    """Refuse to take each row for a vehicle, if the rows look like frames or like intervals."""
    naming = sheet.naming
    if sheet.is_our_own or naming.denies("vehicle"):
        return
    counts = {
        f"{shown(title)} counts vehicles": naming.offer(count=title)
        for title, texts in sheet.unexplained().items()
        if cells.are_counts(texts) and not naming.denies("count")
    }
    time, ids = "time" if "time" in sheet.columns else "frame", _id_offers(sheet)
    each_row = {"each row is one vehicle": naming.offer(vehicle="none", count="none")}
    if beat := _beat(sheet, times, bool(counts)):
        ids = {} if beat > _LONGEST_PROBE or "vehicle" in sheet.columns else ids
        is_interval = beat >= _DETECTOR_INTERVAL and not naming.denies("count")
        if ids or counts or beat <= LONGEST_FRAME or is_interval:
            cause = f"a road's rows come every {beat:g} s, as frames or intervals do"
            raise sheet.refusal(time, cause, ids | counts | each_row)
    for rows in sheet.by_lane():
        span, capacity = float(np.ptp(times[rows])), _capacity(roads[rows[0]], reading)
        if span and len(rows) > capacity * span / HOUR + _BURST:
            cause = f"{len(rows)} vehicles in {span:g} s is more than a lane can carry"
            if time == "time" and not sheet.columns[time].unit:
                minutes = with_unit(sheet.columns[time].title, "min")
                ids["the times are minutes"] = naming.offer(time=minutes)
            raise sheet.refusal(time, cause, ids | each_row)
