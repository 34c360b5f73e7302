"""Audit the true motion among lanes, and give each short gap and each collision its cause.

It reads nothing but the map, each vehicle's lanes, motion, type and route, who drives it, and the
collisions that SUMO reports. SUMO's vehicles have states only at the ends of steps, so those
instants are checked.
"""

import math

import numpy as np

from cav_controller.compilable import compilable
from cav_controller.law.model import Status
from cav_controller.records import Table, layout
from cav_controller.road.map import NO_MERGE, RoadMap
from merging_coordinator.api import AUTOMATED, HUMAN, OURS

from ...compiler.kernel import Kernel
from ..measures.definitions import STANDING, fuel_rate, start_measures
from ..rows import BY_US, NO_CAUSE, REMOVED, TELEPORTED, VIOLATION, StepRow
from .causes import audit_overlap, audit_reported_collisions
from .findings import Books, LaneFindings, MergeFindings, Rearmost
from .following import follow, is_a_surprise, meet, note_short_gap, swap
from .measures import measure_lanes, measure_merges
from .merging_points import (
    foe_ahead,
    foe_behind,
    has_a_foe_within,
    is_passed_in_a_zipper,
    last_entry_ahead,
    note_crossing,
    yields_at,
)
from .neighbours import (
    NOBODY,
    clear_lanes,
    follower_of,
    is_crowded_at_a_fork,
    leader_of,
    line_up,
    note_link,
    x_as_before,
)
from .worst_stops import LaneRules, can_stop_at_once, can_stop_behind

_TRACE = 0.01  # m; a stop is taken to be half of this longer, so that a crawl does not count
_HIDDEN = 5  # vehicles beyond a leader, among which such a one is looked for


@compilable
def _is_new_in(lane: int, entry: LaneFindings) -> bool:
    """Say whether a vehicle has come into a lane from the side in its last step."""
    return (
        lane >= 0 and lane not in (entry["lane"], entry["also"]) and not entry["has_followed_link"]
    )


@compilable
def _has_given_way(books: Books, row: StepRow, entry: LaneFindings) -> bool:
    """Say whether a vehicle has come over a line onto a major road in its last step."""
    return entry["met_at"] == row["t"] and yields_at(books, entry["met"])


@compilable
def _has_a_surprise_ahead(rules: LaneRules, books: Books, rows: Table, place: int) -> bool:
    """Say whether SUMO has just put a vehicle in the way, behind one that hides it."""
    row, entry = rows[place], books.vehicles[rows[place]["slot"]]
    for first in (entry["ahead"], entry["ahead_in_second"]):
        ahead = first
        for _ in range(_HIDDEN):
            if ahead == NOBODY:
                break
            if is_a_surprise(rules, row, books.vehicles[rows[ahead]["slot"]]):
                return True
            ahead = books.vehicles[rows[ahead]["slot"]]["ahead"]
    if is_passed_in_a_zipper(books, rows, row):
        return True
    latest = max(entry["crowded_at"], last_entry_ahead(books, rows, row))
    return bool(row["t"] <= latest + rules.blind_time + row["dt"])


@compilable
def _audit_ours(rules: LaneRules, books: Books, rows: Table, end: int, place: int) -> None:
    row, findings = rows[place], books.vehicles
    entry = findings[row["slot"]]
    first, _ = leader_of(books, rows, row, row["lane"], entry["ahead"])
    has_joined = first != NOBODY and rows[first]["vehicle"] == entry["second"]["leader"]
    if row["lane"] == entry["also"] or (has_joined and entry["also"] < 0):
        swap(entry["first"], entry["second"])
    for is_second in (False, True):
        lane, pair, ahead, gap = row["lane"], entry["first"], entry["ahead"], 0.0
        if is_second:
            lane, pair, ahead = row["also"], entry["second"], entry["ahead_in_second"]
        if lane >= 0:
            ahead, gap = leader_of(books, rows, row, lane, ahead)
        else:
            ahead, gap = foe_ahead(books, rows, row)
        has_changed = entry["driver"] == OURS and _is_new_in(lane, entry)
        if ahead == NOBODY:
            pair["leader"], pair["excuse"] = NOBODY, NO_CAUSE
        else:
            leader, gap = rows[ahead], gap - row["min_gap"]
            if pair["leader"] != leader["vehicle"] or entry["driver"] != OURS:
                its = findings[leader["slot"]]
                is_as_checked = has_changed and its["entered_lane"] < row["t"]
                is_as_checked = is_as_checked and entry["checked"] == leader["vehicle"]
                meet(rules, row, leader, gap, books, pair, is_as_checked)
            if not is_second and has_a_foe_within(books, rows, row, gap + row["min_gap"]):
                pair["floor"] = 0.0  # The time gap is owed to the nearest leader alone.
            follow(rules, row, leader, gap, findings, pair)
        if has_changed:
            _audit_lane_change(rules, books, rows, end, place, lane)
    if row["x"] > row["line"] - 0.1:
        note_short_gap(row, entry, BY_US)
    entry["steps"][row["status"]] += 1
    entry["driven_at"] = row["t"]
    entry["emergency_steps"] += int(-row["u"] > row["decel"] + rules.acceleration_error - VIOLATION)
    if is_crowded_at_a_fork(books, rows, row):
        entry["crowded_at"] = row["t"]
    is_infeasible = row["status"] == Status.INFEASIBLE.value
    if (
        entry["first"]["excuse"]
        or entry["second"]["excuse"]
        or (is_infeasible and _has_a_surprise_ahead(rules, books, rows, place))
    ):
        entry["excused_at"] = row["t"]
    is_excused = row["t"] <= entry["excused_at"] + rules.blind_time - VIOLATION
    # An excuse lasts while the steps stay infeasible, as after a cut-in that ends in a stand.
    if is_infeasible and is_excused:
        entry["excused_at"] = row["t"]
    entry["infeasible_by_us"] += int(is_infeasible and not is_excused)


