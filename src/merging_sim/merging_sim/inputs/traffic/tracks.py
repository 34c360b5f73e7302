"""Find the vehicles in a table of trajectories, which has a row for each vehicle and frame."""

import numpy as np

from .arrivals import Table
from .reading import Reading
from .sheet import Sheet

_LONGEST_FRAME = 1.0  # s; an `id` that repeats more slowly may name a detector, not a vehicle
_LONGEST_PAUSE = 30.0  # s; an id that returns later is another vehicle, as NGSIM reuses ids
_LEAST_HEADWAY = 0.3  # s


def _note_close_rows(sheet: Sheet, times: Table, lanes: Table, reading: Reading) -> None:
    order = np.lexsort((times, lanes))
    headways = np.diff(times[order])[np.diff(lanes[order]) == 0]
    if len(headways) >= 3 and np.median(headways) < _LEAST_HEADWAY and np.ptp(times):
        reading.notes.append(
            f"most rows are under {_LEAST_HEADWAY:g} s apart, and each was taken for a vehicle;"
            " if they are trajectories, name the id column: traffic.columns {vehicle: NAME}"
        )


def first_rows(sheet: Sheet, times: Table, reading: Reading) -> Table | None:
    """Return each vehicle's first row, or None if every row is a vehicle of its own."""
    lanes = np.unique(sheet.texts.get("road") or [""] * len(sheet), return_inverse=True)[1]
    if "vehicle" not in sheet.columns:
        _note_close_rows(sheet, times, lanes, reading)
        return None
    column = sheet.columns["vehicle"]
    ids = np.unique(sheet.texts["vehicle"], return_inverse=True)[1]
    order = np.lexsort((times, ids))
    same_id, steps = np.diff(ids[order]) == 0, np.diff(times[order])
    if not same_id.any():
        return None
    frame = float(np.median(steps[same_id]))
    stays_in_lane = np.mean(np.diff(lanes[order])[same_id] == 0) >= 0.5
    is_a_vehicle_id = column.title.lower() != "id" or frame <= _LONGEST_FRAME
    if not (
        column.is_named or (stays_in_lane and is_a_vehicle_id and "" not in sheet.texts["vehicle"])
    ):
        reading.notes.append(
            f"{sheet.title('vehicle')} repeats, but not as in trajectories, so each row was taken"
            f" for a vehicle; if that is wrong, set traffic.columns {{vehicle: {column.title}}}"
        )
        return None
    is_reused = same_id & (steps > max(_LONGEST_PAUSE, 10 * frame))
    if is_reused.any():
        reading.notes.append(f"{is_reused.sum()} ids come again after a pause, and count again")
    firsts: Table = order[np.append(True, ~same_id | is_reused)]
    return firsts
