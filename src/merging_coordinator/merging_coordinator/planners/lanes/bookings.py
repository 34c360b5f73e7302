"""Book a time at each merging point on every vehicle's way, and steer ours to their times.

Those who cannot be asked to wait are booked first. The rest follow in the order in which they came
within reach, each at its first time that is free at all its points. For a human it is a forecast.
"""

import math
from typing import NamedTuple, TypedDict

from cav_controller.compilable import compilable
from cav_controller.law.lanes.comfort import FIRM_SHARE
from cav_controller.law.model import NO_VEHICLE, Parameters
from cav_controller.records import Records, TableMaker
from cav_controller.road.map import GIVES_WAY, NO_LINK
from cav_controller.road.route import is_zipper, line_of, next_meeting, point_of

from ...api import (
    OURS,
    LaneView,
    RoadUser,
    first_behind,
    follower_in,
    must_give_way,
    place_in,
    rank_in,
    way_from,
)
from .approach import (
    Approach,
    control_to_follow,
    control_to_pass,
    headway,
    soonest,
    speed_after,
    starting_headway,
)
from .easing import time_gap
from .entries import CRAWL, Entry

_POINTS = 4  # that one vehicle books at most
_REACH = 420.0  # m
_TRIES = 60
_NOBODY, _FIRST = -1, -1e9  # no booking, and a ticket that comes before all others
_FROZEN = 5.0  # s before its point, from when a vehicle with the right of way waits for nobody
_FOLLOWED = 5.0  # s; nor does it if a human is this close behind it
_MOST_YIELDED = 4.0  # s that it may be asked to lose
_PRIORITY = 1.0  # s by which its ticket counts as earlier
_HUMAN_LATER = 10.0  # s by which that of a human who gives way counts as later
_KEPT = 0.7  # of a headway, which is enough to keep a gap that a vehicle has been given...
_TAKEN = 0.6  # ...or has taken
_QUEUED = 0.9  # of its τ, at which a vehicle follows one from its own road
_ASKING = 2.0  # s before it must brake for its line, from when a vehicle asks for its gap
_QUEUE = 15.0  # m, and so much sooner
_HURRY = 1.0  # A vehicle counts as holding up so many, for each that queues at its point...
_HURRY_FOR = 7.0  # ...for so many seconds before it passes, and after.
_QUEUING = 0.6  # of the speed that it wants, below which a vehicle is in a queue
_LATE = 0.3  # s; a vehicle that is booked no later than this than it could be drives freely
_ZIPPING = 40.0  # A vehicle lines up for a zipper from so many metres before it...
_ZIPPING_TIME = 8.0  # ...plus so many seconds.
_FAR_APART = 25.0  # s


class Booking(TypedDict):
    """One vehicle at one merging point."""

    meeting: int
    distance: float
    time: float
    speed: float
    place: int  # the vehicle's
    next: int  # the booking that was made before it at that meeting, or _NOBODY


class Trip(TypedDict):
    vehicle: int  # one more than its number, so that an empty trip is nobody's
    points: int  # how many it books
    first: int  # the meeting that it was coming to when it got its...
    ticket: float  # ...time, by which those who can wait are ordered
    rank: float  # its place in that order in this step
    inside: float  # m within its next junction
    must_wait: bool
    is_followed: bool  # by a human
    time: float  # that it had booked at its next point, or NaN
    held_up: float  # how many vehicles its slowness at a point holds up...
    hurry_until: float  # ...until this time
    own_time: float  # at which it could be there by itself


class Ledger(TypedDict):
    """The bookings at one meeting."""

    time: float  # when they were made; older ones count for nothing
    last: int
    slow: int  # how many of them are of vehicles in a queue


class Bookings(NamedTuple):
    """The first two tables are by slot."""

    trips: Records[Trip]
    booked: Records[Records[Booking]]
    ledgers: Records[Ledger]  # two for each merge
    order: Records[int]  # the places of the vehicles, as they book


def new_bookings(make: TableMaker) -> Bookings:
    return Bookings(make(Trip), make(Booking, _POINTS), make(Ledger), make(int))


@compilable
def _ledger(view: LaneView, books: Bookings, meeting: int) -> Ledger:
    link = view.road.links[meeting]
    ledger = books.ledgers[2 * link["merge"] + int(meeting > link["other"])]
    if ledger["time"] != view.time + 1:
        ledger["time"], ledger["last"], ledger["slow"] = view.time + 1, _NOBODY, 0
    return ledger