@compilable
def _audit_hand_back(rules: LaneRules, books: Books, rows: Table, end: int, place: int) -> None:
    """A lane change in a vehicle's last step as ours was still ours."""
    row, entry = rows[place], books.vehicles[rows[place]["slot"]]
    if not _is_new_in(row["lane"], entry):
        return
    _audit_lane_change(rules, books, rows, end, place, row["lane"])
    ahead, gap = leader_of(books, rows, row, row["lane"], entry["ahead"])
    is_short = ahead != NOBODY and gap - row["min_gap"] < VIOLATION
    if is_short and books.vehicles[rows[ahead]["slot"]]["surprised_at"] < row["t"]:
        note_short_gap(row, entry, BY_US)


@compilable
def _audit_lane_change(
    rules: LaneRules, books: Books, rows: Table, end: int, place: int, lane: int
) -> None:
    row, findings = rows[place], books.vehicles
    entry, behind = findings[row["slot"]], follower_of(books, rows, end, place, lane)
    entry["lane_changes"] += 1
    if behind == NOBODY or findings[rows[behind]["slot"]]["entered_lane"] == row["t"]:
        return  # A follower that came into the lane in the same step could not be seen there.
    if not can_stop_behind(rules, row, rows[behind], -findings[rows[behind]["slot"]]["last_u"]):
        entry["cut_in_at"] = row["t"]
        note_short_gap(row, entry, BY_US)


@compilable
def _audit_crossing(rules: LaneRules, books: Books, rows: Table, row: StepRow) -> None:
    """A driver with the right of way sees a vehicle from the step in which it crosses its line."""
    entry = books.vehicles[row["slot"]]
    behind, gap = foe_behind(books, rows, row)
    if behind == NOBODY or rows[behind]["driver"] == OURS:
        return  # The audit of that vehicle's own gap covers it.
    is_new = is_a_surprise(rules, row, books.vehicles[rows[behind]["slot"]])
    if not (is_new or can_stop_at_once(row, rows[behind], gap)):
        entry["cut_in_at"] = row["t"]
        note_short_gap(row, entry, BY_US)


@compilable
def _open(row: StepRow, entry: LaneFindings) -> None:
    entry["is_open"], entry["vehicle"], entry["road"] = True, row["vehicle"], row["road"]
    entry["arrival_time"] = row["arrival_time"]
    entry["appeared"] = row["t"]
    entry["kind"], entry["collided"] = row["kind"], math.nan
    entry["min_gap"], entry["tau"], entry["decel"] = row["min_gap"], row["tau"], row["decel"]
    entry["is_automated"] = int(row["driver"] != HUMAN)
    entry["driver"] = HUMAN
    entry["merge"] = NO_MERGE
    entry["lane"] = entry["also"] = entry["last_lane"] = entry["struck"] = entry["covered_by"] = (
        NOBODY
    )
    entry["left"] = entry["merged"] = math.nan
    entry["excused_at"] = entry["driven_at"] = entry["surprised_at"] = -math.inf
    entry["cut_in_at"] = entry["braked_hard_at"] = entry["overbraked_at"] = -math.inf
    entry["min_margin"], entry["crowded_at"] = math.inf, -math.inf
    entry["met_at"] = entry["point"] = -math.inf
    start_measures(entry)


