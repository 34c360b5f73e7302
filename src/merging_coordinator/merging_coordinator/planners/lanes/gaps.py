"""Give a gap to each vehicle that needs another lane, and have one of ours behind it make room.

A ramp, a lane drop, a closure, a weave and an exit are all this one case. Vehicles are taken from
front to back, and each goes into the forecast for the next. For a human, the gap is a forecast too.
"""

import math

from cav_controller.compilable import compilable
from cav_controller.law.lanes.comfort import FIRM_SHARE
from cav_controller.law.model import NO_VEHICLE, Parameters
from cav_controller.law.motion import clip
from cav_controller.records import Records
from cav_controller.road.map import NO_LANE

from ...api import OURS, LaneView, RoadUser, first_behind, leader_in, place_in, rank_in
from .easing import Run
from .entries import CRAWL, Entry, gap_between, price_of, time_left
from .pace import free_acceleration
from .slots import FIRM, OVERDUE, SLOW, Gap, Scene, push_back, try_gap

_ROLLING = 0.6  # of the other lane's speed, which it keeps
_AHEAD = 90.0  # m in which gaps are looked for
_MOST_GAPS = 14  # that are tried for one vehicle
_HOPELESS = 50.0  # No further gap is tried after one that costs this much more than the best.
# A vehicle aims to be in its gap after this share of the last so many metres before its deadline.
_EARLY = 0.25
_WINDOW = 400.0
# It plans over at least so many seconds, and at most. A human looks less far ahead.
_SHORTEST = 2.8
_LONGEST = 13.0
_HUMAN_LONGEST = 5.0
_SUSTAINED = 0.58  # of its free acceleration, which one of ours is forecast to keep up
_HASTE = 0.45  # of its `accel`, at which a human is forecast to speed up
# A vehicle and its new follower ease by these multiples of the steady u, so as to be done early.
_OWN_GAIN = 2.6
_GAIN = 1.6
# With time to spare they brake no more than gently. That ends over the last so many seconds.
_GENTLE = 0.8
_PRESSED = 11.0
_FOR_A_HUMAN = 2.5  # m/s² at which one of ours may always brake to let a human in
# These are costs. A vehicle keeps its gap unless another is cheaper by the first figure.
_LOYALTY = 3.0
_AS_IT_IS = 50.0  # A human takes the gap beside it, and counts on its follower to open that.
_LOOKING = 30.0  # m before the lanes meet, from where it does
# After crawling for so many seconds, a vehicle gets the first gap that one of ours can open.
_PATIENCE = 8.0
_ITS_TURN = 900.0
_WELL_BEHIND = 10.0  # m at which its helper stops once it is overdue, as some drivers want so much
_WORTH = 2.0  # s that a change by choice may cost, for each m/s that it gains


@compilable
def _free_run(p: Parameters, car: RoadUser, entry: Entry) -> tuple[Run, float]:
    """Return when a vehicle should be in its gap, and the run that it would be on by then."""
    x, v, top, time = car["x"], car["v"], max(car["top_ahead"], car["v"]), 0.0
    u, longest, aim = _HASTE * car["accel"], _HUMAN_LONGEST, entry["deadline"]
    if car["driver"] == OURS:
        u = _SUSTAINED * min(math.sqrt(2 * price_of(p, entry) * (1 - v / top)), car["accel"])
        longest = _LONGEST
    if aim < math.inf:
        aim -= (1 - _EARLY) * min(aim - car["change_from"], _WINDOW)
        before = car["change_from"] + car["length"] - x
        if before > 0:  # A slow ramp holds it back until the lanes meet.
            reached = min(math.sqrt(v * v + 2 * u * before), max(car["top_meet"], v))
            time, x, v = 3 * before / max(v + 2 * reached, 1.0), x + before, reached
    more = clip((aim - x) / max(v, SLOW), max(_SHORTEST - time, 0.0), longest)
    speed = min(v + u * more, top)
    x += 0.5 * (v + speed) * more
    if x > entry["halt"] - 1.0:
        x, speed = max(entry["halt"] - 1.0, car["x"]), 0.0
    braking = math.sqrt(2 * FIRM_SHARE * car["decel"] * max(entry["halt"] - x, 0.0))
    speed = min(speed, braking + 0.3 * car["v"])
    return Run(x - speed * (time + more), speed), time + more


@compilable
def _first_rank(scene: Scene, lane: int) -> int:
    """Return the rank of the first vehicle in a lane that will not be well ahead."""
    view, run = scene.traffic, scene.run
    rank = rank_in(view, lane, first_behind(view, view.users[scene.place]["x"] + _AHEAD))
    while place_in(view, lane, rank) != NO_VEHICLE:
        other = view.users[place_in(view, lane, rank)]
        if other["x"] - run.x + (other["v"] - run.v) * scene.time < _AHEAD / 3:
            break
        rank += 1
    return rank


