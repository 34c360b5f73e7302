"""Book a time at each merging point on every vehicle's way.

Those who cannot be asked to wait are booked first. The rest follow in the order in which they came
within reach, each at its first time that is free at all its points. For a human it is a forecast.
"""

import math

from cav_controller.compilable import compilable
from cav_controller.law.model import NO_VEHICLE, Parameters
from cav_controller.law.motion import squared
from cav_controller.records import Records
from cav_controller.road.map import GIVES_WAY, NO_LINK
from cav_controller.road.route import is_zipper

from ...api import OURS, LaneView, RoadUser, follower_in
from .approach import headway, soonest, speed_after, starting_headway
from .easing import time_gap
from .entries import CRAWL
from .ledger import (
    NO_BOOKING,
    POINTS,
    Booking,
    Bookings,
    approach_of,
    before_it,
    ledger_of,
    look_ahead,
)

_TRIES = 60
_FIRST = -1e9  # a ticket that comes before all others
_FROZEN = 5.0  # s before its point, from when a vehicle with the right of way waits for nobody
_FOLLOWED = 5.0  # s; nor does it if a human is this close behind it
_MOST_YIELDED = 4.0  # s that it may be asked to lose
_PRIORITY = 1.0  # s by which its ticket counts as earlier
_HUMAN_LATER = 10.0  # s by which that of a human who gives way counts as later
_KEPT = 0.7  # of a headway, which is enough to keep a gap that a vehicle has been given...
_TAKEN = 0.6  # ...or has taken
_QUEUED = 0.9  # of its τ, at which a vehicle follows one from its own road
_QUEUING = 0.6  # of the speed that it wants, below which a vehicle is in a queue
_FAR_APART = 25.0  # s


@compilable
def _rank(p: Parameters, view: LaneView, books: Bookings, place: int) -> float:
    """Return a vehicle's place in the order of booking. Up to `_FIRST`, it takes what it needs."""
    user, road = view.users[place], view.road
    trip, meeting = books.trips[user["slot"]], books.booked[user["slot"]][0]["meeting"]
    way, is_ours, zips = approach_of(books, user), user["driver"] == OURS, is_zipper(road, meeting)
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
            if way.distance - way.inside > squared(user["v"]) / (2 * user["decel"])
            else _FIRST
        )
    else:
        is_near = trip["own_time"] < view.time + _FROZEN or trip["first"] != meeting
        rank = (
            _FIRST if is_near or gives_way or trip["is_followed"] or not is_ours else trip["ticket"]
        )
    ahead = before_it(view, books, place)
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
    return (further + squared(max(speed - first, 0.0)) / 2) / speed, speed


@compilable
def _delay(
    p: Parameters, view: LaneView, books: Bookings, place: int, time: float, w: float
) -> float:
    """Return how much later a vehicle must come, to be behind those whom it would be too near."""
    user, delay = view.users[place], 0.0
    trip, booked = books.trips[user["slot"]], books.booked[user["slot"]]
    way = approach_of(books, user)
    has_a_gap = user["cleared"] == booked[0]["meeting"]
    for number in range(1 if has_a_gap or user["driver"] != OURS else trip["points"]):
        later, speed = _speed_at(user, booked, number, w)
        index = ledger_of(view, books, view.road.links[booked[number]["meeting"]]["other"])["last"]
        while index != NO_BOOKING:
            its = books.booked[index // POINTS][index % POINTS]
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
    user, ahead = view.users[place], before_it(view, books, place)
    trip, booked = books.trips[user["slot"]], books.booked[user["slot"]]
    way = approach_of(books, user)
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
        booking, ledger = booked[number], ledger_of(view, books, booked[number]["meeting"])
        later, booking["speed"] = _speed_at(user, booked, number, w)
        booking["time"], booking["next"] = time + later, ledger["last"]
        ledger["last"] = user["slot"] * POINTS + number
        ledger["slow"] += int(user["v"] < _QUEUING * user["top"] and not number)


@compilable
def _is_followed(view: LaneView, books: Bookings, place: int) -> bool:
    """Say whether a human is close behind a vehicle, or behind a platoon of ours that it leads."""
    user, behind = view.users[place], follower_in(view, place, view.users[place]["lane"])
    if behind == NO_VEHICLE:
        return False
    its = view.users[behind]
    is_close = user["x"] - its["x"] < _FOLLOWED * its["v"]
    return is_close and (its["driver"] != OURS or books.trips[its["slot"]]["is_followed"])


@compilable
def book_all(p: Parameters, view: LaneView, books: Bookings) -> None:
    users, order, count = view.users, books.order, 0
    for place in range(len(users) - 1, -1, -1):
        look_ahead(p, view, books, place)
        books.trips[users[place]["slot"]]["is_followed"] = _is_followed(view, books, place)
    for place in range(len(users)):
        trip, position = books.trips[users[place]["slot"]], count
        if trip["points"]:
            trip["rank"], count = _rank(p, view, books, place), count + 1
            while (
                position and books.trips[users[order[position - 1]]["slot"]]["rank"] > trip["rank"]
            ):
                order[position], position = order[position - 1], position - 1
            order[position] = place
    for position in range(count):
        _book(p, view, books, order[position])
