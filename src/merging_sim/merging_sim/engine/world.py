"""The road and its vehicles: arrival, entry, sensing and motion.

The simulator node and the in-process loop both step this. Vehicles are numbered as they arrive, and
get a serial number as they appear; under the FIFO laws the two are the same. Those on the road live
in a ring, at their serial number modulo its size.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from cav_controller.law.compilable import compilable
from cav_controller.law.entry import entry_barriers, time_lost
from cav_controller.law.model import (
    MAIN,
    NO_VEHICLE,
    NOBODY,
    RAMP,
    TIME_TOLERANCE,
    Neighbour,
    Parameters,
)
from cav_controller.law.motion import advance, clip, time_to_cover
from merging_coordinator.chance import POSITION, SPEED, uniform
from merging_coordinator.fifo import EMPTY, join, predecessors

from ..inputs import limits
from ..inputs.traffic.arrivals import Table
from ..inputs.trial import Trial
from ..results.tables import ADMISSION, VIOLATION
from .drivetrain import DRIVETRAIN_FIELDS, Drivetrain, applied, drivetrain_of, stops_dead

Record = Any  # one element of a structured array

CAR = np.dtype(
    [
        ("serial", "i8"),  # NO_VEHICLE once it has left
        ("vehicle", "i8"),
        ("road", "i8"),
        ("in_zone", "i8"),
        ("first_step", "i8"),
        ("x", "f8"),
        ("v", "f8"),
        ("u", "f8"),  # applied in the last step
        ("entry_time", "f8"),
        ("entry_speed", "f8"),
        *DRIVETRAIN_FIELDS,
    ]
)
RING = limits.VEHICLES_AT_ONCE - 1

# Places in `World.counters`. A tail is the serial number of a road's last vehicle to appear, and a
# head the number of its next.
STEP, DEPARTED, ADMITTED_SO_FAR, MAIN_TAIL, RAMP_TAIL, MAIN_HEAD, RAMP_HEAD = range(7)


class World(NamedTuple):
    p: Parameters
    train: Drivetrain
    exit: float  # where vehicles are removed
    arrivals: Table
    admissions: Table
    cars: Table
    lineup: Table  # the places in `cars` of those on the road, by vehicle number
    counters: Table


def new_world(trial: Trial) -> World:
    p, road = trial.settings.parameters, trial.scenario.road
    # However short the downstream stretch, a vehicle stays while it can still be too close.
    run_out = max(road.downstream, p.phi * p.v_max + p.delta)
    cars = np.zeros(limits.VEHICLES_AT_ONCE, CAR)
    cars["serial"] = NO_VEHICLE
    heads = [np.argmax(np.append(trial.arrivals["road"], road) == road) for road in (MAIN, RAMP)]
    return World(
        p,
        drivetrain_of(trial),
        road.length + run_out,
        trial.arrivals,
        np.zeros(len(trial.arrivals), ADMISSION),
        cars,
        np.zeros(len(cars), np.int64),
        np.array([0, 0, 0, NO_VEHICLE, NO_VEHICLE, *heads], np.int64),
    )


@compilable
def on_road(world: World) -> int:
    """Return how many vehicles are on the road."""
    count: int = world.counters[ADMITTED_SO_FAR] - world.counters[DEPARTED]
    return count


@compilable
def car_at(world: World, place: int) -> Record:
    return world.cars[world.lineup[place]]


@compilable
def is_present(world: World, serial: int) -> bool:
    return serial >= 0 and bool(world.cars[serial & RING]["serial"] == serial)


@compilable
def next_to_appear(world: World) -> int:
    vehicle: int = min(world.counters[MAIN_HEAD], world.counters[RAMP_HEAD])
    return vehicle


@compilable
def line_of(p: Parameters, road: int) -> float:
    """Return the x at which a road enters the zone."""
    return p.ramp_line if road == RAMP else 0.0


@compilable
def due_step(world: World, vehicle: int) -> int:
    arrival: float = world.arrivals[vehicle]["time"]
    return math.ceil((arrival - 0.1 * TIME_TOLERANCE) / world.p.dt)


@compilable
def skip_idle_time(world: World) -> None:
    """If the road is empty, jump to the next arrival."""
    counters = world.counters
    if not on_road(world) and next_to_appear(world) < len(world.arrivals):
        counters[STEP] = max(counters[STEP], due_step(world, next_to_appear(world)))


@compilable
def _error(world: World, bound: float, purpose: int, vehicle: int) -> float:
    if bound == 0:
        return 0.0
    return bound * (2 * uniform(world.train.seed, purpose, vehicle, world.counters[STEP]) - 1)


@compilable
def sense(world: World, car: Record) -> tuple[float, float]:
    """Return the vehicle's measured (x, v)."""
    p, vehicle = world.p, car["vehicle"]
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
    p, row, car = world.p, rows[place], car_at(world, place - offset)
    elapsed = min(p.dt, time_to_cover(p, row["v"], row["u"], line_of(p, row["road"]) - row["x"]))
    ego = _part_way(world, rows, place, elapsed)
    tails = EMPTY
    for earlier in range(offset, place):
        tails = join(tails, earlier, rows[earlier]["road"])
    ahead, merging = predecessors(tails, row["road"])
    gap, speed = entry_barriers(
        p, ego.v, _part_way(world, rows, ahead, elapsed), _part_way(world, rows, merging, elapsed)
    )
    waited = time_lost(
        p, ego.time - world.arrivals[row["vehicle"]]["time"], 0.0, car["entry_speed"]
    )
    missed = min(gap, speed) < VIOLATION and waited < p.patience and not p.law.is_planned
    world.admissions[row["vehicle"]]["missed_entry"] = missed
    car["in_zone"], car["entry_time"], car["entry_speed"] = True, ego.time, ego.v


@compilable
def move(world: World, rows: Table, offset: int) -> None:
    """Finish the step. `rows`, from `offset` on, hold the commands and get the true states."""
    p, counters = world.p, world.counters
    count, kept = on_road(world), 0
    for place in range(count):
        row, car = rows[offset + place], car_at(world, place)
        u = applied(p, world.train, car, row["command"], counters[STEP])
        row["t"], row["dt"] = counters[STEP] * p.dt, p.dt
        row["vehicle"], row["road"] = car["vehicle"], car["road"]
        row["x"], row["v"], row["u"] = car["x"], car["v"], u
        car["x"], car["v"] = advance(p, car["x"], car["v"], u, p.dt)
        car["u"] = u
        if stops_dead(world.train, car):
            car["v"] = 0.0
        if not car["in_zone"] and car["x"] >= line_of(p, car["road"]):
            _cross_line(world, rows, offset, offset + place)
    for place in range(count):
        car = car_at(world, place)
        # Under FIFO one that has overtaken stays, for the audit to see it beside its predecessor.
        if car["x"] >= world.exit and (p.law.is_planned or not kept):
            car["serial"] = NO_VEHICLE
        else:
            world.lineup[kept] = world.lineup[place]
            kept += 1
    counters[DEPARTED] += count - kept
    counters[STEP] += 1
