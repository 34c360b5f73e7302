"""Find the vehicles ahead of one of ours, along its own route."""

import math
from typing import NamedTuple

from cav_controller.compilable import compilable
from cav_controller.law.lanes.bound import nearest_stand
from cav_controller.law.lanes.guidance import NO_OTHER, Limits, Other, is_there
from cav_controller.law.lanes.memory import read_limits
from cav_controller.law.model import NO_VEHICLE, Neighbour, Parameters
from cav_controller.road.map import GIVES_WAY, JOIN, NO_LANE, NO_LINK
from cav_controller.road.route import JUST_PAST, is_zipper

from ..api import (
    LONGEST,
    OURS,
    LaneView,
    first_behind,
    joined_at,
    must_give_way,
    place_in,
    rank_in,
    way_from,
)
from .foes import NO_FOE, next_foe

_SIGHT = 300.0  # m that the search follows links for, on top of twice the way to stop
_CREEP = 0.1  # m/s
_MOST_LINKS = 64  # that are followed, in case a map has a loop of no length


class Leaders(NamedTuple):
    """Those whom a vehicle must stay behind, in its own measure."""

    nearest: Other
    hidden: Other  # the one that may come to a stand soonest, as `nearest` may leave and uncover it
    crossing: Other  # one from the other road, which counts only if the vehicle goes over its line
    stand: float  # where `hidden` may stand


class _Gate(NamedTuple):
    """The first meeting at which a vehicle gives way. Others may be level with it up to `level`."""

    meeting: int
    level: float


@compilable
def horizon_of(view: LaneView, place: int) -> float:
    user = view.users[place]
    return user["x"] + user["shift"] + _SIGHT + user["v"] * user["v"] / user["decel"]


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
def _with(p: Parameters, own: Limits, found: Leaders, other: Other, is_in_lane: bool) -> Leaders:
    """Add a vehicle. Unless it `is_in_lane`, it is only in the way."""
    nearest, stand = found.nearest, nearest_stand(p, own, other)
    if is_in_lane and (not is_there(nearest) or other.report.x < nearest.report.x):
        nearest = other
    hidden = other if stand < found.stand else found.hidden
    return Leaders(nearest, hidden, found.crossing, min(stand, found.stand))


@compilable
def _with_crossing(p: Parameters, own: Limits, x: float, found: Leaders, other: Other) -> Leaders:
    """Keep one that is too near the vehicle at x, and else the one that may stand soonest."""
    kept, too_near = found.crossing, x + own.min_gap + 2 * p.position_error
    if is_there(kept) and other.report.x >= too_near:
        is_sooner = nearest_stand(p, own, other) < nearest_stand(p, own, kept)
        other = other if is_sooner and kept.report.x >= too_near else kept
    return Leaders(found.nearest, found.hidden, other, found.stand)


@compilable
def _with_foes(
    p: Parameters, view: LaneView, place: int, meeting: int, point: float, found: Leaders
) -> Leaders:
    """Add the foes that are nearer than the vehicle to a point, which is in its own measure."""
    user, foe = view.users[place], NO_FOE
    own, x = read_limits(user), user["x"] + user["shift"]
    while True:
        foe = next_foe(p, view, meeting, foe, point - x)
        if foe.place == NO_VEHICLE:
            return found
        its = view.users[foe.place]
        other = as_leader(view, foe.place, point - foe.distance - its["x"])
        if its["driver"] != OURS and view.road.links[meeting]["kind"] == GIVES_WAY:
            # In a zipper, one that has stopped short of its line waits for whoever is within.
            is_waiting = its["v"] <= p.speed_error + _CREEP and is_zipper(view.road, meeting)
            is_waiting = is_waiting and its["crossed"] != view.road.links[meeting]["other"]
            if not (is_waiting and user["crossed"] == meeting):
                found = _with_crossing(p, own, x, found, other)
        elif foe.place != place:
            found = _with(p, own, found, other, True)


@compilable
def _with_user(
    p: Parameters,
    view: LaneView,
    place: int,
    gate: _Gate,
    found: Leaders,
    ahead: int,
    other: Other,
    is_in_lane: bool,
) -> Leaders:
    """Add the vehicle at `ahead`. If its rear is still on the other road, it is only `crossing`."""
    user, its = view.users[place], view.users[ahead]
    if other.report.x < gate.level and its["crossed"] != gate.meeting:
        link = view.road.links[gate.meeting]
        point = view.road.links[link["other"]]["at"] + p.position_error
        is_held = its["driver"] == OURS and must_give_way(view.road, its, link["other"])
        is_held = is_held and its["lane"] == link["target"] and its["also"] != link["source"]
        if is_held and its["x"] < point:
            return found  # It waits at a zipper, and only noise has put it past its line.
        if link["source"] not in (its["lane"], its["also"]) or its["crossed"] == link["other"]:
            return _with_crossing(p, read_limits(user), user["x"] + user["shift"], found, other)
    return _with(p, read_limits(user), found, other, is_in_lane)


@compilable
def _joined_at(p: Parameters, view: LaneView, place: int, lane: int) -> float:
    """Return the x at which a vehicle has just come into its lane, from another than `lane`."""
    user = view.users[place]
    is_from_it = user["crossed"] != NO_LINK and view.road.links[user["crossed"]]["source"] == lane
    return -math.inf if is_from_it else joined_at(p, view.road, user)


