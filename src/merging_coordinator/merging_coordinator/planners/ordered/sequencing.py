"""Choose the order of crossing."""

import math

from cav_controller.compilable import compilable
from cav_controller.law.minimum_energy import look_ahead_time
from cav_controller.law.model import TIME_TOLERANCE, Parameters
from cav_controller.law.prediction import horizon

from ...api import KNOWN, LONGEST_YIELD
from .schedule import make_schedule
from .vehicle_table import Entry, VehicleTable, at, shift

REPLAN_PERIOD = 1.0  # s
# A new vehicle is tried in at most this many earlier places in the order, which bounds the time
# that a replan takes. If there are more, they are sampled evenly.
_MOST_PLACES = 12


@compilable
def is_committed(p: Parameters, entry: Entry) -> bool:
    """Say whether the vehicle may be unable to stop δ short of L when an offer reaches it."""
    if p.v_floor > 0:
        return True
    v = entry["v"] + 2 * p.speed_error
    reach = v * (look_ahead_time(p) + p.response * p.dt + p.latency) - v * v / (
        2 * (p.u_min + p.acceleration_error)
    )
    reach += p.min_speed * horizon(p)  # The law predicts that a standing vehicle has set off.
    return bool(entry["x"] + 3 * p.position_error + reach >= p.length * (1 - 1e-6) - p.delta)


@compilable
def undo_what_cannot_finish(p: Parameters, table: VehicleTable) -> None:
    """Undo changes of order that come too late.

    A vehicle that may be unable to stop cannot take a new m. So it moves before all vehicles that
    it is not already bound to.
    """
    for start in range(table.size):
        entry, place = at(table, start), start
        if entry["knowledge"] != KNOWN or not is_committed(p, entry):
            continue
        for earlier in range(start - 1, -1, -1):
            other = at(table, earlier)
            if other["road"] != entry["road"]:
                if other["serial"] <= entry["sure"]:
                    break
                shift(table, earlier, place)
                place -= 1


@compilable
def _may_pass(p: Parameters, entry: Entry, other: Entry) -> bool:
    if not p.chooses_order or other["road"] == entry["road"] or is_committed(p, other):
        return False
    return bool(entry["appeared"] - other["appeared"] <= LONGEST_YIELD)


@compilable
def _place(p: Parameters, table: VehicleTable, start: int, time: float) -> None:
    """Move a new vehicle to the cheapest place in the order behind its own road's last one."""
    entry, first, best, least = at(table, start), start, start, math.inf
    entry["is_placed"] = True
    while first > 0 and _may_pass(p, entry, at(table, first - 1)):
        first -= 1
    if first == start:
        return
    place, tries = start, min(start - first, _MOST_PLACES)
    for attempt in range(tries + 1):
        before, place = place, start - attempt * (start - first) // tries
        shift(table, before, place)
        cost = make_schedule(p, table, time)
        if cost < least:
            best, least = place, cost
    shift(table, first, best)


@compilable
def replan(p: Parameters, table: VehicleTable, time: float, last: float) -> float:
    """Plan afresh at each arrival and each second. Return the time of the newest plan."""
    newcomer, is_due = 0, time - last > REPLAN_PERIOD - TIME_TOLERANCE
    while newcomer < table.size and at(table, newcomer)["is_placed"]:
        newcomer += 1
    if not table.size or not (is_due or newcomer < table.size):
        return last
    if newcomer < table.size:  # Only one is placed in each step, to bound a step's time.
        _place(p, table, newcomer, time)
    undo_what_cannot_finish(p, table)
    make_schedule(p, table, time)
    return time
