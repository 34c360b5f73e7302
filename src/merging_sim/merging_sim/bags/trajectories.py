"""Rebuild a run from its bag, and score it with the same audit as a live one."""

import tempfile
import weakref
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from cav_controller.config.errors import InputError
from cav_controller.config.settings import Settings
from cav_controller.law.model import TIME_TOLERANCE, Status
from cav_controller.law.rows import ROUNDING, ROW_NAMES
from cav_controller.ros.topic_table import (
    COMMANDS,
    QP,
    QP_CONTEXT,
    STATES,
    TRAFFIC,
    TRAFFIC_TRUTH,
    TRIPS,
    TRUTH,
)
from merging_coordinator.onramp.road_users import OURS

from ..engine.compiler import AUDIT
from ..engine.lane_run import LANE_AUDIT
from ..inputs.traffic.arrivals import Table
from ..results.csv_tables import joined
from ..results.files import naming
from ..results.lane_scoring import LaneScorer
from ..results.measures.figures import Columns, SumoTrip, SumoTrips
from ..results.record import Record
from ..results.scoring import Scorer, Summary, full_summary
from ..results.states import are_usable
from ..results.tables import ADMISSION, LANE_ROW, STEP_ROW, UNRECORDED
from .lane_decisions import add_decisions
from .lane_windows import lane_windows
from .lookup import exactly_at, latest_at
from .reader import Bag
from .schema import seconds_in
from .vehicle_index import VehicleIndex
from .windows import Window, windows

# What only SUMO knows of an on-ramp's run. The simulator reports it at the run's end.
_UNCOUNTED: Summary = dict.fromkeys(
    (
        *(
            "sumo_collisions_with_ours",
            "emergency_stops",
            "our_emergency_stops",
            "refused_commands",
        ),
        *("teleports", "never_in", "our_never_in", "human_never_in"),
    )
)


class Traffic:
    """The run in a bag, rebuilt step by step and audited.

    Iterate over `audited()` once, and then call `summary()`. `absent` counts what the bag lacks.
    Its keys, such as "steps whose command", are the start of a sentence in the summary's notes.
    The bag of an on-ramp gives a `LaneTraffic`.
    """

    row_type = STEP_ROW
    scorer: Any

    def __new__(cls, bag: Bag) -> "Traffic":
        return super().__new__(LaneTraffic if bag.scenario.is_on_ramp else cls)

    def __init__(self, bag: Bag) -> None:
        self.bag, self.notes = bag, [*bag.losses, *bag.notes]
        self.settings = Settings.read(bag.scenario.to_dict())
        self.absent: Counter[str] = Counter()
        self.has_stand_ins = self.begins_late = False
        self._vehicles: list[Columns] = []
        self._prepare()

    def _prepare(self) -> None:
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
        arrivals = self.index.arrivals
        admissions = np.zeros(len(arrivals), ADMISSION)
        self.scorer = Scorer(bag.scenario, arrivals, admissions, self._vehicles.append)

    def audited(self) -> Iterator[Window]:
        """Yield the bag's windows, with the commands and the margins filled into their rows."""
        audit, unusable = AUDIT.quickest(self.bag.first_and_last[self.source].count), 0
        for bare in windows(self.bag, self.index, self.source):
            window = bare if self.source is TRUTH else _interpolated(bare)
            if window.start == -np.inf and len(window.rows):
                first, road = window.rows[0], self.settings.road
                self.begins_late |= first["x"] > road.lines[first["road"]] - road.approach
            self._add_decisions(window)
            still_to_come = np.append(self.index.last_seen, np.inf) >= window.start
            self.scorer.add(window.rows, audit, int(np.argmax(still_to_come)))
            if self.source is TRUTH:
                self._count_gaps(window)
            unusable += int(np.sum(~are_usable(window.own(self.source))))
            yield window
        if unusable:
            self.notes.append(f"{unusable} states with NaN or nonsense were left out")

    def _add_decisions(self, window: Window) -> None:
        rows, brake = window.rows, self.settings.parameters.brake
        commands, reports = window.known[COMMANDS].table, window.known[QP].table
        ids, starts = self.index.ids[rows["vehicle"]], window.known[COMMANDS].stamps
        found = latest_at(commands["vehicle"], starts, ids, rows["t"])
        ends = np.append(seconds_in(commands, "valid_until"), -np.inf)[found]
        commanded = ends > rows["t"] + TIME_TOLERANCE
        decided_at = np.where(commanded, np.append(starts, 0)[found], rows["t"])
        solved = exactly_at(reports["vehicle"], reports["time"], ids, decided_at)
        rows["status"] = UNRECORDED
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
        places = np.flatnonzero((solved >= 0) & ~missed)
        reports = reports[solved[places]]
        extras, stamps = window.known[QP_CONTEXT]
        wished = exactly_at(extras["vehicle"], stamps, reports["vehicle"], reports["time"])
        rows["wish"][places] = np.append(extras["wish"], np.nan)[wished]
        rows["v_ref"][places] = reports["reference_speed"]
        rows["lower"][places], rows["upper"][places] = reports["lower"], reports["upper"]
        rows["binding"][places] = np.where(
            reports["binding"] < len(ROW_NAMES), reports["binding"], 0
        )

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

    def summary(self) -> Summary:
        figures: dict[str, Any] = self.scorer.finish()
        # Only the plant knew why it held vehicles back.
        figures |= {name: None for name in figures if name.startswith(("held_", "entry_misses"))}
        # Real cars drive in a loop, so some have not merged even when a run ends as it should.
        is_under_way = np.isnan(joined(self._vehicles)["merge_time"][-1:]).any()
        is_whole = self.bag.is_finished and (self.settings.road.outline or not is_under_way)
        return self._summary_of(figures, bool(is_whole), None)

    def _summary_of(self, figures: Summary, is_whole: bool, collisions: int | None) -> Summary:
        stopped = None if is_whole else "the recording ends before the run does"
        mode = "lockstep" if self.bag.lockstep else "real time"
        notes = list(self.notes)
        if absent := [f"{n} {what} is not in the bag" for what, n in self.absent.items() if n]:
            notes.append("not checked: " + ", ".join(absent))
        summary = full_summary(
            self.bag.scenario, mode, stopped, None, notes, figures, collisions, self.bag.code
        )
        breaches = {"out_of_bounds": self.bag.breaches} if self.bag.breaches else {}
        return summary | {"version": self.bag.version} | breaches

    def record(self) -> Record:
        """Audit the whole bag. The rows go to a temporary file, which can be read many times."""
        spool, sizes = tempfile.TemporaryFile(), []  # noqa: SIM115
        for window in self.audited():
            if len(rows := window.rows[self.scorer.counted(window.rows)]):
                with naming(f"a temporary file in {tempfile.gettempdir()}"):
                    sizes.append(spool.write(rows.tobytes()))
                    spool.flush()

        row_type = self.row_type

        def batches() -> Iterator[Table]:
            for end, size in zip(np.cumsum(sizes).tolist(), sizes, strict=True):
                spool.seek(end - size)
                yield np.frombuffer(spool.read(size), row_type)

        weakref.finalize(batches, spool.close)
        summary = self.summary()
        return Record(self.bag.name, self.bag.scenario, batches, joined(self._vehicles), summary)


