"""The causes of short gaps and collisions among lanes, and which one a collision has."""

from cav_controller.compilable import compilable
from cav_controller.law.model import NO_VEHICLE
from cav_controller.records import Records, Table
from cav_controller.road.map import GIVES_WAY, NO_LANE, NO_LINK
from merging_coordinator.api import HUMAN, OURS

from ..measures.definitions import note_collision
from ..rows import (
    BY_AUTOMATED,
    BY_CUT_IN,
    BY_HAND_OVER,
    BY_HUMAN,
    BY_US,
    NO_CAUSE,
    TELEPORTED,
    VIOLATION,
    StepRow,
)
from .findings import Books, LaneFindings
from .merging_points import junction_of
from .neighbours import is_joining

_ANSWERABLE = 10.0  # s after a lane change for which a follower's collision may be its fault
_HANDING_BACK = 3.0  # s after we last drove a vehicle in which its collision is the hand-over's


@compilable
def cause_of(other: StepRow) -> int:
    """Return the cause of what another vehicle has done, which says who drives that vehicle."""
    return BY_HUMAN if other["driver"] == HUMAN else BY_AUTOMATED


@compilable
def has_struck(one: StepRow, other: StepRow, findings: Records[LaneFindings]) -> bool:
    """SUMO may let a vehicle go on through the one that it has struck, and become its leader."""
    return findings[one["slot"]]["struck"] == other["vehicle"]


@compilable
def _cause_of_collision(row: StepRow, victim: StepRow, findings: Records[LaneFindings]) -> int:
    """Say why the vehicle of `row` has run into `victim`."""
    entry = findings[row["slot"]]
    if row["t"] < findings[victim["slot"]]["cut_in_at"] + _ANSWERABLE:
        return BY_US
    if row["driver"] == OURS:
        for pair in (entry["first"], entry["second"]):
            if pair["leader"] == victim["vehicle"]:
                excuse: int = pair["excuse"]
                return excuse or BY_US
        # The victim was not its leader, so one of the two has come from the side in this step.
        is_changing = row["change"] != NO_LANE or row["also"] != NO_LANE
        return BY_US if is_changing or victim["driver"] == OURS else BY_CUT_IN
    if victim["change"] == row["lane"] != NO_LANE and victim["lane"] not in (
        row["lane"],
        row["also"],
    ):
        return BY_US  # We were moving the victim into its lane.
    if row["t"] < entry["driven_at"] + _HANDING_BACK:
        return BY_HAND_OVER
    return NO_CAUSE if row["driver"] == victim["driver"] == HUMAN else cause_of(row)


@compilable
def _count(row: StepRow, victim: StepRow, cause: int, findings: Records[LaneFindings]) -> None:
    if has_struck(row, victim, findings) or has_struck(victim, row, findings):
        return
    entry = findings[row["slot"]]
    entry["struck"] = victim["vehicle"]
    entry["collisions"][cause] += 1
    entry["collided"] = entry["collided"] if entry["collided"] < row["t"] else row["t"]
    note_collision(entry)


@compilable
def audit_overlap(row: StepRow, leader: StepRow, gap: float, books: Books) -> None:
    """Count a collision if a vehicle's front is past the rear of the one ahead in its lane."""
    findings = books.vehicles
    if gap >= VIOLATION or is_joining(leader, books):
        return
    # A leader that gets a longer type may cover its follower. SUMO reports it if that counts.
    if 0 < findings[leader["slot"]]["last_length"] < leader["length"]:
        findings[row["slot"]]["covered_by"] = leader["vehicle"]
    if findings[row["slot"]]["covered_by"] == leader["vehicle"]:
        return
    cause = _cause_of_collision(row, leader, findings)
    # SUMO's drivers may pass one that is partly in another lane. SUMO reports it if they touch.
    is_passing = (
        max(row["also"], leader["also"]) >= 0 and max(row["driver"], leader["driver"]) < OURS
    )
    if cause == BY_US or not is_passing:
        _count(row, leader, cause, findings)


@compilable
def _is_entering(books: Books, row: StepRow, meeting: int, distance: float) -> bool:
    """Say whether we drive a vehicle over a line at which it gives way, in this step."""
    link, gone = (
        books.road.links[meeting],
        max(row["v"], row["v"] + row["u"] * row["dt"]) * row["dt"],
    )
    is_crossing = 0 <= distance - link["at"] + link["parted"] < gone
    return bool(row["driver"] == OURS and link["kind"] == GIVES_WAY and is_crossing)


@compilable
def _count_in_junction(books: Books, one: StepRow, its: StepRow) -> bool:
    """Count a collision if the two come by different roads. SUMO may name either of them first."""
    (own, distance), (other, further) = junction_of(books, one), junction_of(books, its)
    if own == NO_LINK or books.road.links[own]["other"] != other:
        return False
    is_ours = _is_entering(books, one, own, distance) or _is_entering(books, its, other, further)
    if further > distance:
        one, its = its, one
    _count(
        one,
        its,
        BY_US if is_ours else _cause_of_collision(one, its, books.vehicles),
        books.vehicles,
    )
    return True


@compilable
def audit_reported_collisions(books: Books, rows: Table, start: int, end: int) -> None:
    """Count SUMO's collisions in one step. By default it takes a vehicle away before we see it."""
    findings = books.vehicles
    for place in range(start, end):
        if rows[place]["struck"] != NO_VEHICLE:
            for other in range(start, end):
                if rows[other]["vehicle"] == rows[place]["struck"]:
                    one, its = rows[place], rows[other]
                    has_crashed = its["struck"] not in (NO_VEHICLE, one["vehicle"])
                    if has_crashed and its["event"] == TELEPORTED and its["x"] < one["x"]:
                        _count(one, its, BY_CUT_IN, findings)  # SUMO has just put it down there.
                        continue
                    if _count_in_junction(books, one, its):
                        continue
                    is_behind = its["x"] < one["x"] - one["length"]
                    if is_behind and its["lane"] in (one["lane"], one["also"]):
                        one, its = its, one  # With sublanes, SUMO may name the one that was hit.
                    _count(one, its, _cause_of_collision(one, its, findings), findings)
