"""The planner's step among lanes."""

import math
from typing import NamedTuple

from cav_controller.compilable import compilable
from cav_controller.law.model import NO_VEHICLE, Parameters
from cav_controller.records import Records, TableMaker
from cav_controller.road.map import NO_LANE

from ...api import INTO_ITS_GAP, OURS, Advice, LaneView, time_to_learn
from .entries import Entry, price_of, update_entries
from .gaps import plan_gap
from .lane_choice import proposed_side
from .ledger import Bookings, new_bookings
from .pace import free_acceleration, highest_acceleration
from .turns import plan_turns

_HORIZON = 2.0  # s for which a plan keeps its u, beyond the time that it may take to arrive


class LanePlanner(NamedTuple):
    """Its tables are by slot. No safety rests on them, so the planner may restart at any time."""

    entries: Records[Entry]
    advice: Records[Advice]
    bookings: Bookings


def new_lane_planner(make: TableMaker) -> LanePlanner:
    return LanePlanner(make(Entry), make(Advice), new_bookings(make))


@compilable
def advise_lanes(p: Parameters, planner: LanePlanner, view: LaneView) -> None:
    """Fill in the advice for each of our vehicles."""
    users, entries = view.users, planner.entries
    update_entries(p, view, entries)
    if len(view.road.feeders):
        plan_turns(p, view, planner.bookings, entries)
    for place in range(len(users)):
        if entries[users[place]["slot"]]["goal"] != NO_LANE:
            plan_gap(p, view, entries, place)
    for place in range(len(users)):
        user = users[place]
        if user["driver"] != OURS:
            continue
        entry, advice, v = entries[user["slot"]], planner.advice[user["slot"]], user["v"]
        advice["price"], advice["time"] = price_of(p, entry), math.nan
        free = free_acceleration(user, advice["price"])
        most = highest_acceleration(p, view, place, entry)
        if most < free or not math.isnan(entry["own_plan"]):
            u = min(most, free if math.isnan(entry["own_plan"]) else entry["own_plan"])
            time = _HORIZON + time_to_learn(p)
            time = min(time, v / -u) if u < 0 else time
            advice["time"], advice["speed"] = view.time + time, max(v + u * time, 0.0)
            advice["place"] = user["x"] + 0.5 * (v + advice["speed"]) * time
        advice["change"] = (
            INTO_ITS_GAP if entry["takes_gap"] else proposed_side(p, view, entries, place)
        )
        # Over a slow link, a change needs the follower's word that it is keeping room.
        advice["lets_in"] = entry["lets_in"] if time_to_learn(p) else NO_VEHICLE
