"""The road and its vehicles: arrival, entry, sensing and motion.

The simulator node and the in-process loop both step this. Vehicles are numbered in FIFO order, and
those on the road live in a ring, at their number modulo its size.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from cav_controller.law.compilable import compilable
from cav_controller.law.entry import ADMITTED, QUEUED, entry_barriers, refusal, time_lost
from cav_controller.law.model import (
    NO_VEHICLE,
    NOBODY,
    TIME_TOLERANCE,
    Neighbour,
    Parameters,
    Situation,
)
from cav_controller.law.motion import advance, clip, time_to_cover
from merging_coordinator.chance import ACCELERATION, POSITION, SPEED, uniform
from merging_coordinator.fifo import EMPTY, Tails, join, predecessors

from ..inputs import limits
from ..inputs.plan import Plan
from ..inputs.traffic.arrivals import Table
from ..results.tables import ADMISSION, VIOLATION

Record = Any  # one element of a structured array

CAR = np.dtype(
    [
        ("road", "i8"),
        ("in_zone", "i8"),
        ("first_step", "i8"),
        ("x", "f8"),
        ("v", "f8"),
        ("u", "f8"),  # applied in the last step
        ("entry_time", "f8"),
        ("entry_speed", "f8"),
    ]
)
RING = limits.VEHICLES_AT_ONCE - 1

# Places in `World.counters`. The vehicles FIRST to END − 1 are on the road.
STEP, FIRST, END, MAIN_TAIL, RAMP_TAIL = range(5)


class World(NamedTuple):
    p: Parameters
    seed: int
    start: float  # where vehicles appear
    exit: float  # where they are removed
    arrivals: Table
    admissions: Table
    cars: Table
    counters: Table


def new_world(plan: Plan) -> World:
    p, road = plan.settings.parameters, plan.scenario.road
    # However short the downstream stretch, a vehicle stays while it can still be too close.
    run_out = max(road.downstream, p.phi * p.v_max + p.delta)
    return World(
        p,
        plan.scenario.traffic.seed,
        0.0 - road.approach,
        road.length + run_out,
        plan.arrivals,
        np.zeros(len(plan.arrivals), ADMISSION),
        np.zeros(limits.VEHICLES_AT_ONCE, CAR),
        np.array([0, 0, 0, NO_VEHICLE, NO_VEHICLE], np.int64),
    )


@compilable
def _due_step(world: World, vehicle: int) -> int:
    arrival: float = world.arrivals[vehicle]["time"]
    return math.ceil((arrival - 0.1 * TIME_TOLERANCE) / world.p.dt)


@compilable
def skip_idle_time(world: World) -> None:
    """If the road is empty, jump to the next arrival."""
    counters = world.counters
    if counters[FIRST] == counters[END] < len(world.arrivals):
        counters[STEP] = max(counters[STEP], _due_step(world, counters[END]))


@compilable
def _true_state(world: World, vehicle: int, time: float) -> Neighbour:
    if vehicle < world.counters[FIRST]:
        return NOBODY
    car = world.cars[vehicle & RING]
    return Neighbour(time, car["x"], car["v"], car["u"], vehicle)


@compilable
def admit(world: World) -> None:
    """Let in the vehicles that are due, in arrival order, until the entry rule holds one back."""
    counters = world.counters
    step = counters[STEP]
    time = step * world.p.dt
    while counters[END] < min(len(world.arrivals), counters[FIRST] + len(world.cars)):
        vehicle = counters[END]
        due = _due_step(world, vehicle)
        if due > step:
            return
        road, speed = world.arrivals[vehicle]["road"], world.arrivals[vehicle]["speed"]
        tails = Tails(counters[MAIN_TAIL], counters[RAMP_TAIL])
        ahead, merging = predecessors(tails, road)
        others = _true_state(world, ahead, time), _true_state(world, merging, time)
        in_zone = world.start == 0
        now = Situation(time, world.start, speed, others[0], others[1], in_zone, 0.0)
        reason = refusal(world.p, now, time - world.arrivals[vehicle]["time"] + TIME_TOLERANCE)
        admission = world.admissions[vehicle]
        if admission["held"] == ADMITTED:
            admission["held"] = QUEUED if step > due else reason
        if reason != ADMITTED:
            return
        car = world.cars[vehicle & RING]
        car["road"], car["in_zone"], car["first_step"] = road, in_zone, step
        car["x"], car["v"], car["u"] = world.start, speed, 0.0
        car["entry_time"], car["entry_speed"] = time, speed
        counters[MAIN_TAIL], counters[RAMP_TAIL] = join(tails, vehicle, road)
        counters[END] += 1


@compilable
def _error(world: World, bound: float, purpose: int, vehicle: int) -> float:
    if bound == 0:
        return 0.0
    return bound * (2 * uniform(world.seed, purpose, vehicle, world.counters[STEP]) - 1)


@compilable
def sense(world: World, vehicle: int) -> tuple[float, float]:
    """Return the vehicle's measured (x, v)."""
    p, car = world.p, world.cars[vehicle & RING]
    x = car["x"] + _error(world, p.position_error, POSITION, vehicle)
    return x, clip(car["v"] + _error(world, p.speed_error, SPEED, vehicle), p.v_floor, p.v_top)


