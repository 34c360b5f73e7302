"""Audit a few steps of a bag on their own, for a view that follows a replay."""

from collections.abc import Sequence

import numpy as np

from cav_controller.config.settings import Settings

from ..inputs.traffic.arrivals import Table
from ..results.audit import audit_rows, blank_ledger, rules_of
from .roster import are_usable, rows_of
from .schema import decode_states


def audited_rows(settings: Settings, messages: Sequence[bytes], are_true: bool) -> Table:
    """Return the rows of VehicleStates messages. Measured ones count only at their instant."""
    states, stamps = decode_states(messages)
    usable = are_usable(states)
    states, stamps = states[usable], stamps[usable]
    fifo, numbers = np.unique(states["arrival_time"] + 1j * states["vehicle"], return_inverse=True)
    keep = np.unique(stamps + 1j * numbers, return_index=True)[1]
    rows = rows_of(states[keep], stamps[keep], numbers[keep], settings.control.dt * are_true)
    audit_rows(rules_of(settings), rows, blank_ledger(len(fifo)), 0)
    rows["vehicle"] = states["vehicle"][keep]
    return rows
