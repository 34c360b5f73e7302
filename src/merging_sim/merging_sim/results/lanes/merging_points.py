"""The audit's own view of merging points: who is within a junction, and by which road."""

import math

from cav_controller.compilable import compilable
from cav_controller.records import Table
from cav_controller.road.map import GIVES_WAY, NO_LINK
from merging_coordinator.api import OURS

from ..rows import StepRow
from .findings import Books, LaneFindings
from .neighbours import NOBODY, SIGHT, first_from, next_ahead, x_as_before

_ROUNDING, _JUST_PASSED = 1e-6, 15.0  # m


@compilable
def meeting_ahead(books: Books, lane: int, x: float, turn: int) -> int:
    """Return a lane's first meeting whose point is not behind x, unless the vehicle turns off."""
    for number in range(books.road.lanes[lane]["first_link"], books.road.lanes[lane]["end_link"]):
        link = books.road.links[number]
        if link["at"] + _ROUNDING >= x and (number == turn or link["kind"] >= GIVES_WAY):
            return NO_LINK if number == turn or link["at"] > x + SIGHT else number
    return NO_LINK


@compilable
def yields_at(books: Books, meeting: int) -> bool:
    """Say whether the other road has the right of way, which it has not in a zipper."""
    return bool(books.road.links[books.road.links[meeting]["other"]]["kind"] > GIVES_WAY)


@compilable
def note_crossing(books: Books, row: StepRow, entry: LaneFindings) -> None:
    """Note whether a vehicle's front has come over the line of a junction in its last step."""
    if entry["lane"] < 0:
        return
    x, meeting = (
        x_as_before(row, entry),
        meeting_ahead(books, entry["lane"], entry["last_x"], entry["last_turn"]),
    )
    if meeting == NO_LINK and row["lane"] != entry["lane"]:
        meeting = meeting_ahead(books, row["lane"], row["x"] - x + entry["last_x"], row["turn"])
        x = row["x"]
    if meeting == NO_LINK or x <= books.road.links[meeting]["parted"] + _ROUNDING:
        return
    point = books.road.links[meeting]["at"] - x + row["x"] + row["shift"]
    if abs(point - entry["point"]) > 0.01:
        entry["met"], entry["met_at"], entry["point"] = meeting, row["t"], point


@compilable
def foe_ahead(books: Books, rows: Table, row: StepRow) -> tuple[int, float]:
    """Return the place of the next vehicle ahead that is in the junction by the other road.

    The second value is how far off its rear is, as if both came by one road.
    """
    meeting = meeting_ahead(books, row["lane"], row["x"], row["turn"])
    if meeting == NO_LINK:
        return NOBODY, math.inf
    link = books.road.links[meeting]
    other, x = books.road.links[link["other"]], row["x"] + link["shift"]
    foe = first_from(books, rows, other["source"], max(x, other["parted"]) + _ROUNDING)
    is_waiting = link["kind"] == GIVES_WAY and row["x"] <= link["parted"]
    if foe == NOBODY or is_waiting or rows[foe]["x"] > other["at"]:
        return NOBODY, math.inf
    return foe, rows[foe]["x"] - rows[foe]["length"] - x


@compilable
def last_entry_ahead(books: Books, rows: Table, row: StepRow) -> float:
    """Return when SUMO last put a foe in the way, over its line or from the next lane."""
    road, latest = books.road, -math.inf
    if not len(road.feeders):
        return latest
    last = road.links[road.lanes[row["lane"]]["end_link"] - 1]
    for lane, x in ((row["lane"], row["x"]), (last["target"], row["x"] + last["shift"])):
        for number in range(road.lanes[lane]["first_link"], road.lanes[lane]["end_link"]):
            link = road.links[number]
            if link["kind"] >= GIVES_WAY and x <= link["at"] <= x + SIGHT:
                other = road.links[link["other"]]
                level = min(other["parted"], x + link["shift"] - _JUST_PASSED)
                foe = first_from(books, rows, other["source"], level)
                while foe != NOBODY and rows[foe]["x"] <= other["at"]:
                    latest = max(latest, books.vehicles[rows[foe]["slot"]]["surprised_at"])
                    foe = next_ahead(books, rows[foe], other["source"])
        if not last["leads_on"] or last["source"] != row["lane"]:
            break
    return latest


@compilable
def is_passed_in_a_zipper(books: Books, rows: Table, row: StepRow) -> bool:
    """Say whether a vehicle is over its line, and one of SUMO's has drawn level before its own."""
    meeting = meeting_ahead(books, row["lane"], row["x"], row["turn"])
    if meeting == NO_LINK or row["x"] <= books.road.links[meeting]["parted"]:
        return False
    link = books.road.links[meeting]
    other = books.road.links[link["other"]]
    foe = first_from(books, rows, other["source"], row["x"] + link["shift"])
    is_level = foe != NOBODY and rows[foe]["x"] <= other["parted"] and rows[foe]["driver"] != OURS
    return bool(is_level and link["kind"] == other["kind"])


@compilable
def has_a_foe_within(books: Books, rows: Table, row: StepRow, gap: float) -> bool:
    """Say whether a vehicle follows one on the other road, which is less than `gap` ahead."""
    meeting = meeting_ahead(books, row["lane"], row["x"], row["turn"])
    while meeting != NO_LINK and books.road.links[meeting]["at"] < row["x"] + SIGHT:
        link = books.road.links[meeting]
        other, x = books.road.links[link["other"]], row["x"] + link["shift"]
        foe = first_from(books, rows, other["source"], x)
        if foe != NOBODY and rows[foe]["x"] <= min(other["at"], x + gap + rows[foe]["length"]):
            has_a_gap = link["other"] in (rows[foe]["cleared"], rows[foe]["crossed"])
            if has_a_gap or not yields_at(books, link["other"]):
                return True
        meeting = meeting_ahead(books, row["lane"], link["at"] + 2 * _ROUNDING, row["turn"])
    return False


@compilable
def foe_behind(books: Books, rows: Table, row: StepRow) -> tuple[int, float]:
    """Return the next vehicle behind on the other road, and its distance from this one's rear."""
    entry = books.vehicles[row["slot"]]
    meeting = books.road.links[entry["met"]]["other"]
    other, nearest = books.road.links[meeting], NOBODY
    x = row["x"] + row["shift"] - entry["point"] + other["at"]
    place = books.lanes[other["source"]]["of_all"] - 1
    while place != NOBODY and rows[place]["x"] < min(x, other["at"]):
        its = rows[place]
        is_own = its["lane"] == other["source"]
        if is_own and meeting_ahead(books, its["lane"], its["x"], its["turn"]) == meeting:
            nearest = place
        place = next_ahead(books, its, other["source"])
    return nearest, math.inf if nearest == NOBODY else x - row["length"] - rows[nearest]["x"]


@compilable
def junction_of(books: Books, row: StepRow) -> tuple[int, float]:
    """Return the meeting that a vehicle is in or is coming to, and its distance from the point."""
    entry = books.vehicles[row["slot"]]
    distance = entry["point"] - row["x"] - row["shift"]
    if distance > -row["length"]:
        return entry["met"], distance
    meeting = (
        NO_LINK if row["lane"] < 0 else meeting_ahead(books, row["lane"], row["x"], row["turn"])
    )
    return meeting, math.inf if meeting == NO_LINK else books.road.links[meeting]["at"] - row["x"]
