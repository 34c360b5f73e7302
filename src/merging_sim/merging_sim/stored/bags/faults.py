"""What `verify` reports, and how closely two numbers must agree."""

from typing import Any, NamedTuple

import numpy as np

from cav_controller.records import Table

from .recompute import TOLERANCE

WITHOUT_CONTEXT = "QPs whose context"  # a key of `Recording.absent`


class Fault(NamedTuple):
    time: float
    vehicle: int
    what: str


def differs(one: Table, other: Any, allowed: Any = 0.0) -> Table:
    agrees: Table = np.abs(one - other) <= allowed + TOLERANCE
    return ~agrees  # Written this way round, NaN counts as different.
