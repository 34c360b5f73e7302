"""Make a recorded decision again, as today's nodes would or as the first release's did."""

import functools
from collections.abc import Iterator
from typing import Any

from cav_controller.config.declarations import part_of
from cav_controller.config.settings import Settings
from cav_controller.controller import Law
from cav_controller.driver import NEVER_HEARD
from cav_controller.law.model import NO_VEHICLE, NOBODY, Held, Neighbour, Situation, Status
from cav_controller.law.reference import optimal_reference, tracking_target
from cav_controller.law.rows import control_limits, paper_interval
from cav_controller.law.step import decide_exactly
from cav_controller.law.trigger import may_hold, tracks_well

from ..inputs.scenario import FIRST_DEFAULTS, build_scenario
from ..inputs.traffic.arrivals import Table
from .reader import Bag

Inputs = tuple[Situation, tuple[float, float], Held]  # with the reference's start and speed


def _each(reports: Table, *fields: str) -> list[Any]:
    return list(reports[list(fields)].tolist())


def _neighbours(reports: Table, prefix: str) -> Iterator[Neighbour]:
    fields = ("heard", "time", "position", "speed", "acceleration", "vehicle")
    for heard, *values in _each(reports, *(f"{prefix}.{field}" for field in fields)):
        if values[-1] == NO_VEHICLE:
            yield NOBODY
        else:
            yield Neighbour(*values) if heard else Neighbour(NEVER_HEARD, 0.0, 0.0, 0.0, values[-1])


def inputs_of(reports: Table) -> Iterator[Inputs]:
    for (time, x, v, in_zone, age), ahead, merging, entry, held in zip(
        _each(reports, "time", "position", "speed", "in_zone", "age"),
        _neighbours(reports, "ahead"),
        _neighbours(reports, "merging"),
        _each(reports, "entry_time", "entry_speed"),
        _each(reports, "held_acceleration", "held_error"),
        strict=True,
    ):
        yield Situation(time, x, v, ahead, merging, in_zone, age), entry, Held(*held)


class Recomputer:
    """A plant that does not state `plant.governor` may have been driven by the first release."""

    def __init__(self, bag: Bag) -> None:
        self._p, self._law = Settings.read(bag.scenario.to_dict()).parameters, Law("exact")
        self._reference = functools.lru_cache(4096)(functools.partial(optimal_reference, self._p))
        self._first_p = None
        if part_of(bag.announced, "plant").get("governor") is None:
            first = build_scenario(bag.announced, {"plant.governor": True}, FIRST_DEFAULTS)
            self._first_p = Settings.read(first.to_dict()).parameters

    def answers(self, inputs: Inputs) -> Iterator[tuple[float, Status]]:
        """Yield today's control and status, and then what the first release may have given."""
        now, entry, held = inputs
        reference = self._reference(*entry)
        yield self._law(self._p, reference, now, held)[:2]
        if p := self._first_p:
            allowed = control_limits(p)
            soft, error = (
                paper_interval(p, now, allowed),
                now.v - tracking_target(p, reference, now)[0],
            )
            # Its trigger did not ask whether a vehicle dawdles.
            if tracks_well(p, error, held, soft) and may_hold(
                p, now, held.u, soft, allowed, not now.in_zone
            ):
                yield held.u, Status.HELD
            else:
                yield decide_exactly(p, reference, now, held)[:2]
