"""Briefings and pledges on their way through the simulated network. No ROS here."""

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

from cav_controller.driver import horizon
from cav_controller.law.model import Parameters
from cav_controller.law.pledge import Briefing

from ..network import LOST, Channel, history_length, lag, reply_lag

Letter = TypeVar("Letter")
Pledge = tuple[int, float, int]  # the vehicle, the offer's time, and whom it crosses after


class _Tray(Generic[Letter]):
    """Each vehicle's letters of the last few steps, and of the last step the newest."""

    def __init__(self, length: int) -> None:
        self._letters: dict[int, deque[tuple[int, Letter]]] = defaultdict(
            lambda: deque(maxlen=length)
        )

    def put(self, vehicle: int, step: int, letter: Letter) -> None:
        letters = self._letters[vehicle]
        if letters and letters[-1][0] == step:
            letters.pop()
        letters.append((step, letter))

    def as_of(self, vehicle: int, step: int) -> Letter | None:
        return next((one for sent, one in reversed(self._letters[vehicle]) if sent <= step), None)

    def keep_only(self, vehicles: Iterable[int]) -> None:
        for vehicle in self._letters.keys() - vehicles:
            del self._letters[vehicle]


class Post:
    def __init__(self, channel: Channel, p: Parameters) -> None:
        self._channel, self._dt = channel, p.dt
        length = history_length(channel) + math.ceil(horizon(p) / p.dt) + 2
        self._briefings, self._pledges = _Tray[Briefing](length), _Tray[Pledge](length)

    def _step(self, time: float) -> int:
        return math.floor(time / self._dt + 0.5)

    def send_pledge(self, time: float, pledge: Pledge) -> None:
        self._pledges.put(pledge[0], self._step(time), pledge)

    def pledges(self, time: float, vehicles: Iterable[int]) -> Iterator[Pledge]:
        """Yield those that reach the coordinator now."""
        step = self._step(time)
        for vehicle in vehicles:
            age = reply_lag(self._channel, vehicle, step)
            if age != LOST and (pledge := self._pledges.as_of(vehicle, step - age - 1)):
                yield pledge

    def deliver(self, time: float, briefings: dict[int, Briefing]) -> dict[int, Briefing | None]:
        """Send these, and return what reaches each vehicle now. Admitting ones always do."""
        step, delivered = self._step(time), dict[int, Briefing | None]()
        self._briefings.keep_only(briefings)
        self._pledges.keep_only(briefings)
        for vehicle, briefing in briefings.items():
            self._briefings.put(vehicle, step, briefing)
            age = 0 if briefing.admits else lag(self._channel, vehicle, step)
            delivered[vehicle] = None if age == LOST else self._briefings.as_of(vehicle, step - age)
        return delivered
