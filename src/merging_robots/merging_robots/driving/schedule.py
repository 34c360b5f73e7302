"""The commands that have come, by vehicle and time."""

from collections import defaultdict, deque
from collections.abc import Sequence
from typing import NamedTuple

from cav_controller.law.model import LONGEST_RESPONSE, TIME_TOLERANCE, Parameters


class Slot(NamedTuple):
    start: float
    end: float
    u: float
    status: int


class Schedule:
    def __init__(self, p: Parameters) -> None:
        self._p, kept = p, 2 * LONGEST_RESPONSE + int(p.latency / p.dt)
        self._slots: dict[int, deque[Slot]] = defaultdict(lambda: deque(maxlen=kept))
        self._has_driven: set[int] = set()

    def add(self, vehicle: int, slot: Slot) -> None:
        self._slots[vehicle].append(slot)

    def forget_below(self, vehicle: int) -> None:
        for old in [one for one in self._slots if one < vehicle]:
            del self._slots[old]
            self._has_driven.discard(old)

    def _valid(self, vehicle: int, time: float) -> Slot | None:
        time += TIME_TOLERANCE
        return next(
            (one for one in reversed(self._slots[vehicle]) if one.start <= time < one.end), None
        )

    def in_force(self, vehicles: Sequence[int], time: float) -> Slot | None:
        """Return the lowest of the commands for a car that is all these vehicles, oldest first.

        Until a new lap's first command has come, the last lap's covers the car alone.
        """
        slots = {vehicle: self._valid(vehicle, time) for vehicle in vehicles}
        self._has_driven.update(vehicle for vehicle, slot in slots.items() if slot)
        needed = [slots[one] for one in vehicles if one == vehicles[0] or one in self._has_driven]
        if not needed or None in needed:
            return None
        return min(filter(None, needed), key=lambda slot: slot.u)

    def highest(self, vehicle: int, start: float, end: float) -> float:
        """Return the highest command between these times; with none, the emergency brake."""
        return max(
            (s.u for s in self._slots[vehicle] if s.start < end and s.end > start),
            default=self._p.brake,
        )
