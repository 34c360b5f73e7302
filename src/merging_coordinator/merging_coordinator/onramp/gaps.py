"""Give each ramp vehicle a gap in the main lane, and ask our own vehicles to make room for it.

Ramp vehicles are taken from front to back. Each is put into the forecast of the main lane, so that
the next one reckons with it. No plan counts on a human's help.
"""

import math
from typing import NamedTuple

from cav_controller.law.compilable import compilable
from cav_controller.law.minimum_energy import final_speed, least_energy
from cav_controller.law.model import MAIN, NO_VEHICLE, RAMP, Neighbour, Parameters
from cav_controller.law.motion import advance, clip
from cav_controller.law.onramp.bound import with_limits
from cav_controller.law.onramp.guidance import read_limits
from cav_controller.law.onramp.lane_change import LEAST_SHARE, room_behind, room_needed
from cav_controller.law.records import Record, Records

from .forecast import LEAST_SPEED, FreeRun, forecast_main_lane, free_run, spacing, state_at, time_at
from .road_users import OURS, follower_in, is_in

_MOST_GAPS = 14  # that are tried for one vehicle


class Slot(NamedTuple):
    """Where and when a ramp vehicle would be in one gap, and what that would cost all."""

    cost: float  # infinite if the gap cannot be had
    place: float
    time: float  # from now
    speed: float
    reaction: float  # the share of its τ that the follower is left
    is_free: bool  # whether the vehicle gets there with no plan


@compilable
def price_of(p: Parameters, entry: Record) -> float:
    """Return the price of a vehicle's second, which counts a part of those that it holds up."""
    price: float = max(p.beta, 0.01) * (
        min(1 + p.site.T[9] * entry["held_up"], p.site.T[10]) + p.site.T[62] * entry["waited"]
    )
    return price


@compilable
def _within_top(p: Parameters, user: Record) -> Parameters:
    return with_limits(p, read_limits(user), 0.0, user["top_ahead"])


@compilable
def _cost_from(price: float, top: float, x: float, v: float) -> float:
    """Return the cost of a free run from (x, v) on, up to a constant."""
    lacking = max(1 - v / top, 0.0)
    return top * lacking * math.sqrt(2 * price * lacking) * (2 / 3) - price * x / top


@compilable
def reaction_of(p: Parameters, follower: Record) -> float:
    """Return the least time that a follower is left to react in. One of ours may be slow to hear."""
    slowest = p.site.blind_time if follower["driver"] == OURS else p.dt
    reaction: float = max(LEAST_SHARE * follower["tau"], slowest)
    return reaction


@compilable
def room_for(
    p: Parameters, car: Record, v: float, follower: Record, speed: float, share: float
) -> float:
    """Return the distance between the fronts of a merging vehicle and of its new follower."""
    least = reaction_of(p, follower)
    reaction, closing = max(share * follower["tau"], least), max(speed - v, 0.0)
    gentle = closing * closing / (2 * p.site.T[11] * (1 + p.site.T[51] * (1 - min(share, 1.0))))
    room = max(
        room_needed(v, car["decel"], speed, follower["decel"], reaction),
        0.5 * reaction * speed + gentle,
    )
    if car["driver"] == OURS:  # Its own check takes the worst case of old and noisy data.
        ahead = p.uses.link * (p.dt + p.latency)
        elapsed, error = p.staleness + ahead + p.dt, p.acceleration_error
        slowest = max(v - 2 * p.speed_error - (car["accel"] + car["decel"]) * ahead, 0.0)
        behind = Neighbour(0.0, 0.0, speed + p.speed_error, follower["accel"] + error, 0)
        worst = room_behind(
            p, slowest, car["decel"], behind, follower["decel"] - error, least, elapsed
        )
        room = max(room, worst - 0.5 * (v + slowest) * elapsed + 3 * p.position_error)
    distance: float = car["length"] + follower["min_gap"] + room
    return distance


@compilable
def _yield_place(p: Parameters, car: Record, slot: Slot, follower: Record, speed: float) -> float:
    share = p.site.T[12] if car["driver"] == OURS else p.site.T[13]
    return slot.place - room_for(p, car, slot.speed, follower, speed, share) - 1.0


