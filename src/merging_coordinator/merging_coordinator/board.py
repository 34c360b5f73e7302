"""The board on which a planner shows its traffic to a user's coordinator, and finds the advice.

A planner shows at the end of a step, and heeds the advice from the next step on. So the engine
stays compiled, and no fact waits for the user's code.
"""

import math
from typing import NamedTuple, TypedDict

import numpy as np

from cav_controller.compilable import compilable
from cav_controller.law.model import NO_VEHICLE, Parameters
from cav_controller.records import Table, layout


class Sight(TypedDict):
    """A `Vehicle` of the view, with a number for its lane."""

    lane: int
    vehicle: int
    is_ours: bool
    x: float
    v: float
    u: float
    length: float
    top_speed: float
    since: float
    changes: int
    merge: int
    distance: float
    is_minor: bool
    rank: float  # Unless they are advised otherwise, lower ranks pass a merge first.
    slot: int


class Note(TypedDict):
    """An `Advice`, with NaN for None."""

    after: int  # a row of the board, or NO_VEHICLE
    time: float
    speed: float
    change: float
    max_speed: float
    rank: float  # in the order that the advice for all vehicles adds up to


class Clock(TypedDict):
    period: int  # steps between two showings, or 0 if nobody looks
    due: int  # the step of the next
    size: int  # the rows that the last has filled
    is_waiting: bool  # for the answer to that
    is_reordered: bool  # whether the answer has a new order, which the planner has yet to take


class Board(NamedTuple):
    """The tables have a row for each vehicle. The last row stays blank."""

    clock: Table  # one record
    sights: Table
    built_in: Table
    advised: Table


BLANK = (NO_VEHICLE, *(math.nan,) * 5)


def new_board(size: int, period: int) -> Board:
    clock = np.array([(period, 0, 0, False, False)], layout(Clock))
    board = Board(clock, *(np.zeros(size + 1, layout(kind)) for kind in (Sight, Note, Note)))
    board.advised[-1] = BLANK
    return board


NO_BOARD = new_board(0, 0)  # Nothing is ever written to it.


@compilable
def begin_showing(p: Parameters, board: Board, time: float, vehicles: int) -> int:
    """Return how many rows the planner is to fill in this step."""
    clock, step = board.clock[0], round(time / p.dt)
    if not (clock["period"] and vehicles) or step < clock["due"]:
        return 0
    clock["due"] = (step // clock["period"] + 1) * clock["period"]
    clock["size"], clock["is_waiting"] = min(vehicles, len(board.sights) - 1), True
    return int(clock["size"])


@compilable
def row_of(board: Board, row: int, vehicle: int) -> int:
    """Return the row in which a vehicle was last shown, or the blank one if it was not."""
    return row if row < board.clock[0]["size"] and board.sights[row]["vehicle"] == vehicle else -1
