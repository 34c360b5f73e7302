"""Where and when a vehicle can be in one gap of the lane that it needs, and what that costs all."""

import math
from typing import NamedTuple

from cav_controller.compilable import compilable
from cav_controller.law.lanes.comfort import FIRM_SHARE
from cav_controller.law.model import NO_VEHICLE, Parameters
from cav_controller.law.motion import clip
from cav_controller.records import Records

from ...api import OURS, LaneView, RoadUser, leader_in, place_in
from .easing import CAUTION, OWN_CAUTION, Run, eased, easing, share_for, time_gap, way_to
from .entries import Entry, gap_between, price_of
from .pace import free_acceleration

SLOW = 14.0  # m/s; below this, the two lanes take turns
FIRM = 2.0  # m/s²
# A vehicle that has stalled for so many seconds gets help from any of ours that can give it. One
# that has stalled for twice as long gives none, as it may be waiting for a driver who never goes.
OVERDUE = 12.0
_AMPLE = 0.1  # of τ that is aimed for, beyond what the change needs
_ROLLING = 0.6  # of its speed, which a vehicle keeps while it waits for a gap to come by
_LONGEST_WAIT = 30.0  # s
_HURRY = 0.3  # of its `accel`, at which one of ours may hurry to a gap
_SHARED = 0.1  # of the room that a follower of ours must make, which it gains by hurrying instead
# Behind a gap, so many vehicles are forecast to fall back, to this share of their τ. Each is this
# much (m/s) faster than the one before it.
_PUSHED = 8
_SPREAD = 0.85
_FADING = 1.0
# Those of ours begin with this share of the braking for that, if they have over so many seconds.
_ANTICIPATION = 0.2
_FAR_OFF = 5.0
# These are costs, and factors on costs. They were fitted on the corridor and on single on-ramps.
_FOR_DELAY = 1.8  # times the delay of those behind the gap
_FOR_HUMANS = 2.5  # times what it would cost one of ours to make that room
_FOR_ASKING = 2.0  # for needing a human to make any room
_FOR_HELPING_A_HUMAN = 1.0  # times what that costs, as a human that is not let in stops the lane
_FOR_HARSHNESS = 25.0  # for each m/s² of braking beyond firm
_OUT_OF_REACH = 1000.0


class Scene(NamedTuple):
    """The vehicle at `place` looks for a gap. Left alone, it would be on `run` after `time`."""

    traffic: LaneView
    entries: Records[Entry]
    place: int
    run: Run
    time: float


class Gap(NamedTuple):
    cost: float
    rank: int  # of the vehicle behind it
    slot: Run  # where and how fast the vehicle is in it...
    time: float  # ...after so long
    own: float  # the u, on top of its free run, that takes the vehicle there
    theirs: float  # the highest u of the vehicle behind; infinite if that one does not help


@compilable
def _crosses(car: RoadUser, other: RoadUser, its: Entry, is_ahead: bool) -> bool:
    """Two vehicles that swap lanes both use one order, or each would drop behind the other."""
    lead = (
        other["x"]
        - car["x"]
        - 0.5 * (other["length"] - car["length"])
        + 2 * (other["v"] - car["v"])
    )
    is_first = lead > 0 or (lead == 0 and other["vehicle"] < car["vehicle"])
    return its["goal"] == car["lane"] and is_first != is_ahead


@compilable
def _will_help(car: RoadUser, entry: Entry, follower: RoadUser, its: Entry) -> bool:
    """A slow vehicle helps only once, and only if it can stop well behind. Else both may stand."""
    if follower["driver"] != OURS or min(car["v"], follower["v"]) > SLOW:
        return follower["driver"] == OURS
    closing = max(follower["v"] - car["v"], 0.0)
    stopping = closing * closing / (2 * FIRM_SHARE * follower["decel"])
    is_free = its["helped"] in (NO_VEHICLE, car["vehicle"]) or entry["stalled"] > OVERDUE
    return gap_between(follower, car) > stopping and is_free and its["stalled"] < 2 * OVERDUE


@compilable
def _furthest(p: Parameters, scene: Scene, ahead: int) -> tuple[float, float]:
    """Return when a vehicle can be behind the one at the place `ahead`, and its highest u."""
    view, entries, place, run, time = scene
    car, entry = view.users[place], entries[view.users[place]["slot"]]
    phi = time_gap(p, car, share_for(p, car, entry, car) + _AMPLE)
    if ahead != NO_VEHICLE:  # A slow vehicle waits for that one to pass, as it cannot go back.
        lead, its = view.users[ahead], entries[view.users[ahead]["slot"]]
        x = car["x"] + min(_ROLLING * car["v"] * time, max(entry["halt"] - car["x"], 0.0))
        x += car["min_gap"] + 1.5 + phi * min(car["v"], lead["v"]) + lead["length"]
        time = max(time, min((x - its["x"]) / max(its["v"], 1.0), _LONGEST_WAIT))
    hurry = _HURRY * car["accel"] - free_acceleration(car, price_of(p, entry))
    most = max(min((car["top_ahead"] - run.v) / time, hurry), 0.0) if car["driver"] == OURS else 0.0
    for leader in (leader_in(view, place, car["lane"]), ahead):
        if leader != NO_VEHICLE:
            lead, its = view.users[leader], entries[view.users[leader]["slot"]]
            rear = Run(its["x"] + its["v"] * time - lead["length"], its["v"])
            u = easing(p, car, run, time, rear, phi, OWN_CAUTION)
            most = min(most, u) if leader == ahead or u > -math.inf else most
    return time, most