@compilable
def _yield_speed(p: Parameters, car: Record, slot: Slot, member: Record, follower: Record) -> float:
    """Return the speed to drop back to. A slower follower needs less room, so it need not lose much ground."""
    low, high = 0.0, min(member["speed"], slot.speed + 0.5)
    usual = high
    for _ in range(7):  # This finds the final speed of even braking that leaves just enough room.
        speed = 0.5 * (low + high)
        reached = follower["x"] + 0.5 * (follower["v"] + speed) * slot.time
        if reached > _yield_place(p, car, slot, follower, speed):
            high = speed
        else:
            low = speed
    share = clip(p.site.T[48] / slot.time, p.site.T[49], 1.0)
    wanted: float = usual + share * (high - usual)
    return wanted


@compilable
def _cost_of_yielding(
    p: Parameters, car: Record, slot: Slot, member: Record, follower: Record, entry: Record
) -> float:
    """Return what it costs one of ours to drop back for this slot; infinite if it should not."""
    is_jam = follower["v"] < p.site.T[14]
    if member["yields"] >= (1 if is_jam else 2) or (is_jam and entry["has_let_in"]):
        return math.inf  # In a queue, the two lanes take turns.
    if (
        follower["x"] + follower["min_gap"] > car["x"] - car["length"]
        and car["v"] < 3 > follower["v"]
    ):
        return math.inf  # It stands beside the other, and would block both for ever.
    speed = _yield_speed(p, car, slot, member, follower)
    distance = _yield_place(p, car, slot, follower, speed) - follower["x"]
    u, energy = least_energy(
        _within_top(p, follower), max(distance, 0.1), follower["v"], slot.time, speed
    )
    is_going_on = entry["yields_to"] == car["vehicle"]
    hardest = p.site.T[15] + is_going_on
    if distance < -0.9 or (u < -hardest and follower["v"] > 1):
        return math.inf
    price, top = p.beta * p.site.T[50], follower["top_ahead"]
    return energy + max(
        _cost_from(price, top, 0.0, speed) - _cost_from(price, top, 0.0, member["speed"]), 0.0
    )


@compilable
def _push_back(
    p: Parameters,
    users: Records,
    members: Records,
    size: int,
    gap: int,
    car: Record,
    slot: Slot,
    is_for_real: bool,
) -> float:
    """Return the delay (s) to those behind a gap once all have their full gaps again."""
    delay, leader, x = 0.0, car, slot.place
    for index in range(gap, size):
        member = members[index]
        user = users[member["user"]]
        x -= spacing(leader, user, member["speed"], 1.0)
        lost = member["x0"] + member["speed"] * slot.time - x
        if lost <= 0:
            break
        if is_for_real:
            member["x0"] -= lost * p.site.T[16]
        elif index - gap < p.site.T[17]:
            delay += lost / max(member["speed"], 10.0)
        leader = user
    return delay


@compilable
def _earliest(p: Parameters, car: Record, run: FreeRun) -> tuple[float, float]:
    """Return the first time, and the least x, at which a vehicle should be in its gap."""
    lane, wanted = p.site.end - p.site.meet, 0.85 * car["top_ahead"]
    run_up = (wanted * wanted - car["top_meet"] * car["top_meet"]) / (1.6 * car["accel"])
    place = p.site.meet + clip(run_up, p.site.T[18] * lane, 0.4 * lane)
    usable = p.site.end - car["x"] - car["v"] * car["v"] / (2 * car["decel"])
    soonest = clip(usable / max(car["v"], 1.0), 2.5, p.site.T[19])
    place = max(place, car["x"] + 0.6 * car["v"] * soonest)
    return max(time_at(run, place), soonest), min(place, p.site.end - 2)


