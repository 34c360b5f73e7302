"""The audit's own search for who is ahead of whom. It shares no code with the coordinator's."""

import math

from cav_controller.compilable import compilable
from cav_controller.records import Table
from cav_controller.road.map import BRANCH, FORK, GIVES_WAY, JOIN

from ..rows import StepRow
from .findings import Books, LaneFindings

NOBODY = -1
SIGHT = 300.0  # m for which the search follows links
_MOST_LINKS = 64
_JUST_PASSED, _ROUNDING = 5.0, 1e-6  # m
_LONGEST = 30.0  # m; no vehicle's rear is further behind its front


@compilable
def line_up(books: Books, rows: Table, start: int, end: int) -> None:
    """Note the next vehicle ahead in each one's lanes, for one step's rows from front to back."""
    for place in range(start, end):
        row = rows[place]
        entry, lane = books.vehicles[row["slot"]], books.lanes[row["lane"]]
        entry["ahead"], entry["ahead_by_itself"] = lane["of_all"] - 1, lane["by_itself"] - 1
        lane["of_all"] = lane["by_itself"] = place + 1
        entry["ahead_in_second"] = NOBODY
        if row["also"] >= 0:
            entry["ahead_in_second"] = books.lanes[row["also"]]["of_all"] - 1
            books.lanes[row["also"]]["of_all"] = place + 1


@compilable
def clear_lanes(books: Books, rows: Table, start: int, end: int) -> None:
    for place in range(start, end):
        for lane in (rows[place]["lane"], max(rows[place]["also"], 0)):
            books.lanes[lane]["of_all"] = books.lanes[lane]["by_itself"] = 0


@compilable
def next_ahead(books: Books, row: StepRow, lane: int) -> int:
    entry = books.vehicles[row["slot"]]
    return entry["ahead"] if row["lane"] == lane else entry["ahead_in_second"]


@compilable
def first_from(books: Books, rows: Table, lane: int, x: float) -> int:
    """Return the place of a lane's rearmost vehicle whose front is at x or beyond."""
    place = books.lanes[lane]["of_all"] - 1
    while place != NOBODY and rows[place]["x"] < x:
        place = next_ahead(books, rows[place], lane)
    return place


@compilable
def leader_of(books: Books, rows: Table, row: StepRow, lane: int, ahead: int) -> tuple[int, float]:
    """Return the place of the first rear on a vehicle's way along a lane, and how far off it is.

    `ahead` is the next vehicle in that lane itself. Nobody counts who is past a merging point at
    which the vehicle has yet to give way.
    """
    road, x, leader, nearest = books.road, row["x"], NOBODY, math.inf
    since = x - _ROUNDING
    for _ in range(_MOST_LINKS):
        front, rear, joined_at, onward = math.inf, math.inf, -math.inf, NOBODY
        if ahead != NOBODY:
            front, rear = rows[ahead]["x"], rows[ahead]["x"] - rows[ahead]["length"]
            joined_at = books.vehicles[rows[ahead]["slot"]]["joined_at"]
        for number in range(road.lanes[lane]["first_link"], road.lanes[lane]["end_link"]):
            link = road.links[number]
            if link["at"] > min(front, x + SIGHT):
                break
            if link["kind"] == GIVES_WAY and since <= link["parted"]:
                ahead = NOBODY
                break
            if not since <= link["at"] <= max(rear, joined_at + _ROUNDING):
                continue
            if link["leads_on"] or number == row["turn"]:
                onward, ahead = number, NOBODY
                break
            last = books.lanes[link["target"]]["of_all"] - 1
            if link["kind"] == FORK and last != NOBODY:
                tail = rows[last]["x"] - rows[last]["length"] - link["shift"]
                if tail < link["at"] and tail - x < nearest:  # It has not yet left this lane.
                    leader, nearest = last, tail - x
        if ahead != NOBODY and rear - x < nearest:
            leader, nearest = ahead, rear - x
        if onward == NOBODY or leader != NOBODY:
            break
        link = road.links[onward]
        lane, x, since = link["target"], x + link["shift"], link["at"] + link["shift"] + _ROUNDING
        ahead = first_from(books, rows, lane, since - 2 * _ROUNDING)
    is_itself = leader != NOBODY and rows[leader]["vehicle"] == row["vehicle"]  # on a ring
    return NOBODY if is_itself else leader, nearest


