"""Turn a stream of rows into a row for each vehicle and a summary, in bounded memory."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar

import numpy as np

from cav_controller.config.settings import Settings
from cav_controller.config.version import VERSION
from cav_controller.law.model import Status
from cav_controller.records import Table
from cav_controller.road.map import NO_LANE

from ..inputs.scenario import FORMAT_VERSION, Scenario
from ..inputs.traffic.arrivals import ARRIVAL
from .measures.figures import Columns, Groups, MeasureTotals, SumoTrips
from .overruling import CodeReport, Overruling

Summary = dict[str, Any]
# The columns that count a vehicle's steps of one status.
STATUS_COLUMNS = {
    "infeasible_steps": Status.INFEASIBLE,
    "relaxed_steps": Status.RELAXED,
    "missed_steps": Status.MISSED,
    "solver_failures": Status.SOLVER_FAILED,
}
# Why a vehicle could not appear when due, and whether it left the approach against the rule.
ADMISSION = np.dtype([("held", "i1"), ("missed_entry", "i1")])


class Roster:
    """What a plant knows of its vehicles beyond their rows, by their numbers."""

    def __init__(self, arrivals: Table | None = None) -> None:
        self.arrivals = np.zeros(0, ARRIVAL) if arrivals is None else arrivals
        self.admissions = np.zeros(len(self.arrivals), ADMISSION)
        self.sumo_trips: SumoTrips = {}  # The scorer takes these out, and the names too.
        self.names: dict[int, str] = {}
        self.never_in: list[tuple[float, int]] = []  # when each was due, and on which road


class Totals:
    """Running figures over all vehicles, by name. NaN counts for nothing."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self._sums: Counter[str] = Counter()
        self._extremes: dict[str, float] = {}

    def count(self, name: str, values: Table) -> None:
        self.counts[name] += int(values.sum())

    def average(self, name: str, values: Table) -> None:
        self._sums[name] += np.nansum(values).item()
        self.count(name, ~np.isnan(values))

    def keep(self, name: str, extreme: np.ufunc, values: Table) -> None:
        self._extremes[name] = extreme.reduce(values, initial=self._extremes.get(name, math.nan))

    def mean(self, name: str) -> float | None:
        mean = self._sums[name] / (self.counts[name] or math.nan)
        return mean if math.isfinite(mean) else None

    def extreme(self, name: str) -> float | None:
        return float(self._extremes[name]) if np.isfinite(self._extremes[name]) else None

    @property
    def flow(self) -> float | None:
        """Vehicles an hour past the merge, from the first to the last."""
        period = self._extremes["last_merge"] - self._extremes["first_merge"]
        return 3600 * (self.counts["merged"] - 1) / float(period) if period > 0 else None


class Scorer(ABC):
    """Give it whole steps with `add`, then call `finish`. Finished vehicles go to `sink`.

    With `with_approach`, travel time, energy and fuel cover the approach as well as the zone.
    """

    groups: ClassVar[Groups]  # those that have measures of their own

    def __init__(
        self,
        scenario: Scenario,
        roster: Roster,
        sink: Callable[[Columns], None] | None = None,
        *,
        with_approach: bool = False,
        is_real_time: bool = False,
    ) -> None:
        self._scenario, self._roster, self._sink = scenario, roster, sink
        self._settings, self._end = Settings.read(scenario.to_dict()), math.inf
        self._totals, self._measures = Totals(), MeasureTotals(self.groups)
        self._overruling = Overruling(self._settings.limits)
        self.expects_wishes = True  # A run without a policy may skip the search for them.
        self._start(with_approach, is_real_time)

    @abstractmethod
    def _start(self, with_approach: bool, is_real_time: bool) -> None: ...

    @abstractmethod
    def _audit(self, rows: Table, work: float) -> None: ...

    @abstractmethod
    def _finished(self, done_below: int, is_over: bool) -> Iterator[Columns]:
        """Yield batches of vehicles that are done, and at the run's end at least one batch."""

    @abstractmethod
    def _add_to_totals(self, vehicles: Columns) -> None: ...

    @abstractmethod
    def _figures(self, of_plant: Summary) -> Summary: ...

    def add(self, rows: Table, work: float = 0.0, done_below: int = 0) -> None:
        """Audit `rows`, in place. Vehicles below `done_below` must not come again.

        Whether compiling the audit pays depends on `work`, the number of rows that are to come.
        """
        if len(rows):
            self._audit(rows, work)
            if self.expects_wishes:
                self._overruling.add(rows, self._end)
            self._take(self._finished(done_below, False))

    def counted(self, rows: Table) -> Table:
        """Say which rows go into the trajectories: those on the road, up to its end."""
        belongs: Table = (rows["lane"] != NO_LANE) & (rows["x"] < self._end)
        return belongs

    def _take(self, batches: Iterator[Columns]) -> None:
        totals = self._totals
        for vehicles in batches:
            for name in ("steps", *STATUS_COLUMNS):
                totals.count(name, vehicles[name])
            totals.count("infeasible", vehicles["infeasible_steps"] > 0)
            totals.count("merged", ~np.isnan(vehicles["merge_time"]))
            totals.keep("first_merge", np.fmin, vehicles["merge_time"])
            totals.keep("last_merge", np.fmax, vehicles["merge_time"])
            totals.keep("min_rear_margin", np.fmin, vehicles["min_rear_margin"])
            self._add_to_totals(vehicles)
            self._measures.add(vehicles)
            if self._sink:
                self._sink(vehicles)

    def finish(self, of_plant: Mapping[str, Any] = {}) -> Summary:
        """Return the run's figures, with the plant's own. A figure that does not exist is None."""
        self._take(self._finished(0, True))
        return self._figures(dict(of_plant)) | {"sumo_collisions": of_plant.get("sumo_collisions")}


def full_summary(
    scenario: Scenario,
    mode: str,
    stopped: str | None,
    reading: str | None,
    notes: list[str],
    figures: Summary,
    code: CodeReport,
) -> Summary:
    """Return the content of summary.json. `stopped` says why a run did not reach its end."""
    return {
        "format_version": FORMAT_VERSION,
        "version": VERSION,
        "law": scenario.control.law,
        "mode": mode,
        "complete": stopped is None,
        "stopped": stopped,
        "traffic_file": reading,
        "notes": notes,
        **figures,
        **code.in_summary(),
        "shield": scenario.control.shield if code.policy else None,
        "on_track": bool(scenario.road.outline),
    }
