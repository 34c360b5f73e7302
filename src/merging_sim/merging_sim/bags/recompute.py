"""Make a recorded decision again or, if its law has changed, check it against the braking bound."""

import functools
import math
from collections.abc import Iterator
from typing import Any

from cav_controller.config.declarations import part_of
from cav_controller.config.settings import Settings
from cav_controller.config.version import is_before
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
from cav_controller.law.motion import limits_as_seen
from cav_controller.law.qp import solve_exactly
from cav_controller.law.reference import optimal_reference
from cav_controller.law.rows import control_limits
from cav_controller.law.safety.margin import WORST, braking_margin, emergency_brakes, read_scene
from cav_controller.law.step import decide
from cav_controller.law.vehicle import needs_context

from ..inputs.traffic.arrivals import Table
from .reader import Bag

TOLERANCE = 1e-6  # the two solvers agree this well

# A decision's inputs. The pair is the reference's start time and speed. The interval is what the
# user's constraints allowed, if that was recorded.
Inputs = tuple[Situation, tuple[float, float], Context, Interval | None]


def _each(reports: Table, *fields: str) -> list[Any]:
    return list(reports[list(fields)].tolist())


def neighbours_of(reports: Table, prefix: str) -> Iterator[Neighbour]:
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
    states = (neighbours_of(extras, part) for part in ("own", "ahead", "merging"))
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
        neighbours_of(reports, "ahead"),
        neighbours_of(reports, "merging"),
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

    def fault(self, inputs: Inputs, u: float, status: int) -> str | None:
        """Say what is wrong with a recorded decision, if anything is."""
        if any(abs(a - u) <= TOLERANCE and s == status for a, s in self.answers(inputs)):
            return None
        right_u, right_status = next(self.answers(inputs))
        return (
            f"recorded u = {u:.7g} with status {status}, but its inputs"
            f" give u = {right_u:.7g} with status {right_status:d}"
        )


class DecisionChecker:
    """Recomputes a bag's decisions or, if their law has changed, checks them against its bound.

    `bound_only` counts the decisions that were not recomputed.
    """

    def __init__(self, bag: Bag) -> None:
        self._recomputer, self._has_changed = Recomputer(bag), bool(bag.law_change)
        self.bound_only = 0
        self._p = p = Settings.read(bag.scenario.to_dict()).parameters
        if is_before(bag.version, "0.2.0"):  # Until then, no vehicle had to stay δ short of L.
            self._p = p._replace(law=p.law._replace(stays_back=False))
        # A user's own plant need not announce the trigger's guard. Its bag may then be from the
        # first release, whose trigger had no guard and can still be recomputed.
        is_unstated = "trigger_guard" not in part_of(bag.announced, "control")
        self._may_be_first = p.uses.trigger and is_unstated

    def fault(self, inputs: Inputs, u: float, status: int) -> str | None:
        """Say what is wrong with a recorded decision, if anything is."""
        if not self._has_changed:
            return self._recomputer.fault(inputs, u, status)
        if self._may_be_first and not self._recomputer.fault(inputs, u, status):
            return None
        self.bound_only += 1
        return self._broken_bound(inputs, u)

    def _broken_bound(self, inputs: Inputs, u: float) -> str | None:
        p, (now, _, context, _) = self._p, inputs
        if not p.brake - TOLERANCE <= u <= p.u_max + TOLERANCE:
            return f"recorded u = {u:.7g} is outside the limits on u"
        if u <= p.brake + TOLERANCE or not (p.shield or math.isnan(context.wish)):
            return None
        others = [other.v for other in (now.ahead, now.merging) if other.vehicle != NO_VEHICLE]
        p = limits_as_seen(p, now.v, *others)
        scene = read_scene(p, now, context.recent, emergency_brakes(p), WORST, 0.0)
        # The margin can jump at the bound, so the solver's tolerance is allowed on u.
        if (margin := braking_margin(p, scene, u - TOLERANCE)) >= 0:
            return None
        return f"recorded u = {u:.7g} is above the braking bound: its margin is {margin:.3g} m"
