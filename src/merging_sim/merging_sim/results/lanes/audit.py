"""Audit the true motion on an on-ramp, and give each short gap and each collision its cause.

It reads nothing but each vehicle's lanes, motion and type, who drives it, and the collisions that
SUMO reports. SUMO's vehicles have states only at the ends of steps, so those instants are checked.
"""

import math

from cav_controller.compilable import compilable
from cav_controller.law.model import Status
from cav_controller.records import Records, Table
from cav_controller.road.map import RAMP
from merging_coordinator.api import HUMAN, OURS

from ...compiler.kernel import Kernel
from ..measures.definitions import STANDING, fuel_rate, note_motion, start_measures
from ..rows import (
    BY_CUT_IN,
    BY_HAND_OVER,
    BY_US,
    NO_CAUSE,
    NO_EVENT,
    REMOVED,
    TELEPORTED,
    VIOLATION,
    StepRow,
)
from .causes import audit_overlap, audit_reported_collisions, cause_of, has_struck
from .findings import LaneFindings, Pair
from .measures import measure_lanes
from .worst_stops import LaneRules, can_stop_behind, declared_braking, time_gap_left

_RECOVERY = 0.04  # s by which a time gap must rise in each second, where the gap allows
_NOBODY = -1


@compilable
def _neighbour(rows: Table, start: int, end: int, place: int, direction: int, lane: int) -> int:
    place += direction
    while start <= place < end and rows[place]["lane"] != lane and rows[place]["also"] != lane:
        place += direction
    return place if start <= place < end else _NOBODY


@compilable
def _note_short_gap(row: StepRow, entry: LaneFindings, cause: int) -> None:
    entry["short_gaps"][cause] += 1
    row["cause"] = cause if row["cause"] != BY_US else BY_US


@compilable
def _meet(
    rules: LaneRules,
    row: StepRow,
    leader: StepRow,
    findings: Records[LaneFindings],
    pair: Pair,
    lane: int,
) -> None:
    """Begin to follow a new leader. The time gap that is owed falls to what the gap allows."""
    entry, gap = findings[row["slot"]], leader["x"] - leader["length"] - row["x"] - row["min_gap"]
    has_changed = lane != entry["lane"] and lane != entry["also"]
    cause = BY_HAND_OVER if entry["driver"] != OURS else BY_CUT_IN
    if has_struck(leader, row, findings):
        cause = cause_of(leader)
    left = time_gap_left(rules, row, leader)
    pair["leader"], pair["is_short"], pair["is_eased"] = leader["vehicle"], False, False
    pair["floor"], pair["excuse"] = min(max(left, 0.0), row["tau"]), cause if left < 0 else NO_CAUSE
    pair["excused_until"] = row["t"] + rules.blind_time
    if cause == BY_CUT_IN and has_changed and findings[leader["slot"]]["entered_lane"] < row["t"]:
        pair["floor"], pair["excuse"] = 0.5 * row["tau"], NO_CAUSE
    elif gap < row["tau"] * row["v"] + VIOLATION:
        # One of ours that has merged with room to spare has made no cut-in.
        if cause == BY_HAND_OVER or leader["driver"] != OURS:
            _note_short_gap(row, entry, cause)
        pair["is_short"] = gap < VIOLATION


@compilable
def _follow(
    rules: LaneRules, row: StepRow, leader: StepRow, findings: Records[LaneFindings], pair: Pair
) -> None:
    """Check the gap that is owed to a leader."""
    entry, gap = findings[row["slot"]], leader["x"] - leader["length"] - row["x"] - row["min_gap"]
    owed = pair["floor"] - rules.allowance if pair["is_eased"] else pair["floor"]
    margin = gap - max(owed, 0.0) * row["v"]
    row["rear_margin"] = (
        margin if math.isnan(row["rear_margin"]) else min(margin, row["rear_margin"])
    )
    entry["min_margin"] = min(entry["min_margin"], margin)
    if margin < VIOLATION and not pair["is_short"]:
        _note_short_gap(row, entry, pair["excuse"] or BY_US)
    pair["is_short"] = margin < VIOLATION
    if pair["excuse"] or pair["is_eased"] or pair["floor"] < row["tau"]:
        left = time_gap_left(rules, row, leader)
        if left >= pair["floor"] and row["t"] > pair["excused_until"]:
            pair["excuse"], pair["is_eased"] = NO_CAUSE, False
            pair["floor"] = min(pair["floor"] + _RECOVERY * row["dt"], left, row["tau"])
    if -leader["u"] > declared_braking(rules, row, leader, False) - VIOLATION:
        # The gap shrinks only in the next step, so this must last that much longer.
        pair["is_eased"], pair["excused_until"] = True, row["t"] + row["dt"] + rules.blind_time
    if -leader["u"] > declared_braking(rules, row, leader, True) - VIOLATION:
        pair["excuse"], findings[leader["slot"]]["overbraked_at"] = cause_of(leader), row["t"]
    if pair["is_eased"] and row["status"] == Status.MISSED.value and not pair["excuse"]:
        pair["excuse"] = cause_of(leader)  # Without a command, a vehicle brakes only at `decel`.