@compilable
def _cheapest(p: Parameters, scene: Scene) -> Gap:
    """Under FIFO a vehicle passes nobody."""
    view, car = scene.traffic, scene.traffic.users[scene.place]
    entry = scene.entries[car["slot"]]
    beside = rank_in(view, entry["goal"], scene.place)
    first = _first_rank(scene, entry["goal"]) if p.chooses_order else beside
    if entry["before"] != NO_VEHICLE:
        first = min(first, rank_in(view, entry["goal"], entry["before"]))
    if entry["after"] != NO_VEHICLE:
        first = rank_in(view, entry["goal"], entry["after"] + 1)
    best, least = Gap(math.inf, first, scene.run, scene.time, 0.0, math.inf), math.inf
    for rank in range(first, first + _MOST_GAPS):
        gap, behind = try_gap(p, scene, rank), place_in(view, entry["goal"], rank)
        is_kept = behind != NO_VEHICLE and view.users[behind]["vehicle"] == entry["gap_before"]
        is_advised = rank == first and entry["after"] != NO_VEHICLE
        is_advised = is_advised or behind == entry["before"] != NO_VEHICLE
        cost = gap.cost - _LOYALTY * is_kept - _ITS_TURN * is_advised
        if rank == beside and car["driver"] != OURS and car["x"] > car["change_from"] - _LOOKING:
            cost -= _AS_IT_IS
        is_overdue = entry["waited"] > _PATIENCE and least > -0.5 * _ITS_TURN
        if is_overdue and -FIRM * (1 + is_kept) < gap.theirs < math.inf:
            cost -= _ITS_TURN
        if cost < least:
            best, least = gap, cost
        if behind == NO_VEHICLE or (gap.own < 0 <= gap.theirs and cost > least + _HOPELESS):
            break
    is_too_dear = entry["deadline"] == math.inf and least > _WORTH * p.beta * entry["gain"]
    return Gap(math.inf, first, scene.run, scene.time, 0.0, math.inf) if is_too_dear else best


@compilable
def _hardest(car: RoadUser, entry: Entry) -> float:
    """Return the lowest u that a plan for this vehicle's change may ask of anybody."""
    spare = time_left(car, entry)
    if spare < math.inf:  # On a ramp, only the time beside the other lane counts.
        spare = min(spare, (entry["deadline"] - car["change_from"]) / car["top_ahead"] - 4.0)
    hardest = _GENTLE + (FIRM - _GENTLE) * clip((_PRESSED - spare) / 8, 0.0, 2.0)
    return -hardest if car["driver"] == OURS else -max(hardest, _FOR_A_HUMAN)


@compilable
def _rolling_on(view: LaneView, place: int, lane: int) -> float:
    """Return the lowest u for waiting for a gap. One that stood early would find none, unseen."""
    car, beside = view.users[place], leader_in(view, place, lane)
    speed = _ROLLING * (SLOW if beside == NO_VEHICLE else min(view.users[beside]["v"], SLOW))
    if car["x"] < car["change_from"] + car["length"]:
        speed = max(speed, CRAWL)
    return (speed - car["v"]) / _SHORTEST


@compilable
def plan_gap(p: Parameters, view: LaneView, entries: Records[Entry], place: int) -> None:
    """Choose a vehicle's gap, and note the plans that lead there."""
    car, entry = view.users[place], entries[view.users[place]["slot"]]
    run, time = _free_run(p, car, entry)
    scene = Scene(view, entries, place, run, time)
    gap, hardest = _cheapest(p, scene), _hardest(car, entry)
    if gap.cost == math.inf:
        entry["goal"] = entry["goal"] if entry["deadline"] < math.inf else NO_LANE
        entry["gain"] = 0.0
        return
    entry["x"], entry["v"] = gap.slot.x - gap.slot.v * gap.time, gap.slot.v
    if car["driver"] == OURS and gap.own:
        u = free_acceleration(car, price_of(p, entry)) + _OWN_GAIN * gap.own
        entry["own_plan"] = max(u, hardest, _rolling_on(view, place, entry["goal"]))
    behind = place_in(view, entry["goal"], gap.rank)
    entry["gap_after"] = place_in(view, entry["goal"], gap.rank - 1)
    entry["gap_before"] = NO_VEHICLE if behind == NO_VEHICLE else view.users[behind]["vehicle"]
    if behind != NO_VEHICLE:
        push_back(p, scene, gap, hardest)
        lag, its = view.users[behind], entries[view.users[behind]["slot"]]
        its["lets_in"] = place if its["lets_in"] == NO_VEHICLE else its["lets_in"]
        its["most"] = min(its["most"], max(_GAIN * gap.theirs, hardest))
        if gap.theirs < math.inf and max(lag["v"], car["v"]) < SLOW:
            its["helped"], its["helped_at"] = car["vehicle"], lag["x"]
            if entry["stalled"] > OVERDUE and gap_between(lag, car) < _WELL_BEHIND:
                its["most"] = -FIRM
