"""Turn the rows of an on-ramp into a row for each vehicle and a summary, in bounded memory."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from cav_controller.config.settings import Settings
from cav_controller.law.model import Status

from ..inputs import limits
from ..inputs.scenario import Scenario
from ..inputs.traffic.arrivals import Table
from .causes import BY_US, CAUSES
from .lane_audit import LANE_FINDINGS, audit_lanes
from .measures.definitions import HARD_BRAKING
from .measures.figures import (
    BY_DRIVER,
    BY_ROAD,
    EVERYONE,
    Columns,
    MeasureTotals,
    SumoTrips,
    finite,
    measure_columns,
    take_trips,
)
from .overruling import Overruling
from .scoring import Summary
from .worst_stops import lane_rules_of

_GROUPS = {**EVERYONE, **BY_DRIVER}
_MEANS = ("wait", "trip_time", "trip_energy", "trip_cost", "trip_fuel")
_STEPS = {
    "infeasible_steps": Status.INFEASIBLE,
    "relaxed_steps": Status.RELAXED,
    "missed_steps": Status.MISSED,
    "solver_failures": Status.SOLVER_FAILED,
}
_BY_CAUSE = [f"{what}_by_{cause}" for what in ("short_gaps", "collisions") for cause in CAUSES[1:]]
_COUNTS = (
    *_STEPS,
    *_BY_CAUSE,
    "infeasible_steps_by_ours",
    "collisions_among_humans",
    "lane_changes",
    "emergency_steps",
)
_CUT_SHORT = ("teleported", "removed")  # These are among the unfinished.
_BATCH = 256  # vehicles
_BLANK = np.zeros(1, LANE_FINDINGS)
_NAMED = 20  # The summary names at most this many vehicles that left their bounds.


class LaneScorer:
    """Give it whole steps with `add`, then call `finish`. Vehicles go to `sink` as they leave.

    `name_of` gives SUMO's name for a vehicle's number, once. `sumo_trips` is as for `Scorer`.
    """

    def __init__(
        self,
        scenario: Scenario,
        is_real_time: bool,
        sink: Callable[[Columns], None] | None = None,
        name_of: Callable[[int], str] = str,
        sumo_trips: SumoTrips | None = None,
    ) -> None:
        self._settings = settings = Settings.read(scenario.to_dict())
        self._rules, self._sink, self._name_of = (
            lane_rules_of(settings, is_real_time),
            sink,
            name_of,
        )
        self._overruling, self.expects_wishes = Overruling(settings.limits), True
        self._sumo_trips = {} if sumo_trips is None else sumo_trips
        self._measures = MeasureTotals({**_GROUPS, **BY_ROAD})
        self._findings = np.zeros(0, LANE_FINDINGS)
        self._done = bytearray()  # the findings of those that have left, as bytes join quickest
        self._sums: Counter[str] = Counter()
        self._extremes = dict.fromkeys(("margin", "stop", "first_merge", "last_merge"), np.nan)
        self._beyond_bounds: list[str] = []
        self._end = self._time = 0.0

    def add(self, rows: Table, audit: Callable[..., int] = audit_lanes) -> None:
        """Audit `rows`, in place."""
        if not len(rows):
            return
        if (missing := int(rows["slot"].max()) + 1 - len(self._findings)) > 0:
            more = np.zeros(min(missing + 64, limits.VEHICLES), LANE_FINDINGS)
            self._findings = np.concatenate([self._findings, more])
        if self.expects_wishes:
            self._overruling.add(rows, np.inf)
        self._end, findings = float(rows["t"][-1] + rows["dt"][-1]), self._findings
        while len(rows):
            rows = rows[audit(self._rules, rows, findings) :]
            if len(left := np.flatnonzero(findings["left"] > 0)):
                self._done += findings[left].tobytes()
                findings[left] = _BLANK
        if len(self._done) >= _BATCH * LANE_FINDINGS.itemsize:
            self._close_batch()

    def counted(self, rows: Table) -> Table:
        """Say which rows go into the trajectories: those on the site."""
        belongs: Table = rows["lane"] >= 0
        return belongs

    def _close_batch(self) -> None:
        found, self._done = np.frombuffer(self._done, LANE_FINDINGS), bytearray()
        vehicles = self._describe(found)
        self._time += float(np.sum(np.fmin(found["left"], self._end) - found["arrival_time"]))
        self._add_to_totals(vehicles)
        self._measures.add(vehicles)
        if self._sink:
            self._sink(vehicles)

    def _describe(self, found: Table) -> Columns:
        is_cut_short = (found["was_teleported"] | found["was_removed"]) > 0
        trip_time = np.where(is_cut_short, np.nan, found["left"] - found["arrival_time"])
        steps = found["steps"]
        energy, fuel = (np.where(np.isnan(trip_time), np.nan, found[k]) for k in ("energy", "fuel"))
        wait = found["appeared"] - found["arrival_time"]
        time_loss, *emitted = take_trips(self._sumo_trips, found["vehicle"], ~np.isnan(trip_time))
        names = [self._name_of(number) for number in found["vehicle"].tolist()]
        for name, time in zip(names, found["overbraked_at"].tolist(), strict=True):
            if time > -np.inf and len(self._beyond_bounds) < _NAMED:
                self._beyond_bounds.append(
                    f"{name} braked harder than declared at t = {time:.1f} s"
                )
        return {
            **{name: found[name] for name in ("vehicle", "road", "arrival_time")},
            "automated": found["is_automated"],
            "wait": wait,
            "merge_time": found["merged"],
            "trip_time": trip_time,
            "trip_energy": energy,
            "trip_cost": self._settings.beta * trip_time + energy,
            "trip_fuel": fuel,
            **{name: found[name] for name in ("hardest_braking", "longest_stop", "lane_changes")},
            "min_rear_margin": finite(found["min_margin"]),
            "steps": steps.sum(axis=1),
            **{name: steps[:, status] for name, status in _STEPS.items()},
            "infeasible_steps_by_ours": found["infeasible_by_us"],
            **{
                f"{what}_by_{cause}": found[what][:, number]
                for what in ("short_gaps", "collisions")
                for number, cause in enumerate(CAUSES)
                if number
            },
            "collisions_among_humans": found["collisions"][:, 0],
            "emergency_steps": found["emergency_steps"],
            "teleported": found["was_teleported"] * (1 - found["was_removed"]),
            "removed": found["was_removed"],
            **measure_columns(found, wait + time_loss, *emitted),
            "name": np.array(names, str),
        }

    def _add_to_totals(self, vehicles: Columns) -> None:
        sums: Any = self._sums
        has_left = ~np.isnan(vehicles["trip_time"])
        for group, is_member in _GROUPS.items():
            belongs = is_member(vehicles)
            sums[f"{group}vehicles"] += int(belongs.sum())
            sums[f"{group}unfinished"] += int(np.sum(belongs & ~has_left))
            for name in _CUT_SHORT:
                sums[group + name] += int(vehicles[name][belongs].sum())
            sums[f"{group}hard"] += int(
                np.sum(belongs & (vehicles["hardest_braking"] > HARD_BRAKING))
            )
            for name in _MEANS:
                sums[group + name] += float(vehicles[name][belongs & has_left].sum())
        for name in (*_COUNTS, "steps"):
            sums[name] += int(vehicles[name].sum())
        sums["violating"] += int(np.sum(vehicles[f"short_gaps_by_{CAUSES[BY_US]}"] > 0))
        sums["infeasible"] += int(np.sum(vehicles["infeasible_steps"] > 0))
        sums["driven"] += int(np.sum(vehicles["steps"] > 0))
        sums["merged"] += int(np.sum(~np.isnan(vehicles["merge_time"])))
        for name, column, extreme in (
            ("margin", "min_rear_margin", np.fmin),
            ("stop", "longest_stop", np.fmax),
            ("first_merge", "merge_time", np.fmin),
            ("last_merge", "merge_time", np.fmax),
        ):
            self._extremes[name] = extreme.reduce(vehicles[column], initial=self._extremes[name])

    def finish(self) -> Summary:
        """Return the run's figures. Means are over the vehicles that drove their whole route."""
        self._done += self._findings[self._findings["is_open"] > 0].tobytes()
        self._close_batch()
        sums, figures = self._sums, dict[str, Any]()
        extremes = {k: float(v) if np.isfinite(v) else None for k, v in self._extremes.items()}
        for group in _GROUPS:
            count, unfinished = sums[f"{group}vehicles"], sums[f"{group}unfinished"]
            figures |= {f"{group}vehicles": count, f"{group}unfinished": unfinished}
            figures |= {group + name: sums[group + name] for name in _CUT_SHORT}
            for name in _MEANS:
                figures[f"{group}mean_{name}"] = (
                    sums[group + name] / (count - unfinished) if count > unfinished else None
                )
            figures[f"{group}hard_braking_share"] = sums[f"{group}hard"] / count if count else None
        period = (extremes["last_merge"] or 0.0) - (extremes["first_merge"] or 0.0)
        return {
            "on_ramp": True,
            **figures,
            "driven_vehicles": sums["driven"],
            "merged_vehicles": sums["merged"],
            "flow": 3600 * (sums["merged"] - 1) / period if period > 0 else None,
            "total_time": self._time,
            "longest_stop": extremes["stop"],
            "vehicle_steps": sums["steps"],
            "qps": sums["steps"] - sums["missed_steps"],
            "violating_vehicles": sums["violating"],
            "infeasible_vehicles": sums["infeasible"],
            **{name: sums[name] for name in _COUNTS},
            "min_rear_margin": extremes["margin"],
            "beyond_bounds": self._beyond_bounds,
            **self._overruling.figures(),
            **self._measures.figures(),
        }