@compilable
def _behind(
    p: Parameters,
    users: Records,
    members: Records,
    gap: int,
    car: Record,
    run: FreeRun,
    soonest: float,
    least: float,
    share: float,
) -> Slot:
    """Return the first slot behind the gap's leader, whoever follows."""
    x, v = state_at(run, soonest)
    if not gap:
        return Slot(0.0, x, soonest, v, 1.0, True)
    member = members[gap - 1]
    speed = member["speed"]
    start = member["x0"] - spacing(users[member["user"]], car, speed, share) - 1.0
    if x <= start + speed * soonest - max(v - speed, 0.0) * 3:
        return Slot(0.0, x, soonest, v, 1.0, True)
    time = max(soonest, (least - start) / speed)
    place = min(start + speed * time, state_at(run, time)[0])
    reachable = final_speed(
        _within_top(p, car), max(place - car["x"], 0.1), car["v"], time, p.site.T[20] * car["accel"]
    )
    speed = min(speed, reachable, state_at(run, time)[1])
    # With little time left, a vehicle drops back by braking evenly, and ends up slower than its leader.
    even = clip(2 * (place - car["x"]) / time - car["v"], p.site.T[54] * speed, speed)
    even = even if car["driver"] == OURS else speed
    return Slot(
        0.0,
        place,
        time,
        speed + clip(p.site.T[55] / time - 0.4, 0.0, 1.0) * (even - speed),
        1.0,
        False,
    )


@compilable
def _try_gap(
    p: Parameters,
    users: Records,
    entries: Records,
    members: Records,
    size: int,
    gap: int,
    car: Record,
    run: FreeRun,
    hurry: FreeRun,
    soonest: float,
    least: float,
) -> Slot:
    """Return one of our vehicles' best slot in the gap before `members[gap]`."""
    slot, cost = _behind(p, users, members, gap, car, run, soonest, least, p.site.T[21]), 0.0
    if gap < size:
        member = members[gap]
        follower, behind = users[member["user"]], member["x0"] + member["speed"] * slot.time
        is_ours = follower["driver"] == OURS
        share = p.site.T[12] if is_ours else p.site.T[22]
        short = (
            behind + room_for(p, car, slot.speed, follower, member["speed"], share) + 1 - slot.place
        )
        if short > 0 and not is_ours:  # Drive faster, and closer to the leader.
            tight = _behind(p, users, members, gap, car, hurry, slot.time, least, p.site.T[23])
            part = min(short / max(tight.place - slot.place, 1e-6), 1.0)
            speed = slot.speed + part * max(tight.speed - slot.speed, 0.0)
            slot = Slot(
                0.0,
                slot.place + part * max(tight.place - slot.place, 0.0),
                slot.time,
                speed,
                1.0,
                False,
            )
            most = behind + room_for(p, car, speed, follower, member["speed"], share) - slot.place
            least_short = (
                behind
                + room_for(p, car, speed, follower, member["speed"], p.site.T[24])
                - slot.place
            )
            if least_short > 0:
                cost = p.site.T[59] + least_short
                share = p.site.T[24]
            elif most > 0:
                squeeze = most / (most - least_short)
                cost, share = p.site.T[25] * squeeze, share - squeeze * (share - p.site.T[24])
        elif short > 0:
            cost = _cost_of_yielding(p, car, slot, member, follower, entries[follower["slot"]])
            cost = min(cost, p.site.T[59] + short)
        slot = Slot(0.0, slot.place, slot.time, slot.speed, share, slot.is_free)
    price, distance = price_of(p, entries[car["slot"]]), slot.place - car["x"]
    u, energy = least_energy(
        _within_top(p, car), max(distance, 0.1), car["v"], slot.time, slot.speed
    )
    cost += p.site.T[56] * clip(-u - 0.7 * car["decel"], 0.0, car["v"])
    overrun = (
        slot.place + slot.speed * (slot.speed / (1.3 * car["decel"]) - p.site.T[57]) - p.site.end
    )
    cost += p.site.T[58] * max(overrun, 0.0) * (slot.reaction < 1 or not slot.is_free)
    cost += (
        price * slot.time
        + min(energy, 500.0)
        + _cost_from(price, car["top_ahead"], slot.place, slot.speed)
    )
    cost += p.beta * _push_back(p, users, members, size, gap, car, slot, False)
    return Slot(cost, slot.place, slot.time, slot.speed, slot.reaction, slot.is_free)


@compilable
def _leader_of(users: Records, members: Records, gap: int) -> int:
    vehicle: int = users[members[gap - 1]["user"]]["vehicle"] if gap else NO_VEHICLE
    return vehicle


