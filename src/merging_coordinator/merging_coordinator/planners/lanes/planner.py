"""The planner's step among lanes."""

import math
from typing import NamedTuple

from cav_controller.compilable import compilable
from cav_controller.law.model import NO_VEHICLE, Parameters
from cav_controller.records import Records, TableMaker
from cav_controller.road.map import NO_LANE

from ...api import INTO_ITS_GAP, OURS, LaneView, Proposal, time_to_learn
from ...board import NO_BOARD, Board, begin_showing
from .entries import Entry, price_of, update_entries
from .gaps import plan_gap
from .heeding import heed, show
from .lane_choice import proposed_side
from .ledger import Bookings, new_bookings
from .pace import free_acceleration, highest_acceleration
from .turns import plan_turns

_HORIZON = 2.0  # s for which a plan keeps its u, beyond the time that it may take to arrive


class LanePlanner(NamedTuple):
    """Its tables are by slot. No safety rests on them, so the planner may restart at any time."""

    entries: Records[Entry]
    advice: Records[Proposal]
    bookings: Bookings
    board: Board


def new_lane_planner(make: TableMaker, board: Board = NO_BOARD) -> LanePlanner:
    return LanePlanner(make(Entry), make(Proposal), new_bookings(make), board)


@compilable
def _advise(p: Parameters, planner: LanePlanner, view: LaneView, place: int) -> None:
    user = view.users[place]
    entry, advice, v = planner.entries[user["slot"]], planner.advice[user["slot"]], user["v"]
    advice["price"], advice["time"] = price_of(p, entry), math.nan
    free, plan, most = free_acceleration(user, advice["price"]), entry["timed"], entry["limit"]
    if math.isnan(plan):
        plan, most = entry["own_plan"], min(most, highest_acceleration(p, view, place, entry))
    if most < free or not math.isnan(plan):
        u = min(most, free if math.isnan(plan) else plan)
        time = _HORIZON + time_to_learn(p)
        time = min(time, v / -u) if u < 0 else time
        advice["time"], advice["speed"] = view.time + time, max(v + u * time, 0.0)
        advice["place"] = user["x"] + 0.5 * (v + advice["speed"]) * time
    side = 0 if entry["takes_gap"] else proposed_side(p, view, planner.entries, place)
    entry["proposed"], side = side, 0 if entry["is_out_of_turn"] else side
    side = side if math.isnan(entry["side"]) else int(entry["side"])
    advice["change"] = INTO_ITS_GAP if entry["takes_gap"] and not side else side
    # Over a slow link, a change needs the follower's word that it is keeping room.
    advice["lets_in"] = entry["lets_in"] if time_to_learn(p) else NO_VEHICLE


@compilable
def advise_lanes(p: Parameters, planner: LanePlanner, view: LaneView) -> None:
    """Fill in the advice for each of our vehicles."""
    users, (entries, _, books, board) = view.users, planner
    update_entries(p, view, entries)
    for place in range(len(users) if board.clock[0]["size"] else 0):
        if users[place]["driver"] == OURS:
            heed(p, view, board, books, entries, place)
    if len(view.road.feeders):
        plan_turns(p, view, books, entries)
    for place in range(len(users)):
        if entries[users[place]["slot"]]["goal"] != NO_LANE:
            plan_gap(p, view, entries, place)
    for place in range(len(users)):
        if users[place]["driver"] == OURS:
            _advise(p, planner, view, place)
    for place in range(begin_showing(p, board, view.time, len(users))):
        show(view, board, books, entries[users[place]["slot"]])
