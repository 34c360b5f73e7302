"""Make a recorded decision again, as today's nodes would or as the first release's did."""

import functools
from collections.abc import Iterable, Iterator
from typing import Any

from cav_controller.config.settings import Settings
from cav_controller.controller import Law
from cav_controller.driver import NEVER_HEARD
from cav_controller.law.model import NO_VEHICLE, NOBODY, Held, Neighbour, Ride, Situation, Status
from cav_controller.law.reference import optimal_reference
from cav_controller.law.step import decide_exactly

from ..inputs.traffic.arrivals import Table
from .reader import Bag

Inputs = tuple[Situation, tuple[float, float], Held, Ride]  # with the reference's start and speed


def _each(reports: Table, *fields: str) -> list[Any]:
    return list(reports[list(fields)].tolist())


def _neighbours(reports: Table, prefix: str) -> Iterator[Neighbour]:
    fields = ("heard", "time", "position", "speed", "acceleration", "vehicle")
    for heard, *values in _each(reports, *(f"{prefix}.{field}" for field in fields)):
        if values[-1] == NO_VEHICLE:
            yield NOBODY
        else:
            yield Neighbour(*values) if heard else Neighbour(NEVER_HEARD, 0.0, 0.0, 0.0, values[-1])


def rides_of(steps: Table) -> Iterator[Ride]:
    states = (_neighbours(steps, part) for part in ("own", "ahead", "merging"))
    for own, ahead, merging, plan in zip(
        *states, _each(steps, "merge_time", "merge_speed"), strict=True
    ):
        yield Ride(own, ahead, merging, *plan)


def inputs_of(reports: Table, rides: Iterable[Ride]) -> Iterator[Inputs]:
    for (time, x, v, in_zone, age), ahead, merging, entry, held, ride in zip(
        _each(reports, "time", "position", "speed", "in_zone", "age"),
        _neighbours(reports, "ahead"),
        _neighbours(reports, "merging"),
        _each(reports, "entry_time", "entry_speed"),
        _each(reports, "held_acceleration", "held_error"),
        rides,
        strict=True,
    ):
        yield Situation(time, x, v, ahead, merging, in_zone, age), entry, Held(*held), ride


class Recomputer:
    """A plant that does not state `plant.governor` may have been driven by the first release."""

    def __init__(self, bag: Bag) -> None:
        self._p, self._law = Settings.read(bag.scenario.to_dict()).parameters, Law("exact")
        self._reference = functools.lru_cache(4096)(functools.partial(optimal_reference, self._p))
        self._first_p = None
        if bag.scenario.plant.governor is None and not bag.scenario.control.jerk_limit:
            self._first_p = Settings.read(bag.as_first_released().to_dict()).parameters

    def answers(self, inputs: Inputs) -> Iterator[tuple[float, Status]]:
        """Yield today's control and status, and then what the first release may have given."""
        now, entry, held, ride = inputs
        reference = self._reference(*entry)
        yield self._law(self._p, reference, now, held, ride)[:2]
        if self._first_p:
            yield decide_exactly(self._first_p, reference, now, held, ride)[:2]