@compilable
def _choose(
    p: Parameters,
    users: Records,
    entries: Records,
    members: Records,
    size: int,
    first: int,
    car: Record,
) -> tuple[int, Slot]:
    """Return the cheapest gap for one of ours, from `first` on. Under FIFO it is the first that does."""
    entry = entries[car["slot"]]
    run, hurry = (
        free_run(p, car, price_of(p, entry)),
        free_run(p, car, p.site.T[26] * car["accel"] * car["accel"]),
    )
    soonest, least = _earliest(p, car, run)
    reach = state_at(hurry, soonest)[0]
    while first < size and (
        members[first]["x0"] + members[first]["speed"] * soonest > reach
        or (not p.chooses_order and users[members[first]["user"]]["since"] < car["since"])
    ):
        first += 1
    best, chosen = Slot(math.inf, 0.0, 0.0, 0.0, 1.0, True), first
    for gap in range(first, min(first + _MOST_GAPS, size + 1)):
        slot = _try_gap(p, users, entries, members, size, gap, car, run, hurry, soonest, least)
        cost = slot.cost - p.site.T[27] * (_leader_of(users, members, gap) == entry["gap_after"])
        if cost < best.cost:
            best, chosen = (
                Slot(cost, slot.place, slot.time, slot.speed, slot.reaction, slot.is_free),
                gap,
            )
        if cost < 0.5 * p.site.T[59] + p.beta * slot.time and not p.chooses_order:
            break
    return chosen, best


@compilable
def _foresee(
    p: Parameters,
    users: Records,
    entries: Records,
    members: Records,
    size: int,
    first: int,
    car: Record,
) -> tuple[int, Slot]:
    """Return the gap that a human will take: it speeds up, and drops behind whoever is beside it."""
    run = free_run(p, car, 1.5 * car["accel"] * car["accel"])
    soonest, least = _earliest(p, car, run)
    gap = first
    while True:
        slot = _behind(p, users, members, gap, car, run, soonest, least, 1.0)
        if gap == size:
            return gap, slot
        member = members[gap]
        follower, behind = users[member["user"]], member["x0"] + member["speed"] * slot.time
        if behind < slot.place - car["length"] * p.site.T[28]:
            is_clear = behind < _yield_place(p, car, slot, follower, member["speed"])
            is_stranded = car["x"] > p.site.meet and member["speed"] > car["v"] + p.site.T[45]
            may_help = follower["driver"] != OURS and not is_stranded
            if is_clear or may_help:
                return gap, slot
            if follower["driver"] == OURS and (
                _cost_of_yielding(p, car, slot, member, follower, entries[follower["slot"]])
                < p.site.T[29] + p.site.T[46] * entries[car["slot"]]["waited"]
            ):
                return gap, slot
        gap += 1


@compilable
def _ask_for_room(
    p: Parameters,
    car: Record,
    slot: Slot,
    member: Record,
    follower: Record,
    entry: Record,
    time: float,
) -> None:
    speed = _yield_speed(p, car, slot, member, follower)
    place = _yield_place(p, car, slot, follower, speed)
    if (
        member["x0"] + member["speed"] * slot.time > place - p.site.T[30]
        and _cost_of_yielding(p, car, slot, member, follower, entry) < math.inf
    ):
        entry["place"], entry["time"], entry["speed"] = place, time + slot.time, speed
        entry["yields_to"] = car["vehicle"]
        member["yields"] += 1


@compilable
def _can_make_room(
    p: Parameters, car: Record, follower: Record, duration: float, decel: float, slack: float
) -> bool:
    """Say whether braking at `decel` for so long leaves the gap that a human takes."""
    x, v = advance(p, follower["x"], follower["v"], -decel, duration)
    place = min(car["x"] + car["v"] * duration, p.site.end)
    return bool(
        place - x
        >= room_for(
            p, car, car["v"], follower, v, p.site.T[12] if car["driver"] == OURS else p.site.T[13]
        )
        + slack
    )


