"""Find the vehicles in a table of trajectories, which has a row for each vehicle and frame."""

import re

import numpy as np

from cav_controller.config.declarations import shown
from cav_controller.records import Table
from cav_controller.road.map import MAIN, RAMP, ROADS

from .advice import setting
from .checks import LONGEST_FRAME, usual_step
from .reading import Reading
from .sheet import Sheet
from .stored import codes_of

_LONGEST_PAUSE = 30.0  # s; an id that returns later is another vehicle, as NGSIM reuses ids
_MISSED_FRAMES = 10  # An id that returns on the other road after so many is another vehicle too.
_VAGUE_HEADINGS = ("id", "vehicle")  # These may as well hold a detector's name or a class.


def _each_row(sheet: Sheet) -> dict[str, str]:
    return {"each row is one vehicle": sheet.naming.offer(vehicle="none")}


def _apart_by_road(sheet: Sheet) -> dict[str, str]:
    if "road" not in sheet.columns:
        return {}
    return {"each road numbers its own": sheet.naming.offer(group=sheet.columns["road"].title)}


def _follows_vehicles(sheet: Sheet, steps: Table, before: Table, after: Table) -> bool:
    """Say whether a column that was not named holds ids. The arrays cover each repeat of one."""
    column, texts = sheet.columns["vehicle"], sheet.texts["vehicle"]
    stays, is_vague = before == after, column.title.lower() in _VAGUE_HEADINGS
    is_framed = (usual_step(steps[stays]) or np.inf) <= LONGEST_FRAME
    if "" not in texts and stays.mean() >= 0.5 and (is_framed or not is_vague):
        return True
    are_classes = is_vague and not any(re.search(r"\d", text) for text in set(texts))
    are_by_road = not stays.any() and np.any((before == MAIN) & (after == RAMP))
    if are_classes or are_by_road or steps.min() > _LONGEST_PAUSE:
        return False
    offers = {"it is a vehicle's id": sheet.naming.offer(vehicle=column.title)}
    raise sheet.refusal(
        "vehicle", "it repeats, but not as in trajectories", offers | _each_row(sheet)
    )


def _check_one_place_at_once(sheet: Sheet, rows: Table, is_elsewhere: Table) -> None:
    for row in rows[is_elsewhere][:1]:
        offers = _apart_by_road(sheet)
        for title, texts in sheet.unused().items():
            if texts[0] and 1 < len(set(texts)) <= min(len(texts) / 2, 100):
                only = setting("traffic.only", {title: texts[0]})
                offers[f"only {shown(title)} {texts[0]} is wanted"] = only
        cause = "this vehicle is on two roads at once"
        raise sheet.refusal("vehicle", cause, offers | _each_row(sheet), row)


def first_rows(
    sheet: Sheet, rows: Table, times: Table, roads: Table, reading: Reading
) -> Table | None:
    """Return the first of each vehicle's `rows`, or None if every row is a vehicle of its own."""
    if "vehicle" not in sheet.columns:
        return None
    ids = codes_of(sheet.texts["vehicle"])
    if "group" in sheet.columns:
        ids = ids + (ids.max() + 1) * codes_of(sheet.texts["group"])
    order = rows[np.lexsort((times[rows], ids[rows]))]
    same_id, steps = np.diff(ids[order]) == 0, np.diff(times[order])
    if not same_id.any():
        return None
    before, after = roads[order[:-1]], roads[order[1:]]
    changes = same_id & (before != after)
    # A vehicle that merges changes its road once. Two that share an id seem to do so all the time.
    flickers = np.append(False, changes[1:] & changes[:-1] & (after[1:] == before[:-1]))
    if np.sum(flickers) > max(2, 0.1 * same_id.sum()) and usual_step(steps[same_id & ~changes]):
        _check_one_place_at_once(sheet, order[1:], flickers)
    _check_one_place_at_once(sheet, order[1:], changes & (steps == 0))
    repeats = steps[same_id], before[same_id], after[same_id]
    if not (sheet.columns["vehicle"].is_named or _follows_vehicles(sheet, *repeats)):
        sheet.leave_unused("vehicle")
        return None
    missed = _MISSED_FRAMES * float(np.median(steps[same_id]))
    is_reused = (same_id & (steps > max(_LONGEST_PAUSE, missed))) | (
        changes & (steps > max(missed, LONGEST_FRAME)) & (np.minimum(before, after) >= 0)
    )
    if is_reused.any():
        reading.notes.append(f"{is_reused.sum()} ids come again after a pause, and count again")
    if leaving := int(np.sum(changes & ~is_reused & (before == MAIN) & (after == RAMP))):
        reading.notes.append(f"{leaving} times an id moves from main to the ramp, and counts once")
    firsts: Table = order[np.append(True, ~same_id | is_reused)]
    if RAMP in roads[rows] and RAMP not in roads[firsts]:
        cause = f"{ROADS[RAMP]} has rows, but every id on it was first seen elsewhere"
        raise sheet.refusal("vehicle", cause, _apart_by_road(sheet) | _each_row(sheet))
    if MAIN in roads[rows] and MAIN not in roads[firsts]:
        reading.notes.append(f"every vehicle on {ROADS[MAIN]} was first seen elsewhere")
    return firsts
