"""The audit's own search for who is ahead of whom. It shares no code with the coordinator's."""

import math

from cav_controller.compilable import compilable
from cav_controller.records import Table
from cav_controller.road.map import BRANCH, FORK, JOIN, ONWARD

from ..rows import StepRow
from .findings import Books, LaneFindings

NOBODY = -1
_SIGHT = 300.0  # m for which the search follows links
_MOST_LINKS = 64
_JUST_PASSED = 5.0  # m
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
def leader_of(books: Books, rows: Table, row: StepRow, lane: int, ahead: int) -> tuple[int, float]:
    """Return the place of the first rear on a vehicle's way along a lane, and how far off it is.

    `ahead` is the next vehicle in that lane itself.
    """
    road, x, leader, nearest = books.road, row["x"], NOBODY, math.inf
    for _ in range(_MOST_LINKS):
        rear, onward = math.inf, NOBODY
        if ahead != NOBODY:
            rear = rows[ahead]["x"] - rows[ahead]["length"]
        for number in range(road.lanes[lane]["first_link"], road.lanes[lane]["end_link"]):
            link = road.links[number]
            if link["at"] > min(rear, x + _SIGHT):
                break
            if link["kind"] == ONWARD or number == row["turn"]:
                onward, ahead = number, NOBODY
                break
            last = books.lanes[link["target"]]["of_all"] - 1
            if link["kind"] == FORK and link["at"] >= x and last != NOBODY:
                tail = rows[last]["x"] - rows[last]["length"] - link["shift"]
                if tail < link["at"] and tail - x < nearest:  # It has not yet left this lane.
                    leader, nearest = last, tail - x
        if ahead != NOBODY and rear - x < nearest:
            leader, nearest = ahead, rear - x
        if onward == NOBODY or leader != NOBODY:
            break
        lane, x = road.links[onward]["target"], x + road.links[onward]["shift"]
        ahead = books.lanes[lane]["of_all"] - 1
    is_itself = leader != NOBODY and rows[leader]["vehicle"] == row["vehicle"]  # on a ring
    return NOBODY if is_itself else leader, nearest


@compilable
def is_crowded_at_a_fork(books: Books, rows: Table, row: StepRow) -> bool:
    """Say whether a vehicle is level, has just passed or has cut in, on a branch not yet parted."""
    lane = books.road.lanes[row["lane"]]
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
            other = books.vehicles[its["slot"]]["ahead"]
    return False


@compilable
def follower_of(rows: Table, end: int, place: int, lane: int) -> int:
    for other in range(place + 1, end):
        if lane in (rows[other]["lane"], rows[other]["also"]):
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
    return leader["x"] - leader["length"] < books.vehicles[leader["slot"]]["joined_at"]
