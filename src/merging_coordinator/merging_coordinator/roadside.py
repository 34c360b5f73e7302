"""The channel and the planner as the coordinator's node uses them. There is no ROS here.

A node serves any plant, whose vehicles may have any numbers, and it may start in mid-run. So the
tables are dictionaries here, and a vehicle's slot is its number.
"""

import heapq
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from cav_controller.law.model import NO_VEHICLE, TIME_TOLERANCE, Neighbour, Parameters
from cav_controller.law.ordered.pledge import Briefing
from cav_controller.records import dictionaries

from .api import KNOWN
from .board import NO_BOARD, Board
from .planners.ordered.planner import advise, new_planner, take_view
from .planners.ordered.restart import learn_order
from .trusted import queue
from .trusted.channel import connect, new_channel
from .trusted.fifo import ReportPacket, add_control, receive_reports, send_report
from .trusted.handover import forget
from .trusted.network import Faults, step_at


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

    def __init__(self, p: Parameters, faults: Faults, board: Board = NO_BOARD) -> None:
        self._p, self._time, self._step = p, -math.inf, 0
        self._reports = new_channel(p, faults, ReportPacket, dictionaries)
        self._queue = queue.new_queue(p, faults, dictionaries, _Numbers)
        self._planner, self._known = new_planner(dictionaries, board), set[int]()

    def see(self, time: float, sightings: Sequence[Sighting]) -> None:
        """Take the states of all vehicles on the road. One that is not listed has left."""
        is_first, self._time, self._step = self._time == -math.inf, time, step_at(self._p, time)
        listed = {one.report.vehicle for one in sightings}
        newcomers = [one for one in sightings if one.report.vehicle not in self._known]
        gone, self._known = self._known - listed, listed
        if self._p.law.is_planned:
            self._update_queue(sightings, gone)
            self._admit(newcomers, is_first)
        tables: list[Any] = [*self._reports[1:], *self._queue.channel[1:], *self._queue[1:3]]
        tables += self._queue.serials, self._planner.entries, self._planner.advice
        for table in tables:
            for vehicle in gone:
                table.pop(vehicle, None)
        for one in newcomers:
            connect(self._reports, one.report.vehicle, one.report.vehicle, self._step)
        for one in sightings:
            send_report(self._reports, one.report.vehicle, self._step, one.report)

    def _update_queue(self, sightings: Sequence[Sighting], gone: set[int]) -> None:
        entries, serials = self._queue.entries, self._queue.serials
        for report in (one.report for one in sightings if one.report.vehicle in serials):
            queue.see(self._queue, report.vehicle, report, self._time)
        for vehicle in gone:  # It may have been seen at this very time, in an earlier message.
            entries[vehicle]["seen_at"] = math.nan
        queue.drop_unseen(self._queue, self._time)
        for vehicle in gone:
            del self._queue.slots[entries[vehicle]["serial"]]

    def _admit(self, newcomers: list[Sighting], is_first: bool) -> None:
        """Enrol vehicles in the order in which the plant let them in."""
        roads: tuple[list[Any], ...] = [], []
        for one in sorted(newcomers, key=lambda one: (one.arrival_time, one.report.vehicle)):
            # Once a vehicle has left the approach, entry_time no longer says when it appeared.
            is_fresh = not (is_first or (self._p.approach and one.in_zone))
            is_fresh |= one.entry_time > one.report.time - TIME_TOLERANCE
            rank = (
                is_fresh,
                one.entry_time if is_fresh else 0.0,
                one.arrival_time,
                one.report.vehicle,
            )
            roads[one.road].append((rank, one))
        # Whatever their entry times say, the vehicles of one road stay in the order of arrival.
        for (is_fresh, *_, vehicle), one in heapq.merge(*roads):
            queue.admit(self._queue, vehicle, one.road, one.report, self._step, self._time)
            if not is_fresh:  # An earlier coordinator has briefed it.
                self._queue.entries[vehicle]["appeared"] = one.entry_time
                forget(self._queue.entries[vehicle], self._time)

    def reports(self, vehicle: int, ahead: int, merging: int) -> tuple[Neighbour, Neighbour]:
        """Return what reaches `vehicle` about its two predecessors in this step."""
        return receive_reports(self._p, self._reports, vehicle, self._step, ahead, merging)

    def add_control(self, vehicle: int, u: float) -> None:
        add_control(self._reports, vehicle, self._step, u)

    def add_pledge(self, vehicle: int, time: float, offer_time: float, merging: int) -> None:
        """Send on its way the pledge that `vehicle` made for the step from `time`."""
        if vehicle in self._known:
            queue.send_pledge(self._queue, vehicle, step_at(self._p, time), offer_time, merging)

    def brief(self) -> dict[int, Briefing]:
        """Plan, and return what reaches each vehicle in this step, in the planned order."""
        p, step, view = self._p, self._step, queue.view(self._queue, self._time)
        is_learning = any(view.vehicles[one]["knowledge"] != KNOWN for one in self._known)
        queue.hear_pledges(self._queue, step, self._time)
        table = take_view(p, self._planner, view)
        if is_learning:
            learn_order(p, table)
        advise(p, self._planner, table, self._time)
        queue.brief(self._queue, self._planner.advice, step, self._time)
        order = (view.order[place] for place in range(view.size))
        return {one: queue.receive_briefing(p, self._queue, one, step) for one in order}