@compilable
def _let_human_in(
    p: Parameters,
    users: Records,
    count: int,
    entries: Records,
    members: Records,
    size: int,
    index: int,
    time: float,
) -> None:
    """A human on the acceleration lane counts on the vehicle that is now behind it to drop back."""
    car, behind = users[index], follower_in(users, count, index, MAIN)
    if (
        behind == NO_VEHICLE
        or users[behind]["driver"] != OURS
        or car["x"] < p.site.meet - p.site.T[42] * car["v"]
    ):
        return
    follower, entry = users[behind], entries[users[behind]["slot"]]
    if follower["v"] < p.site.T[14] and entry["has_let_in"]:
        return  # In a queue, the two lanes take turns.
    # It must be able to make room, by firm braking, before the human has to brake for the lane's end.
    usable = (p.site.end - car["x"] - car["v"] * car["v"] / (2 * car["decel"])) / max(car["v"], 1.0)
    if not _can_make_room(p, car, follower, clip(usable, 2.0, 4.0), p.site.T[44], 0.0):
        return
    soon, low, high = p.site.T[43], -follower["accel"], p.site.T[44]
    if _can_make_room(p, car, follower, soon, low, 0.8):
        return
    for _ in range(7):
        middle = 0.5 * (low + high)
        low, high = (
            (low, middle) if _can_make_room(p, car, follower, soon, middle, 0.8) else (middle, high)
        )
    place, speed = advance(p, follower["x"], follower["v"], -high, soon)
    if not (entry["time"] > 0 and entry["yields_to"] != car["vehicle"] and entry["speed"] < speed):
        entry["place"], entry["time"], entry["speed"] = place, time + soon, speed
        entry["yields_to"] = car["vehicle"]


@compilable
def plan_gaps(
    p: Parameters, users: Records, count: int, entries: Records, members: Records, time: float
) -> None:
    """Put a plan, or none, into each of our vehicles' entries."""
    size, first = forecast_main_lane(p, users, count, members), 0
    for index in range(count):
        entries[users[index]["slot"]]["time"] = math.nan
    for index in range(count):
        car = users[index]
        if car["lane"] != RAMP or is_in(car, MAIN):
            continue
        entry = entries[car["slot"]]
        if car["driver"] == OURS:
            gap, slot = _choose(p, users, entries, members, size, first, car)
            entry["gap_after"], entry["reaction"] = _leader_of(users, members, gap), slot.reaction
            if not slot.is_free:
                entry["place"], entry["time"], entry["speed"] = (
                    slot.place,
                    time + slot.time,
                    slot.speed,
                )
        else:
            gap, slot = _foresee(p, users, entries, members, size, first, car)
        if gap < size:
            follower = users[members[gap]["user"]]
            if follower["driver"] == OURS and (car["driver"] == OURS or slot.time < p.site.T[31]):
                _ask_for_room(p, car, slot, members[gap], follower, entries[follower["slot"]], time)
        if car["driver"] != OURS or (
            gap < size and members[gap]["user"] == follower_in(users, count, index, MAIN)
        ):
            _let_human_in(p, users, count, entries, members, size, index, time)
        if slot.speed < p.site.T[63] * car["v"] or (
            car["v"] < 4
            and car["x"] > p.site.meet + 0.6 * (p.site.end - p.site.meet)
            and p.site.T[65] > 0
        ):
            continue  # Those behind it can merge sooner, and should not wait for it.
        _push_back(p, users, members, size, gap, car, slot, True)
        for later in range(size, gap, -1):
            moved, source = members[later], members[later - 1]
            moved["x0"], moved["speed"] = source["x0"], source["speed"]
            moved["user"], moved["yields"] = source["user"], source["yields"]
        member, speed = members[gap], max(slot.speed, LEAST_SPEED)
        stream = members[gap - 1]["speed"] if gap else car["top_ahead"]
        speed += clip(
            stream - speed, 0.0, p.site.T[64]
        )  # It goes on gaining speed after it has merged.
        member["x0"], member["speed"] = slot.place - speed * slot.time, speed
        member["user"], member["yields"] = index, 0
        size, first = size + 1, gap + 1
    for index in range(count):
        entry = entries[users[index]["slot"]]
        if math.isnan(entry["time"]):
            entry["yields_to"] = NO_VEHICLE
