"""What a vehicle of ours owes its leader, and what excuses a gap that is shorter."""

import math

from cav_controller.compilable import compilable
from cav_controller.law.model import Status
from cav_controller.records import Records
from merging_coordinator.api import OURS

from ..rows import BY_CUT_IN, BY_HAND_OVER, BY_US, NO_CAUSE, VIOLATION, StepRow
from .causes import cause_of, has_struck
from .findings import Books, LaneFindings, Pair
from .worst_stops import LaneRules, declared_braking, time_gap_left

_RECOVERY = 0.04  # s by which a time gap must rise in each second, where the gap allows
_SETTLING = 15.0  # s in which a time gap recovers
_SURPRISE = 5.0  # s for which a vehicle that SUMO has put into a lane may be too near to stop for


@compilable
def note_short_gap(row: StepRow, entry: LaneFindings, cause: int) -> None:
    entry["short_gaps"][cause] += 1
    row["cause"] = cause if row["cause"] != BY_US else BY_US


@compilable
def is_a_surprise(rules: LaneRules, row: StepRow, other: LaneFindings) -> bool:
    return row["t"] < other["surprised_at"] + rules.blind_time + _SURPRISE


@compilable
def meet(
    rules: LaneRules,
    row: StepRow,
    leader: StepRow,
    gap: float,
    books: Books,
    pair: Pair,
    is_as_checked: bool,
) -> None:
    """Begin to follow a new leader. The time gap that is owed falls to what the gap allows.

    Only SUMO's doings excuse a short one: ours answer for each other, and for what a leader hides.
    """
    entry, its = books.vehicles[row["slot"]], books.vehicles[leader["slot"]]
    whole, cause = max(row["tau"] - rules.step_in_tau, 0.0), NO_CAUSE
    if has_struck(leader, row, books.vehicles):
        cause = cause_of(leader)
    elif entry["driver"] != OURS:
        cause = BY_HAND_OVER
    elif not is_as_checked and (
        is_a_surprise(rules, row, its) or entry["excused_at"] > row["t"] - _SURPRISE
    ):
        cause = BY_CUT_IN
    elif its["driver"] != OURS and its["last_x"] <= entry["last_x"] and gap < 0:
        cause, its["surprised_at"] = BY_CUT_IN, row["t"]  # With sublanes, it has squeezed past.
    left = time_gap_left(rules, row, leader, gap)
    pair["leader"], pair["is_short"] = leader["vehicle"], False
    pair["is_eased"] = its["braked_hard_at"] > row["t"] - rules.blind_time  # before it could know
    pair["floor"], pair["excuse"] = min(max(left, 0.0), whole), cause if left < 0 else NO_CAUSE
    pair["excused_until"] = row["t"] + rules.blind_time
    if its["driver"] == OURS and its["entered_lane"] == row["t"]:
        pair["floor"] = min(pair["floor"], 0.5 * whole)  # It may have kept room at that time gap.
    if max(entry["met_at"], its["met_at"]) > row["t"] - _SETTLING:
        pair["floor"] = 0.0  # It may have followed that one since before the junction, and closely.
    if is_as_checked and cause == NO_CAUSE:
        pair["floor"] = 0.5 * whole
    elif cause != NO_CAUSE and gap < row["tau"] * row["v"] + VIOLATION:
        if cause != BY_CUT_IN or its["surprised_at"] == row["t"] or gap < VIOLATION:
            note_short_gap(row, entry, cause)
        pair["is_short"] = gap < VIOLATION


@compilable
def _note_braking(
    rules: LaneRules,
    row: StepRow,
    leader: StepRow,
    braking: float,
    findings: Records[LaneFindings],
    pair: Pair,
) -> None:
    if braking > declared_braking(rules, row, leader, False) - VIOLATION:
        # The gap shrinks only in the next step, so this must last that much longer.
        pair["is_eased"], pair["excused_until"] = True, row["t"] + row["dt"] + rules.blind_time
    if braking > declared_braking(rules, row, leader, True) - VIOLATION:
        pair["excuse"], findings[leader["slot"]]["overbraked_at"] = cause_of(leader), row["t"]


@compilable
def follow(
    rules: LaneRules,
    row: StepRow,
    leader: StepRow,
    gap: float,
    findings: Records[LaneFindings],
    pair: Pair,
) -> None:
    """Check the gap beyond δ that is owed to a leader."""
    entry, whole = findings[row["slot"]], max(row["tau"] - rules.step_in_tau, 0.0)
    _note_braking(rules, row, leader, findings[leader["slot"]]["braked"], findings, pair)
    owed = pair["floor"] - rules.allowance if pair["is_eased"] else pair["floor"]
    margin = gap - max(owed, 0.0) * row["v"]
    row["rear_margin"] = (
        margin if math.isnan(row["rear_margin"]) else min(margin, row["rear_margin"])
    )
    entry["min_margin"] = min(entry["min_margin"], margin)
    if margin < VIOLATION and not pair["is_short"]:
        note_short_gap(row, entry, pair["excuse"] or BY_US)
    pair["is_short"] = margin < VIOLATION
    if pair["excuse"] or pair["is_eased"] or pair["floor"] < whole:
        left = time_gap_left(rules, row, leader, gap)
        if left >= pair["floor"] and row["t"] > pair["excused_until"]:
            pair["excuse"], pair["is_eased"] = NO_CAUSE, False
            pair["floor"] = min(pair["floor"] + _RECOVERY * row["dt"], left, whole)
    _note_braking(rules, row, leader, -leader["u"], findings, pair)
    if pair["is_eased"] and row["status"] == Status.MISSED.value and not pair["excuse"]:
        pair["excuse"] = cause_of(leader)  # Without a command, a vehicle brakes only at `decel`.


@compilable
def swap(one: Pair, other: Pair) -> None:
    one["floor"], other["floor"] = other["floor"], one["floor"]
    one["excused_until"], other["excused_until"] = other["excused_until"], one["excused_until"]
    one["leader"], other["leader"] = other["leader"], one["leader"]
    one["excuse"], other["excuse"] = other["excuse"], one["excuse"]
    one["is_eased"], other["is_eased"] = other["is_eased"], one["is_eased"]
    one["is_short"], other["is_short"] = other["is_short"], one["is_short"]
