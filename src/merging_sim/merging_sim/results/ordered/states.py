"""Turn tables of VehicleState fields, from a bag or a topic, into trajectory rows."""

import math

import numpy as np

from cav_controller.config.settings import Settings
from cav_controller.records import Table
from cav_controller.road.map import ROADS

from ..rows import blank_rows
from .audit import audit_rows
from .paths import blank_findings, rules_of

_INSTANT = 1e-9  # s; the audit finds no margin in a step of no length

# The fields that these functions read.
STATE = np.dtype(
    [("vehicle", "i8"), ("road", "u1")]
    + [(name, "f8") for name in ("time", "position", "speed", "acceleration", "arrival_time")]
)


def are_usable(states: Table) -> Table:
    numbers = ("position", "speed", "acceleration", "time", "arrival_time")
    usable: Table = np.all([np.isfinite(states[name]) for name in numbers], axis=0)
    usable &= (states["road"] < len(ROADS)) & (states["vehicle"] >= 0)
    return usable


def rows_of(states: Table, stamps: Table, numbers: Table, dt: float) -> Table:
    """Return trajectory rows for these states, with the controller's columns still empty."""
    rows = blank_rows(len(states), dt)
    rows["t"], rows["vehicle"] = stamps, numbers
    rows["road"] = rows["lane"] = states["road"]
    rows["x"], rows["v"], rows["u"] = states["position"], states["speed"], states["acceleration"]
    return rows


def audited_rows(settings: Settings, states: Table, stamps: Table, are_true: bool) -> Table:
    """Return rows with margins for a few steps of states, for a live view.

    True states are audited over the whole step, and measured ones only at their instant.
    """
    usable = are_usable(states)
    states, stamps = states[usable], stamps[usable]
    fifo, numbers = np.unique(states["arrival_time"] + 1j * states["vehicle"], return_inverse=True)
    keep = np.unique(stamps + 1j * numbers, return_index=True)[1]
    span = settings.control.dt if are_true else _INSTANT
    rows = rows_of(states[keep], stamps[keep], numbers[keep], span)
    margins_only = rules_of(settings, start=math.inf)  # energy, fuel and jerk then count nowhere
    audit_rows(margins_only, rows, blank_findings(len(fifo)), 0)
    rows["vehicle"] = states["vehicle"][keep]
    return rows