@compilable
def _begin_step(rules: LaneRules, books: Books, row: StepRow, entry: LaneFindings) -> None:
    if not entry["is_open"]:
        _open(row, entry)
    row["rear_margin"], row["cause"], joined_at = math.nan, NO_CAUSE, entry["joined_at"]
    if row["lane"] < 0:
        return
    note_link(books, row, entry)
    note_crossing(books, row, entry)
    if (
        _is_new_in(row["lane"], entry)
        or _is_new_in(row["also"], entry)
        or entry["joined_at"] > joined_at
    ):
        entry["entered_lane"] = row["t"]
    entry["braked"], gone = 0.0, x_as_before(row, entry) - entry["last_x"]
    if row["v"] == 0 < entry["last_v"] and entry["lane"] >= 0 and not rules.euler_lead:
        # A ballistic stop within a step is harder than the change of speed shows.
        entry["braked"] = entry["last_v"] * entry["last_v"] / (2 * max(gone, 0.0) + _TRACE)
    braking = max(-row["u"], entry["braked"])
    if braking > max(row["decel"], rules.hardest_decel) + rules.acceleration_error - VIOLATION:
        entry["braked_hard_at"] = row["t"]
    is_stopped_dead = braking > max(row["decel"], row["emergency_decel"]) - VIOLATION
    has_come_in = entry["entered_lane"] == row["t"] or _has_given_way(books, row, entry)
    is_put_in = entry["driver"] != OURS and (has_come_in or is_stopped_dead)
    if is_put_in or row["length"] > entry["last_length"]:
        entry["surprised_at"] = row["t"]
    elif entry["entered_lane"] == row["t"]:
        entry["surprised_at"] = -math.inf  # We have put it into this lane.


@compilable
def _add_step(books: Books, row: StepRow, entry: LaneFindings) -> None:
    u, dt = row["u"], row["dt"]
    entry["energy"] += 0.5 * u * u * dt
    entry["fuel"] += fuel_rate(row["v"] + 0.5 * u * dt, u) * dt
    entry["hardest_braking"] = max(entry["hardest_braking"], -u)
    entry["standing"] = entry["standing"] + dt if row["v"] < STANDING else 0.0
    entry["longest_stop"] = max(entry["longest_stop"], entry["standing"])
    distance = max(row["v"] + 0.5 * u * dt, 0.0) * dt
    if row["driver"] == OURS:
        entry["driven"] += distance
    elif row["driver"] != HUMAN:
        entry["left_to_sumo"][row["reason"]] += distance
    measure_merges(books, row, entry)
    entry["last_x"], entry["last_length"], entry["last_v"] = row["x"], row["length"], row["v"]
    entry["last_u"], entry["last_shift"], entry["checked"] = u, row["shift"], row["new_leader"]
    entry["last_turn"] = row["turn"]
    entry["was_teleported"] |= row["event"] == TELEPORTED
    entry["was_removed"] |= row["event"] == REMOVED
    entry["driver"], entry["lane"], entry["also"] = row["driver"], row["lane"], row["also"]
    if row["event"] == TELEPORTED:  # SUMO puts it down anywhere.
        entry["driver"] = min(row["driver"], AUTOMATED)
        entry["lane"] = NOBODY
        entry["also"] = NOBODY


@compilable
def audit_lanes(rules: LaneRules, books: Books, rows: Table) -> int:
    """Audit whole steps, and fill in their margins and causes. Return how many rows were done.

    It stops after a step in which a vehicle has left, so that the caller can empty that one's slot.
    """
    start, has_left, findings = 0, False, books.vehicles
    while start < len(rows) and not has_left:
        end = on_map = start
        while end < len(rows) and rows[end]["t"] == rows[start]["t"]:
            _begin_step(rules, books, rows[end], findings[rows[end]["slot"]])
            end, on_map = end + 1, on_map + int(rows[end]["lane"] >= 0)
        line_up(books, rows, start, on_map)
        for place in range(start, on_map):
            row, entry = rows[place], findings[rows[place]["slot"]]
            if row["driver"] == OURS:
                _audit_ours(rules, books, rows, on_map, place)
            elif entry["driver"] == OURS:
                _audit_hand_back(rules, books, rows, on_map, place)
            if entry["driver"] == OURS and _has_given_way(books, row, entry):
                _audit_crossing(rules, books, rows, row)
            ahead, gap = leader_of(books, rows, row, row["lane"], entry["ahead"])
            if ahead != NOBODY and rows[ahead]["also"] != row["lane"]:
                audit_overlap(row, rows[ahead], gap, books)
        audit_reported_collisions(books, rows, start, end)
        measure_lanes(books, rows, start, on_map)
        clear_lanes(books, rows, start, on_map)
        for place in range(start, end):
            row, entry = rows[place], findings[rows[place]["slot"]]
            _add_step(books, row, entry)
            if row["is_last"]:
                entry["left"], has_left = row["t"] + row["dt"], True
        start = end
    return start


def new_books(road: RoadMap, slots: int) -> Books:
    merges = np.zeros(len(road.merges), layout(MergeFindings))
    start_measures(merges)
    vehicles = np.zeros(slots, layout(LaneFindings))
    lanes = np.zeros(len(road.lanes), layout(Rearmost))
    return Books(road._replace(labels=None), vehicles, merges, lanes)


LANE_AUDIT = Kernel("lane_audit", audit_lanes, load_steps=10_000, compile_steps=100_000)