class LaneTraffic(Traffic):
    """The run in an on-ramp's bag. SUMO's names for the vehicles are not in it."""

    row_type = LANE_ROW

    def _prepare(self) -> None:
        bag, self.source = self.bag, TRAFFIC_TRUTH
        if not (self.settings.road.site and TRAFFIC_TRUTH in bag.spans):
            raise InputError(
                f"the bag {bag.name} is of an on-ramp, and so needs /{TRAFFIC_TRUTH.name} and a"
                " setup with road.site"
            )
        self._trips: SumoTrips = {}
        self.scorer = LaneScorer(
            bag.scenario, not bag.lockstep, self._vehicles.append, sumo_trips=self._trips
        )

    def audited(self) -> Iterator[Window]:
        p, bag, is_first = self.settings.parameters, self.bag, True
        first, last = bag.spans[TRAFFIC_TRUTH]
        for window in lane_windows(bag, self.settings):
            rows, is_ours = window.rows, window.rows["driver"] == OURS
            ours = rows[is_ours]
            add_decisions(p, window, ours, bag.is_by_our_recorder and not bag.losses)
            rows[is_ours] = ours
            self.absent["steps whose command"] += int(np.sum(ours["status"] == UNRECORDED))
            if is_first and len(rows):  # A vehicle's `since` is when it came onto the site.
                begun = rows[rows["t"] == rows["t"][0]]
                self.begins_late = bool(begun["vehicle"].min() or any(begun["since"] < begun["t"]))
                is_first = False
            self._count_gaps(window)
            for vehicle, *totals in window.own(TRIPS)[["vehicle", *SumoTrip._fields]].tolist():
                self._trips[vehicle] = SumoTrip(*totals)
            if len(rows):  # The rest of the bag is taken to be as busy as this part.
                share = (rows["t"][-1] - rows["t"][0] + p.dt) / (last - first + p.dt)
                self.scorer.add(rows, LANE_AUDIT.quickest(len(rows) / share))
            yield window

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

    def summary(self) -> Summary:
        of_sumo: dict[str, Any] = dict(self.bag.of_sumo)
        figures, collisions = self.scorer.finish(), of_sumo.pop("sumo_collisions", None)
        figures["total_time"] += of_sumo.pop("never_in_time", 0.0)
        is_whole = of_sumo.pop("is_finished", True) and self.bag.is_finished
        if collisions is None:
            self.notes.append("SUMO's own counts, such as of collisions, are not in the bag")
        return self._summary_of(_UNCOUNTED | of_sumo | figures, bool(is_whole), collisions)


def _interpolated(window: Window) -> Window:
    """For a bag without true states: derive each step's acceleration from the measured speeds."""
    goes_on = ~np.isnan(window.following["t"])
    rows, following = window.rows[goes_on], window.following[goes_on]
    rows["dt"] = following["t"] - rows["t"]
    rows["u"] = (following["v"] - rows["v"]) / rows["dt"]
    return window._replace(rows=rows, following=following)
