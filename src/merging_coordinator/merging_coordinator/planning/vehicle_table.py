"""What the planner knows of each vehicle.

The engine keeps entries in a structured array, and the node in dictionaries. Serial numbers count
vehicles as they appear, so along each road they rise from front to back.
"""

import math
from typing import Any, NamedTuple

from cav_controller.law.comfort.filtering import blend
from cav_controller.law.compilable import compilable
from cav_controller.law.model import NO_VEHICLE, TIME_TOLERANCE, Neighbour, Parameters
from cav_controller.law.pledge import KEEP

Entry = Any
WHOLE_FIELDS = (
    "serial",
    "road",
    "knowledge",  # of its bond: one of the three below
    "sure",  # it is bound to cross after this vehicle or one behind that, whatever is in flight
    "pledged",  # the vehicle in its last pledge
    "offer",
    "ahead",
    "is_placed",
)
REAL_FIELDS = (
    *("appeared", "time", "x", "v", "u"),  # all but the first are filtered
    "trusted_from",  # offers have not fallen since, so a pledge that is no older holds
    *("merge_time", "merge_speed"),
    *("delay", "holds_up"),  # the timetable's working values
)
KNOWN, UNHEARD, LOST = range(3)


class VehicleTable(NamedTuple):
    """The first `size` places of `order` hold keys of `entries`, in the order of crossing."""

    entries: Any
    order: Any
    size: int


@compilable
def at(table: VehicleTable, place: int) -> Entry:
    return table.entries[table.order[place]]


@compilable
def shift(table: VehicleTable, source: int, target: int) -> None:
    """Move one vehicle to another place in the order."""
    key, way = table.order[source], 1 if target > source else -1
    for place in range(source, target, way):
        table.order[place] = table.order[place + way]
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
    """Start the entry of a vehicle that has been admitted `behind` the other road's last."""
    entry["serial"], entry["road"], entry["knowledge"], entry["is_placed"] = serial, road, KNOWN, 0
    entry["sure"] = entry["pledged"] = entry["offer"] = behind
    entry["ahead"] = NO_VEHICLE
    entry["appeared"] = entry["trusted_from"] = entry["time"] = seen.time
    entry["x"], entry["v"], entry["u"] = seen.x, seen.v, seen.u
    entry["merge_time"] = entry["merge_speed"] = math.nan


def forget(entry: Entry, time: float) -> None:
    """Make an entry one of a vehicle that an earlier coordinator may have told anything."""
    entry["knowledge"], entry["offer"], entry["is_placed"] = UNHEARD, KEEP, 1
    entry["sure"] = entry["pledged"] = NO_VEHICLE
    entry["trusted_from"] = time + TIME_TOLERANCE  # its last offers may be of this very time
    entry["appeared"] = min(entry["appeared"], time - TIME_TOLERANCE)


@compilable
def observe(p: Parameters, entry: Entry, seen: Neighbour, time: float) -> None:
    """Filter the vehicle's state, or its plan would carry the noise. `seen.u` was applied since."""
    before = Neighbour(entry["time"], entry["x"], entry["v"], seen.u, seen.vehicle)
    _, entry["x"], v, entry["u"], _ = blend(p, before, seen, time)
    entry["time"], entry["v"] = time, max(v, 0.0)
