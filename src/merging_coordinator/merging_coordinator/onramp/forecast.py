"""Where vehicles will be near the merge. A forecast is a line: x = x0 + speed·t, for t from now."""

import math
from typing import NamedTuple

from cav_controller.law.compilable import compilable
from cav_controller.law.model import MAIN, Parameters
from cav_controller.law.motion import clip
from cav_controller.law.records import Record, Records, layout

from .road_users import is_in

# One vehicle in the order of the main lane. `user` is its place in the table of road users, and
# `yields` counts the ramp vehicles that it drops back for.
MEMBER = layout("x0 speed", "user yields")
LEAST_SPEED = 1.5  # m/s; even a queue that stands is forecast to creep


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
def free_run(p: Parameters, user: Record, price: float) -> FreeRun:
    """Return a vehicle's cheapest run at this price of a second. A slow ramp holds it back."""
    time, x, v, top = 0.0, user["x"], min(user["v"], user["top_ahead"]), user["top_ahead"]
    left = p.site.meet - x
    if user["lane"] != MAIN and left > 0 and user["top_meet"] < 0.9 * top:
        u = min(user["accel"], math.sqrt(price))
        reached = min(math.sqrt(v * v + 2 * u * left), user["top_meet"])
        time, x, v = 3 * left / max(v + reached + max(v, reached), 1.0), p.site.meet, reached
    return FreeRun(
        time, x, v, clip(math.sqrt(2 * price * (1 - v / top)), 1e-3, 1.5 * user["accel"]), top
    )


@compilable
def spacing(leader: Record, follower: Record, speed: float, share: float) -> float:
    """Return the distance between two fronts, when the follower has `share` of its time gap."""
    gap: float = leader["length"] + follower["min_gap"] + share * follower["tau"] * speed
    return gap


@compilable
def forecast_main_lane(p: Parameters, users: Records, count: int, members: Records) -> int:
    """Fill `members` with the main lane from front to back, and return how many there are."""
    size, place = 0, p.site.meet + 0.15 * (p.site.end - p.site.meet)
    for index in range(count):
        user = users[index]
        if not is_in(user, MAIN) or user["x"] > p.site.end + 150:
            continue
        run = free_run(p, user, p.site.T[7])
        time = max(time_at(run, place), 3.0)
        x, speed = state_at(run, time)
        if size:  # It cannot pass the vehicle ahead, though it may stay as close as it is now.
            before = members[size - 1]
            leader = users[before["user"]]
            usual = spacing(leader, user, before["speed"], p.site.T[8])
            nearest = min(usual, leader["x"] - user["x"] + 0.08 * before["speed"] * time)
            if x > before["x0"] + before["speed"] * time - nearest:
                x, speed = before["x0"] + before["speed"] * time - nearest, before["speed"]
        member = members[size]
        member["speed"] = max(speed, LEAST_SPEED)
        member["x0"], member["user"], member["yields"] = x - member["speed"] * time, index, 0
        size += 1
    return size
