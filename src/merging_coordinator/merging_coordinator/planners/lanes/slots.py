"""Where and when a ramp vehicle can be in one gap of the main lane, and what that costs all."""

from typing import NamedTuple

from cav_controller.compilable import compilable
from cav_controller.law.lanes.comfort import FIRM_SHARE
from cav_controller.law.model import Parameters
from cav_controller.law.motion import clip
from cav_controller.road.map import Merge

from ...api import OURS, RoadUser
from .costs import cost_onwards, highest_speed_at, price_of, way_to
from .courtesy import cost_of_yielding, share_left_to
from .forecast import FreeRun, MainLane, Slot, delay_behind, position_of, state_at, time_at
from .room import room_for, spacing

# A vehicle aims to be in its gap within this part of the acceleration lane...
_EARLIEST, _LATEST = 0.28, 0.48
_SHORTEST_PLAN, _USUAL_PLAN = 1.7, 4.0  # ...and plans over so many seconds, even when it is there.
# These are shares of τ: to its leader, to a human behind it, and to either in a tight gap.
_TO_LEADER, _TO_HUMAN, _TIGHT = 0.77, 0.92, 0.57
_MERGING_SHARE = 0.77  # of its top speed, which a vehicle should have when it merges
_EVEN_BRAKING = 5.6  # s; with less time, a vehicle gets behind its leader by braking evenly
_SLOWEST_SHARE = 0.79  # of its leader's speed, down to which a vehicle brakes to get behind it
# These are costs, fitted on random traffic.
_FOR_TIGHTNESS = 2.4  # for leaving a human the tightest gap
_FOR_HARSHNESS = 25.0  # for each m/s² of braking beyond firm
_FOR_LATENESS = 0.16  # for each metre that a slot is too near the lane's end
# These are costs too, in seconds. A slow merge slows the main lane, and with it each later merge.
_FOR_SLOWNESS = 0.7  # for each m/s that a slot lacks of the merging speed
_FOR_LAST_GAP = 1.0  # for each second waited: behind the last vehicle in sight, more may come
# A gap that is forecast to be a little too short may yet open. Its cost is so much for each metre
# that it lacks and for each second that the vehicle has already waited, up to the third figure.
_FOR_LACK, _FOR_VAIN_HOPE, _OUT_OF_REACH = 4.4, 8.6, 130.0


class Start(NamedTuple):
    """A ramp vehicle's run, the first time at which it is to be in a gap, and the least x."""

    run: FreeRun
    time: float
    place: float


@compilable
def start_of(p: Parameters, merge: Merge, car: RoadUser, run: FreeRun) -> Start:
    """From a slow ramp, a vehicle first gains speed on the acceleration lane."""
    lane, wanted = merge.line - merge.start, _MERGING_SHARE * car["top_ahead"]
    run_up = (wanted * wanted - car["top_meet"] * car["top_meet"]) / (1.6 * car["accel"])
    usable = merge.line - car["x"] - car["v"] * car["v"] / (2 * car["decel"])
    time = clip(usable / max(car["v"], 1.0), _SHORTEST_PLAN, _USUAL_PLAN)
    place = merge.start + clip(run_up, _EARLIEST * lane, _LATEST * lane)
    place = max(place, car["x"] + 0.6 * car["v"] * time)
    return Start(run, max(time_at(run, place), time), min(place, merge.line - 2))


@compilable
def slot_behind(
    p: Parameters, lane: MainLane, gap: int, car: RoadUser, start: Start, share: float
) -> Slot:
    """Return the first slot that is `share` of τ behind the gap's leader, whoever follows."""
    x, v = state_at(start.run, start.time)
    if not gap:
        return Slot(x, start.time, v, 1.0, True)
    member = lane.members[gap - 1]
    speed = member["speed"]
    now = member["x0"] - spacing(p, lane.users[member["user"]], car, speed, share) - 1.0
    if x + 3 * max(v - speed, 0.0) <= now + speed * start.time:
        return Slot(x, start.time, v, 1.0, True)
    time = max(start.time, (start.place - now) / speed)
    x, v = state_at(start.run, time)
    place = min(now + speed * time, x)
    speed = min(speed, v, highest_speed_at(p, car, place, time))
    if car["driver"] == OURS:
        even = clip(2 * (place - car["x"]) / time - car["v"], _SLOWEST_SHARE * speed, speed)
        speed += clip(_EVEN_BRAKING / time - 0.4, 0.0, 1.0) * (even - speed)
    return Slot(place, time, speed, 1.0, False)


