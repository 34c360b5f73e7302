"""Turn the traffic in a bag into rows, and tell whether a row follows from a command."""

import numpy as np

from cav_controller.config.old_formats import lines_of
from cav_controller.law.model import Parameters
from cav_controller.records import Table
from cav_controller.road.map import NO_LANE
from cav_controller.ros.lane_wire import LaneSanity
from cav_controller.ros.wire import Ranges

from ...results.road_users import COLUMNS
from ...results.rows import NO_EVENT, blank_rows
from .windows import Stamped

_ROUNDING = 1e-6  # m/s


def _are_within(users: Table, ranges: Ranges) -> Table:
    within: Table = np.logical_and.reduce(
        [(low <= users[field]) & (users[field] <= high) for field, (low, high) in ranges.items()]
    )
    return within


def are_sane(sanity: LaneSanity, users: Table) -> Table:
    """Tell the RoadUsers that could be real from NaN and nonsense."""
    is_off_site = (users["lane"] == NO_LANE) & (users["position"] == -np.inf)
    return np.where(
        is_off_site, _are_within(users, sanity.in_network), _are_within(users, sanity.on_site)
    )


def lane_rows(sanity: LaneSanity, traffic: Stamped, dt: float) -> Table:
    """Return the rows of Traffic messages, without nonsense, and with each step only once."""
    users, stamps = traffic.where(are_sane(sanity, traffic.table))
    steps = np.round(stamps / dt)
    kept = np.sort(np.unique(steps + 1j * users["vehicle"], return_index=True)[1])
    rows = blank_rows(len(kept), dt)
    rows["t"] = steps[kept] * dt
    for field, column in COLUMNS.items():
        rows[column] = users[field][kept]
    rows["line"] = lines_of(sanity.road, rows["lane"], rows["line"])
    return rows


def within_limits(rows: Table, command: Table) -> Table:
    """Return the command as the plant takes it. −∞ stands for none, which means `decel`."""
    hardest = np.maximum(rows["decel"], rows["emergency_decel"])
    return np.where(command == -np.inf, -rows["decel"], np.clip(command, -hardest, rows["accel"]))


def obeys(p: Parameters, rows: Table, command: Table) -> Table:
    """Say whether each vehicle's next speed is what SUMO makes of this command."""
    wanted = rows["v"] + within_limits(rows, command) * p.dt
    error, reached = p.acceleration_error * p.dt + _ROUNDING, rows["v"] + rows["u"] * p.dt
    fits: Table = (wanted - error <= reached) & (reached <= np.maximum(wanted, 0.0) + error)
    # SUMO does not tell the speed of one that has left, or that it has lifted off the road.
    fits |= (rows["is_last"] != 0) | (rows["event"] != NO_EVENT)
    return fits
