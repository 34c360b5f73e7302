"""A vehicle's current time gaps φ_i ≤ φ, which it remembers from step to step.

A time gap falls only when the vehicle gets a new leader, to what the gap then allows. It rises by a
little in each step, and only if the margin stays ≥ 0.
"""

import math

from ..compilable import compilable
from ..model import NO_VEHICLE, TIME_TOLERANCE, Parameters, Situation
from ..records import Record, layout
from .bound import fitted_time_gap
from .guidance import Guidance, Lanes, Limits, Other, is_there
from .lane_change import LEAST_SHARE

RECOVERY = 0.08  # s by which a time gap rises in each second
# `ahead` and `beside` are the leaders that the two time gaps are for. `changed_at` is the start of
# the last step in which the vehicle asked for a lane change.
TIME_GAPS = layout("phi_ahead phi_beside changed_at", "ahead beside changed_from")


@compilable
def forget_time_gaps(kept: Record) -> None:
    kept["ahead"] = kept["beside"] = NO_VEHICLE
    kept["changed_at"] = -math.inf


@compilable
def _time_gap_to(p: Parameters, kept: Record, now: Situation, own: Limits, other: Other) -> float:
    if not is_there(other):
        return own.tau
    if other.report.vehicle == kept["ahead"]:
        phi: float = kept["phi_ahead"]
    elif other.report.vehicle == kept["beside"]:
        phi = kept["phi_beside"]
    else:
        return fitted_time_gap(p, now, own, other, 0.0, own.tau)
    return fitted_time_gap(p, now, own, other, phi, min(phi + RECOVERY * p.dt, own.tau))


@compilable
def update_time_gaps(p: Parameters, kept: Record, now: Situation, guidance: Guidance) -> Lanes:
    """Return this step's time gaps. A vehicle may be in a lane from when it has asked for it."""
    phi_ahead, phi_beside, beside = (
        _time_gap_to(p, kept, now, guidance.own, guidance.ahead),
        math.nan,
        NO_VEHICLE,
    )
    # The plant carries a change out only behind the leader that it was checked with.
    is_as_checked = (guidance.lane, guidance.beside.report.vehicle) == (
        kept["changed_from"],
        kept["beside"],
    )
    if guidance.is_changing or (
        is_as_checked and guidance.time < kept["changed_at"] + TIME_TOLERANCE
    ):
        phi_beside = _time_gap_to(p, kept, now, guidance.own, guidance.beside)
        beside = guidance.beside.report.vehicle
    kept["ahead"], kept["phi_ahead"] = guidance.ahead.report.vehicle, phi_ahead
    kept["beside"], kept["phi_beside"] = beside, phi_beside
    return Lanes(guidance, phi_ahead, phi_beside)


@compilable
def note_change(kept: Record, time: float, guidance: Guidance) -> None:
    """Remember a lane change, and the time gap to the new leader that it was checked with."""
    kept["changed_at"], kept["beside"] = time, guidance.beside.report.vehicle
    kept["changed_from"], kept["phi_beside"] = guidance.lane, LEAST_SHARE * guidance.own.tau
