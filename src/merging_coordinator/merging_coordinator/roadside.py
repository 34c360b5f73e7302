"""The channel and the planner as the coordinator's node uses them. There is no ROS here.

A node serves any plant, whose vehicles may have any numbers, and it may start in mid-run. So the
tables are dictionaries here, and a vehicle's slot is its number.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from cav_controller.law.model import NO_VEHICLE, TIME_TOLERANCE, Neighbour, Parameters
from cav_controller.law.pledge import Briefing
from cav_controller.law.records import Layout, Records, plain_record

from .channel import (
    BRIEFING_PACKET,
    PLEDGE_PACKET,
    RECEIVER,
    REPORT_PACKET,
    Channel,
    add_control,
    connect,
    receive_briefing,
    receive_reports,
    ring_length,
    send_pledge,
    send_report,
)
from .network import Faults, step_at
from .planning import planner, restart
from .planning.vehicle_table import ENTRY, forget


class Sighting(NamedTuple):
    """One vehicle in the plant's states."""

    report: Neighbour
    road: int
    arrival_time: float
    entry_time: float
    in_zone: bool


class _Numbers(dict[int, int]):
    def __missing__(self, key: int) -> int:
        return NO_VEHICLE


class Roadside:
    """Call `see` at each step. Then ask for `reports`, and under a planned law call `brief`."""

    def __init__(self, p: Parameters, faults: Faults) -> None:
        def rings(packet: Layout) -> Records:
            length = ring_length(p, faults)
            return defaultdict(lambda: [plain_record(packet) for _ in range(length)])

        self._p, self._time, self._step = p, -math.inf, 0
        self._channel = Channel(
            faults,
            defaultdict(lambda: plain_record(RECEIVER)),
            *map(rings, (REPORT_PACKET, BRIEFING_PACKET, PLEDGE_PACKET)),
        )
        entries: Records = defaultdict(lambda: plain_record(ENTRY))
        self._planner = planner.Planner(
            entries, {}, _Numbers(), _Numbers(), [plain_record(planner.PROGRESS)]
        )

    def see(self, time: float, sightings: Sequence[Sighting]) -> None:
        """Take the states of all vehicles on the road. One that is not listed has left."""
        is_first, self._time, self._step = self._time == -math.inf, time, step_at(self._p, time)
        known = self._channel.receivers
        gone = known.keys() - {one.report.vehicle for one in sightings}
        newcomers = [one for one in sightings if one.report.vehicle not in known]
        if self._p.law.is_planned:
            self._update_planner(sightings, gone)
            self._admit(newcomers, is_first)
        for vehicle in gone:
            for table in (*self._channel[1:], self._planner.entries, self._planner.serials):
                table.pop(vehicle, None)
        for one in newcomers:
            connect(self._p, self._channel, one.report.vehicle, one.report.vehicle, self._step)
        for one in sightings:
            send_report(self._channel, one.report.vehicle, self._step, one.report)

    def _update_planner(self, sightings: Sequence[Sighting], gone: set[int]) -> None:
        entries = self._planner.entries
        for report in (one.report for one in sightings if one.report.vehicle in entries):
            planner.see(self._p, self._planner, report.vehicle, report, 0.0, self._time)
        for vehicle in gone:  # It may have been seen at this very time, in an earlier message.
            entries[vehicle]["time"] = math.nan
        planner.drop_unseen(self._planner, self._time)
        for vehicle in gone:
            del self._planner.slots[entries[vehicle]["serial"]]

    def _admit(self, newcomers: list[Sighting], is_first: bool) -> None:
        """Enrol vehicles in the order in which the plant let them in."""
        roads: tuple[list[Any], ...] = [], []
        for one in sorted(newcomers, key=lambda one: (one.arrival_time, one.report.vehicle)):
            # Once a vehicle has left the approach, entry_time no longer says when it appeared.
            is_fresh = not (is_first or (self._p.approach and one.in_zone))
            is_fresh |= one.entry_time > one.report.time - TIME_TOLERANCE
            rank = is_fresh, one.entry_time * is_fresh, one.arrival_time, one.report.vehicle
            roads[one.road].append((rank, one))
        # Whatever their entry times say, the vehicles of one road stay in the order of arrival.
        for (is_fresh, *_, vehicle), one in heapq.merge(*roads):
            planner.admit(self._planner, vehicle, one.road, one.report, 0.0, self._time)
            if not is_fresh:  # An earlier coordinator has briefed it.
                self._planner.entries[vehicle]["appeared"] = one.entry_time
                forget(self._planner.entries[vehicle], self._time)

    def reports(self, vehicle: int, ahead: int, merging: int) -> tuple[Neighbour, Neighbour]:
        """Return what reaches `vehicle` about its two predecessors in this step."""
        return receive_reports(self._p, self._channel, vehicle, self._step, ahead, merging)

    def add_control(self, vehicle: int, u: float) -> None:
        add_control(self._channel, vehicle, self._step, u)

    def add_pledge(self, vehicle: int, time: float, offer_time: float, merging: int) -> None:
        """Send on its way the pledge that `vehicle` made for the step from `time`."""
        if vehicle in self._channel.receivers:
            send_pledge(self._channel, vehicle, step_at(self._p, time), offer_time, merging)

    def brief(self) -> dict[int, Briefing]:
        """Plan, and return what reaches each vehicle in this step, in the planned order."""
        table, channel, step = planner.table_of(self._planner), self._channel, self._step
        is_learning = restart.is_learning(table)
        planner.hear_pledges(self._planner, channel, step, self._time)
        if is_learning:
            restart.learn_order(self._p, table)
        planner.brief(self._p, self._planner, channel, step, self._time)
        order = (table.order[place] for place in range(table.size))
        return {vehicle: receive_briefing(self._p, channel, vehicle, step) for vehicle in order}
