"""Show the plan to a user's coordinator, and put its advice in the place of our own."""

import math

from cav_controller.compilable import compilable
from cav_controller.law.minimum_energy import final_speed, holding_control, planned_control
from cav_controller.law.model import NO_VEHICLE, Parameters
from cav_controller.road.map import MAIN, NO_MERGE, RAMP

from ...api import Proposal
from ...board import Board, Note, row_of
from .vehicle_table import Entry, VehicleTable, at, shift


@compilable
def _note_for(board: Board, entry: Entry) -> Note:
    note: Note = board.advised[row_of(board, entry["row"], entry["seen"]["vehicle"])]
    return note


@compilable
def show(p: Parameters, board: Board, table: VehicleTable, place: int) -> None:
    entry, sight, note = at(table, place), board.sights[place], board.built_in[place]
    seen, entry["row"] = entry["seen"], place
    is_coming = seen["x"] < p.length
    sight["vehicle"], sight["is_ours"], sight["rank"] = seen["vehicle"], True, place
    sight["x"], sight["v"], sight["u"] = seen["x"], seen["v"], seen["u"]
    sight["top_speed"], sight["since"] = p.v_max, entry["appeared"]
    sight["lane"], sight["merge"] = (entry["road"], 0) if is_coming else (MAIN, NO_MERGE)
    sight["distance"] = p.length - seen["x"] if is_coming else math.inf
    sight["is_minor"] = sight["lane"] == RAMP
    note["after"] = place - 1 if is_coming and place else NO_VEHICLE
    note["time"] = entry["merge_time"] if is_coming else math.nan
    note["speed"] = entry["merge_speed"] if is_coming else math.nan


@compilable
def take_order(board: Board, table: VehicleTable) -> None:
    """Sort by the advised ranks. A vehicle that has come since has none, and stays last."""
    board.clock[0]["is_reordered"] = False
    for start in range(1, table.size):
        place, rank = start, _note_for(board, at(table, start))["rank"]
        while place and rank < _note_for(board, at(table, place - 1))["rank"]:
            if at(table, place - 1)["road"] == at(table, start)["road"]:
                break
            place -= 1
        shift(table, start, place)


@compilable
def heed(p: Parameters, board: Board, entry: Entry, advice: Proposal, time: float) -> None:
    note, d, v = _note_for(board, entry), p.length - entry["x"], entry["v"]
    when, speed, most = float(note["time"]), float(note["speed"]), float(note["max_speed"])
    if d > 0 and when > time:
        advice["time"] = when
        advice["speed"] = final_speed(p, d, v, when - time, 0.0) if math.isnan(speed) else speed
    elif d > 0 and not math.isnan(speed):
        advice["time"], advice["speed"] = time + 2 * d / max(v + speed, 0.01 * p.v_max), speed
    if most < p.v_max:
        planned = planned_control(p, d, v, advice["time"] - time, advice["speed"])
        if holding_control(p, v, most) < planned:
            advice["time"], advice["speed"] = math.inf, most
