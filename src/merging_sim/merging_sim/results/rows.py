"""The row that passes from a plant through the controllers and the audit, and on to the files."""

from typing import Annotated

import numpy as np

from cav_controller.law.lanes.guidance import NO_SPEED_LIMIT
from cav_controller.law.model import NO_VEHICLE, Status
from cav_controller.law.rows import NO_ROW
from cav_controller.records import Table, layout
from cav_controller.road.map import NO_LANE, NO_LINK
from merging_coordinator.api import OURS, RoadUser

VIOLATION = -1e-6  # m; a margin below this breaks the rule
HARSH_JERK = 2.5  # m/s³; a step that changes u faster is jerky
# The status of a step whose command is unknown: its bag lacks it, or the vehicle is not ours.
UNRECORDED = len(Status)
# What SUMO may do to a vehicle in a step. After either, its trip does not count as finished.
NO_EVENT, TELEPORTED, REMOVED = range(3)
# The causes of short gaps among humans, which mark the step in which one begins. Where all vehicles
# cooperate there is no excuse, and each step with a margin below 0 is marked VIOLATED.
CAUSES = ("none", "ours", "cut_in", "hand_over", "human", "automated")
NO_CAUSE, BY_US, BY_CUT_IN, BY_HAND_OVER, BY_HUMAN, BY_AUTOMATED, VIOLATED = range(7)

Byte = Annotated[int, "i1"]
Number32 = Annotated[int, "i4"]


class StepRow(RoadUser):
    """One vehicle in one step. A vehicle of length 0 is a point, whose body δ has to cover.

    Tables of these are sorted by time, and then as the plant lists its vehicles. One that is
    off the road that we see has no lane, and x = −∞.
    """

    t: float
    dt: float
    arrival_time: float  # when it was due to appear, which is before any wait to get in
    ours_since: float
    entry_time: float  # These two and `in_zone` are as in `Measurement`.
    entry_speed: float
    command: float  # The controller fills in these...
    wish: float
    v_ref: float
    lower: float
    upper: float
    rear_margin: float  # ...and the audit these.
    merge_margin: float
    gap: float  # from its x to its leader's rear
    leader: Number32  # the nearest vehicle ahead in its lane, or NO_VEHICLE
    applied: float  # the command with the actuator's error, or NaN if SUMO drives
    new_leader: Number32  # the vehicle beside, which it has checked its margins against
    signal: Number32  # the lane that it is advised to change to, or NO_LANE...
    change: Number32  # ...and the one that it asks for at the end of the step
    kind: Number32  # its type, as in the map's labels
    struck: Number32  # the vehicle that SUMO sees it run into in this step, or NO_VEHICLE
    road: Byte  # the one that it arrived on
    in_zone: bool
    binding: Byte
    status: Byte
    keeps_room: bool  # whether it lets the vehicle beside come in
    reason: Byte  # why SUMO drives it although it is automated
    event: Byte
    is_last: Byte  # whether it leaves the network in this step
    cause: Byte


# The engine's speed is bound by memory, so the fields that every step touches lie together.
_BUSIEST = "t dt x v u rear_margin merge_margin gap vehicle leader road status cause binding"
_BUSIEST += " command wish v_ref lower upper slot lane ours_since entry_time entry_speed in_zone"
_FIELDS = dict.fromkeys((*_BUSIEST.split(), *StepRow.__annotations__))
ROW = np.dtype([(name, layout(StepRow)[name]) for name in _FIELDS], align=True)
_BLANK = np.zeros(1, ROW)
for _name in ("command", "wish", "v_ref", "lower", "upper", "rear_margin", "merge_margin", "gap"):
    _BLANK[_name] = np.nan
_BLANK[["also", "signal", "change", "left", "right", "goal"]] = NO_LANE
_BLANK[["line", "left_line", "right_line", "change_from"]] = np.inf
_BLANK[["leader", "new_leader", "struck"]] = NO_VEHICLE
_BLANK[["turn", "cleared", "crossed"]] = NO_LINK
_BLANK[["since", "applied", "speed_limit", "in_zone"]] = np.nan, np.nan, NO_SPEED_LIMIT, True
_BLANK[["driver", "binding", "status"]] = OURS, NO_ROW, UNRECORDED


def blank_rows(count: int, dt: float = 0.0) -> Table:
    """Return rows of which neither a controller nor the audit has spoken."""
    rows = _BLANK.repeat(count)
    rows["dt"] = dt
    return rows


def is_our_fault(rows: Table) -> Table:
    """Say which audited rows have a short gap that a controller of ours answers for."""
    return np.isin(rows["cause"], (BY_US, VIOLATED))
