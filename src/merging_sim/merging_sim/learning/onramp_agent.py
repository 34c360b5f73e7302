"""One agent on an on-ramp: what its drive has cost, and how it ends."""

from typing import Any, NamedTuple

import numpy as np

from cav_controller.law.model import Parameters, Status
from cav_controller.law.rows import BRAKING_ROW, LOOK_AHEAD_ROW, REAR_END_ROW
from cav_controller.records import Table
from cav_controller.road.building import BEFORE_A_MERGE, PAST_A_MERGE
from cav_controller.road.map import Merge
from merging_coordinator.planners.lanes.easing import cost_onwards

from ..results.overruling import TOLERANCE
from ..results.rows import BY_US
from .common import Vector

_LONGEST = 5  # An agent is cut off after this many times the time to cross the site at top speed.
_GAP_ROWS = (BRAKING_ROW, REAR_END_ROW, LOOK_AHEAD_ROW)  # The last is for the end of the lane.


class Outcome(NamedTuple):
    """What one action brought, in the order in which Gymnasium's `step` returns it."""

    observation: Vector
    reward: float
    terminated: bool
    truncated: bool
    info: dict[str, Any]


class Agent:
    """It pays β for each second that it loses against its top speed, and ½∫u²."""

    def __init__(self, p: Parameters, merge: Merge, row: Any, observation: Vector) -> None:
        self.merge = merge
        self._p, self.vehicle, self.observation = p, int(row["vehicle"]), observation
        self._time_limit = _LONGEST * float(
            (BEFORE_A_MERGE + merge.line - merge.start + PAST_A_MERGE) / row["top_ahead"]
        )
        hardest = float(max(row["accel"], row["decel"]))
        self._penalty = self._time_limit * (p.beta + 0.5 * hardest * hardest)
        self._last, self._cost, self._seconds = row.copy(), 0.0, 0.0

    def first_outcome(self) -> Outcome:
        return Outcome(self.observation, 0.0, False, False, self._info(False, False, 0.0))

    def outcome(self, rows: Table, is_through: bool, is_run_over: bool) -> Outcome:
        """Account for the audited rows in which the agent has driven since its last action."""
        p, before, u = self._p, self._cost, rows["u"]
        lost = np.maximum(1 - (rows["v"] + 0.5 * u * p.dt) / rows["top_ahead"], 0.0)
        self._cost += float(np.sum(p.beta * lost + 0.5 * u * u)) * p.dt
        self._seconds += len(rows) * p.dt
        self._last = last = rows[-1] if len(rows) else self._last
        if is_through:  # Otherwise it would pay to leave the law to do the speeding up.
            speed = min(last["v"] + last["u"] * p.dt, last["top_ahead"])
            self._cost += float(cost_onwards(p.beta, last["top_ahead"], 0.0, speed))
        is_unsafe = bool(np.any(rows["cause"] == BY_US))
        has_ended = is_unsafe or is_through
        is_cut_off = not has_ended and (is_run_over or self._seconds >= self._time_limit)
        reward = before - self._cost - (self._penalty if is_unsafe else 0.0)
        asked = rows[~np.isnan(rows["wish"]) & (rows["status"] != Status.MISSED)]
        cut = asked["wish"] - asked["command"]
        is_shielded = bool(np.any((cut > TOLERANCE) & np.isin(asked["binding"], _GAP_ROWS)))
        info = self._info(is_unsafe, is_shielded, float(np.abs(cut).max(initial=0.0)))
        return Outcome(self.observation, reward, has_ended, is_cut_off, info)

    def _info(self, is_unsafe: bool, is_shielded: bool, overrule: float) -> dict[str, Any]:
        return {
            "cost": self._cost,
            "seconds": self._seconds,
            "merged": bool(self._last["lane"] != self.merge.minor),
            "unsafe": is_unsafe,
            "shielded": is_shielded,
            "overrule": overrule if overrule > TOLERANCE else 0.0,
        }
