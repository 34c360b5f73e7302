"""The exact plant's vehicles: their tables, their sensors and their motion."""

import math
from typing import NamedTuple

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
from cav_controller.law.records import Record, layout
from merging_coordinator.chance import POSITION, SPEED, uniform
from merging_coordinator.fifo import EMPTY, join, predecessors

from ..inputs.traffic.arrivals import Table
from ..inputs.trial import Trial
from ..results.tables import ADMISSION, VIOLATION
from .drivetrain import ACTUATOR, Drivetrain, applied, drivetrain_of, stops_dead
from .plant import DEPARTED, NEXT, STEP, PlantState, car_at, empty_state, on_road

# For one road: the serial number of the last vehicle to appear, and the number of the next.
QUEUE = layout(wholes="last next")


class World(NamedTuple):
    p: Parameters
    train: Drivetrain
    exit: float  # the x at which vehicles are removed
    arrivals: Table
    admissions: Table
    queues: Table  # by road
    state: PlantState
    actuators: Table  # by slot


def new_world(trial: Trial) -> World:
    p, road, arrivals = trial.settings.parameters, trial.scenario.road, trial.arrivals
    # However short the downstream stretch, a vehicle stays while it can still be too close.
    run_out = max(road.downstream, p.phi * p.v_max + p.delta)
    firsts = (np.argmax(np.append(arrivals["road"], one) == one) for one in (MAIN, RAMP))
    state = empty_state(len(arrivals))
    return World(
        p,
        drivetrain_of(trial),
        road.length + run_out,
        arrivals,
        np.zeros(len(arrivals), ADMISSION),
        np.array([(NO_VEHICLE, first) for first in firsts], QUEUE),
        state,
        np.zeros(len(state.vehicles), ACTUATOR),
    )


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
    counters = world.state.counters
    if not on_road(world.state) and counters[NEXT] < len(world.arrivals):
        counters[STEP] = max(counters[STEP], due_step(world, counters[NEXT]))


@compilable
def _error(world: World, bound: float, purpose: int, vehicle: int) -> float:
    if bound == 0:
        return 0.0
    return bound * (2 * uniform(world.train.seed, purpose, vehicle, world.state.counters[STEP]) - 1)


@compilable
def sense(world: World, car: Record) -> tuple[float, float]:
    """Return the vehicle's measured (x, v)."""
    p, vehicle = world.p, car["vehicle"]
    if not p.uses.disturbances:
        return car["x"], car["v"]
    x = car["x"] + _error(world, p.position_error, POSITION, vehicle)
    return x, clip(car["v"] + _error(world, p.speed_error, SPEED, vehicle), p.v_floor, p.v_top)


@compilable
def measure(world: World) -> None:
    for place in range(on_road(world.state)):
        car = car_at(world.state, place)
        car["measured_x"], car["measured_v"] = sense(world, car)


@compilable
def _part_way(world: World, rows: Table, place: int, elapsed: float) -> Neighbour:
    """Return a vehicle's state when so many seconds of the step have `elapsed`."""
    if place == NO_VEHICLE:
        return NOBODY
    row = rows[place]
    x, v = advance(world.p, row["x"], row["v"], row["u"], elapsed)
    return Neighbour(row["t"] + elapsed, x, v, row["u"], place)


@compilable
def _cross_line(world: World, rows: Table, offset: int, place: int) -> None:
    """Note when and how fast a vehicle leaves the approach, and whether the entry rule held."""
    p, row, car = world.p, rows[place], car_at(world.state, place - offset)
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
    p, counters = world.p, world.state.counters
    count, kept = on_road(world.state), 0
    for place in range(count):
        row, car = rows[offset + place], car_at(world.state, place)
        actuator, u = world.actuators[world.state.lineup[place]], row["command"]
        if p.uses.disturbances:
            u = applied(p, world.train, actuator, car, u, counters[STEP])
        row["t"], row["dt"] = counters[STEP] * p.dt, p.dt
        row["vehicle"], row["road"], row["length"] = car["vehicle"], car["road"], car["length"]
        row["x"], row["v"], row["u"] = car["x"], car["v"], u
        car["x"], car["v"] = advance(p, car["x"], car["v"], u, p.dt)
        car["u"] = u
        if p.uses.disturbances and stops_dead(world.train, actuator, car):
            car["v"] = 0.0
        if p.uses.approach and not car["in_zone"] and car["x"] >= line_of(p, car["road"]):
            _cross_line(world, rows, offset, offset + place)
    for place in range(count):
        car = car_at(world.state, place)
        # Under FIFO, vehicles leave in order. One that has overtaken its predecessor therefore
        # stays, and the audit sees that it is on the wrong side of it.
        if car["x"] >= world.exit and (p.law.is_planned or not kept):
            car["serial"] = NO_VEHICLE
        else:
            world.state.lineup[kept] = world.state.lineup[place]
            kept += 1
    counters[DEPARTED] += count - kept
    counters[STEP] += 1
