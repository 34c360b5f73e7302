"""The planner over time, for the node: vehicles come and go, and it may itself have restarted."""

import heapq
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from cav_controller.law.model import (
    MAIN,
    NO_VEHICLE,
    NOBODY,
    RAMP,
    TIME_TOLERANCE,
    Neighbour,
    Parameters,
)
from cav_controller.law.motion import time_to_cover
from cav_controller.law.pledge import KEEP, UNBOUND, Briefing

from .handover import make_offers, take_pledge
from .sequencing import replan
from .vehicle_table import KNOWN, Entry, VehicleTable, enrol, forget, last_on_other_road, observe


class Sighting(NamedTuple):
    """One vehicle in the plant's states."""

    report: Neighbour
    road: int
    arrival_time: float
    entry_time: float
    in_zone: bool


def _urgency(p: Parameters, entry: Entry) -> tuple[float, float]:
    """Sort by this, and a vehicle that cannot stop comes before those that can still yield."""
    left, brake = p.length - entry["x"], p.brake + p.acceleration_error
    crossing = time_to_cover(p, max(entry["v"], p.v_floor), brake, left)
    return crossing, left + entry["v"] ** 2 / (2 * brake) * (left > 0)


def order_in_force(p: Parameters, entries: dict[int, Entry]) -> list[int]:
    """Read the order from the pledges. Where they leave a pair open, go by the motion."""
    main, ramp = (
        [s for s in sorted(entries) if entries[s]["road"] == road] for road in (MAIN, RAMP)
    )
    order = []
    while main and ramp:
        one, other = entries[main[0]], entries[ramp[0]]
        votes = {
            is_main == (entry["sure"] < rival["serial"])
            for entry, rival, is_main in ((one, other, True), (other, one, False))
            if entry["knowledge"] == KNOWN
        }
        main_first = votes.pop() if len(votes) == 1 else _urgency(p, one) <= _urgency(p, other)
        order.append((main if main_first else ramp).pop(0))
    return order + main + ramp


class Planner:
    """Call `see`, `hear` and `brief` at each step, in that order."""

    def __init__(self, p: Parameters) -> None:
        self._p = p
        self._entries: dict[int, Entry] = {}
        self._order: list[int] = []
        self._serials: dict[int, int] = {}
        self._reports: dict[int, Neighbour] = {}
        self._enrolled, self._planned_at = 0, 0.0
        self._time = -math.inf
        self._is_learning = False

    @property
    def _board(self) -> VehicleTable:
        return VehicleTable(self._entries, self._order, len(self._order))

    def see(self, time: float, sightings: Sequence[Sighting]) -> None:
        is_first, self._time = self._time == -math.inf, time
        listed = {one.report.vehicle for one in sightings}
        self._serials = {name: serial for name, serial in self._serials.items() if name in listed}
        self._entries = {serial: self._entries[serial] for serial in self._serials.values()}
        self._order = [serial for serial in self._order if serial in self._entries]
        newcomers: tuple[list[Any], ...] = [], []
        for one in sorted(sightings, key=lambda one: (one.arrival_time, one.report.vehicle)):
            if (serial := self._serials.get(one.report.vehicle)) is not None:
                observe(self._p, self._entries[serial], one.report, time)
                continue
            # Past the approach, entry_time no longer says when a vehicle appeared.
            is_fresh = not (is_first or (self._p.approach and one.in_zone))
            is_fresh |= one.entry_time > one.report.time - TIME_TOLERANCE
            rank = is_fresh, one.entry_time * is_fresh, one.arrival_time, one.report.vehicle
            newcomers[one.road].append((rank, one))
        # Whatever their entry times say, the vehicles of one road stay in the order of arrival.
        for (is_fresh, *_), one in heapq.merge(*newcomers):
            self._enrol(one, is_fresh)
        self._reports = {self._serials[one.report.vehicle]: one.report for one in sightings}
        self._is_learning = any(entry["knowledge"] != KNOWN for entry in self._entries.values())

    def _enrol(self, one: Sighting, is_fresh: bool) -> None:
        serial = self._serials[one.report.vehicle] = self._enrolled
        behind, entry = last_on_other_road(self._board, one.road), dict[str, float]()
        enrol(entry, serial, one.road, behind, one.report._replace(time=self._time))
        if not is_fresh:
            entry["appeared"] = one.entry_time
            forget(entry, self._time)
        self._entries[serial] = entry
        self._order.append(serial)
        self._enrolled += 1

    def hear(self, vehicle: int, offer_time: float, merging: int) -> None:
        """Take a pledge. A vehicle that has left is ahead of all, and so as good as none."""
        if vehicle not in self._serials:
            return
        entry = self._entries[self._serials[vehicle]]
        serial = self._serials.get(merging, NO_VEHICLE)
        is_possible = serial == NO_VEHICLE or self._entries[serial]["road"] != entry["road"]
        if is_possible and offer_time <= self._time:
            take_pledge(entry, offer_time, UNBOUND if merging == UNBOUND else serial)

    def _choose_order(self) -> None:
        if self._is_learning:
            self._order = order_in_force(self._p, self._entries)
            for entry in self._entries.values():
                entry["is_placed"] = 1
        self._planned_at = replan(self._p, self._board, self._time, self._planned_at)

    def brief(self) -> dict[int, Briefing]:
        """Return each vehicle's briefing, in the planned order."""
        self._choose_order()
        make_offers(self._board, self._time)
        briefings, reports = {}, self._reports | {KEEP: NOBODY._replace(vehicle=KEEP)}
        for entry in map(self._entries.__getitem__, self._order):
            ahead, pledged, offered = (
                reports.get(entry[k], NOBODY) for k in ("ahead", "pledged", "offer")
            )
            briefings[reports[entry["serial"]].vehicle] = Briefing(
                self._time,
                ahead,
                pledged,
                offered,
                entry["appeared"] == self._time,
                entry["merge_time"],
                entry["merge_speed"],
            )
        return briefings
