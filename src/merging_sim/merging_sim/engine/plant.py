"""The interface of a plant, which is whatever moves the vehicles.

A plant decides which vehicles appear, how they move, and when they leave. It shows them in a
`PlantState`, and takes a command for each one that we drive.
"""

from typing import NamedTuple, Protocol

import numpy as np

from cav_controller.law.compilable import compilable
from cav_controller.law.model import NO_VEHICLE
from cav_controller.law.records import Record, layout

from ..inputs import limits
from ..inputs.traffic.arrivals import Table
from ..results.measures.figures import SumoTrips

VEHICLE = layout(
    vehicle="i8",  # its number, which counts vehicles as they arrive
    serial="i8",  # This counts vehicles as they appear. It is NO_VEHICLE once the vehicle has left.
    first_step="i8",
    road="i8",  # its lane: MAIN or RAMP
    is_ours="i8",  # If not, it gets no controller, but the others still keep their gaps to it.
    length="f8",  # x is its front, and gaps run to x − length. With 0, δ has to cover its body.
    x="f8",  # its true state
    v="f8",
    u="f8",  # the acceleration that it had in the last step
    measured_x="f8",  # what the controllers and the coordinator are told
    measured_v="f8",
    in_zone="i8",
    entry_time="f8",
    entry_speed="f8",
)
RING = limits.VEHICLES_AT_ONCE - 1  # A vehicle's slot in every table is `serial & RING`.

# The places in `PlantState.counters`. NEXT is the lowest number of a vehicle that is yet to appear.
STEP, APPEARED, DEPARTED, NEXT = range(4)


class PlantState(NamedTuple):
    """The vehicles on the road, at the start of a step."""

    vehicles: Table  # by slot
    lineup: Table  # the slots that are in use, by vehicle number, which is the FIFO order
    counters: Table


class Plant(Protocol):
    """In each step, `begin_step` is called, the controllers read `state`, and `move` follows."""

    state: PlantState
    arrivals: Table  # a row for each vehicle of the run, by number
    admissions: Table  # likewise: why it had to wait before it could appear
    sumo_trips: SumoTrips  # It stays empty unless SUMO moves the vehicles.

    def skip_idle_time(self) -> None:
        """If the road is empty, the plant may jump to the next arrival."""

    def begin_step(self) -> None:
        """Let vehicles appear, and measure all that are on the road."""

    def move(self, rows: Table) -> None:
        """Finish the step. `rows` follow the lineup; they hold the commands, and get the states."""

    def close(self) -> int | None:
        """Return how many pairs of vehicles collided, if the plant counts them."""


def empty_state(vehicles: int) -> PlantState:
    """Return an empty road, for a run of so many vehicles."""
    table: Table = np.zeros(min(vehicles, limits.VEHICLES_AT_ONCE), VEHICLE)
    table["serial"] = NO_VEHICLE
    return PlantState(table, np.zeros(len(table), np.int64), np.zeros(4, np.int64))


@compilable
def on_road(state: PlantState) -> int:
    """Return how many vehicles are on the road."""
    count: int = state.counters[APPEARED] - state.counters[DEPARTED]
    return count


@compilable
def car_at(state: PlantState, place: int) -> Record:
    return state.vehicles[state.lineup[place]]
