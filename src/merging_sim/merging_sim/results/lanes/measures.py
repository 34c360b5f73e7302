"""Take the measures of one step on an on-ramp, whose rows are sorted from front to back.

A ramp vehicle merges by changing lane, or through a *zipper*, in which its lane joins the main one
at its end. A vehicle's findings still have its lane and position of the step before.
"""

import math

from cav_controller.compilable import compilable
from cav_controller.law.model import NO_VEHICLE
from cav_controller.records import Records, Table
from cav_controller.road.map import MAIN, RAMP, SPARE

from ..measures.definitions import close_conflict, note_following, open_conflict
from ..rows import StepRow
from .findings import LaneFindings


@compilable
def _nearest(rows: Table, start: int, end: int, place: int, direction: int) -> int:
    """Return the next vehicle in the same lane. As in SUMO, one in two lanes counts in its own."""
    other = place + direction
    while start <= other < end and rows[other]["lane"] != rows[place]["lane"]:
        other += direction
    return other if start <= other < end else NO_VEHICLE


@compilable
def is_zipping_in(
    lane_end: float, row: StepRow, leader: StepRow, findings: Records[LaneFindings]
) -> bool:
    """Say whether the leader is passing through a zipper, with its rear still on the ramp."""
    if not max(row["x"], leader["x"] - leader["length"]) <= lane_end < leader["x"]:
        return False
    return findings[leader["slot"]]["last_lane"] == RAMP


@compilable
def _time_at(row: StepRow, entry: LaneFindings, x: float) -> float:
    """Return when in the last step the vehicle's front passed x, which it is now beyond."""
    share = 1.0 if entry["last_x"] >= x else (row["x"] - x) / (row["x"] - entry["last_x"])
    return row["t"] - share * row["dt"]


@compilable
def _open_conflicts_of_lane_change(
    rows: Table, start: int, end: int, place: int, findings: Records[LaneFindings]
) -> None:
    """Each of the two new followers has yet to reach the point at which its leader's rear is."""
    for leader, follower in (
        (_nearest(rows, start, end, place, -1), place),
        (place, _nearest(rows, start, end, place, 1)),
    ):
        if leader != NO_VEHICLE and follower != NO_VEHICLE:
            rear = rows[leader]["x"] - rows[leader]["length"]
            open_conflict(findings[rows[follower]["slot"]], rear, rows[place]["t"])


@compilable
def _open_conflict_at_lane_end(
    lane_end: float, rows: Table, end: int, place: int, findings: Records[LaneFindings]
) -> None:
    """The other lane's next vehicle has yet to reach this point. It does so only in a zipper."""
    row, entry = rows[place], findings[rows[place]["slot"]]
    other_lane = MAIN if entry["last_lane"] == RAMP else RAMP
    for other in range(place + 1, end):
        behind = findings[rows[other]["slot"]]
        if behind["last_lane"] == other_lane:
            open_conflict(behind, lane_end, _time_at(row, entry, lane_end + row["length"]))
            return


@compilable
def measure_lanes(
    lane_end: float, rows: Table, start: int, end: int, findings: Records[LaneFindings]
) -> None:
    """Measure the vehicles on the site, and fill in their leaders and gaps."""
    for place in range(start, end):
        row, entry = rows[place], findings[rows[place]["slot"]]
        ahead = _nearest(rows, start, end, place, -1)
        if ahead != NO_VEHICLE:
            leader = rows[ahead]
            row["leader"], row["gap"] = leader["vehicle"], leader["x"] - leader["length"] - row["x"]
            if not is_zipping_in(lane_end, row, leader, findings):
                note_following(entry, row["gap"], row["v"] - leader["v"])
        has_cleared = entry["last_x"] <= lane_end + row["length"] < row["x"]
        if has_cleared and entry["lane"] >= 0 and entry["last_lane"] < SPARE:
            _open_conflict_at_lane_end(lane_end, rows, end, place, findings)
        if row["x"] > entry["conflict_x"]:
            close_conflict(entry, _time_at(row, entry, entry["conflict_x"]))
        if row["lane"] != entry["lane"]:
            entry["conflict_x"] = math.inf
    for place in range(start, end):
        row, entry = rows[place], findings[rows[place]["slot"]]
        if entry["lane"] == RAMP and row["lane"] == MAIN and row["x"] <= lane_end:
            _open_conflicts_of_lane_change(rows, start, end, place, findings)
