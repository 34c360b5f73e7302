"""Take the measures of one step among lanes, whose rows are sorted from front to back.

A vehicle merges by changing lane, or through a *zipper*, in which its lane joins the other at its
end. A vehicle's findings still have its lane and position of the step before.
"""

import math

from cav_controller.compilable import compilable
from cav_controller.records import Table
from cav_controller.road.map import NO_MERGE, is_a_point, merge_near

from ..measures.definitions import close_conflict, note_following, note_motion, open_conflict
from ..rows import NO_EVENT, StepRow
from .findings import Books, LaneFindings, MergeFindings
from .neighbours import NOBODY, is_joining, leader_of, x_as_before

_FARTHEST = 1000.0  # m behind a lane's end, in which its next vehicle is looked for


@compilable
def _time_at(row: StepRow, entry: LaneFindings, x: float) -> float:
    """Return when in the last step the vehicle's front passed x, which it is now beyond."""
    share = 1.0 if entry["last_x"] >= x else (row["x"] - x) / (row["x"] - entry["last_x"])
    return row["t"] - share * row["dt"]


@compilable
def _open_conflicts_of_lane_change(books: Books, rows: Table, end: int, place: int) -> None:
    """Each of the two new followers has yet to reach the point at which its leader's rear is."""
    behind = place + 1
    while behind < end and rows[behind]["lane"] != rows[place]["lane"]:
        behind += 1
    for leader, follower in (
        (books.vehicles[rows[place]["slot"]]["ahead_by_itself"], place),
        (place, behind),
    ):
        if leader != NOBODY and follower < end:
            rear = rows[leader]["x"] - rows[leader]["length"]
            open_conflict(books.vehicles[rows[follower]["slot"]], rear, rows[place]["t"])


@compilable
def _open_conflict_at_lane_end(books: Books, rows: Table, end: int, place: int) -> None:
    """The other lane's next vehicle has yet to reach this point. It does so only in a zipper."""
    row, entry = rows[place], books.vehicles[rows[place]["slot"]]
    merge = books.road.merges[entry["merge"]]
    line, minor, major = merge["line"], merge["minor"], merge["major"]
    has_cleared = entry["last_x"] <= line + row["length"] < row["x"]
    is_weave = books.road.lanes[minor]["end"] > line + 2 * row["length"] + 30.0
    if not has_cleared or is_weave or entry["last_lane"] not in (minor, major):
        return
    for other in range(place + 1, end):
        behind = books.vehicles[rows[other]["slot"]]
        if behind["last_lane"] == minor + major - entry["last_lane"]:
            open_conflict(behind, line, _time_at(row, entry, line + row["length"]))
        if (
            behind["last_lane"] == minor + major - entry["last_lane"]
            or rows[other]["x"] < line - _FARTHEST
        ):
            return


@compilable
def measure_lanes(books: Books, rows: Table, start: int, end: int) -> None:
    """Measure the vehicles on the map, and fill in their leaders and gaps."""
    for place in range(start, end):
        row, entry = rows[place], books.vehicles[rows[place]["slot"]]
        ahead, gap = leader_of(books, rows, row, row["lane"], entry["ahead_by_itself"])
        is_near = entry["merge"] != NO_MERGE
        if ahead != NOBODY:
            leader = rows[ahead]
            row["leader"], row["gap"] = leader["vehicle"], gap
            if not is_joining(leader, books):
                note_following(entry, gap, row["v"] - leader["v"])
                if is_near:
                    note_following(books.merges[entry["merge"]], gap, row["v"] - leader["v"])
        if is_near and not is_a_point(books.road, entry["merge"]):
            _open_conflict_at_lane_end(books, rows, end, place)
        if row["x"] > entry["conflict_x"]:
            time = _time_at(row, entry, entry["conflict_x"])
            close_conflict(entry, time)
            if is_near:
                books.merges[entry["merge"]]["conflict_since"] = entry["conflict_since"]
                close_conflict(books.merges[entry["merge"]], time)
        if row["lane"] != entry["lane"]:
            entry["conflict_x"] = math.inf
    for place in range(start, end):
        row, entry = rows[place], books.vehicles[rows[place]["slot"]]
        if entry["merge"] != NO_MERGE and entry["lane"] != row["lane"]:
            merge = books.road.merges[entry["merge"]]
            is_merging = entry["lane"] == merge["minor"] and row["lane"] == merge["major"]
            if is_merging and row["x"] <= merge["line"]:
                _open_conflicts_of_lane_change(books, rows, end, place)


@compilable
def _note_passing(entry: LaneFindings, merge: MergeFindings, time: float) -> None:
    entry["merged"], merge["first"] = time, merge["first"] if merge["passed"] else time
    merge["passed"], merge["last"] = merge["passed"] + 1, max(merge["last"], time)


@compilable
def _measure_at_point(books: Books, row: StepRow, entry: LaneFindings) -> None:
    """Count those who pass a merging point, and the time since the other road's last one did."""
    before, now = entry["last_x"] + entry["last_shift"], row["x"] + row["shift"]
    if (
        row["lane"] < 0
        or math.isinf(entry["point"])
        or before > entry["point"] + row["length"]
        or now <= max(entry["point"], before)
    ):
        return
    number = books.road.links[entry["met"]]["merge"]
    merge, pace = books.merges[number], row["dt"] / (now - before)
    if before <= entry["point"] and is_a_point(books.road, number):
        time = row["t"] - (now - entry["point"]) * pace
        if merge["passed"] and merge["last_met"] != entry["met"]:
            entry["conflict_since"] = merge["conflict_since"] = merge["cleared_at"]
            close_conflict(entry, time)
            close_conflict(merge, time)
        _note_passing(entry, merge, time)
    if now > entry["point"] + row["length"]:
        merge["last_met"] = entry["met"]
        merge["cleared_at"] = row["t"] - (now - entry["point"] - row["length"]) * pace


@compilable
def measure_merges(books: Books, row: StepRow, entry: LaneFindings) -> None:
    """Count a vehicle's stops and its passing of a line, for itself and for the merge near it."""
    stops, hard_brakings, number = entry["stops"], entry["hard_brakings"], entry["merge"]
    note_motion(entry, row["v"], row["u"])
    _measure_at_point(books, row, entry)
    is_beside = number != NO_MERGE and not is_a_point(books.road, number)
    if is_beside and entry["last_x"] <= books.road.merges[number]["line"]:
        # Off the map, as in the third release's bags, only its speed tells that it has passed.
        x = entry["last_x"] + max(row["v"], entry["last_v"]) * row["dt"]
        if (x_as_before(row, entry) if row["lane"] >= 0 else x) > books.road.merges[number]["line"]:
            _note_passing(entry, books.merges[number], row["t"])
    is_driving = row["lane"] >= 0 and row["event"] == NO_EVENT
    entry["merge"] = number = (
        merge_near(books.road, row["lane"], row["x"]) if is_driving else NO_MERGE
    )
    if number == NO_MERGE:
        return
    merge, line = books.merges[number], books.road.merges[number]["line"]
    merge["stops"] += entry["stops"] - stops
    merge["hard_brakings"] += entry["hard_brakings"] - hard_brakings
    merge["distance"] += max(row["v"] + 0.5 * row["u"] * row["dt"], 0.0) * row["dt"]
    merge["seconds"] += row["dt"]
    if row["x"] <= line:
        entry["last_lane"] = row["lane"]
        if (
            row["is_last"]
            and row["x"] + row["v"] * row["dt"] > line
            and not is_a_point(books.road, number)
        ):
            _note_passing(entry, merge, row["t"] + row["dt"])  # Its route ends just past there.
