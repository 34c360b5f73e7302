"""Each vehicle's lane changes and merges, with the gaps that they left and those that were needed.

The verdict on one of ours is the audit's.
"""

import math
from typing import NamedTuple

import numpy as np

from cav_controller.law.lanes.lane_change import LEAST_SHARE, room_needed
from cav_controller.law.model import NO_VEHICLE
from cav_controller.records import Table
from cav_controller.road.map import JOIN, NO_LANE
from merging_coordinator.api import OURS

from ..results.rows import BY_US
from ..stored.record import Record

MOST_CHANGES = 30_000
_SIGHT, _ROUNDING = 200.0, 1e-3  # m
_KEPT = ["t", "vehicle", "lane", "also", "x", "u", "driver"]


class Predecessors:
    """Give it every batch. It keeps the last step, which the next batch follows on from."""

    def __init__(self) -> None:
        self._last: list[Table] = []

    def of(self, rows: Table) -> Table:
        """Return each row's vehicle as it was one step before, or else as it is now."""
        own = rows[_KEPT].astype([(name, rows.dtype[name]) for name in _KEPT])
        both = np.concatenate([*self._last, own])
        order = np.argsort(both["vehicle"], kind="stable")
        earlier, later, before = order[:-1], order[1:], both.copy()
        follows = both["vehicle"][earlier] == both["vehicle"][later]
        follows &= both["t"][later] - both["t"][earlier] < 1.5 * rows["dt"][0]
        before[later[follows]] = both[earlier[follows]]
        self._last = [own[own["t"] == own["t"][-1]]]
        return before[len(both) - len(own) :]


class Side(NamedTuple):
    """The vehicle ahead of a gap or behind it."""

    vehicle: int = NO_VEHICLE
    gap: float = math.nan  # between the bumpers
    needed: float = math.nan  # for the follower to react after half its τ, and stop behind


class Change(NamedTuple):
    vehicle: int
    time: float
    source: int
    target: int
    is_merge: bool  # at a merging point
    is_safe: bool | None  # None unless we drove it
    was_braking: bool  # whether its new follower was
    ahead: Side
    behind: Side


class Changes:
    """`listed` has the first `MOST_CHANGES` of `count`."""

    def __init__(self, record: Record) -> None:
        self.listed, self.count, vehicles = list[Change](), 0, record.vehicles
        unknown = np.full(len(vehicles["vehicle"]), math.nan)  # An older run lacks these columns.
        types = np.transpose([vehicles.get(name, unknown) for name in ("min_gap", "tau", "decel")])
        self._types = dict(zip(vehicles["vehicle"].tolist(), types.tolist(), strict=True))
        links = record.scenario.road.map.links
        self._links = links[links["kind"] <= JOIN]

    def _side(self, other: Table, own: Table, is_ahead: bool) -> Side:
        leader, follower = (other, own) if is_ahead else (own, other)
        gap = float(leader["x"] - leader["length"] - follower["x"])
        least, tau, decel = self._types[int(follower["vehicle"])]
        *_, hardest = self._types[int(leader["vehicle"])]
        v, w = float(leader["v"]), float(follower["v"])
        room = room_needed(v, hardest, w, decel, LEAST_SHARE * tau)
        return Side(int(other["vehicle"]), gap, least + room) if gap < _SIGHT else Side()

    def add(self, rows: Table, before: Table) -> None:
        """One of ours is checked as it begins to reach into a lane, and so that moment counts."""
        lane, also, is_ours = rows["lane"], rows["also"], before["driver"] == OURS
        is_over = (lane != before["lane"]) & ~(is_ours & (lane == before["also"]))
        begins = is_ours & (also != NO_LANE) & (also != before["also"]) & (also != before["lane"])
        times = np.ascontiguousarray(rows["t"])
        for place in np.flatnonzero(is_over | begins).tolist():
            row, was, links = rows[place], before[place], self._links
            target = int(row["lane"] if is_over[place] else row["also"])
            is_taken = (links["source"] == was["lane"]) & (links["target"] == target)
            is_taken &= was["x"] - _ROUNDING <= links["at"]
            is_taken &= links["at"] + links["shift"] <= row["x"] + _ROUNDING
            if (links["kind"][is_taken] != JOIN).any():
                continue  # It has only driven on.
            self.count += 1
            if self.count > MOST_CHANGES:
                continue
            step = np.arange(*np.searchsorted(times, row["t"] + row["dt"] * np.array([-0.5, 0.5])))
            near = step[((lane[step] == target) | (also[step] == target)) & (step != place)]
            ahead, behind = near[near < place][-1:].tolist(), near[near > place][:1].tolist()
            self.listed.append(
                Change(
                    *(int(row["vehicle"]), float(row["t"]), int(was["lane"]), target),
                    bool(is_taken.any()),
                    bool(row["cause"] != BY_US) if is_ours[place] else None,
                    any(before["u"][one] < 0 for one in behind),
                    next((self._side(rows[one], row, True) for one in ahead), Side()),
                    next((self._side(rows[one], row, False) for one in behind), Side()),
                )
            )
