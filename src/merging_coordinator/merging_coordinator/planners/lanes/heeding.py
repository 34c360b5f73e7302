"""Show the traffic to a user's coordinator, and note its advice in the entries."""

import math
from typing import NamedTuple

from cav_controller.compilable import compilable
from cav_controller.law.lanes.comfort import FIRM_SHARE
from cav_controller.law.model import NO_VEHICLE, Parameters
from cav_controller.law.motion import clip, squared
from cav_controller.records import Records
from cav_controller.road.map import NO_LINK, NO_MERGE, is_a_point
from cav_controller.road.route import is_zipper

from ...api import OURS, LaneView, RoadUser, lane_beside
from ...board import Board, Note, row_of
from .easing import OWN_CAUTION, Run, easing, time_gap
from .entries import Entry
from .ledger import Bookings
from .slots import FIRM

_WAITING = 40.0  # m before a merge's line, at which a vehicle waits for one that is to go first
_TOO_LATE = 20.0  # It does not if it cannot stop so far before that line, and would be in the way.
_SHARE = 0.7  # of its τ, at which it lines up behind that one...
_SOONEST, _LATEST = 3.0, 30.0  # ...within so many seconds
_SETTLING = 1.5  # s in which it closes in on an advised speed
_WORTH = 10.0  # m/s that an advised lane change counts as gaining, so that a gap is opened for it


class Coming(NamedTuple):
    """A vehicle's way to its next merge."""

    merge: int
    distance: float
    is_minor: bool
    can_wait: bool  # whether it is in nobody's way at that merge's line


@compilable
def _next_merge(view: LaneView, books: Bookings, user: RoadUser) -> Coming:
    road, lane, found = view.road, user["lane"], Coming(NO_MERGE, math.inf, False, False)
    if books.trips[user["slot"]]["points"]:
        booking = books.booked[user["slot"]][0]
        link = road.links[booking["meeting"]]
        is_minor = bool(link["source"] == road.merges[link["merge"]]["minor"])
        can_wait = is_minor and not is_zipper(road, booking["meeting"])
        found = Coming(int(link["merge"]), booking["distance"], is_minor, can_wait)
    leaves = user["line"]
    if user["turn"] != NO_LINK and road.links[user["turn"]]["source"] == lane:
        leaves = min(leaves, road.links[user["turn"]]["at"])
    for index in range(road.lanes[lane]["first_area"], road.lanes[lane]["end_area"]):
        number = int(road.areas[index]["merge"])
        merge = road.merges[number]
        distance, is_minor = float(merge["line"] - user["x"]), bool(lane == merge["minor"])
        is_its = (is_minor or lane == merge["major"]) and merge["start"] < leaves
        if is_its and 0 < distance < found.distance and not is_a_point(road, number):
            return found if number == found.merge else Coming(number, distance, is_minor, is_minor)
    return found


@compilable
def show(view: LaneView, board: Board, books: Bookings, entry: Entry) -> None:
    place = entry["row"] = entry["place"]
    user, sight, note = view.users[place], board.sights[place], board.built_in[place]
    sight["vehicle"], sight["slot"], sight["lane"] = user["vehicle"], user["slot"], user["lane"]
    sight["x"], sight["v"], sight["u"] = user["x"], user["v"], user["u"]
    sight["is_ours"], sight["length"] = user["driver"] == OURS, user["length"]
    sight["top_speed"], sight["since"] = user["top_ahead"], user["since"]
    sight["merge"], sight["distance"], sight["is_minor"], _ = _next_merge(view, books, user)
    sight["changes"], sight["rank"] = user["changes"], sight["distance"]
    note["after"], note["change"] = entry["gap_after"], entry["proposed"]
    note["time"] = note["speed"] = math.nan
    if books.trips[user["slot"]]["points"]:
        booking = books.booked[user["slot"]][0]
        note["time"], note["speed"] = booking["time"], booking["speed"]


@compilable
def _line_up(
    p: Parameters, view: LaneView, books: Bookings, entry: Entry, its: Entry, own: Coming
) -> None:
    """Have a vehicle fall back behind one from the other lane, and let neither merge before."""
    user, first = view.users[entry["place"]], view.users[its["place"]]
    other, v = _next_merge(view, books, first), user["v"]
    if other.merge != own.merge or other.is_minor == own.is_minor:
        return
    is_behind, trip = other.distance > own.distance, books.trips[first["slot"]]
    if is_behind or (trip["points"] and trip["must_wait"]):
        firm = FIRM_SHARE * user["decel"]
        if own.distance - v * v / (2 * firm) < _TOO_LATE and not own.can_wait:
            return
        fastest = math.sqrt(2 * min(FIRM, firm) * max(own.distance - _WAITING, 0.0))
        entry["limit"] = (fastest - v) / max(p.dt, 0.5)
    if is_behind:
        entry["is_out_of_turn"] = its["is_out_of_turn"] = True
    entry["after"] = its["place"]
    its["before"] = entry["place"] if its["before"] == NO_VEHICLE else its["before"]
    merge = view.road.merges[own.merge]
    left = other.distance - max(0.6 * (merge["line"] - merge["start"]), _WAITING)
    time = clip(left / max(its["v"], 0.5 * first["top"]), _SOONEST, _LATEST)
    rear = user["x"] + own.distance - other.distance - first["length"] + its["v"] * time
    phi = time_gap(p, user, _SHARE)
    u = easing(p, user, Run(user["x"], v), time, Run(rear, its["v"]), phi, OWN_CAUTION)
    entry["limit"] = min(entry["limit"], max(u, -FIRM))


@compilable
def _timed(note: Note, now: float, v: float, distance: float) -> float:
    """Return the first u of the cheapest run that passes the merge as advised, or NaN."""
    time, w = float(note["time"]) - now, float(note["speed"])
    if not time > 0:
        return (w * w - v * v) / (2 * max(distance, _SETTLING * v, 1.0))
    if time < _SETTLING:  # Every small error would call for a large u, so it aims further on.
        distance, time = distance + (_SETTLING - time) * (v if math.isnan(w) else w), _SETTLING
    if math.isnan(w):
        return 3 * (distance - v * time) / squared(time)
    return 6 * distance / squared(time) - (4 * v + 2 * w) / time


@compilable
def heed(
    p: Parameters,
    view: LaneView,
    board: Board,
    books: Bookings,
    entries: Records[Entry],
    place: int,
) -> None:
    user, entry = view.users[place], entries[view.users[place]["slot"]]
    row = row_of(board, entry["row"], user["vehicle"])
    note, own, v = board.advised[row], _next_merge(view, books, user), user["v"]
    if own.merge == board.sights[row]["merge"] != NO_MERGE:
        entry["timed"] = _timed(note, view.time, v, own.distance)
        if note["after"] != NO_VEHICLE:
            sight = board.sights[note["after"]]
            its = entries[int(sight["slot"])]
            # Its entry is out of date if it has left.
            if view.users[min(its["place"], len(view.users) - 1)]["vehicle"] == sight["vehicle"]:
                _line_up(p, view, books, entry, its, own)
    if note["max_speed"] >= 0:
        holding = (float(note["max_speed"]) - v) / (_SETTLING + p.dt + p.staleness)
        entry["limit"] = min(entry["limit"], max(holding, -FIRM))
    if not math.isnan(note["change"]):
        side = int(note["change"]) if board.sights[row]["lane"] == user["lane"] else 0
        entry["side"] = side
        if side * user["changes"] < 0:
            entry["deadline"] = entry["halt"] = math.inf
        if not side or entry["deadline"] == math.inf:
            entry["goal"], entry["gain"] = lane_beside(user, side), _WORTH
