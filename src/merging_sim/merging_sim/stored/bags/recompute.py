"""Make a recorded decision again or, if its law has changed, check it against the braking bound."""

import functools
import math
from collections.abc import Iterator
from typing import Any

from cav_controller.config.old_formats import stayed_back
from cav_controller.config.settings import Settings
from cav_controller.law.model import (
    NEVER_HEARD,
    NO_VEHICLE,
    NOBODY,
    Context,
    Decision,
    Filtered,
    Held,
    Interval,
    Neighbour,
    Situation,
)
from cav_controller.law.motion import limits_as_seen
from cav_controller.law.ordered.reference import optimal_reference
from cav_controller.law.ordered.step import decide
from cav_controller.law.qp import solve_exactly
from cav_controller.law.rows import control_limits
from cav_controller.law.safety.margin import WORST, braking_margin, emergency_brakes, read_scene
from cav_controller.records import Table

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


def unlike(right: Decision, u: float, status: int) -> str | None:
    if abs(right.u - u) <= TOLERANCE and right.status == status:
        return None
    return (
        f"recorded u = {u:.7g} with status {status}, but its inputs"
        f" give u = {right.u:.7g} with status {right.status:d}"
    )


class DecisionChecker:
    """Recomputes a bag's decisions or, if their law has changed, checks them against its bound."""

    def __init__(self, bag: Bag) -> None:
        self._has_changed = bool(bag.law_change)
        p = Settings.read(bag.scenario.to_dict()).parameters
        law = p.law._replace(stays_back=p.law.stays_back and stayed_back(bag.version))
        self._p = p._replace(law=law)
        self._reference = functools.lru_cache(4096)(functools.partial(optimal_reference, p))

    def fault(self, inputs: Inputs, u: float, status: int) -> str | None:
        """Say what is wrong with a recorded decision, if anything is."""
        if self._has_changed:
            return self._broken_bound(inputs, u)
        (now, entry, context, allowed), p = inputs, self._p
        allowed = allowed or control_limits(p)
        return unlike(
            decide(p, self._reference(*entry), now, context, allowed, solve_exactly), u, status
        )

    def _broken_bound(self, inputs: Inputs, u: float) -> str | None:
        p, (now, _, context, _) = self._p, inputs
        if not p.brake - TOLERANCE <= u <= p.u_max + TOLERANCE:
            return f"recorded u = {u:.7g} is outside the limits on u"
        is_shielded = p.law.has_bound and (p.shield or math.isnan(context.wish))
        if u <= p.brake + TOLERANCE or not is_shielded:
            return None
        others = [other.v for other in (now.ahead, now.merging) if other.vehicle != NO_VEHICLE]
        p = limits_as_seen(p, now.v, *others)
        scene = read_scene(p, now, context.recent, emergency_brakes(p), WORST, 0.0)
        # The margin can jump at the bound, so the solver's tolerance is allowed on u.
        if (margin := braking_margin(p, scene, u - TOLERANCE)) >= 0:
            return None
        return f"recorded u = {u:.7g} is above the braking bound: its margin is {margin:.3g} m"
