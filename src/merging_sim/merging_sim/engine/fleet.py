"""What the controllers and the coordinator remember, as tables by place in the world's ring."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cav_controller.law.comfort.filtering import update_filters
from cav_controller.law.compilable import compilable
from cav_controller.law.model import (
    COASTING,
    LONGEST_RESPONSE,
    NO_VEHICLE,
    NOTHING_FILTERED,
    Context,
    Decision,
    Filtered,
    Held,
    Neighbour,
    Parameters,
    Recent,
    Situation,
)
from cav_controller.law.reference import Reference, optimal_reference
from cav_controller.law.safety.actuator_delay import remembered
from merging_coordinator.network import Channel, history_length
from merging_coordinator.planning.vehicle_table import REAL_FIELDS, WHOLE_FIELDS

from ..inputs import limits
from ..inputs.traffic.arrivals import Table
from .world import RING, STEP, Record, World

# Takes the vehicle's number too, and its row, in which to put the wish.
Decide = Callable[[Parameters, Reference, Situation, Context, int, Record], Decision]


def _layout(reals: tuple[str, ...], wholes: tuple[str, ...]) -> "np.dtype[np.void]":
    return np.dtype([(name, "f8") for name in reals] + [(name, "i8") for name in wholes])


_REPORT = _layout(("time", "x", "v", "u"), ("vehicle",))
_MIND = _layout(
    (*Reference._fields, *Held._fields, "merge_time", "merge_speed", "heard", "pledged"),
    (),
)
# The coordinator's word to a vehicle in one step, and its answer, with serial numbers for vehicles.
_LETTER = _layout(
    ("merge_time", "merge_speed", "pledge_time"), ("ahead", "pledged", "offered", "pledge")
)
AHEAD, MERGING, _CALM_OWN, _CALM_AHEAD, _CALM_MERGING = range(5)


class Fleet(NamedTuple):
    channel: Channel
    history: Table  # each vehicle's reports, by step modulo a power of two
    known: Table  # each vehicle's newest reports on its predecessors, and its filtered states
    minds: Table
    recent: Table  # each vehicle's last commands
    agent: Table  # the number of a vehicle whose wish is given from outside, and that wish
    # Under `planned` alone:
    letters: Table  # laid out like `history`
    entries: Table
    order: Table
    planner: (
        Table  # how many vehicles it has in its order and has enrolled, and when it last planned
    )


def new_fleet(channel: Channel) -> Fleet:
    size, steps = limits.VEHICLES_AT_ONCE, 1 << history_length(channel).bit_length()
    return Fleet(
        channel,
        np.zeros((size, steps), _REPORT),
        np.zeros((size, 5), _REPORT),
        np.zeros(size, _MIND),
        np.zeros((size, LONGEST_RESPONSE)),
        np.array([NO_VEHICLE, math.nan]),
        np.zeros((size, steps), _LETTER),
        np.zeros(size, _layout(REAL_FIELDS, WHOLE_FIELDS)),
        np.zeros(size, np.int64),
        np.zeros(1, _layout(("planned_at",), ("count", "enrolled"))),
    )


@compilable
def write_report(report: Record, other: Neighbour) -> None:
    report["time"], report["x"], report["v"], report["u"], report["vehicle"] = other


@compilable
def read_report(report: Record) -> Neighbour:
    return Neighbour(report["time"], report["x"], report["v"], report["u"], report["vehicle"])


@compilable
def of_step(history: Table, serial: int, step: int) -> Record:
    return history[serial & RING, step & (history.shape[1] - 1)]


@compilable
def _reference(p: Parameters, mind: Record, car: Record, is_new: bool) -> Reference:
    if is_new or mind["start"] != car["entry_time"]:
        fresh = optimal_reference(p, car["entry_time"], car["entry_speed"])
        mind["start"], mind["v0"], mind["duration"], mind["a"], mind["b"] = fresh
        mind["u"] = mind["error"] = np.nan
    return Reference(mind["start"], mind["v0"], mind["duration"], mind["a"], mind["b"])


@compilable
def _remembered_ride(fleet: Fleet, slot: int) -> Filtered:
    known = fleet.known
    return Filtered(
        read_report(known[slot, _CALM_OWN]),
        read_report(known[slot, _CALM_AHEAD]),
        read_report(known[slot, _CALM_MERGING]),
        math.nan,
        math.nan,
    )


@compilable
def recent_commands(world: World, fleet: Fleet, slot: int) -> Recent:
    recent = COASTING
    if world.cars[slot]["first_step"] < world.counters[STEP]:
        for age in range(world.p.response - 1, -1, -1):
            recent = remembered(recent, fleet.recent[slot, age])
    return recent


@compilable
def drive(
    world: World, fleet: Fleet, slot: int, now: Situation, row: Record, decide: Decide
) -> float:
    """Do one controller's step: decide, remember, and fill in `row`. Return the command."""
    p, car, mind = world.p, world.cars[slot], fleet.minds[slot]
    is_new = car["first_step"] == world.counters[STEP]
    is_smooth = p.max_jerk < math.inf
    filtered = NOTHING_FILTERED
    reference = _reference(p, mind, car, is_new)
    if is_smooth:
        before = NOTHING_FILTERED if is_new else _remembered_ride(fleet, slot)
        filtered = update_filters(p, before, now, mind["merge_time"], mind["merge_speed"])
    wish = fleet.agent[1] if fleet.agent[0] == car["vehicle"] else math.nan
    recent = recent_commands(world, fleet, slot)
    decision = decide(
        p,
        reference,
        now,
        Context(Held(mind["u"], mind["error"]), filtered, recent, wish),
        car["vehicle"],
        row,
    )
    for age in range(p.response):
        fleet.recent[slot, age] = recent[age - 1] if age else decision.u
    mind["u"], mind["error"] = decision.held
    if is_smooth:
        write_report(fleet.known[slot, _CALM_OWN], filtered.own)
        write_report(fleet.known[slot, _CALM_AHEAD], filtered.ahead)
        write_report(fleet.known[slot, _CALM_MERGING], filtered.merging)
        fleet.known[slot, _CALM_OWN]["u"] = decision.u
    row["command"], row["status"], row["v_ref"] = decision.u, decision.status, decision.v_ref
    row["lower"], row["upper"], row["binding"] = decision.lower, decision.upper, decision.binding
    return decision.u
