"""The planner's table of vehicles, with one entry for each."""

from typing import Any, NamedTuple, TypedDict

from cav_controller.compilable import compilable
from cav_controller.law.memory import Report
from cav_controller.records import Records


class Entry(TypedDict):
    serial: int  # This and the next four are as in `Queued`.
    road: int
    appeared: float
    knowledge: int
    sure: int
    seen: Report  # its newest state
    row: int  # on the board
    time: float  # its filtered state
    x: float
    v: float
    u: float
    is_placed: bool  # whether its place in the order has been chosen
    merge_time: float
    merge_speed: float
    delay: float  # s by which it merges later than it would on an empty road
    holds_up: float  # how many vehicles would be delayed if it were


class VehicleTable(NamedTuple):
    """The first `size` places of `order` hold keys of `entries`, in the order of crossing."""

    entries: Records[Entry]
    order: Any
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
