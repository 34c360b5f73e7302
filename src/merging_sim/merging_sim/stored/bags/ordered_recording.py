"""The run in a bag of vehicles that cross a merging point in order."""

from collections.abc import Iterator

import numpy as np

from cav_controller.config.errors import InputError
from cav_controller.law.model import TIME_TOLERANCE, Status
from cav_controller.records import Table
from cav_controller.ros.topic_table import COMMANDS, QP, QP_CONTEXT, STATES, TRUTH, Topic

from ...results.ordered.paths import ROUNDING
from ...results.ordered.scoring import OrderedScorer
from ...results.ordered.states import are_usable, rows_of
from ...results.rows import UNRECORDED
from ...results.scoring import Roster, Summary
from ..csv_tables import joined
from . import ordered_checks
from .faults import Fault
from .lookup import exactly_at
from .recompute import DecisionChecker
from .recording import Recording, add_reports, latest_commands
from .vehicle_index import VehicleIndex
from .windows import Stamped, Window

_LOOK_AHEAD = 2.0  # s; a decision may rest on a measurement that was published a little after it
_LOOK_BACK = 120.0  # s for which a vehicle that has left may still be reported on


class OrderedRecording(Recording):
    """Its rows come from the true states or, if it has none, from the measured ones."""

    topics, messages_at_once = (STATES, TRUTH, COMMANDS, QP, QP_CONTEXT), 60_000
    scored_by = OrderedScorer
    scorer: OrderedScorer

    def _prepare(self) -> Roster:
        bag = self.bag
        self.source = TRUTH if TRUTH in bag.spans else STATES
        if not bag.first_and_last[self.source].count:
            raise InputError(f"no vehicle drives in the bag {bag.name}")
        self.index = VehicleIndex(bag.first_and_last[self.source])
        if self.index.is_renumbered:
            self.notes.append("vehicles are renumbered in FIFO order")
        if self.source is STATES:
            self.notes.append(
                "the bag has no /merge/truth, so margins are from the measured states, as are"
                " energy and jerk, noise and all"
            )
        self.begins_late = bool(self.index.ids[np.argmin(self.index.first_seen)])
        self._checker, self._unusable = DecisionChecker(bag), 0
        return Roster(self.index.arrivals)

    def ids(self, rows: Table) -> Table:
        ids: Table = self.index.ids[rows["vehicle"]]
        return ids

    def _window(self, known: dict[Topic, Stamped], start: float, until: float) -> Window:
        motion = known[self.source].where(known[self.source].stamps >= start)
        dt = self.settings.control.dt
        rows, following = _rows(motion, self.index, dt, self.source is TRUTH)
        awaits_more = np.isnan(following["t"]) & (rows["t"] < self.index.last_seen[rows["vehicle"]])
        end = max(start, rows["t"][awaits_more].min(initial=until - _LOOK_AHEAD))
        count = np.searchsorted(rows["t"], end)
        window = Window(start, end, rows[:count], following[:count], known)
        return window if self.source is TRUTH else _interpolated(window)

    def _is_needed(self, messages: Stamped, start: float) -> Table:
        last_seen = self.index.seen(messages.table["vehicle"])[1]
        is_needed: Table = np.maximum(messages.stamps, last_seen) >= start - _LOOK_BACK
        return is_needed

    def _audit(self, window: Window) -> None:
        if window.start == -np.inf and len(window.rows):
            first = window.rows[0]
            self.begins_late |= first["x"] > self.settings.road.map.lanes[first["lane"]]["start"]
        self._add_decisions(window)
        still_to_come = np.append(self.index.last_seen, np.inf) >= window.start
        work = self.bag.first_and_last[self.source].count
        self.scorer.add(window.rows, work, int(np.argmax(still_to_come)))
        if self.source is TRUTH:
            self._count_gaps(window)
        self._unusable += int(np.sum(~are_usable(window.own(self.source))))

    def _add_decisions(self, window: Window) -> None:
        rows, brake = window.rows, self.settings.parameters.brake
        commands, reports = window.known[COMMANDS].table, window.known[QP].table
        ids, starts = self.index.ids[rows["vehicle"]], window.known[COMMANDS].stamps
        found, ends = latest_commands(window, ids, rows["t"])
        commanded = ends > rows["t"] + TIME_TOLERANCE
        decided_at = np.where(commanded, np.append(starts, 0)[found], rows["t"])
        solved = exactly_at(reports["vehicle"], reports["time"], ids, decided_at)
        # A QP report repeats its command, so it stands in for one that the recorder lost.
        for held, table, places in ((solved >= 0, reports, solved), (commanded, commands, found)):
            rows["command"][held] = table["acceleration"][places[held]]
            rows["status"][held] = np.minimum(table["status"][places[held]], Status.MISSED)
        unrecorded = rows["status"] == UNRECORDED
        # Our recorder receives every command, so one that its bag lacks was never sent.
        missed = unrecorded & (self.bag.is_by_our_recorder and not self.bag.losses)
        # A command can be recorded and still reach the vehicle too late.
        if self.source is TRUTH and self.bag.scenario.plant.is_ideal:
            error = self.settings.noise.acceleration + ROUNDING
            missed |= np.abs(rows["u"] - rows["command"]) > error
            missed &= np.abs(rows["u"] - brake) <= error
        rows["command"][missed], rows["status"][missed] = brake, Status.MISSED
        self.absent["steps whose command"] += int(np.sum(unrecorded & ~missed))
        self.has_stand_ins |= bool(np.any((solved >= 0) & ~commanded))
        add_reports(window, rows, np.where(missed, -1, solved))

    def _count_gaps(self, window: Window) -> None:
        rows, measured = window.rows, window.own(STATES)
        skipped = np.nan_to_num(np.round((window.following["t"] - rows["t"]) / rows["dt"]) - 1)
        first, last = self.index.seen(measured["vehicle"])
        beyond = (measured["time"] < first - TIME_TOLERANCE) | (
            measured["time"] > last + TIME_TOLERANCE
        )
        self.absent["steps whose true state"] += int(np.maximum(skipped, 0).sum() + beyond.sum())
        in_part = rows["vehicle"][(skipped > 0) & (rows["x"] < self.settings.road.length)]
        self.scorer.leave_out_of_means(in_part)

    def _figures(self) -> tuple[Summary, bool]:
        if self._unusable:
            self.notes.append(f"{self._unusable} states with NaN or nonsense were left out")
        figures = self.scorer.finish()
        # Only the plant knew why it held vehicles back.
        figures |= {name: None for name in figures if name.startswith(("held_", "entry_misses"))}
        # Real cars drive in a loop, so some have not merged even when a run ends as it should.
        is_under_way = np.isnan(joined(self._vehicles)["merge_time"][-1:]).any()
        return figures, bool(self.settings.road.outline) or not is_under_way

    def faults(self, window: Window) -> Iterator[Fault]:
        yield from ordered_checks.wrong_decisions(self._checker, self, window)
        yield from ordered_checks.inputs_unlike_the_states(self, window)
        yield from ordered_checks.unsafe_steps(self, window)
        if self.source is TRUTH:
            yield from ordered_checks.impossible_motion(self, window)


def _rows(motion: Stamped, index: VehicleIndex, dt: float, is_true: bool) -> tuple[Table, Table]:
    states, stamps = motion.where(are_usable(motion.table))
    numbers = index.numbers(states["vehicle"])
    # Sorted by time and number, without the repeats of a step that was announced twice.
    keep = np.unique(stamps + 1j * numbers, return_index=True)[1]
    rows = rows_of(states[keep], stamps[keep], numbers[keep], dt)
    if not is_true:
        rows["x"] += rows["v"] * (rows["t"] - states["time"][keep])
    order = np.argsort(rows["vehicle"], kind="stable")
    follows = np.diff(rows["vehicle"][order]) == 0
    following = np.zeros_like(rows)
    following["t"] = np.nan
    following[order[:-1][follows]] = rows[order[1:][follows]]
    return rows, following


def _interpolated(window: Window) -> Window:
    """For a bag without true states: derive each step's acceleration from the measured speeds."""
    goes_on = ~np.isnan(window.following["t"])
    rows, following = window.rows[goes_on], window.following[goes_on]
    rows["dt"] = following["t"] - rows["t"]
    rows["u"] = (following["v"] - rows["v"]) / rows["dt"]
    return window._replace(rows=rows, following=following)
