"""A buffer of each vehicle's recent acceleration commands, and the times when they are valid."""

from collections import defaultdict, deque
from collections.abc import Sequence
from typing import NamedTuple

from cav_controller.law.model import LONGEST_RESPONSE, TIME_TOLERANCE, Parameters


class TimedCommand(NamedTuple):
    start: float
    end: float
    u: float
    status: int


class CommandBuffer:
    def __init__(self, p: Parameters) -> None:
        self._p, kept = p, 2 * LONGEST_RESPONSE + int(p.latency / p.dt)
        self._commands: dict[int, deque[TimedCommand]] = defaultdict(lambda: deque(maxlen=kept))
        self._has_driven: set[int] = set()

    def add(self, vehicle: int, command: TimedCommand) -> None:
        self._commands[vehicle].append(command)

    def forget_below(self, vehicle: int) -> None:
        for old in [one for one in self._commands if one < vehicle]:
            del self._commands[old]
            self._has_driven.discard(old)

    def _valid(self, vehicle: int, time: float) -> TimedCommand | None:
        time += TIME_TOLERANCE
        return next(
            (one for one in reversed(self._commands[vehicle]) if one.start <= time < one.end), None
        )

    def in_force(self, vehicles: Sequence[int], time: float) -> TimedCommand | None:
        """Return the lowest valid command of one car's `vehicles`, or None if one is missing.

        `vehicles` is oldest first. A new lap's vehicle is ignored until its first valid command.
        """
        valid = {vehicle: self._valid(vehicle, time) for vehicle in vehicles}
        self._has_driven.update(vehicle for vehicle, command in valid.items() if command)
        needed = [valid[one] for one in vehicles if one == vehicles[0] or one in self._has_driven]
        if not needed or None in needed:
            return None
        return min(filter(None, needed), key=lambda command: command.u)

    def highest(self, vehicle: int, start: float, end: float) -> float:
        """Return the highest command between these times, or else the emergency brake."""
        return max(
            (one.u for one in self._commands[vehicle] if one.start < end and one.end > start),
            default=self._p.brake,
        )
