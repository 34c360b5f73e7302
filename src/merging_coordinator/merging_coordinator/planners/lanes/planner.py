"""The planner's step among lanes."""

from typing import NamedTuple

from cav_controller.compilable import compilable
from cav_controller.law.model import Parameters
from cav_controller.records import Records, TableMaker
from cav_controller.road.map import merge_at

from ...api import OURS, Advice, LaneView
from .costs import price_of
from .forecast import Member
from .gaps import plan_gaps
from .lane_choice import proposed_lane
from .road_users import Entry, update_entries


class LanePlanner(NamedTuple):
    """No safety rests on these tables, so the planner may restart at any time."""

    entries: Records[Entry]  # by slot
    members: Records[Member]  # room for the forecast of the main lane
    advice: Records[Advice]  # by slot


def new_lane_planner(make: TableMaker) -> LanePlanner:
    return LanePlanner(make(Entry), make(Member), make(Advice))


@compilable
def advise_lanes(p: Parameters, planner: LanePlanner, view: LaneView) -> None:
    """Fill in the advice for each of our vehicles."""
    update_entries(view, planner.entries, p.dt)
    plan_gaps(p, merge_at(view.road, 0), view.users, planner.entries, planner.members)
    for place in range(len(view.users)):
        user = view.users[place]
        if user["driver"] == OURS:
            entry, advice = planner.entries[user["slot"]], planner.advice[user["slot"]]
            advice["place"], advice["time"] = entry["place"], view.time + entry["duration"]
            advice["speed"], advice["price"] = entry["speed"], price_of(p, entry)
            advice["change"] = proposed_lane(p, view, user, entry)
