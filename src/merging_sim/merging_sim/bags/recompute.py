"""Make a recorded decision again, as today's nodes would or as the first release's did."""

import functools
from collections.abc import Iterator
from typing import Any

from cav_controller.config.settings import Settings
from cav_controller.controller import Law
from cav_controller.driver import NEVER_HEARD
from cav_controller.law.model import (
    NO_VEHICLE,
    NOBODY,
    Context,
    Filtered,
    Held,
    Interval,
    Neighbour,
    Situation,
    Status,
)
from cav_controller.law.reference import optimal_reference
from cav_controller.law.step import decide_exactly
from cav_controller.memory import needs_context

from ..inputs.traffic.arrivals import Table
from .reader import Bag

# With the reference's start and speed, and what the user's constraints allowed.
Inputs = tuple[Situation, tuple[float, float], Context, Interval | None]


def _each(reports: Table, *fields: str) -> list[Any]:
    return list(reports[list(fields)].tolist())


def _neighbours(reports: Table, prefix: str) -> Iterator[Neighbour]:
    fields = ("heard", "time", "position", "speed", "acceleration", "vehicle")
    for heard, *values in _each(reports, *(f"{prefix}.{field}" for field in fields)):
        if values[-1] == NO_VEHICLE:
            yield NOBODY
        else:
            yield Neighbour(*values) if heard else Neighbour(NEVER_HEARD, 0.0, 0.0, 0.0, values[-1])


def contexts_of(reports: Table, extras: Table | None) -> Iterator[tuple[Context, Interval | None]]:
    """`extras` are the reports' QpContext messages, if the bag needs any."""
    helds = (Held(*held) for held in _each(reports, "held_acceleration", "held_error"))
    if extras is None:
        return ((Context(held), None) for held in helds)
    states = (_neighbours(extras, part) for part in ("own", "ahead", "merging"))
    trials = _each(extras, "merge_time", "merge_speed")
    rides = (
        Filtered(own, ahead, merging, *trial)
        for own, ahead, merging, trial in zip(*states, trials, strict=True)
    )
    recents = extras["recent_commands"].tolist()
    rest = _each(extras, "wish", "lower", "upper", "binding")
    return (
        (Context(held, filtered, tuple(recent), wish), Interval(*allowed))
        for held, filtered, recent, (wish, *allowed) in zip(
            helds, rides, recents, rest, strict=True
        )
    )


def inputs_of(reports: Table, extras: Table | None) -> Iterator[Inputs]:
    for (time, x, v, in_zone, age), ahead, merging, entry, (context, allowed) in zip(
        _each(reports, "time", "position", "speed", "in_zone", "age"),
        _neighbours(reports, "ahead"),
        _neighbours(reports, "merging"),
        _each(reports, "entry_time", "entry_speed"),
        contexts_of(reports, extras),
        strict=True,
    ):
        yield Situation(time, x, v, ahead, merging, in_zone, age), entry, context, allowed


class Recomputer:
    """A plant that does not state `plant.governor` may have been driven by the first release."""

    def __init__(self, bag: Bag) -> None:
        self._p, self._law = Settings.read(bag.scenario.to_dict()).parameters, Law("exact")
        self._reference = functools.lru_cache(4096)(functools.partial(optimal_reference, self._p))
        self._first_p = None
        if bag.scenario.plant.governor is None and not needs_context(self._p):
            self._first_p = Settings.read(bag.as_first_released().to_dict()).parameters

    def answers(self, inputs: Inputs) -> Iterator[tuple[float, Status]]:
        """Yield today's control and status, and then what the first release may have given."""
        now, entry, context, allowed = inputs
        reference = self._reference(*entry)
        yield self._law(self._p, reference, now, context, allowed)[:2]
        if self._first_p:
            yield decide_exactly(self._first_p, reference, now, context)[:2]
