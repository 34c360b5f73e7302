"""The records that pass from a plant to the audit and on to the files."""

import numpy as np

from cav_controller.law.model import Status
from cav_controller.law.rows import NO_ROW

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
        ("vehicle", "i4"),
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
    for column in ("command", "wish", "v_ref", "lower", "upper"):
        rows[column] = np.nan
    rows["binding"], rows["status"] = NO_ROW, Status.MISSED
    return rows
