"""The records that pass from a plant to the audit and on to the files."""

import numpy as np

from cav_controller.law.model import NO_VEHICLE, Status
from cav_controller.law.onramp.guidance import NO_LANE, NO_SPEED_LIMIT
from cav_controller.law.rows import NO_ROW
from merging_coordinator.onramp.road_users import ROAD_USER

from ..inputs.traffic.arrivals import Table

VIOLATION = -1e-6  # m; a margin below this breaks the rule
HARSH_JERK = 2.5  # m/s³; a step that changes u faster is jerky
# The status of a step whose command is unknown: its bag lacks it, or the vehicle is not ours.
UNRECORDED = len(Status)

# One vehicle in one step. Tables of these are sorted by time, then by vehicle.
STEP_ROW = np.dtype(
    [
        ("t", "f8"),
        ("dt", "f8"),
        ("x", "f8"),
        ("v", "f8"),
        ("u", "f8"),
        ("command", "f8"),
        ("wish", "f8"),
        ("v_ref", "f8"),
        ("lower", "f8"),
        ("upper", "f8"),
        ("rear_margin", "f8"),
        ("merge_margin", "f8"),
        ("length", "f8"),  # Gaps to this vehicle run to x − length.
        ("gap", "f8"),  # from its x to its leader's rear
        ("vehicle", "i4"),
        ("leader", "i4"),  # the nearest vehicle ahead in its lane, or NO_VEHICLE
        ("road", "i1"),
        ("binding", "i1"),
        ("status", "i1"),
    ],
    align=True,
)

# Why a vehicle could not appear when due, and whether it left the approach against the rule.
ADMISSION = np.dtype([("held", "i1"), ("missed_entry", "i1")])


def undecided_rows(count: int) -> Table:
    """Return rows for which no controller has spoken yet."""
    rows = np.zeros(count, STEP_ROW)
    for column in ("command", "wish", "v_ref", "lower", "upper", "gap"):
        rows[column] = np.nan
    rows["binding"], rows["status"], rows["leader"] = NO_ROW, Status.MISSED, NO_VEHICLE
    return rows


# What SUMO may do to a vehicle in a step. After either, its trip does not count as finished.
NO_EVENT, TELEPORTED, REMOVED = range(3)

# One vehicle in one step of a SUMO network. A step's rows are sorted from front to back, and those
# of vehicles that are off the site come last, with x = −∞. `road` is the one that it arrived on.
LANE_ROW = np.dtype(
    [
        *((name, "i8" if name == "vehicle" else STEP_ROW[name]) for name in STEP_ROW.names or ()),
        *(
            (name, "f8")
            for name in ROAD_USER.names
            if ROAD_USER[name].kind == "f" and name not in (STEP_ROW.names or ())
        ),
        ("arrival_time", "f8"),  # when it was due to depart, which is before any wait to get in
        *((name, "i8") for name in ("driver", "lane", "also", "may_change", "slot")),
        ("change", "i1"),  # the lane that it asks for at the end of the step, or NO_LANE...
        ("new_leader", "i4"),  # ...and the two vehicles that it has checked that change against
        ("new_follower", "i4"),
        ("struck", "i4"),  # the vehicle that SUMO sees it run into in this step, or NO_VEHICLE
        ("event", "i1"),  # NO_EVENT, TELEPORTED or REMOVED
        ("is_last", "i1"),  # whether it leaves the network in this step
        ("cause", "i1"),  # that of a short gap which begins here; see `causes.CAUSES`
    ],
    align=True,
)


def undecided_lane_rows(count: int, dt: float) -> Table:
    """Return rows of vehicles that are in no second lane, and of which no controller has spoken."""
    rows = np.zeros(count, LANE_ROW)
    for column in (
        "command",
        "wish",
        "v_ref",
        "lower",
        "upper",
        "rear_margin",
        "merge_margin",
        "gap",
        "since",
    ):
        rows[column] = np.nan
    rows["also"] = rows["change"] = NO_LANE
    rows["leader"] = rows["struck"] = NO_VEHICLE
    rows["may_change"], rows["speed_limit"] = True, NO_SPEED_LIMIT
    rows["dt"], rows["binding"], rows["status"] = dt, NO_ROW, UNRECORDED
    return rows
