"""The run in a bag of vehicles that change lane among humans. SUMO's names are not in it."""

import math
from collections.abc import Iterator

import numpy as np

from cav_controller.config.errors import InputError
from cav_controller.law.model import NO_VEHICLE, TIME_TOLERANCE, Parameters, Status
from cav_controller.law.prediction import horizon
from cav_controller.records import Table
from cav_controller.road.map import NO_LANE
from cav_controller.ros.lane_wire import LaneSanity
from cav_controller.ros.topic_table import (
    COMMANDS,
    LANE_STEPS,
    QP,
    QP_CONTEXT,
    TRAFFIC,
    TRAFFIC_TRUTH,
    TRIPS,
    Topic,
)
from merging_coordinator.api import OURS

from ...results.lanes.scoring import LaneScorer
from ...results.measures.figures import SumoTrip
from ...results.rows import UNRECORDED
from ...results.scoring import Roster, Summary
from .faults import Fault
from .lane_checks import impossible_lane_motion, misread_traffic, unsafe_lane_steps
from .lane_recompute import wrong_lane_decisions
from .lane_rows import lane_rows, obeys, within_limits
from .lookup import each_at, exactly_at
from .recording import Recording, add_reports, latest_commands
from .windows import Stamped, Window

_LONGEST_WAIT = 60.0  # s for which a step is held back until the next true states come
# What only SUMO knows of a run. The simulator reports it at the run's end.
_UNCOUNTED: tuple[str, ...] = (
    "sumo_collisions_with_ours",
    "emergency_stops",
    "our_emergency_stops",
)
_UNCOUNTED += "teleports", "refused_commands", "never_in", "our_never_in", "human_never_in"


class LaneRecording(Recording):
    topics = TRAFFIC, TRAFFIC_TRUTH, COMMANDS, QP, QP_CONTEXT, LANE_STEPS, TRIPS
    scored_by = LaneScorer
    messages_at_once, source = 1, TRAFFIC_TRUTH  # One message holds a whole step.

    def _prepare(self) -> Roster:
        if not (self.settings.road.site and TRAFFIC_TRUTH in self.bag.spans):
            raise InputError(
                f"the bag {self.bag.name} is of an on-ramp, and so needs /{TRAFFIC_TRUTH.name} and"
                " a setup with road.site"
            )
        self._sanity, self._has_begun = LaneSanity(self.settings), False
        return Roster()

    def _window(self, known: dict[Topic, Stamped], start: float, until: float) -> Window:
        dt, truth, end = self.settings.control.dt, known[TRAFFIC_TRUTH], until
        rows = lane_rows(self._sanity, truth.where(truth.stamps >= start), dt)
        if until < math.inf:  # Windows end between steps, and the last step waits for the next.
            last = max(rows["t"].max(initial=-math.inf), until - _LONGEST_WAIT)
            end = max(start, (round(last / dt) - 0.5) * dt)
        following, count = _following(rows, dt), np.searchsorted(rows["t"], end)
        return Window(start, end, rows[:count], following[:count], known)

    def _is_needed(self, messages: Stamped, start: float) -> Table:
        p = self.settings.parameters
        return messages.stamps >= start - p.site.blind_time - horizon(p) - p.dt

    def _audit(self, window: Window) -> None:
        p, bag, rows = self.settings.parameters, self.bag, window.rows
        ours = rows[is_ours := rows["driver"] == OURS]
        _add_decisions(p, window, ours, bag.is_by_our_recorder and not bag.losses)
        rows[is_ours] = ours
        self.absent["steps whose command"] += int(np.sum(ours["status"] == UNRECORDED))
        self._count_gaps(window)
        for vehicle, *totals in window.own(TRIPS)[["vehicle", *SumoTrip._fields]].tolist():
            self.roster.sumo_trips[vehicle] = SumoTrip(*totals)
        if not len(rows):
            return
        if not self._has_begun:  # A vehicle's `since` is when it came onto the site.
            begun, self._has_begun = rows[rows["t"] == rows["t"][0]], True
            self.begins_late = bool(begun["vehicle"].min() or any(begun["since"] < begun["t"]))
        first, last = bag.spans[TRAFFIC_TRUTH]  # The rest is taken to be as busy as this part.
        share = (rows["t"][-1] - rows["t"][0] + p.dt) / (last - first + p.dt)
        self.scorer.add(rows, len(rows) / share)

    def _count_gaps(self, window: Window) -> None:
        """Count the steps that the bag lacks. Each of those has measured or true states in it."""
        rows, dt = window.rows, self.settings.control.dt
        measured = window.known[TRAFFIC].stamps
        measured = measured[(window.start <= measured) & (measured < window.end)]
        measured, true = np.round(measured / dt), np.round(rows["t"] / dt)
        last = round(self.bag.spans[TRAFFIC_TRUTH][1] / dt)
        goes_on = true[(rows["is_last"] == 0) & (true < last)]
        known = np.round(window.known[TRAFFIC_TRUTH].stamps / dt)
        lacking = np.setdiff1d(np.union1d(measured[measured < last], goes_on + 1), known)
        self.absent["steps whose true state"] += len(lacking)

    def _figures(self) -> tuple[Summary, bool]:
        of_sumo = dict.fromkeys(_UNCOUNTED) | self.bag.of_sumo
        if "sumo_collisions" not in of_sumo:
            self.notes.append("SUMO's own counts, such as of collisions, are not in the bag")
        is_whole = bool(of_sumo.pop("is_finished", True))
        return self.scorer.finish(of_sumo), is_whole

    def faults(self, window: Window) -> Iterator[Fault]:
        for check in (
            wrong_lane_decisions,
            unsafe_lane_steps,
            impossible_lane_motion,
            misread_traffic,
        ):
            yield from check(self, window)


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


def _add_decisions(p: Parameters, window: Window, rows: Table, has_every_command: bool) -> None:
    """Fill in `rows`, which are those of our vehicles. A step without a command stays UNRECORDED.

    With `has_every_command`, one that the bag lacks was never sent.
    """
    (commands, starts), reports = window.known[COMMANDS], window.known[QP].table
    ids, times = rows["vehicle"], rows["t"]
    found, ends = latest_commands(window, ids, times)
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
    rows["command"] = within_limits(rows, command)
    steps, stamps = window.known[LANE_STEPS]
    asked = np.where(missed, -1, exactly_at(steps["vehicle"], stamps, ids, times))
    rows["change"] = np.append(steps["change"], NO_LANE)[asked]
    rows["new_leader"] = np.append(steps["guidance.beside.vehicle"], NO_VEHICLE)[asked]

    solved = exactly_at(reports["vehicle"], reports["time"], ids, times)
    add_reports(window, rows, np.where(is_found & ~missed, solved, -1))
