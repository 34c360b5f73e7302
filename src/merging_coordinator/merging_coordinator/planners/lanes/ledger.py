"""The bookings at merging points: each vehicle's next points, and who has booked at each."""

import math
from typing import NamedTuple, TypedDict

from cav_controller.compilable import compilable
from cav_controller.law.model import NO_VEHICLE, Parameters
from cav_controller.records import Records, Table, TableMaker
from cav_controller.road.map import NO_LINK
from cav_controller.road.route import line_of, next_meeting, point_of

from ...api import LaneView, RoadUser, must_give_way, place_in, rank_in, way_from
from .approach import Approach

POINTS = 4  # that one vehicle books at most
_REACH = 420.0  # m
NO_BOOKING = -1


class Booking(TypedDict):
    """One vehicle at one merging point."""

    meeting: int
    distance: float
    time: float
    speed: float
    place: int  # the vehicle's
    next: int  # the booking that was made before it at that meeting, or NO_BOOKING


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
    order: Table  # the places of the vehicles, as they book


def new_bookings(make: TableMaker) -> Bookings:
    return Bookings(make(Trip), make(Booking, POINTS), make(Ledger), make(int))


@compilable
def ledger_of(view: LaneView, books: Bookings, meeting: int) -> Ledger:
    link = view.road.links[meeting]
    ledger = books.ledgers[2 * link["merge"] + int(meeting > link["other"])]
    if ledger["time"] != view.time + 1:
        ledger["time"], ledger["last"], ledger["slow"] = view.time + 1, NO_BOOKING, 0
    return ledger


@compilable
def approach_of(books: Bookings, user: RoadUser) -> Approach:
    trip = books.trips[user["slot"]]
    return Approach(books.booked[user["slot"]][0]["distance"], trip["inside"], trip["must_wait"])


@compilable
def look_ahead(p: Parameters, view: LaneView, books: Bookings, place: int) -> None:
    """List a vehicle's merging points, up to the second at which it must give way."""
    user, road = view.users[place], view.road
    trip, booked = books.trips[user["slot"]], books.booked[user["slot"]]
    x = user["x"] + user["shift"]
    if trip["vehicle"] != user["vehicle"] + 1:
        trip["vehicle"], trip["points"], trip["hurry_until"] = user["vehicle"] + 1, 0, 0.0
    if not trip["points"]:
        trip["first"], trip["time"] = NO_LINK, math.nan
    trip["points"], horizon = 0, min(x + _REACH, user["line"] + user["shift"])
    way = next_meeting(road, way_from(p, road, user, user["lane"], user["turn"]), horizon)
    while way.meeting != NO_LINK and trip["points"] < POINTS:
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
def before_it(view: LaneView, books: Bookings, place: int) -> int:
    """Return the place of the next vehicle in its lane that comes to the same point."""
    user = view.users[place]
    rank, own = rank_in(view, user["lane"], place), books.booked[user["slot"]][0]["meeting"]
    for step in range(1, POINTS):
        ahead = place_in(view, user["lane"], rank - step)
        if ahead == NO_VEHICLE:
            break
        slot = view.users[ahead]["slot"]
        if books.trips[slot]["points"] and books.booked[slot][0]["meeting"] == own:
            return ahead
    return NO_VEHICLE