@compilable
def _swap(one: Pair, other: Pair) -> None:
    one["floor"], other["floor"] = other["floor"], one["floor"]
    one["excused_until"], other["excused_until"] = other["excused_until"], one["excused_until"]
    one["leader"], other["leader"] = other["leader"], one["leader"]
    one["excuse"], other["excuse"] = other["excuse"], one["excuse"]
    one["is_eased"], other["is_eased"] = other["is_eased"], one["is_eased"]
    one["is_short"], other["is_short"] = other["is_short"], one["is_short"]


@compilable
def _audit_ours(
    rules: LaneRules, rows: Table, start: int, end: int, place: int, findings: Records[LaneFindings]
) -> None:
    row, entry = rows[place], findings[rows[place]["slot"]]
    if row["lane"] == entry["also"]:
        _swap(entry["first"], entry["second"])
    for is_second in (False, True):
        lane, pair = row["lane"], entry["first"]
        if is_second:
            lane, pair = row["also"], entry["second"]
        ahead = _neighbour(rows, start, end, place, -1, lane) if lane >= 0 else _NOBODY
        if ahead == _NOBODY:
            pair["leader"], pair["excuse"] = _NOBODY, NO_CAUSE
        else:
            if pair["leader"] != rows[ahead]["vehicle"] or entry["driver"] != OURS:
                _meet(rules, row, rows[ahead], findings, pair, lane)
            _follow(rules, row, rows[ahead], findings, pair)
        if (
            lane >= 0
            and entry["driver"] == OURS
            and lane != entry["lane"]
            and lane != entry["also"]
        ):
            _audit_lane_change(rows, start, end, place, findings, lane)
    if row["lane"] == RAMP and row["x"] > rules.end - 0.1:
        _note_short_gap(row, entry, BY_US)
    entry["steps"][row["status"]] += 1
    entry["driven_at"] = row["t"]
    entry["emergency_steps"] += int(-row["u"] > row["decel"] + rules.acceleration_error - VIOLATION)
    if entry["first"]["excuse"] or entry["second"]["excuse"]:
        entry["excused_at"] = row["t"]
    is_excused = row["t"] <= entry["excused_at"] + rules.blind_time - VIOLATION
    entry["infeasible_by_us"] += int(row["status"] == Status.INFEASIBLE.value and not is_excused)


@compilable
def _audit_hand_back(
    rows: Table, start: int, end: int, place: int, findings: Records[LaneFindings]
) -> None:
    """A vehicle that moves over is SUMO's from then on, but that lane change was still ours."""
    row, entry = rows[place], findings[rows[place]["slot"]]
    if row["lane"] == entry["lane"] or row["lane"] == entry["also"]:
        return
    _audit_lane_change(rows, start, end, place, findings, row["lane"])
    ahead = _neighbour(rows, start, end, place, -1, row["lane"])
    if ahead != _NOBODY and findings[rows[ahead]["slot"]]["entered_lane"] < row["t"]:
        gap = rows[ahead]["x"] - rows[ahead]["length"] - row["x"] - row["min_gap"]
        if gap < 0.5 * row["tau"] * row["v"] + VIOLATION:
            _note_short_gap(row, entry, BY_US)


@compilable
def _audit_lane_change(
    rows: Table, start: int, end: int, place: int, findings: Records[LaneFindings], lane: int
) -> None:
    row, entry = rows[place], findings[rows[place]["slot"]]
    behind = _neighbour(rows, start, end, place, 1, lane)
    entry["lane_changes"] += 1
    if behind == _NOBODY or findings[rows[behind]["slot"]]["entered_lane"] == row["t"]:
        return  # A follower that came into the lane in the same step could not be seen there.
    follower = rows[behind]
    has_room = can_stop_behind(row, follower, False)
    if not has_room or (follower["driver"] == OURS and not can_stop_behind(row, follower, True)):
        entry["cut_in_at"] = row["t"]
        _note_short_gap(row, entry, BY_US)