@compilable
def is_crowded_at_a_fork(books: Books, rows: Table, row: StepRow) -> bool:
    """Say whether a vehicle is level, has just passed or has cut in, on a branch not yet parted."""
    lane, ahead = books.road.lanes[row["lane"]], books.vehicles[row["slot"]]["ahead"]
    is_close = row["turn"] >= 0 and ahead != NOBODY and rows[ahead]["x"] < row["x"] + _LONGEST
    if is_close and books.vehicles[rows[ahead]["slot"]]["surprised_at"] == row["t"]:
        return True
    for number in range(lane["first_link"], lane["end_link"]):
        link = books.road.links[number]
        is_parting = link["kind"] in (FORK, BRANCH) and link["at"] < row["x"] < link["parted"]
        other = books.lanes[link["target"]]["of_all"] - 1 if is_parting else NOBODY
        while other != NOBODY and rows[other]["x"] - link["shift"] < link["parted"] + _LONGEST:
            front, its = rows[other]["x"] - link["shift"] - row["x"], rows[other]
            reach = its["length"] + (_JUST_PASSED if its["v"] > row["v"] else 0.0)
            has_cut_in = books.vehicles[its["slot"]]["surprised_at"] == row["t"]
            if front > 0 and (front < reach or has_cut_in):
                return True
            other = next_ahead(books, its, link["target"])
    return False


@compilable
def follower_of(books: Books, rows: Table, end: int, place: int, lane: int) -> int:
    """Return the place of the next vehicle behind in a lane that does not turn off before it."""
    for other in range(place + 1, end):
        its = rows[other]
        if its["lane"] == lane and its["turn"] >= 0:
            fork = books.road.links[its["turn"]]
            if (
                fork["source"] == lane
                and its["x"] <= fork["at"] < rows[place]["x"] - rows[place]["length"]
            ):
                continue
        if lane in (its["lane"], its["also"]):
            return other
    return NOBODY


@compilable
def x_as_before(row: StepRow, entry: LaneFindings) -> float:
    """Return a vehicle's x without any jump that a link has made in it since its last step."""
    return row["x"] + row["shift"] - entry["last_shift"]


@compilable
def note_link(books: Books, row: StepRow, entry: LaneFindings) -> None:
    """Note whether a vehicle has come into its lane by a link, and not from the side."""
    lane, x = books.road.lanes[max(entry["lane"], 0)], x_as_before(row, entry)
    entry["has_followed_link"] = False
    if row["lane"] == entry["lane"] and x == row["x"]:
        return
    entry["joined_at"] = (
        row["x"] if entry["lane"] < 0 and entry["appeared"] < row["t"] else -math.inf
    )
    if entry["lane"] < 0 or row["lane"] == entry["also"]:
        return
    for number in range(lane["first_link"], lane["end_link"]):
        link = books.road.links[number]
        if entry["last_x"] - 1e-6 <= link["at"] <= x + 1e-6 and link["kind"] <= JOIN:
            entry["has_followed_link"] = True
            is_plain = link["kind"] != JOIN and link["target"] == row["lane"]
            entry["joined_at"] = -math.inf if is_plain else link["at"] + row["x"] - x
            if is_plain:
                break


@compilable
def is_joining(leader: StepRow, books: Books) -> bool:
    """Say whether a vehicle's rear is still on the road that it has come from."""
    rear, entry = leader["x"] - leader["length"], books.vehicles[leader["slot"]]
    return rear < entry["joined_at"] or rear + leader["shift"] < entry["point"]