@compilable
def _passes_by(
    p: Parameters, view: LaneView, place: int, lane: int, since: float, until: float
) -> bool:
    """Say whether a vehicle turns off a lane just before `since`, or has come in at `until`.

    Without internal lanes a fork and a join are at one x, where noise could put it in the way.
    """
    user, joined = view.users[place], joined_at(p, view.road, view.users[place])
    if user["lane"] != lane or joined > until - JUST_PAST:
        return user["lane"] == lane
    if user["turn"] == NO_LINK or user["x"] > since + p.position_error:
        return False  # On a ring, it may turn off there in its next lap.
    fork = view.road.links[user["turn"]]
    earliest = max(joined + JUST_PAST, since - 2 * JUST_PAST)
    return bool(fork["source"] == lane and earliest < fork["at"] < since)


@compilable
def _with_branch(
    p: Parameters,
    view: LaneView,
    place: int,
    number: int,
    x: float,
    shift: float,
    gate: _Gate,
    found: Leaders,
) -> Leaders:
    """A vehicle that goes the other way at a fork counts until the two lanes have parted.

    The search has come to x on the fork's lane, and `shift` leads from there to its own measure.
    """
    user, link, doubt = view.users[place], view.road.links[number], 2 * p.position_error
    front, entrance = user["x"] + user["shift"] - shift, max(x, link["at"] - doubt) + link["shift"]
    lane, jump = link["target"], link["shift"]
    first = _first_from(view, lane, entrance)
    ahead = place_in(view, lane, first)
    if ahead != NO_VEHICLE and front >= link["at"] + doubt:
        is_level = view.users[ahead]["x"] - view.users[ahead]["length"] <= entrance
        ahead = place_in(view, lane, first - int(is_level))  # It hides nobody.
    last = view.road.links[view.road.lanes[lane]["end_link"] - 1]
    if ahead == NO_VEHICLE and last["leads_on"] and last["source"] == lane:
        # The front of a long vehicle may be past that lane's end.
        jump += last["shift"]
        ahead = place_in(
            view,
            last["target"],
            _first_from(view, last["target"], last["at"] + last["shift"] - doubt),
        )
    if (
        ahead in (NO_VEHICLE, place)
        or _joined_at(p, view, ahead, lane) - jump > link["at"] - JUST_PAST
    ):
        return found
    other = as_leader(view, ahead, shift - jump)
    rear = other.report.x - shift
    is_in_lane = max(rear, front) < link["at"] + doubt
    if is_in_lane or x < rear < link["parted"]:
        return _with_user(p, view, place, gate, found, ahead, other, is_in_lane)
    return found


@compilable
def leaders_along(
    p: Parameters, view: LaneView, place: int, lane: int, turn: int, cleared: int
) -> Leaders:
    """Return a vehicle's leaders, if it drives on in `lane` and takes the fork `turn`.

    It is taken to have its gap at the meeting `cleared`. `hidden` is never `nearest` too.
    """
    user, road, doubt = view.users[place], view.road, 2 * p.position_error
    x, shift = user["x"], user["shift"]
    own_x, horizon = x + shift, horizon_of(view, place)
    since = way_from(p, road, user, lane, turn).since
    found = Leaders(NO_OTHER, NO_OTHER, NO_OTHER, math.inf)
    rank, joined = rank_in(view, lane, place) - 1, -math.inf
    if lane == user["lane"]:
        joined = joined_at(p, road, user) + JUST_PAST
    gate, is_in_stream = _Gate(NO_LINK, -math.inf), True
    for _ in range(_MOST_LINKS):
        onward, leaves_at = NO_LINK, math.inf
        for number in range(road.lanes[lane]["first_link"], road.lanes[lane]["end_link"]):
            link = road.links[number]
            if link["at"] + shift > horizon:
                break
            if link["leads_on"] or (number == turn and link["at"] >= since):
                onward, leaves_at = number, link["at"]
                break
            if link["kind"] < GIVES_WAY:
                if link["kind"] != JOIN and link["parted"] + LONGEST >= x and link["at"] > joined:
                    found = _with_branch(p, view, place, number, x, shift, gate, found)
            elif link["at"] >= since and is_in_stream:
                is_in_stream = number == cleared or not must_give_way(road, user, number)
                if link["kind"] == GIVES_WAY and gate.meeting == NO_LINK:
                    gate = _Gate(number, link["at"] + shift + user["min_gap"] + 2 * doubt)
                if is_in_stream:
                    found = _with_foes(p, view, place, number, link["at"] + shift, found)
        ahead = place_in(view, lane, rank)
        while ahead not in (NO_VEHICLE, place) and view.users[ahead]["x"] <= leaves_at + doubt:
            its, other, rank = view.users[ahead], as_leader(view, ahead, shift), rank - 1
            is_beside = p.site.change_time > 0 and lane in (user["lane"], user["also"])
            is_beside = is_beside and max(user["also"], its["also"]) != NO_LANE
            this, ahead = ahead, place_in(view, lane, rank)
            if is_beside and other.report.x + doubt < own_x and other.report.v > user["v"]:
                continue  # SUMO's drivers squeeze past a vehicle that is only partly in their lane.
            if _passes_by(p, view, this, lane, joined, leaves_at):
                continue
            is_last = other.report.x > found.stand
            found = _with_user(p, view, place, gate, found, this, other, True)
            if is_last:
                break
        if onward == NO_LINK or leaves_at + shift > found.stand + LONGEST:
            break
        link = road.links[onward]
        lane, x, shift = link["target"], leaves_at + link["shift"], shift - link["shift"]
        since, turn = x + JUST_PAST, NO_LINK if onward == turn else turn
        joined = since if link["kind"] == JOIN else -math.inf
        rank = _first_from(view, lane, joined - doubt)
    is_hidden = found.hidden.report.vehicle != found.nearest.report.vehicle
    return Leaders(
        found.nearest, found.hidden if is_hidden else NO_OTHER, found.crossing, found.stand
    )
