"""Give each ramp vehicle a gap in the main lane, and ask our own vehicles to make room for it.

Ramp vehicles are taken from front to back. Each is put into the forecast of the main lane, so that
the next one reckons with it. No plan for one of ours counts on a human's help.
"""

import math

from cav_controller.compilable import compilable
from cav_controller.law.model import NO_VEHICLE, Parameters
from cav_controller.records import Records
from cav_controller.road.map import MAIN, RAMP, Merge

from ...api import OURS, RoadUser, Users, follower_in, is_in
from .costs import price_of
from .courtesy import cost_of_yielding, place_behind, yield_early, yield_late
from .forecast import (
    MainLane,
    Member,
    Slot,
    forecast_main_lane,
    free_run,
    insert,
    is_ramp_slow,
    position_of,
    state_at,
)
from .road_users import CRAWL, Entry
from .slots import slot_behind, start_of, try_gap

_MOST_GAPS = 14  # that are tried for one vehicle
_LOYALTY = 1.5  # A vehicle leaves the gap that it has only for one that is cheaper by this much.
# The prices of a second at which one of ours hurries and a human drives, as multiples of accel².
_HURRY, _HUMAN_HASTE = 0.78, 1.9
# One of ours makes room for a human from this long (s) before, if that costs less than the second
# figure. The limit rises by the third for each second that the human has waited.
_NOTICE, _COURTESY, _SYMPATHY = 13.0, 14.0, 3.0
# Ours on the main lane aim for their forecast at this share of the acceleration lane's length,
# until they are within so many seconds of that place.
_ANTICIPATED, _FORESIGHT = 0.28, 6.9
_STRANDED = 11.0  # m/s; humans do not make room for one on the acceleration lane so much slower


@compilable
def _leader_of(lane: MainLane, gap: int) -> int:
    return lane.users[lane.members[gap - 1]["user"]]["vehicle"] if gap else NO_VEHICLE


@compilable
def _choose(p: Parameters, lane: MainLane, first: int, car: RoadUser) -> tuple[int, Slot]:
    """Return the cheapest gap for one of ours, from `first` on.

    Under FIFO it is the first that can be had behind all vehicles that came onto the site sooner.
    """
    entry, merge = lane.entries[car["slot"]], lane.merge
    start = start_of(p, merge, car, free_run(p, merge, car, price_of(p, entry)))
    hurry = free_run(p, merge, car, _HURRY * car["accel"] * car["accel"])
    reach = state_at(hurry, start.time)[0]
    while first < lane.size and (
        position_of(lane.members[first], start.time) > reach
        or (not p.chooses_order and lane.users[lane.members[first]["user"]]["since"] < car["since"])
    ):
        first += 1
    best, chosen, least = Slot(0.0, start.time, 0.0, 1.0, True), first, math.inf
    for gap in range(first, min(first + _MOST_GAPS, lane.size + 1)):
        slot, cost, can_be_had = try_gap(p, lane, gap, car, start, hurry)
        if _leader_of(lane, gap) == entry["gap_after"]:
            cost -= _LOYALTY
        if cost < least:
            best, chosen, least = slot, gap, cost
        if can_be_had and not p.chooses_order:
            break
    entry["gap_after"], entry["share"] = _leader_of(lane, chosen), best.share
    # On a slow ramp it would gain nothing by waiting, and would hold up those behind it.
    is_slow = car["x"] < merge.start and is_ramp_slow(car)
    if not (best.is_free or (is_slow and entry["held_up"] > 1)):
        entry["place"], entry["duration"], entry["speed"] = best.place, best.time, best.speed
    return chosen, best


