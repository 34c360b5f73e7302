"""The planner's table of vehicles, with one entry for each.

Serial numbers count vehicles as they appear, so along each road they rise from front to back.
"""

import math
from typing import NamedTuple

from cav_controller.law.comfort.filtering import blend
from cav_controller.law.compilable import compilable
from cav_controller.law.model import NO_VEHICLE, TIME_TOLERANCE, Neighbour, Parameters
from cav_controller.law.pledge import KEEP
from cav_controller.law.records import REPORT, Record, Records, layout

Entry = Record
ENTRY = layout(
    serial="i8",
    road="i8",
    appeared="f8",
    report=REPORT,  # its newest state, as those behind it are told
    **dict.fromkeys(("time", "x", "v", "u"), "f8"),  # its filtered state, for planning
    # The hand-over. Vehicles are named by their serial numbers.
    knowledge="i8",  # what is known of its bond: one of the three values below
    sure="i8",  # It is bound to cross after this vehicle or a later one, whatever is in flight.
    trusted_from="f8",  # Its offers have not fallen since, so a pledge that is no older holds.
    pledged="i8",  # the m in its last pledge
    offer="i8",  # the m that it is being offered
    ahead="i8",
    # The schedule.
    is_placed="i8",  # whether its place in the order has been chosen
    merge_time="f8",
    merge_speed="f8",
    delay="f8",  # s by which it merges later than it would on an empty road
    holds_up="f8",  # how many vehicles would be delayed if it were
)
# After the coordinator restarts, a bond is UNHEARD until the vehicle pledges. It is FORGOTTEN if
# the vehicle's controller has restarted too, and does not know it either.
KNOWN, UNHEARD, FORGOTTEN = range(3)


class VehicleTable(NamedTuple):
    """The first `size` places of `order` hold keys of `entries`, in the order of crossing."""

    entries: Records
    order: Records
    size: int


@compilable
def at(table: VehicleTable, place: int) -> Entry:
    return table.entries[table.order[place]]


@compilable
def shift(table: VehicleTable, source: int, target: int) -> None:
    """Move one vehicle to another place in the order."""
    key, direction = table.order[source], 1 if target > source else -1
    for place in range(source, target, direction):
        table.order[place] = table.order[place + direction]
    table.order[target] = key


@compilable
def last_on_other_road(table: VehicleTable, road: int) -> int:
    for place in range(table.size - 1, -1, -1):
        if at(table, place)["road"] != road:
            serial: int = at(table, place)["serial"]
            return serial
    return NO_VEHICLE


@compilable
def enrol(entry: Entry, serial: int, road: int, behind: int, seen: Neighbour) -> None:
    """Start the entry of a vehicle that was admitted `behind` the other road's last vehicle."""
    entry["serial"], entry["road"], entry["knowledge"], entry["is_placed"] = serial, road, KNOWN, 0
    entry["sure"] = entry["pledged"] = entry["offer"] = behind
    entry["ahead"] = NO_VEHICLE
    entry["appeared"] = entry["trusted_from"] = entry["time"] = seen.time
    entry["x"], entry["v"], entry["u"] = seen.x, seen.v, seen.u
    entry["merge_time"] = entry["merge_speed"] = math.nan


def forget(entry: Entry, time: float) -> None:
    """Mark a vehicle's bond as unknown, because an earlier coordinator has briefed it."""
    entry["knowledge"], entry["offer"], entry["is_placed"] = UNHEARD, KEEP, 1
    entry["sure"] = entry["pledged"] = NO_VEHICLE
    entry["trusted_from"] = time + TIME_TOLERANCE  # The last offers may be of this very time.
    entry["appeared"] = min(entry["appeared"], time - TIME_TOLERANCE)


@compilable
def observe(p: Parameters, entry: Entry, seen: Neighbour, time: float) -> None:
    """Filter the vehicle's state, so that noise stays out of its plan."""
    # The u in a report is the one that was applied since the last report.
    before = Neighbour(entry["time"], entry["x"], entry["v"], seen.u, seen.vehicle)
    _, entry["x"], v, entry["u"], _ = blend(p, before, seen, time)
    entry["time"], entry["v"] = time, max(v, 0.0)
