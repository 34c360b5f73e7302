"""Where vehicles will be near the merge. A forecast is a line: x = x0 + speed·t, for t from now."""

import math
from typing import NamedTuple, TypedDict

from cav_controller.compilable import compilable
from cav_controller.law.lanes.time_gaps import RECOVERY
from cav_controller.law.model import Parameters
from cav_controller.law.motion import clip
from cav_controller.records import Records
from cav_controller.road.map import MAIN, Merge

from ...api import RoadUser, Users, is_in
from .road_users import Entry
from .room import spacing

_LEAST_SPEED = 1.5  # m/s; even a queue that stands is forecast to creep
_USUAL_PRICE = 0.78  # of a second, at which vehicles on the main lane are forecast to gain speed
_STILL_GAINED = 3.0  # m/s that a vehicle is forecast to gain after it has merged
_COUNTED = 6  # vehicles behind a gap whose delay counts


class Member(TypedDict):
    """One vehicle in the order of the main lane."""

    x0: float
    speed: float
    user: int  # its place among the road users
    yields: int  # how many ramp vehicles it drops back for


class MainLane(NamedTuple):
    """The first `size` of `members` are the forecast. A *gap* is its follower's index there."""

    merge: Merge
    users: Users
    entries: Records[Entry]
    members: Records[Member]
    size: int


class Slot(NamedTuple):
    """Where, when and how fast a ramp vehicle is in a gap."""

    place: float
    time: float  # from now
    speed: float
    share: float  # of its τ that the follower is left
    is_free: bool  # whether the vehicle gets there with no plan


class FreeRun(NamedTuple):
    """An unhindered run. From (time, x, v), u falls evenly from `u` to 0 at the top speed."""

    time: float
    x: float
    v: float
    u: float
    top: float


@compilable
def state_at(run: FreeRun, time: float) -> tuple[float, float]:
    elapsed, rise = time - run.time, 2 * max(run.top - run.v, 1e-9) / run.u
    t = clip(elapsed, 0.0, rise)
    v = run.v + run.u * t * (1 - 0.5 * t / rise)
    return run.x + t * (run.v + run.u * t * (0.5 - t / (6 * rise))) + v * (elapsed - t), v


@compilable
def time_at(run: FreeRun, place: float) -> float:
    """Return when the run reaches `place`, by Newton's method from above."""
    if place <= run.x:
        return run.time
    time = run.time + (place - run.x) / run.top + 2 * max(run.top - run.v, 0.0) / run.u
    for _ in range(5):
        x, v = state_at(run, time)
        time -= (x - place) / max(v, 0.1)
    return time


@compilable
def is_ramp_slow(user: RoadUser) -> bool:
    return user["top_meet"] < 0.9 * user["top_ahead"]


@compilable
def free_run(p: Parameters, merge: Merge, user: RoadUser, price: float) -> FreeRun:
    """Return a vehicle's cheapest run at this price of a second. A slow ramp holds it back."""
    time, x, v, top = 0.0, user["x"], min(user["v"], user["top_ahead"]), user["top_ahead"]
    left = merge.start - x
    if user["lane"] != MAIN and left > 0 and is_ramp_slow(user):
        u = min(user["accel"], math.sqrt(price))
        reached = min(math.sqrt(v * v + 2 * u * left), user["top_meet"])
        time, x, v = 3 * left / max(v + reached + max(v, reached), 1.0), merge.start, reached
    return FreeRun(
        time, x, v, clip(math.sqrt(2 * price * (1 - v / top)), 1e-3, 1.5 * user["accel"]), top
    )


@compilable
def position_of(member: Member, time: float) -> float:
    return member["x0"] + member["speed"] * time


@compilable
def forecast_main_lane(p: Parameters, merge: Merge, users: Users, members: Records[Member]) -> int:
    """Fill `members` with the main lane from front to back, and return how many there are."""
    size, place = 0, merge.start + 0.06 * (merge.line - merge.start)
    for index in range(len(users)):
        user = users[index]
        if not is_in(user, MAIN) or user["x"] > merge.line + 150:
            continue
        run = free_run(p, merge, user, _USUAL_PRICE)
        time = max(time_at(run, place), 3.0)
        x, speed = state_at(run, time)
        if size:  # It cannot pass the vehicle ahead, though it may stay as close as it is now.
            before = members[size - 1]
            leader = users[before["user"]]
            usual = spacing(p, leader, user, before["speed"], 1.0)
            nearest = min(usual, leader["x"] - user["x"] + RECOVERY * before["speed"] * time)
            if x > position_of(before, time) - nearest:
                x, speed = position_of(before, time) - nearest, before["speed"]
        member = members[size]
        member["speed"] = max(speed, _LEAST_SPEED)
        member["x0"], member["user"], member["yields"] = x - member["speed"] * time, index, 0
        size += 1
    return size


@compilable
def delay_behind(p: Parameters, lane: MainLane, gap: int, car: RoadUser, slot: Slot) -> float:
    """Return the delay (s) to those behind a slot, once all have their whole gaps again."""
    delay, leader, x = 0.0, car, slot.place
    for index in range(gap, min(gap + _COUNTED, lane.size)):
        member = lane.members[index]
        x -= spacing(p, leader, lane.users[member["user"]], member["speed"], 1.0)
        lost, leader = position_of(member, slot.time) - x, lane.users[member["user"]]
        if lost <= 0:
            break
        delay += lost / max(member["speed"], 10.0)
    return delay


@compilable
def insert(p: Parameters, lane: MainLane, gap: int, user: int, slot: Slot) -> None:
    """Put a ramp vehicle into the forecast, and move those behind it back to their whole gaps."""
    members, users = lane.members, lane.users
    for index in range(lane.size, gap, -1):
        moved, source = members[index], members[index - 1]
        moved["x0"], moved["speed"] = source["x0"], source["speed"]
        moved["user"], moved["yields"] = source["user"], source["yields"]
    speed = max(slot.speed, _LEAST_SPEED)
    stream = members[gap - 1]["speed"] if gap else users[user]["top_ahead"]
    member, speed = members[gap], speed + clip(stream - speed, 0.0, _STILL_GAINED)
    member["x0"], member["speed"] = slot.place - speed * slot.time, speed
    member["user"], member["yields"] = user, 0
    for index in range(gap + 1, lane.size + 1):
        leader, member = members[index - 1], members[index]
        room = spacing(p, users[leader["user"]], users[member["user"]], member["speed"], 1.0)
        lost = position_of(member, slot.time) - position_of(leader, slot.time) + room
        if lost <= 0:
            break
        member["x0"] -= lost