@compilable
def _lacking(
    p: Parameters, lane: MainLane, gap: int, car: RoadUser, slot: Slot, share: float
) -> float:
    """Return by how many metres the gap's follower is forecast to be too near to a slot."""
    member = lane.members[gap]
    room = room_for(p, car, slot.speed, lane.users[member["user"]], member["speed"], share)
    return position_of(member, slot.time) + room - slot.place


@compilable
def _before_a_human(
    p: Parameters, lane: MainLane, gap: int, car: RoadUser, usual: Slot, tight: Slot
) -> tuple[Slot, float]:
    """Move towards the `tight` slot until the follower has its room. Return the slot, and the lack.

    If that is not enough, the follower is left less of its τ. The lack is what then is missing.
    """
    gain = max(tight.place - usual.place, 0.0)
    part = min((_lacking(p, lane, gap, car, usual, _TO_HUMAN) + 1) / max(gain, 1e-6), 1.0)
    speed = usual.speed + part * max(tight.speed - usual.speed, 0.0)
    slot = Slot(usual.place + part * gain, usual.time, speed, _TO_HUMAN, False)
    most = _lacking(p, lane, gap, car, slot, _TO_HUMAN)
    least = _lacking(p, lane, gap, car, slot, _TIGHT)
    squeeze = clip(most / max(most - least, 1e-6), 0.0, 1.0)
    share = _TO_HUMAN - squeeze * (_TO_HUMAN - _TIGHT)
    return Slot(slot.place, slot.time, speed, share, False), least


@compilable
def _own_cost(p: Parameters, merge: Merge, car: RoadUser, slot: Slot, price: float) -> float:
    u, energy = way_to(p, car, slot.place, slot.time, slot.speed)
    cost = price * slot.time + min(energy, 500.0) + cost_onwards(price, car, slot.place, slot.speed)
    cost += _FOR_HARSHNESS * clip(-u - FIRM_SHARE * car["decel"], 0.0, car["v"])
    if slot.share < 1 or not slot.is_free:  # It can change lane some 1.7 s before it is in place.
        stop = slot.place + slot.speed * (slot.speed / (2 * FIRM_SHARE * car["decel"]) - 1.7)
        cost += _FOR_LATENESS * max(stop - merge.line, 0.0)
    return cost


@compilable
def try_gap(
    p: Parameters, lane: MainLane, gap: int, car: RoadUser, start: Start, hurry: FreeRun
) -> tuple[Slot, float, bool]:
    """Return one of ours' slot before `members[gap]`, its cost, and whether the gap can be had."""
    slot, cost, lack = slot_behind(p, lane, gap, car, start, _TO_LEADER), 0.0, 0.0
    price, waited = price_of(p, lane.entries[car["slot"]]), lane.entries[car["slot"]]["waited"]
    if gap == lane.size:
        cost = _FOR_LAST_GAP * waited * price
    else:
        member = lane.members[gap]
        follower = lane.users[member["user"]]
        share = share_left_to(car) if follower["driver"] == OURS else _TO_HUMAN
        slot = Slot(slot.place, slot.time, slot.speed, share, slot.is_free)
        lack = _lacking(p, lane, gap, car, slot, share) + 1
        if lack > 0 and follower["driver"] == OURS:
            cost = cost_of_yielding(p, car, slot, member, follower, lane.entries[follower["slot"]])
            lack, cost = (0.0, cost) if cost < _OUT_OF_REACH * price else (lack, 0.0)
        elif lack > 0:
            tight = slot_behind(p, lane, gap, car, Start(hurry, slot.time, start.place), _TIGHT)
            slot, lack = _before_a_human(p, lane, gap, car, slot, tight)
            cost = _FOR_TIGHTNESS * (_TO_HUMAN - slot.share) / (_TO_HUMAN - _TIGHT)
    if lack > 0:
        seconds = _FOR_LACK * lack + _FOR_VAIN_HOPE * waited
        cost = min(seconds, _OUT_OF_REACH) * price + lack
    cost += _FOR_SLOWNESS * p.beta * max(_MERGING_SHARE * car["top_ahead"] - slot.speed, 0.0)
    cost += _own_cost(p, lane.merge, car, slot, price) + p.beta * delay_behind(
        p, lane, gap, car, slot
    )
    return slot, cost, lack <= 0