@compilable
def _approach(books: Bookings, user: RoadUser) -> Approach:
    trip = books.trips[user["slot"]]
    return Approach(books.booked[user["slot"]][0]["distance"], trip["inside"], trip["must_wait"])


@compilable
def _look_ahead(p: Parameters, view: LaneView, books: Bookings, place: int) -> None:
    """List a vehicle's merging points, up to the second at which it must give way."""
    user, road = view.users[place], view.road
    trip, booked, x = (
        books.trips[user["slot"]],
        books.booked[user["slot"]],
        user["x"] + user["shift"],
    )
    if trip["vehicle"] != user["vehicle"] + 1:
        trip["vehicle"], trip["points"], trip["hurry_until"] = user["vehicle"] + 1, 0, 0.0
    if not trip["points"]:
        trip["first"], trip["time"] = NO_LINK, math.nan
    trip["points"], horizon = 0, min(x + _REACH, user["line"] + user["shift"])
    way = next_meeting(road, way_from(p, user, user["lane"], user["turn"]), horizon)
    while way.meeting != NO_LINK and trip["points"] < _POINTS:
        must_wait, booking = must_give_way(road, user, way.meeting), booked[trip["points"]]
        if must_wait and trip["points"]:
            break
        if not trip["points"]:
            trip["inside"], trip["must_wait"] = point_of(road, way) - line_of(road, way), must_wait
            trip["time"] = trip["time"] if booking["meeting"] == way.meeting else math.nan
        booking["meeting"], booking["place"] = way.meeting, place
        booking["distance"] = max(point_of(road, way) - x, 0.01)
        trip["points"] += 1
        way = next_meeting(road, way, horizon)


@compilable
def _before_it(view: LaneView, books: Bookings, place: int) -> int:
    """Return the place of the next vehicle in its lane that comes to the same point."""
    user = view.users[place]
    rank, own = rank_in(view, user["lane"], place), books.booked[user["slot"]][0]["meeting"]
    for step in range(1, _POINTS):
        ahead = place_in(view, user["lane"], rank - step)
        if ahead == NO_VEHICLE:
            break
        slot = view.users[ahead]["slot"]
        if books.trips[slot]["points"] and books.booked[slot][0]["meeting"] == own:
            return ahead
    return NO_VEHICLE


@compilable
def _rank(p: Parameters, view: LaneView, books: Bookings, place: int) -> float:
    """Return a vehicle's place in the order of booking. Up to `_FIRST`, it takes what it needs."""
    user, road = view.users[place], view.road
    trip, meeting = books.trips[user["slot"]], books.booked[user["slot"]][0]["meeting"]
    way, is_ours, zips = _approach(books, user), user["driver"] == OURS, is_zipper(road, meeting)
    trip["own_time"] = view.time + soonest(p, user, way)[0]
    gives_way = road.links[meeting]["kind"] == GIVES_WAY
    if zips:
        trip["first"] = meeting
        return _FIRST
    if trip["first"] == NO_LINK or (way.must_wait and trip["first"] != meeting):
        trip["first"], trip["ticket"] = meeting, trip["own_time"] - _PRIORITY * (not gives_way)
    if way.must_wait:
        rank = trip["ticket"] + (0.0 if is_ours else _HUMAN_LATER)
    elif user["cleared"] == meeting:
        rank = (
            _FIRST / 2
            if way.distance - way.inside > user["v"] ** 2 / (2 * user["decel"])
            else _FIRST
        )
    else:
        is_near = trip["own_time"] < view.time + _FROZEN or trip["first"] != meeting
        rank = (
            _FIRST if is_near or gives_way or trip["is_followed"] or not is_ours else trip["ticket"]
        )
    ahead = _before_it(view, books, place)
    if rank > _FIRST and ahead != NO_VEHICLE:
        rank = max(rank, books.trips[view.users[ahead]["slot"]]["rank"])
    return rank


@compilable
def _speed_at(
    user: RoadUser, booked: Records[Booking], number: int, first: float
) -> tuple[float, float]:
    """Return the seconds from a vehicle's first point to a later one, and its speed there."""
    further, top = booked[number]["distance"] - booked[0]["distance"], max(user["top_past"], CRAWL)
    speed = min(math.sqrt(first * first + 2 * further), top) if number else first
    return (further + max(speed - first, 0.0) ** 2 / 2) / speed, speed


