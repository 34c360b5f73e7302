"""The columns and figures of a run in which vehicles cross a merging point in order."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from cav_controller.law.model import Status
from cav_controller.law.ordered.entry import ADMITTED, REASONS
from cav_controller.records import Table

from ..measures.figures import BY_ROAD, EVERYONE, Columns, finite, measure_columns, take_trips
from ..rows import UNRECORDED, VIOLATION
from ..scoring import STATUS_COLUMNS, Scorer, Summary
from .audit import AUDIT
from .paths import blank_findings, rules_of
from .service import flow_limit, queue_is_growing, why_unserved

_BATCH = 1024  # vehicles
_MEANS = ("wait", "travel_time", "time_to_merge", "energy", "fuel", "cost", "rms_jerk")
_TRIP = ("trip_time", "trip_energy", "trip_cost")


class OrderedScorer(Scorer):
    """The trip's figures always run from arrival to the end of the road."""

    groups: ClassVar = {**EVERYONE, **BY_ROAD}

    def _start(self, with_approach: bool, is_real_time: bool) -> None:
        self._rules = rules_of(
            self._settings, -self._settings.road.approach if with_approach else 0.0
        )
        self._end, count = self._rules.end, len(self._roster.arrivals)
        self._findings, self._base = blank_findings(0), 0  # They start at the vehicle `_base`.
        self._seen = np.zeros(count, bool)  # A recording need not start with vehicle 0.
        self._waits = np.zeros(count, np.float32)

    def _audit(self, rows: Table, work: float) -> None:
        missing = int(rows["vehicle"].max()) + 1 - self._base - len(self._findings)
        if missing > 0:
            self._findings = np.concatenate([self._findings, blank_findings(max(missing, _BATCH))])
        AUDIT.quickest(work)(self._rules, rows, self._findings, self._base)

    def leave_out_of_means(self, vehicles: Table) -> None:
        """Leave out vehicles whose trip through the zone is known only in part."""
        self._findings["entered"][vehicles - self._base] = -np.inf

    def _finished(self, done_below: int, is_over: bool) -> Iterator[Columns]:
        done = len(self._findings)
        if not is_over:
            done = min(done_below - self._base, done) // _BATCH * _BATCH
        for _ in range(0, max(done, int(is_over)), _BATCH):
            batch, self._findings = self._findings[:_BATCH], self._findings[_BATCH:]
            seen = np.flatnonzero(~np.isnan(batch["appeared"]))
            yield self._describe(batch[seen], self._base + seen)
            self._base += len(batch)

    def _describe(self, findings: Table, numbers: Table) -> Columns:
        arrivals, steps = self._roster.arrivals[numbers], findings["steps"]
        entered, merged = finite(findings["entered"]), finite(findings["merged"])
        travel_time = merged - entered
        energy, fuel = (
            np.where(np.isnan(travel_time), np.nan, findings[name]) for name in ("energy", "fuel")
        )
        wait = np.maximum(findings["appeared"] - arrivals["time"], 0.0)
        is_whole = np.isfinite(travel_time + findings["left"] + findings["trip_energy"])
        trip_time = np.where(is_whole, findings["left"] - arrivals["time"], np.nan)
        trip_energy = np.where(is_whole, findings["trip_energy"], np.nan)
        at_top_speed = (self._rules.end - findings["first_x"]) / self._settings.limits.v_max
        _, co2, sumo_fuel = take_trips(self._roster.sumo_trips, numbers, is_whole)
        return {
            "vehicle": numbers,
            "road": arrivals["road"],
            "arrival_time": arrivals["time"],
            "arrival_speed": arrivals["speed"],
            "u_min": np.nan_to_num(arrivals["u_min"], nan=self._settings.limits.u_min),
            "wait": np.where(np.isinf(findings["entered"]), np.nan, wait),
            "held": self._roster.admissions["held"][numbers],
            "entry_time": entered,
            "merge_time": merged,
            "travel_time": travel_time,
            "time_to_merge": merged - arrivals["time"],
            "energy": energy,
            "fuel": fuel,
            "cost": self._settings.beta * travel_time + energy,
            "min_rear_margin": finite(findings["min_rear_margin"]),
            "min_merge_margin": finite(findings["min_merge_margin"]),
            "steps": steps.sum(axis=1),
            "qps": steps.sum(axis=1)
            - steps[:, [Status.HELD, Status.MISSED, UNRECORDED]].sum(axis=1),
            **{name: steps[:, status] for name, status in STATUS_COLUMNS.items()},
            "max_jerk": np.where(findings["jerk_steps"], findings["max_jerk"], np.nan),
            "rms_jerk": np.sqrt(findings["jerk_squares"] / np.maximum(findings["jerk_steps"], 1)),
            **{name: findings[name] for name in ("jerk_steps", "jerky_steps", "passed")},
            "close_passes": findings["close_passes"],
            "trip_time": trip_time,
            "trip_energy": trip_energy,
            "trip_cost": self._settings.beta * trip_time + trip_energy,
            **measure_columns(findings, trip_time - at_top_speed, co2, sumo_fuel),
        }

    def _add_to_totals(self, vehicles: Columns) -> None:
        totals, timed = self._totals, ~np.isnan(vehicles["travel_time"])
        self._waits[vehicles["vehicle"]] = np.nan_to_num(vehicles["wait"])
        self._seen[vehicles["vehicle"]] = True
        for name in _MEANS:
            totals.average(name, vehicles[name][timed])
        for name in _TRIP:
            totals.average(name, vehicles[name])
        for name in ("qps", "jerk_steps", "jerky_steps", "passed", "close_passes"):
            totals.count(name, vehicles[name])
        margins = np.fmin(vehicles["min_rear_margin"], vehicles["min_merge_margin"])
        totals.count("violating", margins < VIOLATION)
        totals.keep("min_merge_margin", np.fmin, vehicles["min_merge_margin"])
        totals.keep("max_jerk", np.fmax, vehicles["max_jerk"])

    def _figures(self, of_plant: Summary) -> Summary:
        totals, counts, roster = self._totals, self._totals.counts, self._roster
        seen, arrivals = roster.admissions[self._seen], roster.arrivals[self._seen]
        waits, steps = self._waits[self._seen], counts["jerk_steps"]
        return {
            "vehicles": len(seen),
            "merged_vehicles": counts["merged"],
            "vehicle_steps": counts["steps"],
            "violating_vehicles": counts["violating"],
            "infeasible_vehicles": counts["infeasible"],
            **{name: counts[name] for name in (*STATUS_COLUMNS, "qps")},
            **{name: totals.extreme(name) for name in ("min_rear_margin", "min_merge_margin")},
            **{f"mean_{name}": totals.mean(name) for name in _MEANS},
            "flow": totals.flow,
            "flow_limit": flow_limit(self._scenario),
            "held_vehicles": int(np.sum(seen["held"] != ADMITTED)),
            **{
                f"held_for_{reason}": int(np.sum(seen["held"] == number))
                for number, reason in enumerate(REASONS)
                if number != ADMITTED
            },
            "queue_growing": queue_is_growing(self._scenario, arrivals, waits),
            "unserved": why_unserved(self._scenario, arrivals, waits, seen["held"]),
            "entry_misses": int(seen["missed_entry"].sum()),
            "common_u_min": self._settings.limits.u_min,
            "max_jerk": totals.extreme("max_jerk"),
            "jerky_share": counts["jerky_steps"] / steps if steps else None,
            "order_changes": counts["passed"],
            **self._overruling.figures(),
            "close_passes": counts["close_passes"],
            **{f"mean_{name}": totals.mean(name) for name in _TRIP},
            **self._measures.figures(),
        }
