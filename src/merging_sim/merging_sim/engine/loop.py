"""The closed loop in one process: what the coordinator and the controllers do in the graph."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cav_controller.law.compilable import compilable
from cav_controller.law.model import (
    NO_VEHICLE,
    NOBODY,
    Decision,
    Held,
    Neighbour,
    Parameters,
    Situation,
)
from cav_controller.law.reference import Reference, optimal_reference
from cav_controller.law.step import decide_exactly
from merging_coordinator.fifo import EMPTY, join, predecessors
from merging_coordinator.network import LOST, Channel, history_length, lag

from ..inputs import limits
from ..inputs.traffic.arrivals import Table
from .world import END, FIRST, RING, STEP, Record, World, admit, move, sense, skip_idle_time

Decide = Callable[[Parameters, Reference, Situation, Held], Decision]

_REPORT = np.dtype([("time", "f8"), ("x", "f8"), ("v", "f8"), ("u", "f8")])
_MIND = np.dtype([(name, "f8") for name in (*Reference._fields, *Held._fields)])
_AHEAD, _MERGING = range(2)


class Fleet(NamedTuple):
    """What the coordinator and the controllers remember, by place in the world's ring."""

    channel: Channel
    history: Table  # each vehicle's reports, by step modulo a power of two
    known: Table  # each vehicle's newest report on its two predecessors
    minds: Table  # each vehicle's reference and held control


def new_fleet(channel: Channel) -> Fleet:
    size, steps = limits.VEHICLES_AT_ONCE, 1 << (history_length(channel) - 1).bit_length()
    history, known = np.zeros((size, steps), _REPORT), np.zeros((size, 2), _REPORT)
    return Fleet(channel, history, known, np.zeros(size, _MIND))


@compilable
def _write_report(report: Record, other: Neighbour) -> None:
    report["time"], report["x"], report["v"], report["u"] = other.time, other.x, other.v, other.u


@compilable
def _read_report(report: Record, vehicle: int) -> Neighbour:
    return Neighbour(report["time"], report["x"], report["v"], report["u"], vehicle)


@compilable
def _report_at(fleet: Fleet, vehicle: int, step: int) -> Record:
    return fleet.history[vehicle & RING, step & (fleet.history.shape[1] - 1)]


@compilable
def _hear(world: World, fleet: Fleet, known: Record, other: int, age: int) -> Neighbour:
    """Return the newest report on `other`, after a packet that is `age` steps old."""
    if other == NO_VEHICLE:
        return NOBODY
    step = world.counters[STEP] - age
    if age != LOST and step >= world.cars[other & RING]["first_step"]:
        heard = _read_report(_report_at(fleet, other, step), other)
        if heard.time >= known["time"]:
            _write_report(known, heard)
            return heard
    return _read_report(known, other)


@compilable
def _reference(p: Parameters, mind: Record, car: Record, is_new: bool) -> Reference:
    if is_new or mind["start"] != car["entry_time"]:
        fresh = optimal_reference(p, car["entry_time"], car["entry_speed"])
        mind["start"], mind["v0"], mind["duration"], mind["a"], mind["b"] = fresh
        mind["u"] = mind["error"] = np.nan
    return Reference(mind["start"], mind["v0"], mind["duration"], mind["a"], mind["b"])


@compilable
def _command(world: World, fleet: Fleet, rows: Table, offset: int, decide: Decide) -> None:
    """Decide in FIFO order, so that each vehicle can know its predecessors' u of this step."""
    p, step, first = world.p, world.counters[STEP], world.counters[FIRST]
    time, tails = step * p.dt, EMPTY
    for vehicle in range(first, world.counters[END]):
        car, mind = world.cars[vehicle & RING], fleet.minds[vehicle & RING]
        is_new = car["first_step"] == step
        # A vehicle is admitted together with the states that admitted it.
        age = 0 if is_new else lag(fleet.channel, vehicle, step)
        ahead, merging = predecessors(tails, car["road"])
        x, v = sense(world, vehicle)
        now = Situation(
            time,
            x,
            v,
            _hear(world, fleet, fleet.known[vehicle & RING, _AHEAD], ahead, age),
            _hear(world, fleet, fleet.known[vehicle & RING, _MERGING], merging, age),
            car["in_zone"] != 0,
            0.0,
        )
        reference = _reference(p, mind, car, is_new)
        decision = decide(p, reference, now, Held(mind["u"], mind["error"]))
        mind["u"], mind["error"] = decision.held
        _write_report(_report_at(fleet, vehicle, step), Neighbour(time, x, v, decision.u, vehicle))
        row = rows[offset + vehicle - first]
        row["command"], row["status"], row["v_ref"] = decision.u, decision.status, decision.v_ref
        row["lower"], row["upper"] = decision.lower, decision.upper
        row["binding"] = decision.binding
        tails = join(tails, vehicle, car["road"])


@compilable
def run_steps(world: World, fleet: Fleet, rows: Table, steps: int, decide: Decide) -> int:
    """Run up to `steps` steps, while `rows` has room. Return how many rows were filled."""
    filled, counters = 0, world.counters
    for _ in range(steps):
        if counters[FIRST] == len(world.arrivals) or filled + len(world.cars) > len(rows):
            break
        skip_idle_time(world)
        admit(world)
        count = counters[END] - counters[FIRST]
        _command(world, fleet, rows, filled, decide)
        move(world, rows, filled)
        filled += count
    return filled


@compilable
def run_steps_exactly(world: World, fleet: Fleet, rows: Table, steps: int) -> int:
    """`run_steps` with the closed form: the entry point that is compiled."""
    return run_steps(world, fleet, rows, steps, decide_exactly)
