"""The planner's step: `take_view`, and then `advise`."""

import math
from typing import Any, NamedTuple, TypedDict

from cav_controller.compilable import compilable
from cav_controller.law.comfort.filtering import blend
from cav_controller.law.memory import read_report, write_report
from cav_controller.law.model import Neighbour, Parameters
from cav_controller.law.safety.dead_band import as_if_moving
from cav_controller.records import Records, TableMaker

from ...api import Proposal, QueueView
from ...board import NO_BOARD, Board, begin_showing
from .heeding import heed, show, take_order
from .sequencing import replan
from .vehicle_table import Entry, VehicleTable, at


class Progress(TypedDict):
    planned_at: float
    known: int  # how many vehicles it has seen


class Planner(NamedTuple):
    """Its tables have the view's keys."""

    entries: Records[Entry]
    order: Any
    progress: Records[Progress]  # one record
    advice: Records[Proposal]
    board: Board


def new_planner(make: TableMaker, board: Board = NO_BOARD) -> Planner:
    return Planner(make(Entry), make(int), make(Progress), make(Proposal), board)


@compilable
def _observe(p: Parameters, entry: Entry, seen: Neighbour, time: float) -> None:
    """Filter the vehicle's state, so that noise stays out of its plan."""
    x, v = as_if_moving(p, seen.x, seen.v)  # The plan starts from the state that the law takes.
    # The u in a report is the one that was applied since the last report.
    before = Neighbour(entry["time"], entry["x"], entry["v"], seen.u, seen.vehicle)
    _, entry["x"], v, entry["u"], _ = blend(p, before, seen._replace(x=x, v=v), time)
    entry["time"], entry["v"] = time, max(v, 0.0)


@compilable
def take_view(p: Parameters, planner: Planner, view: QueueView) -> VehicleTable:
    """Return the vehicles in the order that is in force, which the planner is free to change."""
    progress = planner.progress[0]
    known = progress["known"]
    for place in range(view.size):
        key = planner.order[place] = view.order[place]
        vehicle, entry = view.vehicles[key], planner.entries[key]
        entry["knowledge"], entry["sure"] = vehicle["knowledge"], vehicle["sure"]
        seen = read_report(vehicle["report"])
        write_report(entry["seen"], seen)
        if vehicle["serial"] < known:
            _observe(p, entry, seen, view.time)
            continue
        progress["known"] = max(progress["known"], vehicle["serial"] + 1)
        entry["serial"], entry["road"] = vehicle["serial"], vehicle["road"]
        entry["time"], entry["x"], entry["v"], entry["u"] = view.time, seen.x, seen.v, seen.u
        # One that has appeared before now was placed by an earlier coordinator.
        entry["appeared"], entry["is_placed"] = vehicle["appeared"], vehicle["appeared"] < view.time
        entry["merge_time"] = entry["merge_speed"] = math.nan
    return VehicleTable(planner.entries, planner.order, view.size)


@compilable
def advise(p: Parameters, planner: Planner, table: VehicleTable, time: float) -> None:
    """Plan afresh if that is due, and fill in each vehicle's advice."""
    progress, board = planner.progress[0], planner.board
    if board.clock[0]["is_reordered"]:
        take_order(board, table)
        progress["planned_at"] = -math.inf
    progress["planned_at"] = replan(p, table, time, progress["planned_at"])
    for place in range(table.size):
        entry, advice = at(table, place), planner.advice[table.order[place]]
        advice["rank"], advice["place"] = place, p.length
        advice["time"], advice["speed"] = entry["merge_time"], entry["merge_speed"]
        if board.clock[0]["size"]:
            heed(p, board, entry, advice, time)
    for place in range(begin_showing(p, board, time, table.size)):
        show(p, board, table, place)