@compilable
def _open(row: StepRow, entry: LaneFindings) -> None:
    entry["is_open"], entry["vehicle"], entry["road"] = True, row["vehicle"], row["road"]
    entry["arrival_time"], entry["appeared"] = row["arrival_time"], row["t"]
    entry["is_automated"], entry["driver"] = int(row["driver"] != HUMAN), HUMAN
    entry["lane"] = entry["also"] = entry["struck"] = entry["covered_by"] = _NOBODY
    entry["left"] = entry["merged"] = math.nan
    entry["excused_at"] = entry["driven_at"] = -math.inf
    entry["min_margin"], entry["cut_in_at"], entry["overbraked_at"] = math.inf, -math.inf, -math.inf
    start_measures(entry)


@compilable
def _note_passing(rules: LaneRules, row: StepRow, entry: LaneFindings) -> None:
    """Note when a vehicle drives past the end of the ramp, which may be the end of the site too."""
    if entry["is_before_end"] and (row["x"] > rules.end or row["lane"] < 0):
        reach = max(row["v"], entry["last_v"]) * row["dt"]
        if row["x"] > rules.end or entry["last_x"] + reach > rules.end:
            entry["merged"] = row["t"]
    is_driving_up = 0 <= row["x"] <= rules.end and row["event"] == NO_EVENT
    if is_driving_up and row["is_last"] and row["x"] + row["v"] * row["dt"] > rules.end:
        entry["merged"] = row["t"] + row["dt"]  # Its route ends within a step of there.
    entry["is_before_end"], entry["last_v"] = (
        is_driving_up and math.isnan(entry["merged"]),
        row["v"],
    )


@compilable
def _add_step(rules: LaneRules, row: StepRow, entry: LaneFindings) -> None:
    u, dt = row["u"], row["dt"]
    entry["energy"] += 0.5 * u * u * dt
    entry["fuel"] += fuel_rate(row["v"] + 0.5 * u * dt, u) * dt
    entry["hardest_braking"] = max(entry["hardest_braking"], -u)
    entry["standing"] = entry["standing"] + dt if row["v"] < STANDING else 0.0
    entry["longest_stop"] = max(entry["longest_stop"], entry["standing"])
    note_motion(entry, row["v"], u)
    _note_passing(rules, row, entry)
    entry["last_x"], entry["last_length"] = row["x"], row["length"]
    if 0 <= row["x"] <= rules.end:
        entry["last_lane"] = row["lane"]
    entry["was_teleported"] |= row["event"] == TELEPORTED
    entry["was_removed"] |= row["event"] == REMOVED
    entry["driver"], entry["lane"], entry["also"] = row["driver"], row["lane"], row["also"]


@compilable
def audit_lanes(rules: LaneRules, rows: Table, findings: Records[LaneFindings]) -> int:
    """Audit whole steps, and fill in their margins and causes. Return how many rows were done.

    It stops after a step in which a vehicle has left, so that the caller can empty that one's slot.
    """
    start, has_left = 0, False
    while start < len(rows) and not has_left:
        end = on_site = start
        while end < len(rows) and rows[end]["t"] == rows[start]["t"]:
            row, entry = rows[end], findings[rows[end]["slot"]]
            if not entry["is_open"]:
                _open(row, entry)
            for lane in (row["lane"], row["also"]):
                if lane >= 0 and lane != entry["lane"] and lane != entry["also"]:
                    entry["entered_lane"] = row["t"]
            row["rear_margin"], row["cause"] = math.nan, NO_CAUSE
            end, on_site = end + 1, on_site + int(row["lane"] >= 0)
        for place in range(start, on_site):
            if rows[place]["driver"] == OURS:
                _audit_ours(rules, rows, start, on_site, place, findings)
            elif findings[rows[place]["slot"]]["driver"] == OURS:
                _audit_hand_back(rows, start, on_site, place, findings)
            ahead = _neighbour(rows, start, on_site, place, -1, rows[place]["lane"])
            if ahead != _NOBODY and rows[ahead]["lane"] == rows[place]["lane"]:
                audit_overlap(rules, rows[place], rows[ahead], findings)
        audit_reported_collisions(rows, start, end, findings)
        measure_lanes(rules.end, rows, start, on_site, findings)
        for place in range(start, end):
            row, entry = rows[place], findings[rows[place]["slot"]]
            _add_step(rules, row, entry)
            if row["is_last"]:
                entry["left"], has_left = row["t"] + row["dt"], True
        start = end
    return start


LANE_AUDIT = Kernel("lane_audit", audit_lanes, load_steps=10_000, compile_steps=100_000)
