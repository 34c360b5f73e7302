"""Find the vehicles ahead of one of ours, along its own route."""

import math

from cav_controller.compilable import compilable
from cav_controller.law.lanes.bound import nearest_stand
from cav_controller.law.lanes.guidance import NO_OTHER, Other, is_there
from cav_controller.law.lanes.memory import read_limits
from cav_controller.law.model import NO_VEHICLE, Neighbour, Parameters
from cav_controller.road.map import JOIN, NO_LANE, NO_LINK, ONWARD

from ..api import LaneView, first_behind, place_in, rank_in

_SIGHT = 300.0  # m that the search follows links for, on top of twice the way to stop
_MOST_LINKS = 64  # that are followed, in case a map has a loop of no length
_LONGEST = 100.0  # m by which a vehicle's rear may be behind its front


@compilable
def as_leader(view: LaneView, place: int, shift: float) -> Other:
    """Return the report on a vehicle's rear, for one whose own measure is x + `shift`."""
    user = view.users[place]
    rear = user["x"] - user["length"] + shift
    report = Neighbour(view.time, rear, user["v"], user["u"], user["vehicle"])
    return Other(report, user["decel"], user["emergency_decel"])


@compilable
def _first_from(view: LaneView, lane: int, x: float) -> int:
    """Return the rank of the rearmost vehicle in a lane whose front is at x or beyond."""
    return rank_in(view, lane, first_behind(view, x)) - 1


@compilable
def leaders_along(
    p: Parameters, view: LaneView, place: int, lane: int, turn: int
) -> tuple[Other, Other]:
    """Return a vehicle's leader, if it drives on in `lane` and takes the fork `turn`.

    The second is the vehicle ahead that may come to a stand soonest, unless that is the leader.
    The leader may leave the lane at any time, and uncover that one.
    """
    user, road, doubt = view.users[place], view.road, 2 * p.position_error
    own, x, shift = read_limits(user), user["x"], user["shift"]
    own_x = x + shift
    horizon = own_x + _SIGHT + user["v"] * user["v"] / own.decel
    leader, soonest, stand = NO_OTHER, NO_OTHER, math.inf
    rank = rank_in(view, lane, place) - 1
    for _ in range(_MOST_LINKS):
        onward, leaves_at = NO_LINK, math.inf
        for number in range(road.lanes[lane]["first_link"], road.lanes[lane]["end_link"]):
            link = road.links[number]
            if link["at"] + shift > horizon:
                break
            if number == turn or link["kind"] == ONWARD:
                onward, leaves_at = number, link["at"]
                break
            if link["kind"] == JOIN or link["parted"] + _LONGEST < x:
                continue
            # A vehicle that goes the other way at a fork counts until the two lanes have parted.
            entrance = max(x, link["at"] - doubt) + link["shift"]
            first = _first_from(view, link["target"], entrance)
            found = place_in(view, link["target"], first)
            if found != NO_VEHICLE and own_x - shift >= link["at"] + doubt:
                is_level = view.users[found]["x"] - view.users[found]["length"] <= entrance
                found = place_in(view, link["target"], first - int(is_level))  # It hides nobody.
            if found in (NO_VEHICLE, place):
                continue
            other = as_leader(view, found, shift - link["shift"])
            rear = other.report.x - shift
            if max(rear, own_x - shift) < link["at"] + doubt:
                if not is_there(leader) or other.report.x < leader.report.x:
                    leader = other
            elif not x < rear < link["parted"]:
                continue
            if nearest_stand(p, own, other) < stand:
                soonest, stand = other, nearest_stand(p, own, other)
        found = place_in(view, lane, rank)
        while found not in (NO_VEHICLE, place) and view.users[found]["x"] <= leaves_at + doubt:
            other, rank = as_leader(view, found, shift), rank - 1
            is_beside = p.site.change_time > 0 and lane in (user["lane"], user["also"])
            is_beside = is_beside and max(user["also"], view.users[found]["also"]) != NO_LANE
            found = place_in(view, lane, rank)
            if is_beside and other.report.x + doubt < own_x and other.report.v > user["v"]:
                continue  # SUMO's drivers squeeze past a vehicle that is only partly in their lane.
            if not is_there(leader) or other.report.x < leader.report.x:
                leader = other
            if other.report.x > stand:
                break
            if nearest_stand(p, own, other) < stand:
                soonest, stand = other, nearest_stand(p, own, other)
        if onward == NO_LINK or leaves_at + shift > stand + _LONGEST:
            break
        link = road.links[onward]
        lane, x, shift = link["target"], leaves_at + link["shift"], shift - link["shift"]
        rank, turn = _first_from(view, lane, -math.inf), NO_LINK if onward == turn else turn
    is_hidden = is_there(soonest) and soonest.report.vehicle != leader.report.vehicle
    return leader, soonest if is_hidden else NO_OTHER
