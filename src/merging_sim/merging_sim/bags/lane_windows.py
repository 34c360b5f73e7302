"""Read an on-ramp's bag in windows of time, as `windows.py` does for the ideal road."""

import math
from collections.abc import Iterator
from itertools import chain

import numpy as np

from cav_controller.config.settings import Settings
from cav_controller.law.onramp.guidance import NO_LANE
from cav_controller.law.prediction import horizon
from cav_controller.ros.topic_table import (
    COMMANDS,
    LANE_STEPS,
    QP,
    QP_CONTEXT,
    TRAFFIC,
    TRAFFIC_TRUTH,
    TRIPS,
)
from cav_controller.ros.wire import Ranges, Sanity

from ..inputs.traffic.arrivals import Table
from ..results.road_users import COLUMNS
from ..results.tables import undecided_lane_rows
from .lookup import exactly_at
from .reader import Bag
from .windows import Stamped, Window, decoded, extended

_TOPICS = (TRAFFIC, TRAFFIC_TRUTH, COMMANDS, QP, QP_CONTEXT, LANE_STEPS, TRIPS)
_LONGEST_WAIT = 60.0  # s for which a step is held back until the next true states come


def _are_within(users: Table, ranges: Ranges) -> Table:
    within: Table = np.logical_and.reduce(
        [(low <= users[field]) & (users[field] <= high) for field, (low, high) in ranges.items()]
    )
    return within


def are_sane(sanity: Sanity, users: Table) -> Table:
    """Tell the RoadUsers that could be real from NaN and nonsense."""
    is_off_site = (users["lane"] == NO_LANE) & (users["position"] == -np.inf)
    return np.where(
        is_off_site, _are_within(users, sanity.in_network), _are_within(users, sanity.on_site)
    )


def lane_rows(sanity: Sanity, traffic: Stamped, dt: float) -> Table:
    """Return the rows of Traffic messages, without nonsense, and with each step only once."""
    users, stamps = traffic.where(are_sane(sanity, traffic.table))
    steps = np.round(stamps / dt)
    kept = np.sort(np.unique(steps + 1j * users["vehicle"], return_index=True)[1])
    rows = undecided_lane_rows(len(kept), dt)
    rows["t"] = steps[kept] * dt
    for field, column in COLUMNS.items():
        rows[column] = users[field][kept]
    return rows


def _following(rows: Table, dt: float) -> Table:
    """Return each row's vehicle in the next step. Mark those that left where steps are missing."""
    found = exactly_at(rows["vehicle"], rows["t"], rows["vehicle"], rows["t"] + dt)
    following: Table = rows[found]
    following["t"][found < 0] = np.nan
    times = np.unique(rows["t"])
    for gap in np.flatnonzero(np.diff(times) > 1.5 * dt):
        remaining = rows["vehicle"][rows["t"] == times[gap + 1]]
        rows["is_last"][(rows["t"] == times[gap]) & ~np.isin(rows["vehicle"], remaining)] = True
    return following


def lane_windows(bag: Bag, settings: Settings) -> Iterator[Window]:
    """Yield the whole bag. The rows are the true ones of all vehicles in the network."""
    p, sanity, start = settings.parameters, Sanity(settings), -math.inf
    known = {topic: decoded(topic, []) for topic in _TOPICS}
    for batch in chain(bag.batches(), [[]]):
        known, end = extended(known, batch), math.inf
        truth = known[TRAFFIC_TRUTH]
        rows = lane_rows(sanity, truth.where(truth.stamps >= start), p.dt)
        if batch:  # Windows end between steps, and the last step waits for the one that follows.
            until = batch[-1][0] / 1e9
            last = max(rows["t"].max(initial=-math.inf), until - _LONGEST_WAIT)
            end = max(start, (round(last / p.dt) - 0.5) * p.dt)
        following, count = _following(rows, p.dt), np.searchsorted(rows["t"], end)
        yield Window(start, end, rows[:count], following[:count], known)
        start, oldest = end, end - p.site.blind_time - horizon(p) - p.dt
        known = {topic: old.where(old.stamps >= oldest) for topic, old in known.items()}
