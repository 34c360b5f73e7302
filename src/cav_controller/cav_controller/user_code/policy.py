"""The user's policy, constraints and coordinator, and what becomes of their failures."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from ..config.declarations import Declaration, Number
from ..law.model import Interval, Parameters, Row, Situation
from ..law.rows import CUSTOM_ROW, control_limits, narrow
from ..law.step import Policy
from ..records import Records
from ..road.map import RoadMap
from .guarded import FAILED, Faults, Guarded, Loaded, loaded
from .observation import as_number
from .situation import FullSituation

PATIENCE = 1.0  # s that a call may take when the run is not in real time
_PERIOD = Declaration(1.0, Number(0, 1e6), "s", "")


def _row(now: Situation, value: Any) -> Row | None:
    if value is None:
        return None
    row = Row(*map(float, value))
    if any(map(math.isnan, row)):
        raise ValueError
    return row


def _unless_unset(given: Any, what: str) -> Loaded | None:
    return None if given is None or (isinstance(given, str) and not given) else loaded(given, what)


class UserCode:
    """Each piece is an object or its name. It is true if it has any that a vehicle runs.

    Its owner sets `road`, and keeps `traffic` up to date, which has the vehicles as measured.
    """

    road: RoadMap

    def __init__(
        self, policy: Any = None, constraints: Sequence[Any] = (), coordinator: Any = None
    ) -> None:
        self.policy = _unless_unset(policy, "policy")
        self.constraints = [loaded(one, "constraint") for one in constraints]
        self.coordinator = _unless_unset(coordinator, "coordinator")
        self.labels = {
            "policy": self.policy.label if self.policy else "",
            "constraints": ", ".join(one.label for one in self.constraints),
            "coordinator": self.coordinator.label if self.coordinator else "",
        }
        period = getattr(self.coordinator and self.coordinator.code, "period", _PERIOD.default)
        self.period: float = _PERIOD.check("a coordinator's period", period)
        self.faults = Faults()
        self.advice_followed = self.advice_overruled = 0
        self.traffic: Records[Any] = ()

    def __bool__(self) -> bool:
        return self.policy is not None or bool(self.constraints)

    def report(self) -> dict[str, Any]:
        """Return the fields of UserCode.msg."""
        counts = {k: getattr(self, k) for k in ("advice_followed", "advice_overruled")}
        return self.labels | counts | {"faults": list(self.faults.values())}

    def guarded_coordinator(self, seconds: float, read: Callable[[Any, Any], Any]) -> Guarded:
        assert self.coordinator
        effect = "the built-in advice stands in"
        return Guarded(self.faults, self.coordinator, seconds, read, "", effect)

    def for_vehicle(
        self,
        p: Parameters,
        vehicle: int,
        road: int,
        seconds: float,
        unguarded: Sequence[Callable[[Situation], Row | None]] = (),
    ) -> Policy:
        """Return the policy and constraints of one vehicle. Each call may take `seconds`.

        What an `unguarded` constraint raises goes to the caller.
        """
        guarded = partial(
            Guarded,
            self.faults,
            seconds=seconds,
            whose=f" for vehicle {vehicle}",
            effect="its vehicle brakes",
        )
        policy = self.policy and guarded(self.policy, read=lambda now, value: as_number(value))
        constraints: list[Any] = [guarded(one, read=_row) for one in self.constraints]
        constraints += unguarded

        def call(
            now: Situation, own: Parameters, nominal: Callable[[], float]
        ) -> tuple[float, Interval]:
            allowed = control_limits(p)
            now = FullSituation.of(now, own, vehicle, road, self.road, self.traffic, nominal)
            for constraint in constraints:
                if row := constraint(now):
                    row = Row(1.0, p.u_min) if row == FAILED else row
                    allowed = narrow(allowed, row, CUSTOM_ROW)
            wish = policy(now) if policy else math.nan
            return math.nan if now.leaves_to_the_law(wish) else wish, allowed

        return call
