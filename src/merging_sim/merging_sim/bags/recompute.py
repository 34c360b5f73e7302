"""Make a recorded decision again, as today's nodes would or as the first release's did."""

import functools
from collections.abc import Iterator
from typing import Any

from cav_controller.config.settings import Settings
from cav_controller.law.model import (
    NEVER_HEARD,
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
from cav_controller.law.qp import solve_exactly
from cav_controller.law.reference import optimal_reference
from cav_controller.law.rows import control_limits
from cav_controller.law.step import decide
from cav_controller.law.vehicle import needs_context

from ..inputs.traffic.arrivals import Table
from .reader import Bag

# A decision's inputs. The pair is the reference's start time and speed. The interval is what the
# user's constraints allowed, if that was recorded.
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
    filtered = (Filtered(*three) for three in zip(*states, strict=True))
    recents = map(tuple, extras["recent_commands"].tolist())
    aims = _each(extras, "merge_time", "merge_speed", "wish")
    alloweds = _each(extras, "lower", "upper", "binding")
    return (
        (Context(held, three, recent, *aim), Interval(*allowed))
        for held, three, recent, aim, allowed in zip(
            helds, filtered, recents, aims, alloweds, strict=True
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
    """Decides again from recorded inputs.

    A bag that does not state `plant.governor` may be from the first release, whose law differed.
    """

    def __init__(self, bag: Bag) -> None:
        self._p = Settings.read(bag.scenario.to_dict()).parameters
        self._reference = functools.lru_cache(4096)(functools.partial(optimal_reference, self._p))
        self._first_p = None
        if bag.scenario.plant.governor is None and not needs_context(self._p):
            first = Settings.read(bag.as_first_released().to_dict()).parameters
            # The first release relied on the plant's speed limits, whatever it measured.
            self._first_p = first._replace(uses=first.uses._replace(outside_plant=False))

    def answers(self, inputs: Inputs) -> Iterator[tuple[float, Status]]:
        """Yield today's control and status, and then what the first release may have given."""
        now, entry, context, allowed = inputs
        reference, limits = self._reference(*entry), control_limits(self._p)
        yield decide(self._p, reference, now, context, allowed or limits, solve_exactly)[:2]
        if self._first_p:
            yield decide(self._first_p, reference, now, context, limits, solve_exactly)[:2]
