"""Turn a stream of trajectory rows into a row for each vehicle and a summary, in bounded memory."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cav_controller.config.settings import Settings
from cav_controller.config.version import VERSION
from cav_controller.law.entry import ADMITTED, REASONS
from cav_controller.law.model import Status

from ..inputs.scenario import FORMAT_VERSION, Scenario
from ..inputs.traffic.arrivals import Table
from .audit import audit_rows, blank_findings
from .measures.figures import (
    BY_ROAD,
    EVERYONE,
    MeasureTotals,
    SumoTrips,
    finite,
    measure_columns,
    take_trips,
)
from .measures.figures import Columns as Columns
from .overruling import CodeReport, Overruling
from .paths import Rules, rules_of
from .service import flow_limit, queue_is_growing, why_unserved
from .tables import UNRECORDED, VIOLATION

Summary = dict[str, Any]
Audit = Callable[[Rules, Table, Table, int], None]

_BATCH = 1024  # vehicles
_MEANS = ("wait", "travel_time", "time_to_merge", "energy", "fuel", "cost", "rms_jerk")
_TRIP = ("trip_time", "trip_energy", "trip_cost")
_COUNTS = ("infeasible_steps", "relaxed_steps", "missed_steps", "solver_failures", "qps")
_TOTALS = ("steps", "jerk_steps", "jerky_steps", "passed", "close_passes")
_TALLIES = ("vehicles", "timed", "trips", "merged", "violating", "infeasible")


def _number(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def full_summary(
    scenario: Scenario,
    mode: str,
    stopped: str | None,
    reading: str | None,
    notes: list[str],
    figures: Summary,
    sumo_collisions: int | None,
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
        "sumo_collisions": sumo_collisions,
        **code.in_summary(),
        "shield": scenario.control.shield if code.policy else None,
        "on_track": bool(scenario.road.outline),
    }


class Scorer:
    """Give it whole steps with `add`, then call `finish`. Finished vehicles go to `sink`.

    With `with_approach`, travel time, energy and fuel cover the approach as well as the zone.
    The trip's figures always run from arrival to the end of the road. If SUMO is the plant, it
    puts each vehicle's emissions into `sumo_trips`, and the scorer takes them out.
    """

    def __init__(
        self,
        scenario: Scenario,
        arrivals: Table,
        admissions: Table,
        sink: Callable[[Columns], None] | None = None,
        with_approach: bool = False,
        sumo_trips: SumoTrips | None = None,
    ) -> None:
        self._scenario, settings = scenario, Settings.read(scenario.to_dict())
        self._rules = rules_of(settings, -settings.road.approach if with_approach else 0.0)
        self._settings, self._arrivals, self._admissions = settings, arrivals, admissions
        self._sink, self._overruling = sink, Overruling(settings.limits)
        self._sumo_trips = {} if sumo_trips is None else sumo_trips
        self._measures = MeasureTotals({**EVERYONE, **BY_ROAD})
        self.expects_wishes = True  # A run without a policy may skip the search for them.
        self._findings, self._base = blank_findings(0), 0
        self._seen = np.zeros(len(arrivals), bool)  # a recording need not start with vehicle 0
        self._waits = np.zeros(len(arrivals), np.float32)
        self._sums: dict[str, float] = dict.fromkeys(
            (*_MEANS, *_TRIP, *_COUNTS, *_TOTALS, *_TALLIES), 0
        )
        self._least = dict.fromkeys(("min_rear_margin", "min_merge_margin"), np.nan)
        self._first_merge = self._last_merge = self._max_jerk = np.nan

    def add(self, rows: Table, audit: Audit = audit_rows, done_below: int = 0) -> None:
        """Audit `rows`, in place. Vehicles below `done_below` must not come again."""
        if not len(rows):
            return
        vehicles = rows["vehicle"]
        missing = int(vehicles.max()) + 1 - self._base - len(self._findings)
        if missing > 0:
            self._findings = np.concatenate([self._findings, blank_findings(max(missing, _BATCH))])
        audit(self._rules, rows, self._findings, self._base)
        if self.expects_wishes:
            self._overruling.add(rows, self._rules.end)
        while min(done_below - self._base, len(self._findings)) >= _BATCH:
            self._close_batch()

    def leave_out_of_means(self, vehicles: Table) -> None:
        """Leave out vehicles whose trip through the zone is known only in part."""
        self._findings["entered"][vehicles - self._base] = -np.inf

    def counted(self, rows: Table) -> Table:
        """Say which rows count. Past the downstream stretch, a vehicle is only a predecessor."""
        belongs: Table = rows["x"] < self._rules.end
        return belongs

    def finish(self) -> Summary:
        """Return the run's figures. A figure that does not exist is None."""
        self._close_batch()  # Even an empty batch gives the table its header.
        while len(self._findings):
            self._close_batch()
        sums, timed, trips = self._sums, self._sums["timed"], self._sums["trips"]
        seen, arrivals = self._admissions[self._seen], self._arrivals[self._seen]
        waits = self._waits[self._seen]
        period = self._last_merge - self._first_merge
        return {
            "vehicles": int(sums["vehicles"]),
            "merged_vehicles": int(sums["merged"]),
            "vehicle_steps": int(sums["steps"]),
            "violating_vehicles": int(sums["violating"]),
            "infeasible_vehicles": int(sums["infeasible"]),
            **{name: int(sums[name]) for name in _COUNTS},
            **{name: _number(least) for name, least in self._least.items()},
            **{f"mean_{name}": _number(sums[name] / timed) if timed else None for name in _MEANS},
            "flow": 3600 * (sums["merged"] - 1) / float(period) if period > 0 else None,
            "flow_limit": flow_limit(self._scenario),
            "held_vehicles": int(np.sum(seen["held"] != ADMITTED)),
            **{
                f"held_for_{reason}": int(np.sum(seen["held"] == number))
                for number, reason in enumerate(REASONS)
                if number != ADMITTED
            },
            "queue_growing": queue_is_growing(self._scenario, arrivals, waits),
            "unserved": why_unserved(self._scenario, arrivals, waits),
            "entry_misses": int(seen["missed_entry"].sum()),
            "common_u_min": self._settings.limits.u_min,
            "max_jerk": _number(self._max_jerk),
            "jerky_share": sums["jerky_steps"] / sums["jerk_steps"] if sums["jerk_steps"] else None,
            "order_changes": int(sums["passed"]),
            **self._overruling.figures(),
            "close_passes": int(sums["close_passes"]),
            **{f"mean_{name}": _number(sums[name] / trips) if trips else None for name in _TRIP},
            **self._measures.figures(),
        }

    def _close_batch(self) -> None:
        batch, self._findings = self._findings[:_BATCH], self._findings[_BATCH:]
        seen = np.flatnonzero(~np.isnan(batch["appeared"]))
        vehicles = self._describe(batch[seen], self._base + seen)
        self._base += len(batch)
        self._add_to_totals(vehicles)
        self._measures.add(vehicles)
        if self._sink:
            self._sink(vehicles)

    def _describe(self, findings: Table, numbers: Table) -> Columns:
        arrivals, steps = self._arrivals[numbers], findings["steps"]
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
        _, co2, sumo_fuel = take_trips(self._sumo_trips, numbers, is_whole)
        return {
            "vehicle": numbers,
            "road": arrivals["road"],
            "arrival_time": arrivals["time"],
            "arrival_speed": arrivals["speed"],
            "u_min": np.nan_to_num(arrivals["u_min"], nan=self._settings.limits.u_min),
            "wait": np.where(np.isinf(findings["entered"]), np.nan, wait),
            "held": self._admissions["held"][numbers],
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
            "infeasible_steps": steps[:, Status.INFEASIBLE],
            "relaxed_steps": steps[:, Status.RELAXED],
            "missed_steps": steps[:, Status.MISSED],
            "solver_failures": steps[:, Status.SOLVER_FAILED],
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
        sums, timed = self._sums, ~np.isnan(vehicles["travel_time"])
        self._waits[vehicles["vehicle"]] = np.nan_to_num(vehicles["wait"])
        self._seen[vehicles["vehicle"]] = True
        self._max_jerk = np.fmax.reduce(vehicles["max_jerk"], initial=self._max_jerk)
        for name in _MEANS:
            sums[name] += float(vehicles[name][timed].sum())
        for name in _TRIP:
            sums[name] += float(np.nansum(vehicles[name]))
        for name in (*_COUNTS, *_TOTALS):
            sums[name] += int(vehicles[name].sum())
        for name, least in self._least.items():
            self._least[name] = np.fmin.reduce(vehicles[name], initial=least)
        margins = np.fmin(vehicles["min_rear_margin"], vehicles["min_merge_margin"])
        merges = vehicles["merge_time"]
        sums["vehicles"] += len(timed)
        sums["timed"] += int(timed.sum())
        sums["trips"] += int(np.sum(~np.isnan(vehicles["trip_time"])))
        sums["merged"] += int(np.sum(~np.isnan(merges)))
        sums["violating"] += int(np.sum(margins < VIOLATION))
        sums["infeasible"] += int(np.sum(vehicles["infeasible_steps"] > 0))
        self._first_merge = np.fmin.reduce(merges, initial=self._first_merge)
        self._last_merge = np.fmax.reduce(merges, initial=self._last_merge)
