"""One record for each control law. All other code asks the record, and never compares names."""

import math

from .model import BRAKING_RULE, LANES, PAPER_RULE, Law
from .rows import (
    MERGING_FEASIBILITY_ROW,
    MERGING_ROW,
    REAR_END_FEASIBILITY_ROW,
    REAR_END_ROW,
    V_MAX_ROW,
    V_MIN_ROW,
)

_ONE_LANE = (V_MIN_ROW, V_MAX_ROW, REAR_END_ROW)
_OCBF = (*_ONE_LANE, MERGING_ROW)
_FG_OCBF = (*_OCBF, REAR_END_FEASIBILITY_ROW, MERGING_FEASIBILITY_ROW)

LAWS = {
    "ocbf": Law(rows=_OCBF, entry=PAPER_RULE),
    "fg_ocbf": Law(rows=_FG_OCBF, entry=PAPER_RULE),
    "certified": Law(rows=_FG_OCBF, entry=PAPER_RULE, patience=6.0, has_bound=True),
    "planned": Law(
        rows=_ONE_LANE,
        entry=BRAKING_RULE,
        has_bound=True,
        is_planned=True,
        stays_back=True,
        jerk=2.0,
    ),
}
GUARANTEED_LAWS = tuple(name for name, law in LAWS.items() if law.has_bound)


def among_humans(law: Law) -> Law:
    """Return the form that a planned law takes on a real on-ramp.

    There is no merging point there, and so no order of crossing to plan and to pledge to.
    """
    return law._replace(is_planned=False, stays_back=False, scheme=LANES)


def with_dead_band(law: Law) -> Law:
    """Drop the feasibility rows, under which no vehicle could set off behind a standing one.

    The braking bound keeps the QP feasible without them.
    """
    return law._replace(rows=tuple(row for row in law.rows if row in _OCBF))


def allows_trigger(law: Law) -> bool:
    """The event trigger needs the bound to check a held control, and a u that can stay put."""
    return law.has_bound and law.jerk == math.inf