@compilable
def _part_way(world: World, rows: Table, place: int, elapsed: float) -> Neighbour:
    if place == NO_VEHICLE:
        return NOBODY
    row = rows[place]
    x, v = advance(world.p, row["x"], row["v"], row["u"], elapsed)
    return Neighbour(row["t"] + elapsed, x, v, row["u"], place)


@compilable
def _cross_line(world: World, rows: Table, offset: int, place: int) -> None:
    """Note when and how fast a vehicle leaves the approach, and whether the entry rule held."""
    p, row = world.p, rows[place]
    elapsed = min(p.dt, time_to_cover(p, row["v"], row["u"], -row["x"]))
    ego = _part_way(world, rows, place, elapsed)
    tails = EMPTY
    for earlier in range(offset, place):
        tails = join(tails, earlier, rows[earlier]["road"])
    ahead, merging = predecessors(tails, row["road"])
    gap, speed = entry_barriers(
        p, ego.v, _part_way(world, rows, ahead, elapsed), _part_way(world, rows, merging, elapsed)
    )
    car = world.cars[row["vehicle"] & RING]
    waited = time_lost(
        p, ego.time - world.arrivals[row["vehicle"]]["time"], 0.0, car["entry_speed"]
    )
    missed = min(gap, speed) < VIOLATION and waited < p.patience
    world.admissions[row["vehicle"]]["missed_entry"] = missed
    car["in_zone"], car["entry_time"], car["entry_speed"] = True, ego.time, ego.v


@compilable
def move(world: World, rows: Table, offset: int) -> None:
    """Finish the step. `rows`, from `offset` on, hold the commands and get the true states."""
    p, counters = world.p, world.counters
    first, end, time = counters[FIRST], counters[END], counters[STEP] * p.dt
    for vehicle in range(first, end):
        place = offset + vehicle - first
        row, car = rows[place], world.cars[vehicle & RING]
        u = row["command"] + _error(world, p.acceleration_error, ACCELERATION, vehicle)
        row["t"], row["dt"], row["vehicle"], row["road"] = time, p.dt, vehicle, car["road"]
        row["x"], row["v"], row["u"] = car["x"], car["v"], u
        car["x"], car["v"] = advance(p, car["x"], car["v"], u, p.dt)
        car["u"] = u
        if not car["in_zone"] and car["x"] >= 0:
            _cross_line(world, rows, offset, place)
    while first < end and world.cars[first & RING]["x"] >= world.exit:
        first += 1
    counters[FIRST] = first
    counters[STEP] += 1