@compilable
def _lets_in(p: Parameters, lane: MainLane, gap: int, car: RoadUser, slot: Slot) -> bool:
    """Say whether the gap's follower will be behind a human's slot, or will make room for it."""
    member = lane.members[gap]
    follower, x = lane.users[member["user"]], position_of(member, slot.time)
    waited = lane.entries[car["slot"]]["waited"]
    if x > slot.place - 0.7 * car["length"] and not (waited and follower["driver"] == OURS):
        return False
    if x < place_behind(p, car, slot, follower, member["speed"]):
        return True
    if follower["driver"] != OURS:
        return car["x"] <= lane.merge.start or member["speed"] <= car["v"] + _STRANDED
    cost = cost_of_yielding(p, car, slot, member, follower, lane.entries[follower["slot"]])
    return cost < _COURTESY + _SYMPATHY * waited


@compilable
def _foresee(p: Parameters, lane: MainLane, gap: int, car: RoadUser) -> tuple[int, Slot]:
    """Return the gap that a human will take: it speeds up, and drops behind whoever is there."""
    run = free_run(p, lane.merge, car, _HUMAN_HASTE * car["accel"] * car["accel"])
    start = start_of(p, lane.merge, car, run)
    slot = slot_behind(p, lane, gap, car, start, 1.0)
    while gap < lane.size and not _lets_in(p, lane, gap, car, slot):
        gap += 1
        slot = slot_behind(p, lane, gap, car, start, 1.0)
    return gap, slot


@compilable
def _ask_for_room(p: Parameters, lane: MainLane, gap: int, index: int, slot: Slot) -> None:
    users, entries, car = lane.users, lane.entries, lane.users[index]
    planned = lane.members[gap]["user"] if gap < lane.size else NO_VEHICLE
    is_ours, nearest = car["driver"] == OURS, follower_in(users, index, MAIN)
    if (
        planned != NO_VEHICLE
        and users[planned]["driver"] == OURS
        and (is_ours or slot.time < _NOTICE)
    ):
        yield_early(
            p, car, slot, lane.members[gap], users[planned], entries[users[planned]["slot"]]
        )
    if (
        nearest != NO_VEHICLE
        and users[nearest]["driver"] == OURS
        and (nearest == planned or not is_ours)
    ):
        yield_late(p, lane.merge, car, users[nearest], entries[users[nearest]["slot"]])


@compilable
def _anticipate(lane: MainLane) -> None:
    """Have the rest of ours on the main lane take their forecast delay early, and so gently."""
    merge = lane.merge
    place = merge.start + _ANTICIPATED * (merge.line - merge.start)
    for index in range(1, lane.size):
        member = lane.members[index]
        user = lane.users[member["user"]]
        entry, time = lane.entries[user["slot"]], (place - member["x0"]) / member["speed"]
        is_free = user["driver"] == OURS and user["lane"] == MAIN and math.isnan(entry["duration"])
        if is_free and user["x"] < merge.start and time > _FORESIGHT:
            entry["place"], entry["duration"], entry["speed"] = place, time, member["speed"]


@compilable
def plan_gaps(
    p: Parameters, merge: Merge, users: Users, entries: Records[Entry], members: Records[Member]
) -> None:
    """Put a plan, or none, into each of our vehicles' entries."""
    size, first = forecast_main_lane(p, merge, users, members), 0
    for index in range(len(users)):
        entries[users[index]["slot"]]["duration"] = math.nan
    for index in range(len(users)):
        car, lane = users[index], MainLane(merge, users, entries, members, size)
        if car["lane"] != RAMP or is_in(car, MAIN):
            continue
        if car["driver"] == OURS:
            gap, slot = _choose(p, lane, first, car)
        else:
            gap, slot = _foresee(p, lane, first, car)
        _ask_for_room(p, lane, gap, index, slot)
        # Those behind a vehicle that is stranded, or about to be, can merge sooner than it does.
        is_stranded = car["v"] < CRAWL and car["x"] > 0.4 * merge.start + 0.6 * merge.line
        if not (is_stranded or slot.speed < 0.5 * car["v"]):
            insert(p, lane, gap, index, slot)
            size, first = size + 1, gap + 1
    for index in range(len(users)):
        entry = entries[users[index]["slot"]]
        if math.isnan(entry["duration"]):
            entry["yields_to"] = NO_VEHICLE
    _anticipate(MainLane(merge, users, entries, members, size))