@compilable
def _delay(
    p: Parameters, view: LaneView, books: Bookings, place: int, time: float, w: float
) -> float:
    """Return how much later a vehicle must come, to be behind those whom it would be too near."""
    user, delay = view.users[place], 0.0
    trip, booked, way = (
        books.trips[user["slot"]],
        books.booked[user["slot"]],
        _approach(books, user),
    )
    has_a_gap = user["cleared"] == booked[0]["meeting"]
    for number in range(1 if has_a_gap or user["driver"] != OURS else trip["points"]):
        later, speed = _speed_at(user, booked, number, w)
        index = _ledger(view, books, view.road.links[booked[number]["meeting"]]["other"])["last"]
        while index != _NOBODY:
            its = books.booked[index // _POINTS][index % _POINTS]
            index, other, lead = its["next"], view.users[its["place"]], its["time"] - time - later
            is_following = has_a_gap and other["driver"] == OURS and its["distance"] > way.distance
            if abs(lead) > _FAR_APART or is_following:
                continue
            must_wait = books.trips[other["slot"]]["must_wait"]
            share = (_TAKEN if has_a_gap else _KEPT) if trip["time"] + later < its["time"] else 1.0
            if lead < 0 or lead < share * headway(p, user, speed, other, its["speed"], must_wait):
                behind = headway(p, other, its["speed"], user, speed, way.must_wait or has_a_gap)
                if way.must_wait and not number:
                    behind = max(behind, starting_headway(other, its["speed"], user, w, way))
                delay = max(delay, lead + behind)
    return delay


@compilable
def _book(p: Parameters, view: LaneView, books: Bookings, place: int) -> None:
    user, ahead = view.users[place], _before_it(view, books, place)
    trip, booked, way = (
        books.trips[user["slot"]],
        books.booked[user["slot"]],
        _approach(books, user),
    )
    time, fastest = trip["own_time"], soonest(p, user, way)[1]
    if ahead != NO_VEHICLE and books.trips[view.users[ahead]["slot"]]["rank"] <= trip["rank"]:
        leader, its = view.users[ahead], books.booked[view.users[ahead]["slot"]][0]
        length = (leader["length"] + user["min_gap"]) / max(its["speed"], CRAWL)
        queued = its["time"] + length + time_gap(p, user, _QUEUED)
        if queued > time:
            time, fastest = queued, min(fastest, its["speed"] + 1.0)
    if trip["rank"] <= _FIRST and user["driver"] == OURS and trip["time"] > time:
        time = trip["time"] - 0.05 * p.dt  # Others count on it, but it is not late for ever.
    w = fastest
    for _ in range(_TRIES if trip["rank"] > _FIRST else 0):
        if time > trip["own_time"]:
            w = speed_after(user, way, time - view.time, fastest)
        delay = _delay(p, view, books, place, time, w)
        if delay < 0.01:
            break
        time += delay
    if (
        view.road.links[booked[0]["meeting"]]["kind"] != GIVES_WAY
        and time > trip["ticket"] + _PRIORITY + _MOST_YIELDED
    ):
        trip["ticket"], time, w = _FIRST, trip["own_time"], fastest
    trip["time"] = time
    for number in range(trip["points"]):
        booking, ledger = booked[number], _ledger(view, books, booked[number]["meeting"])
        later, booking["speed"] = _speed_at(user, booked, number, w)
        booking["time"], booking["next"] = time + later, ledger["last"]
        ledger["last"] = user["slot"] * _POINTS + number
        ledger["slow"] += int(user["v"] < _QUEUING * user["top"] and not number)


@compilable
def _is_jammed_beyond(view: LaneView, user: RoadUser, meeting: int) -> bool:
    """Say whether a vehicle would fill the last room past a point. A ring that is full locks up."""
    link = view.road.links[meeting]
    x = link["at"] + link["shift"]
    ahead = place_in(view, link["target"], rank_in(view, link["target"], first_behind(view, x)) - 1)
    if ahead == NO_VEHICLE:
        return False
    other = view.users[ahead]
    room = other["x"] - other["length"] + 2 * other["v"] ** 2 - x
    return bool(room < user["length"] + user["min_gap"])


@compilable
def _is_its_turn(view: LaneView, books: Bookings, place: int) -> bool:
    """Say whether a vehicle is near its line, and is beside the gap that it has booked."""
    user, ahead = view.users[place], _before_it(view, books, place)
    own, way, v = books.booked[user["slot"]][0], _approach(books, user), user["v"]
    is_near = (
        way.distance - way.inside < v * v / (2 * FIRM_SHARE * user["decel"]) + _ASKING * v + _QUEUE
    )
    zips = is_zipper(view.road, own["meeting"])
    is_near = is_near or (zips and way.distance < _ZIPPING + _ZIPPING_TIME * v)
    if not is_near:
        return False
    if (
        ahead != NO_VEHICLE
        and books.trips[view.users[ahead]["slot"]]["must_wait"]
        and (not zips or view.users[ahead]["driver"] == OURS)
    ):
        return False
    index = _ledger(view, books, view.road.links[own["meeting"]]["other"])["last"]
    while index != _NOBODY:
        its = books.booked[index // _POINTS][index % _POINTS]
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
    user, way = view.users[place], _approach(books, view.users[place])
    meeting, leader, nearest = books.booked[user["slot"]][0]["meeting"], NO_VEHICLE, -math.inf
    index = _ledger(view, books, view.road.links[meeting]["other"])["last"]
    while index != _NOBODY:
        its = books.booked[index // _POINTS][index % _POINTS]
        if nearest < its["distance"] < way.distance:
            leader, nearest = its["place"], its["distance"]
        index = its["next"]
    if leader == NO_VEHICLE or way.distance > _ZIPPING + _ZIPPING_TIME * user["v"]:
        return math.inf
    if view.users[leader]["driver"] == OURS and not way.must_wait:
        return math.inf  # The law follows that one by now.
    return control_to_follow(p, user, way, view.users[leader], nearest)


@compilable
def plan_bookings(p: Parameters, view: LaneView, books: Bookings, entries: Records[Entry]) -> None:
    """Note in the entries how fast each of ours may come to its point, and who takes its gap."""
    users, count = view.users, 0
    for place in range(len(users) - 1, -1, -1):
        user, trip = users[place], books.trips[users[place]["slot"]]
        _look_ahead(p, view, books, place)
        behind, trip["is_followed"] = follower_in(view, place, user["lane"]), False
        if behind != NO_VEHICLE and user["x"] - users[behind]["x"] < _FOLLOWED * users[behind]["v"]:
            trip["is_followed"] = (
                users[behind]["driver"] != OURS or books.trips[users[behind]["slot"]]["is_followed"]
            )
    for place in range(len(users)):
        trip, position = books.trips[users[place]["slot"]], count
        if trip["points"]:
            trip["rank"], count = _rank(p, view, books, place), count + 1
            while (
                position
                and books.trips[users[books.order[position - 1]]["slot"]]["rank"] > trip["rank"]
            ):
                books.order[position], position = books.order[position - 1], position - 1
            books.order[position] = place
    for position in range(count):
        _book(p, view, books, books.order[position])
    for position in range(count):
        place = books.order[position]
        user, trip = users[place], books.trips[users[place]["slot"]]
        entry, own = entries[user["slot"]], books.booked[user["slot"]][0]
        if user["driver"] == OURS:
            entry["takes_gap"] = trip["must_wait"] and _is_its_turn(view, books, place)
            if is_zipper(view.road, own["meeting"]):
                entry["most"] = min(entry["most"], _zipping(p, view, books, place))
            elif own["time"] > trip["own_time"] + _LATE and user["crossed"] != own["meeting"]:
                u = control_to_pass(
                    user, _approach(books, user), own["time"] - view.time, own["speed"]
                )
                entry["most"] = min(entry["most"], u)
            if own["time"] < view.time + _HURRY_FOR:
                other = view.road.links[own["meeting"]]["other"]
                slow = (
                    _ledger(view, books, own["meeting"])["slow"]
                    + _ledger(view, books, other)["slow"]
                )
                trip["held_up"] = _HURRY * slow
                trip["hurry_until"] = own["time"] + _HURRY_FOR
    for place in range(len(users)):
        entry, trip = entries[users[place]["slot"]], books.trips[users[place]["slot"]]
        if view.time < trip["hurry_until"]:
            entry["held_up"] = max(entry["held_up"], trip["held_up"])
