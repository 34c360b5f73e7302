"""Figures on the user's code: how often and how far the shield overruled a policy."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cav_controller.config.sections import Limits
from cav_controller.law.model import Status
from cav_controller.records import Table

TOLERANCE = 1e-4  # m/s²; a command this close to the wish does not overrule it


class CodeReport(NamedTuple):
    """The fields of UserCode.msg: the names of the user's code, and how it has fared."""

    policy: str = ""
    constraints: str = ""
    coordinator: str = ""
    faults: Sequence[str] = ()
    advice_followed: int = 0
    advice_overruled: int = 0

    def joined(self, message: Any) -> "CodeReport":
        """Merge in a message. Several processes report, and a restarted one forgets its faults."""
        heard: Any = [getattr(message, name, blank) for name, blank in self._field_defaults.items()]
        policy, constraints, coordinator = (
            ", ".join(dict.fromkeys(filter(None, f"{known}, {new}".split(", "))))
            for known, new in zip(self[:3], heard, strict=False)
        )
        faults = tuple(dict.fromkeys([*self.faults, *message.faults]))
        return CodeReport(policy, constraints, coordinator, faults, *map(max, self[4:], heard[4:]))

    def in_summary(self) -> dict[str, Any]:
        return {
            "policy": self.policy or None,
            "constraints": self.constraints or None,
            "coordinator": self.coordinator or None,
            "advice_followed": self.advice_followed if self.coordinator else None,
            "advice_overruled": self.advice_overruled if self.coordinator else None,
            "code_faults": "; ".join(self.faults) or None,
        }


class Overruling:
    """Running totals of the steps in which the command differed from the policy's wish."""

    def __init__(self, limits: Limits) -> None:
        self._range = limits.u_min, limits.u_max
        self._steps = self._failed = self._overruled = 0
        self._sum = self._most = 0.0

    def add(self, rows: Table, end: float) -> None:
        """Count the rows up to x = `end`. A wish beyond the limits on u counts as the limit."""
        asked = ~np.isnan(rows["wish"])
        if not asked.any():
            return
        rows = rows[asked & (rows["x"] < end) & (rows["status"] != Status.MISSED)]
        failed = np.isinf(rows["wish"])
        gaps = np.abs(rows["command"] - np.clip(rows["wish"], *self._range))[~failed]
        gaps = gaps[gaps > TOLERANCE]
        self._steps += len(rows)
        self._failed += int(failed.sum())
        self._overruled += len(gaps)
        self._sum += float(gaps.sum())
        self._most = float(gaps.max(initial=self._most))

    def figures(self) -> dict[str, Any]:
        figures = {
            "policy_steps": self._steps,
            "policy_failures": self._failed,
            "overruled_steps": self._overruled,
            "mean_overrule": self._sum / (self._overruled or 1),
            "max_overrule": self._most,
        }
        return figures if self._steps else dict.fromkeys(figures)