@compilable
def push_back(p: Parameters, scene: Scene, gap: Gap, hardest: float) -> float:
    """Return the delay (s) to those behind a gap's follower, once they have their gaps again.

    Unless `hardest` is NaN, put that into their forecast, and have ours begin to take it.
    """
    view, entries, time = scene.traffic, scene.entries, gap.time
    leader, x, delay = view.users[scene.place], gap.slot.x, 0.0
    for step in range(_PUSHED):
        behind = place_in(view, entries[view.users[scene.place]["slot"]]["goal"], gap.rank + step)
        if behind == NO_VEHICLE:
            break
        user, its = view.users[behind], entries[view.users[behind]["slot"]]
        speed = min(gap.slot.v + _FADING * (step + 1), its["v"])
        x -= leader["length"] + user["min_gap"] + _SPREAD * user["tau"] * speed
        lost, leader = its["x"] + its["v"] * time - x, user
        if lost <= 0 or x < user["x"]:
            break
        delay += lost / max(user["v"], SLOW) if step else 0.0
        if not math.isnan(hardest):
            its["x"], its["v"] = x - speed * time, speed
            u, its["spent"] = way_to(Run(user["x"], user["v"]), time, Run(x, speed), p.beta)
            if step and time > _FAR_OFF:
                its["most"] = min(its["most"], max(_ANTICIPATION * u, hardest))
    return delay


@compilable
def _with_follower(p: Parameters, scene: Scene, gap: Gap, behind: int, most: float) -> Gap:
    """Add what a gap's follower must do. The vehicle hurries, at up to `most`, to spare it that."""
    users, entries, time, own = scene.traffic.users, scene.entries, gap.time, gap.own
    car, lag = users[scene.place], users[behind]
    entry, its, steady = entries[car["slot"]], entries[lag["slot"]], Run(lag["x"], lag["v"])
    phi = time_gap(p, lag, share_for(p, car, entry, lag) + _AMPLE)
    helps = _will_help(car, entry, lag, its)
    slot, theirs = gap.slot, 0.0
    for _ in range(2):
        own = min(own - min(theirs, 0.0) * (_SHARED if helps else 1.0), most)
        slot = eased(scene.run, own, time)
        rear = Run(min(slot.x, max(entry["halt"], car["x"])) - car["length"], slot.v)
        theirs = easing(p, lag, steady, time, rear, phi, CAUTION)
        if theirs >= 0 or own == most:
            break
    cost = _OUT_OF_REACH if theirs == -math.inf or _crosses(car, lag, its, False) else 0.0
    if -math.inf < theirs < 0:
        room = max(way_to(steady, time, eased(steady, theirs, time), p.beta)[1] - its["spent"], 0.0)
        room += _FOR_HARSHNESS * clip(-theirs - FIRM, 0.0, 20.0)
        if helps:
            cost += room if car["driver"] == OURS else _FOR_HELPING_A_HUMAN * room
        else:
            cost += _FOR_HUMANS * room + _FOR_ASKING
    gap = Gap(
        gap.cost,
        gap.rank,
        slot,
        time,
        own,
        theirs if helps and theirs > -lag["decel"] else math.inf,
    )
    cost += _FOR_DELAY * p.beta * push_back(p, scene, gap, math.nan)
    return gap._replace(cost=gap.cost + cost)


@compilable
def try_gap(p: Parameters, scene: Scene, rank: int) -> Gap:
    """Return the way into the gap in front of this rank of the lane that a vehicle needs."""
    view, car = scene.traffic, scene.traffic.users[scene.place]
    entry = scene.entries[car["slot"]]
    ahead, behind = place_in(view, entry["goal"], rank - 1), place_in(view, entry["goal"], rank)
    time, most = _furthest(p, scene, ahead)
    if most == -math.inf:
        return Gap(math.inf, rank, scene.run, time, 0.0, math.inf)
    cost, own = 0.0, min(most, 0.0)
    if ahead != NO_VEHICLE and _crosses(
        car, view.users[ahead], scene.entries[view.users[ahead]["slot"]], True
    ):
        cost = _OUT_OF_REACH
    gap = Gap(cost, rank, eased(scene.run, own, time), time, own, math.inf)
    if behind != NO_VEHICLE:
        gap = _with_follower(p, scene, gap, behind, most)
    cost = gap.cost + way_to(scene.run, time, gap.slot, price_of(p, entry))[1]
    cost += _FOR_HARSHNESS * clip(-gap.own - FIRM, 0.0, car["v"])
    return Gap(cost, rank, gap.slot, time, gap.own, gap.theirs)
