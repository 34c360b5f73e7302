"""List a bag's vehicles, with the few facts that the audit needs before its first step."""

from collections.abc import Sequence

import numpy as np

from cav_controller.records import Table

from ...inputs import limits
from ...inputs.traffic.arrivals import ARRIVAL
from ...results.ordered.states import are_usable
from .schema import decode_states


def _ends(states: Table, stamps: Table) -> tuple[Table, Table]:
    """Return the indices of each vehicle's first and last state, by ascending id."""
    order = np.lexsort((stamps, states["vehicle"]))
    starts = np.unique(states["vehicle"][order], return_index=True)[1]
    return order[starts], order[np.append(starts, len(order))[1:] - 1]


class FirstAndLastStates:
    """Keeps the first and last state of each vehicle in each batch of VehicleStates messages."""

    def __init__(self) -> None:
        self.parts = [decode_states([])]
        self.count = 0

    def add(self, messages: Sequence[bytes]) -> None:
        states, stamps = decode_states(messages)
        usable = are_usable(states)
        states, stamps = states[usable], stamps[usable]
        if len(states):
            kept = np.concatenate(_ends(states, stamps))
            self.parts.append((states[kept], stamps[kept]))
            self.count += len(states)


class VehicleIndex:
    """A bag's vehicles, numbered in FIFO order. The arrays here are indexed by that number."""

    def __init__(self, first_and_last: FirstAndLastStates) -> None:
        states, stamps = map(np.concatenate, zip(*first_and_last.parts, strict=True))
        first, last = _ends(states, stamps)
        firsts = states[first]
        self._known = ids = firsts["vehicle"]
        fifo = np.lexsort((ids, firsts["arrival_time"]))
        self._numbers = numbers = np.argsort(fifo)
        in_sequence = np.array_equal(ids[fifo] - ids[0], np.arange(len(ids)))
        self.is_renumbered = not (in_sequence and ids[0] < limits.VEHICLES)
        if not self.is_renumbered:
            numbers += ids[0]
        size = numbers.max() + 1
        self.ids, self.arrivals = np.zeros(size, np.int64), np.zeros(size, ARRIVAL)
        self.first_seen, self.last_seen = np.full(size, np.inf), np.full(size, -np.inf)
        self.ids[numbers] = ids
        self.first_seen[numbers], self.last_seen[numbers] = stamps[first], stamps[last]
        brakes = firsts["min_acceleration"]
        self.arrivals["u_min"][numbers] = np.where(brakes < 0, brakes, np.nan)
        for column, field in {
            "time": "arrival_time",
            "road": "road",
            "speed": "entry_speed",
        }.items():
            self.arrivals[column][numbers] = firsts[field]

    def numbers(self, ids: Table) -> Table:
        """Return the vehicles' numbers; −1 for one that never drives."""
        places = np.minimum(np.searchsorted(self._known, ids), len(self._known) - 1)
        return np.where(self._known[places] == ids, self._numbers[places], -1)

    def seen(self, ids: Table) -> tuple[Table, Table]:
        """Return when these vehicles are first and last seen; an empty span if never."""
        numbers = self.numbers(ids)
        return (
            np.where(numbers < 0, np.inf, self.first_seen[numbers]),
            np.where(numbers < 0, -np.inf, self.last_seen[numbers]),
        )
