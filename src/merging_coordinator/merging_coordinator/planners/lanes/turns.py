"""Steer ours to the times that they have booked, and say when each is to take its gap."""

import math

from cav_controller.compilable import compilable
from cav_controller.law.lanes.comfort import FIRM_SHARE
from cav_controller.law.model import NO_VEHICLE, Parameters
from cav_controller.law.motion import squared
from cav_controller.records import Records
from cav_controller.road.route import is_zipper

from ...api import OURS, LaneView, RoadUser, first_behind, place_in, rank_in
from .approach import control_to_follow, control_to_pass
from .bookings import book_all
from .entries import Entry, blocks_the_entrance, has_its_turn
from .ledger import NO_BOOKING, POINTS, Bookings, approach_of, before_it, ledger_of

_ASKING = 2.0  # s before it must brake for its line, from when a vehicle asks for its gap
_QUEUE = 15.0  # m, and so much sooner
_HURRY = 1.0  # A vehicle counts as holding up so many, for each that queues at its point...
_HURRY_FOR = 7.0  # ...for so many seconds before it passes, and after.
_LATE = 0.3  # s; a vehicle drives freely unless its booking delays it by more than this
_ZIPPING = 40.0  # A vehicle lines up for a zipper from so many metres before it...
_ZIPPING_TIME = 8.0  # ...plus so many seconds.


@compilable
def _is_jammed_beyond(view: LaneView, user: RoadUser, meeting: int) -> bool:
    """Say whether a vehicle would fill the last room past a point. A ring that is full locks up."""
    link = view.road.links[meeting]
    x = link["at"] + link["shift"]
    ahead = place_in(view, link["target"], rank_in(view, link["target"], first_behind(view, x)) - 1)
    if ahead == NO_VEHICLE:
        return False
    other = view.users[ahead]
    room = other["x"] - other["length"] + 2 * squared(other["v"]) - x
    return bool(room < user["length"] + user["min_gap"])


@compilable
def _is_its_turn(view: LaneView, books: Bookings, place: int, entry: Entry) -> bool:
    """Say whether a vehicle is near its line, and is beside the gap that it has booked."""
    user, ahead = view.users[place], before_it(view, books, place)
    own, way, v = books.booked[user["slot"]][0], approach_of(books, user), user["v"]
    is_near = (
        way.distance - way.inside < v * v / (2 * FIRM_SHARE * user["decel"]) + _ASKING * v + _QUEUE
    )
    zips = is_zipper(view.road, own["meeting"])
    is_near = is_near or (zips and way.distance < _ZIPPING + _ZIPPING_TIME * v)
    if not is_near or entry["is_out_of_turn"]:
        return False
    if (
        ahead != NO_VEHICLE
        and books.trips[view.users[ahead]["slot"]]["must_wait"]
        and (not zips or view.users[ahead]["driver"] == OURS)
    ):
        return False
    index = ledger_of(view, books, view.road.links[own["meeting"]]["other"])["last"]
    while index != NO_BOOKING and (zips or not has_its_turn(entry)):
        its = books.booked[index // POINTS][index % POINTS]
        index, other = its["next"], view.users[its["place"]]
        is_waiting = books.trips[other["slot"]]["must_wait"]
        is_nearer, is_sooner = its["distance"] < own["distance"], its["time"] < own["time"]
        if zips:
            if is_nearer and is_waiting and other["driver"] == OURS:
                return False
        elif is_sooner != is_nearer and (is_sooner or not is_waiting):
            return False
    return zips or not _is_jammed_beyond(view, user, own["meeting"])


@compilable
def _zipping(p: Parameters, view: LaneView, books: Bookings, place: int) -> float:
    """Return the highest u that lines a vehicle up behind the other road's next one.

    A zipper's order is that of distance, since SUMO's drivers follow whoever is nearer to it.
    """
    user, way = view.users[place], approach_of(books, view.users[place])
    meeting, leader, nearest = books.booked[user["slot"]][0]["meeting"], NO_VEHICLE, -math.inf
    index = ledger_of(view, books, view.road.links[meeting]["other"])["last"]
    while index != NO_BOOKING:
        its = books.booked[index // POINTS][index % POINTS]
        if nearest < its["distance"] < way.distance:
            leader, nearest = its["place"], its["distance"]
        index = its["next"]
    if leader == NO_VEHICLE or way.distance > _ZIPPING + _ZIPPING_TIME * user["v"]:
        return math.inf
    if view.users[leader]["driver"] == OURS and not way.must_wait:
        return math.inf  # The law follows that one by now.
    return control_to_follow(p, user, way, view.users[leader], nearest)


@compilable
def _steer(p: Parameters, view: LaneView, books: Bookings, place: int, entry: Entry) -> None:
    user = view.users[place]
    trip, own = books.trips[user["slot"]], books.booked[user["slot"]][0]
    entry["takes_gap"] = trip["must_wait"] and _is_its_turn(view, books, place, entry)
    is_late = own["time"] > trip["own_time"] + _LATE and not has_its_turn(entry)
    if is_zipper(view.road, own["meeting"]):
        entry["most"] = min(entry["most"], _zipping(p, view, books, place))
    elif is_late and user["crossed"] != own["meeting"]:
        u = control_to_pass(user, approach_of(books, user), own["time"] - view.time, own["speed"])
        entry["most"] = min(entry["most"], math.inf if blocks_the_entrance(view, place) else u)
    if own["time"] < view.time + _HURRY_FOR:
        other = view.road.links[own["meeting"]]["other"]
        slow = (
            ledger_of(view, books, own["meeting"])["slow"] + ledger_of(view, books, other)["slow"]
        )
        trip["held_up"], trip["hurry_until"] = _HURRY * slow, own["time"] + _HURRY_FOR


@compilable
def plan_turns(p: Parameters, view: LaneView, books: Bookings, entries: Records[Entry]) -> None:
    """Note in the entries how fast each of ours may come to its point, and who takes its gap."""
    book_all(p, view, books)
    for place in range(len(view.users)):
        user = view.users[place]
        entry, trip = entries[user["slot"]], books.trips[user["slot"]]
        if user["driver"] == OURS and trip["points"]:
            _steer(p, view, books, place, entry)
        if view.time < trip["hurry_until"]:
            entry["held_up"] = max(entry["held_up"], trip["held_up"])
