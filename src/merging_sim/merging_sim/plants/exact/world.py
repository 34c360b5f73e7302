"""The exact plant's vehicles: their tables and their motion."""

import math
from typing import NamedTuple, TypedDict

import numpy as np

from cav_controller.compilable import compilable
from cav_controller.law.model import NO_VEHICLE, NOBODY, TIME_TOLERANCE, Neighbour, Parameters
from cav_controller.law.motion import advance, time_to_cover
from cav_controller.law.ordered.entry import entry_barriers, time_lost
from cav_controller.records import Records, Table, arrays, layout
from cav_controller.road.map import MAIN, RAMP
from merging_coordinator.trusted.fifo import EMPTY, join, predecessors

from ...inputs import limits
from ...inputs.trial import Trial
from ...results.rows import VIOLATION, StepRow, blank_rows
from ...results.scoring import Roster
from .drivetrain import Actuator, Drivetrain, applied, drivetrain_of, stops_dead

# The places in `World.counters`. NEXT is the lowest number of a vehicle that is yet to appear.
STEP, APPEARED, DEPARTED, NEXT = range(4)


class Entrance(TypedDict):
    last: int  # how many vehicles had appeared before the road's last one, or NO_VEHICLE
    next: int  # the number of its next vehicle


class World(NamedTuple):
    train: Drivetrain
    exit: float  # the x at which vehicles are removed
    arrivals: Table
    admissions: Table
    entrances: Records[Entrance]  # by road
    vehicles: Table  # a row for each slot, with the true state
    actuators: Records[Actuator]  # by slot
    serials: Table  # by slot: how many had appeared before its vehicle, or NO_VEHICLE if it is free
    lineup: Table  # the slots that are in use, by vehicle number, which is the FIFO order
    counters: Table


def new_world(trial: Trial, roster: Roster) -> World:
    p, road, arrivals = trial.settings.parameters, trial.scenario.road, trial.arrivals
    # However short the downstream stretch, a vehicle stays while it can still be too close.
    run_out = max(road.downstream, p.phi * p.v_max + p.delta)
    firsts = (np.argmax(np.append(arrivals["road"], one) == one) for one in (MAIN, RAMP))
    vehicles = blank_rows(slots := min(len(arrivals), limits.VEHICLES_AT_ONCE), p.dt)
    vehicles["slot"], vehicles["command"] = range(slots), p.brake
    return World(
        drivetrain_of(trial),
        road.length + run_out,
        arrivals,
        roster.admissions,
        np.array([(NO_VEHICLE, first) for first in firsts], layout(Entrance)),
        vehicles,
        arrays(slots)(Actuator),
        np.full(slots, NO_VEHICLE),
        np.zeros(slots, np.int64),
        np.zeros(4, np.int64),
    )


@compilable
def on_road(world: World) -> int:
    return int(world.counters[APPEARED] - world.counters[DEPARTED])


@compilable
def car_at(world: World, place: int) -> StepRow:
    car: StepRow = world.vehicles[world.lineup[place]]
    return car


@compilable
def line_of(p: Parameters, road: int) -> float:
    """Return the x at which a road enters the zone."""
    return p.ramp_line if road == RAMP else 0.0


@compilable
def due_step(p: Parameters, world: World, vehicle: int) -> int:
    arrival: float = world.arrivals[vehicle]["time"]
    return math.ceil((arrival - 0.1 * TIME_TOLERANCE) / p.dt)


@compilable
def skip_idle_time(p: Parameters, world: World) -> None:
    """If the road is empty, jump to the next arrival."""
    counters = world.counters
    if not on_road(world) and counters[NEXT] < len(world.arrivals):
        counters[STEP] = max(counters[STEP], due_step(p, world, counters[NEXT]))


@compilable
def _part_way(p: Parameters, rows: Table, place: int, elapsed: float) -> Neighbour:
    """Return a vehicle's state when so many seconds of the step have `elapsed`."""
    if place == NO_VEHICLE:
        return NOBODY
    row = rows[place]
    x, v = advance(p, row["x"], row["v"], row["u"], elapsed)
    return Neighbour(row["t"] + elapsed, x, v, row["u"], place)


@compilable
def _cross_line(p: Parameters, world: World, rows: Table, place: int) -> None:
    """Note when and how fast a vehicle leaves the approach, and whether the entry rule held."""
    row, car = rows[place], car_at(world, place)
    elapsed = min(p.dt, time_to_cover(p, row["v"], row["u"], line_of(p, row["road"]) - row["x"]))
    ego = _part_way(p, rows, place, elapsed)
    tails = EMPTY
    for earlier in range(place):
        tails = join(tails, earlier, rows[earlier]["road"])
    ahead, merging = predecessors(tails, row["road"])
    gap, speed = entry_barriers(
        p, ego.v, _part_way(p, rows, ahead, elapsed), _part_way(p, rows, merging, elapsed)
    )
    waited = time_lost(
        p, ego.time - world.arrivals[row["vehicle"]]["time"], 0.0, car["entry_speed"]
    )
    missed = min(gap, speed) < VIOLATION and waited < p.patience and not p.law.is_planned
    world.admissions[row["vehicle"]]["missed_entry"] = missed
    car["in_zone"], car["entry_time"], car["entry_speed"] = True, ego.time, ego.v


@compilable
def move(p: Parameters, world: World, rows: Table) -> None:
    """Finish the step. `rows` hold the commands and get the true states."""
    counters, count, kept = world.counters, on_road(world), 0
    for place in range(count):
        row, car = rows[place], car_at(world, place)
        actuator, u = world.actuators[car["slot"]], row["command"]
        if p.uses.disturbances:
            u = applied(p, world.train, actuator, car, u, counters[STEP])
        row["x"], row["v"], row["u"] = car["x"], car["v"], u
        car["x"], car["v"] = advance(p, car["x"], car["v"], u, p.dt)
        car["u"] = u
        if p.uses.disturbances and stops_dead(world.train, actuator, car):
            car["v"] = 0.0
        if p.uses.approach and not car["in_zone"] and car["x"] >= line_of(p, car["road"]):
            _cross_line(p, world, rows, place)
    for place in range(count):
        car = car_at(world, place)
        # Under FIFO, vehicles leave in order. One that has overtaken its predecessor therefore
        # stays, and the audit sees that it is on the wrong side of it.
        if car["x"] >= world.exit and (p.law.is_planned or not kept):
            world.serials[car["slot"]] = NO_VEHICLE
        else:
            world.lineup[kept] = world.lineup[place]
            kept += 1
    counters[DEPARTED] += count - kept
    counters[STEP] += 1
