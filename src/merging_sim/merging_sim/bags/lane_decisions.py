"""Put an on-ramp's recorded commands and lane changes into the rows of its true motion."""

import numpy as np

from cav_controller.law.model import TIME_TOLERANCE, Parameters, Status
from cav_controller.law.onramp.guidance import NO_LANE
from cav_controller.law.rows import ROW_NAMES
from cav_controller.ros.topic_table import COMMANDS, LANE_STEPS, QP, QP_CONTEXT

from ..inputs.traffic.arrivals import Table
from ..results.tables import NO_EVENT, UNRECORDED
from .lookup import each_at, exactly_at, latest_at
from .schema import seconds_in
from .windows import Window

_ROUNDING = 1e-6  # m/s


def _within_limits(rows: Table, command: Table) -> Table:
    """Return the command as the plant takes it. −∞ stands for none, which means `decel`."""
    hardest = np.maximum(rows["decel"], rows["emergency_decel"])
    return np.where(command == -np.inf, -rows["decel"], np.clip(command, -hardest, rows["accel"]))


def obeys(p: Parameters, rows: Table, command: Table) -> Table:
    """Say whether each vehicle's next speed is what SUMO makes of this command."""
    wanted = rows["v"] + _within_limits(rows, command) * p.dt
    error, reached = p.acceleration_error * p.dt + _ROUNDING, rows["v"] + rows["u"] * p.dt
    fits: Table = (wanted - error <= reached) & (reached <= np.maximum(wanted, 0.0) + error)
    # SUMO does not tell the speed of one that has left, or that it has lifted off the road.
    fits |= (rows["is_last"] != 0) | (rows["event"] != NO_EVENT)
    return fits


def add_decisions(p: Parameters, window: Window, rows: Table, has_every_command: bool) -> None:
    """Fill in `rows`, which are those of our vehicles. A step without a command stays UNRECORDED.

    With `has_every_command`, one that the bag lacks was never sent.
    """
    (commands, starts), reports = window.known[COMMANDS], window.known[QP].table
    ids, times = rows["vehicle"], rows["t"]
    found = latest_at(commands["vehicle"], starts, ids, times)
    ends = np.append(seconds_in(commands, "valid_until"), -np.inf)[found]
    found[ends < times + p.dt - TIME_TOLERANCE] = -1
    values = np.where(commands["status"] < Status.MISSED, commands["acceleration"], -np.inf)
    # When a host restarts, a step may have two commands. The motion shows which one counted.
    for places, other in each_at(commands["vehicle"], starts, ids, times):
        fits = obeys(p, rows[places], values[other])
        found[places[fits]] = other[fits]
    is_found, command = found >= 0, np.append(values, np.nan)[found]
    rows["status"] = np.append(np.minimum(commands["status"], Status.MISSED), UNRECORDED)[found]
    # A command can be recorded and still reach the vehicle too late.
    came_late = is_found & ~obeys(p, rows, command) & obeys(p, rows, -rows["decel"])
    missed = came_late | (rows["status"] == Status.MISSED) | (~is_found & has_every_command)
    rows["status"][missed], command[missed] = Status.MISSED, -np.inf
    rows["command"] = _within_limits(rows, command)
    steps, stamps = window.known[LANE_STEPS]
    asked = np.where(missed, -1, exactly_at(steps["vehicle"], stamps, ids, times))
    rows["change"] = np.append(steps["change"], NO_LANE)[asked]

    solved = exactly_at(reports["vehicle"], reports["time"], ids, times)
    places = np.flatnonzero((solved >= 0) & is_found & ~missed)
    reports, (extras, stamps) = reports[solved[places]], window.known[QP_CONTEXT]
    wished = exactly_at(extras["vehicle"], stamps, ids[places], times[places])
    rows["wish"][places] = np.append(extras["wish"], np.nan)[wished]
    rows["v_ref"][places] = reports["reference_speed"]
    rows["lower"][places], rows["upper"][places] = reports["lower"], reports["upper"]
    rows["binding"][places] = np.where(reports["binding"] < len(ROW_NAMES), reports["binding"], 0)
