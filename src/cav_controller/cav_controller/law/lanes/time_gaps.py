"""A vehicle's current time gaps φ_i ≤ φ, which it remembers from step to step.

A time gap falls only when the vehicle gets a new leader, to what the gap then allows. It rises by a
little in each step, and only if the margin stays ≥ 0.
"""

import math

from ...compilable import compilable
from ..model import NO_VEHICLE, TIME_TOLERANCE, Parameters, Situation
from .bound import fitted_time_gap, margin_at_best, whole_time_gap
from .guidance import Facts, Limits, Other, TimeGaps, is_in_two_lanes, is_there
from .lane_change import LEAST_SHARE
from .memory import LaneMemory

RECOVERY = 0.08  # s by which a time gap rises in each second


@compilable
def _time_gap_to(
    p: Parameters, kept: LaneMemory, now: Situation, own: Limits, other: Other
) -> float:
    phi, whole = 0.0, whole_time_gap(p, own.tau)
    if not is_there(other):
        return whole
    if other.report.vehicle in (kept["leader_ahead"], kept["leader_beside"]):
        is_ahead = other.report.vehicle == kept["leader_ahead"]
        phi = kept["phi_ahead"] if is_ahead else kept["phi_beside"]
        whole = min(phi + RECOVERY * p.dt, whole)
    return fitted_time_gap(p, now, own, other, phi, whole)


@compilable
def update_time_gaps(p: Parameters, kept: LaneMemory, now: Situation, facts: Facts) -> TimeGaps:
    """Return this step's time gaps. A vehicle may be in a lane from when it has asked for it."""
    phi_ahead = _time_gap_to(p, kept, now, facts.own, facts.ahead)
    phi_beside, beside = math.nan, facts.beside.report.vehicle
    # The plant carries a change out only behind the leader that it was checked with.
    is_as_checked = beside == kept["leader_beside"]
    if is_as_checked and facts.target == facts.lane and is_there(facts.beside):
        # On a ring that leader may have come round and be level, and then no gap was granted.
        is_as_checked = margin_at_best(p, now, facts.own, facts.beside, kept["phi_beside"]) >= 0
    if is_in_two_lanes(facts) or (
        is_as_checked and facts.time < kept["changed_at"] + TIME_TOLERANCE
    ):
        phi_beside = _time_gap_to(p, kept, now, facts.own, facts.beside)
    else:
        beside = NO_VEHICLE
    kept["leader_ahead"], kept["phi_ahead"] = facts.ahead.report.vehicle, phi_ahead
    kept["leader_beside"], kept["phi_beside"] = beside, phi_beside
    return TimeGaps(phi_ahead, phi_beside)


@compilable
def note_change(p: Parameters, kept: LaneMemory, time: float, facts: Facts) -> None:
    """Remember a lane change, and the time gap to the new leader that it was checked with."""
    kept["changed_at"], kept["leader_beside"] = time, facts.beside.report.vehicle
    kept["phi_beside"] = LEAST_SHARE * whole_time_gap(p, facts.own.tau)
