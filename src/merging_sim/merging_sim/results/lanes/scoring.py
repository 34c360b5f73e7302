"""The columns and figures of a run in which vehicles change lane among humans."""

from collections.abc import Iterator
from typing import Any, ClassVar, cast

import numpy as np

from cav_controller.law.lanes.reasons import REASONS
from cav_controller.records import Table, layout
from cav_controller.road.map import Labels

from ...inputs import limits
from ..measures.definitions import HARD_BRAKING
from ..measures.figures import (
    BY_DRIVER,
    BY_ROAD,
    EVERYONE,
    Columns,
    finite,
    measure_columns,
    take_trips,
)
from ..rows import BY_US, CAUSES
from ..scoring import STATUS_COLUMNS, Scorer, Summary
from .audit import LANE_AUDIT, new_books
from .findings import LaneFindings
from .worst_stops import lane_rules_of

_GROUPS = {**EVERYONE, **BY_DRIVER}
_MEANS = ("wait", "trip_time", "trip_energy", "trip_cost", "trip_fuel")
_BY_CAUSE = [f"{what}_by_{cause}" for what in ("short_gaps", "collisions") for cause in CAUSES[1:]]
_COUNTS = (
    *_BY_CAUSE,
    "infeasible_steps_by_ours",
    "collisions_among_humans",
    "lane_changes",
    "emergency_steps",
)
_CUT_SHORT = ("teleported", "removed")  # These are among the unfinished.
_BATCH = 256  # vehicles
_FINDINGS = layout(LaneFindings)
_NAMED = 20  # The summary names at most this many vehicles that left their bounds.


class LaneScorer(Scorer):
    """Means are over the vehicles that drove their whole route."""

    groups: ClassVar = {**_GROUPS, **BY_ROAD}

    def _start(self, with_approach: bool, is_real_time: bool) -> None:
        self._rules = lane_rules_of(self._settings, is_real_time)
        self._labels = cast(Labels, self._settings.road.map.labels)
        self._books = new_books(self._settings.road.map, 0)
        self._distances = np.zeros(1 + len(REASONS))  # that we drove, and that SUMO did, by reason
        self._done = bytearray()  # the findings of those that have left, as bytes join quickest
        self._beyond_bounds: list[str] = []
        self._now = self._total_time = 0.0

    @property
    def _findings(self) -> Table:
        return np.asarray(self._books.vehicles)

    def _audit(self, rows: Table, work: float) -> None:
        if (missing := int(rows["slot"].max()) + 1 - len(self._findings)) > 0:
            more = np.zeros(min(missing + 64, limits.VEHICLES), _FINDINGS)
            self._books = self._books._replace(vehicles=np.concatenate([self._findings, more]))
        self._now, findings = float(rows["t"][-1] + rows["dt"][-1]), self._findings
        audit, blank = LANE_AUDIT.quickest(work), np.zeros(1, _FINDINGS)
        while len(rows):
            rows = rows[audit(self._rules, self._books, rows) :]
            if len(left := np.flatnonzero(findings["left"] > 0)):
                self._done += findings[left].tobytes()
                findings[left] = blank

    def _finished(self, done_below: int, is_over: bool) -> Iterator[Columns]:
        if is_over:
            self._done += self._findings[self._findings["is_open"]].tobytes()
        if is_over or len(self._done) >= _BATCH * _FINDINGS.itemsize:
            found, self._done = np.frombuffer(self._done, _FINDINGS), bytearray()
            times = np.fmin(found["left"], self._now) - found["arrival_time"]
            self._total_time += float(np.sum(times))
            self._distances += found["driven"].sum(), *found["left_to_sumo"].sum(axis=0)
            yield self._describe(found)

    def _describe(self, found: Table) -> Columns:
        is_cut_short = found["was_teleported"] | found["was_removed"]
        trip_time = np.where(is_cut_short, np.nan, found["left"] - found["arrival_time"])
        steps = found["steps"]
        energy, fuel = (np.where(np.isnan(trip_time), np.nan, found[k]) for k in ("energy", "fuel"))
        wait = found["appeared"] - found["arrival_time"]
        time_loss, *emitted = take_trips(
            self._roster.sumo_trips, found["vehicle"], ~np.isnan(trip_time)
        )
        names = [self._roster.names.pop(one, str(one)) for one in found["vehicle"].tolist()]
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
            **{name: steps[:, status] for name, status in STATUS_COLUMNS.items()},
            "infeasible_steps_by_ours": found["infeasible_by_us"],
            **{
                f"{what}_by_{cause}": found[what][:, number]
                for what in ("short_gaps", "collisions")
                for number, cause in enumerate(CAUSES)
                if number
            },
            "collisions_among_humans": found["collisions"][:, 0],
            "emergency_steps": found["emergency_steps"],
            "teleported": (found["was_teleported"] & ~found["was_removed"]).astype(int),
            "removed": found["was_removed"].astype(int),
            **measure_columns(found, wait + time_loss, *emitted),
            **({"type": found["kind"]} if self._labels.types else {}),
            **{name: found[name] for name in ("min_gap", "tau", "decel")},
            "collision_time": found["collided"],
            "name": np.array(names, str),
        }

    def _add_to_totals(self, vehicles: Columns) -> None:
        totals, has_left = self._totals, ~np.isnan(vehicles["trip_time"])
        for group, is_member in _GROUPS.items():
            belongs = is_member(vehicles)
            totals.count(f"{group}vehicles", belongs)
            totals.count(f"{group}unfinished", belongs & ~has_left)
            totals.average(f"{group}hard", vehicles["hardest_braking"][belongs] > HARD_BRAKING)
            for name in _CUT_SHORT:
                totals.count(group + name, vehicles[name][belongs])
            for name in _MEANS:
                totals.average(group + name, vehicles[name][belongs & has_left])
        for name in _COUNTS:
            totals.count(name, vehicles[name])
        totals.count("violating", vehicles[f"short_gaps_by_{CAUSES[BY_US]}"] > 0)
        totals.count("driven", vehicles["steps"] > 0)
        totals.keep("longest_stop", np.fmax, vehicles["longest_stop"])

    def _shares(self) -> Summary:
        """Return the share of the automated distance that we drove, and why not the rest."""
        driven, *rest = (self._distances / (self._distances.sum() or np.nan)).tolist()
        reasons = {name: share for name, share in zip(REASONS, rest, strict=True) if share > 0}
        return {"driven_share": None if np.isnan(driven) else driven, "left_to_sumo": reasons}

    @staticmethod
    def _of_merge(label: tuple[str, str], found: Any) -> Summary:
        period, seconds = found["last"] - found["first"], found["seconds"]
        figures = {
            "flow": 3600 * (found["passed"] - 1) / period if period > 0 else np.nan,
            "mean_speed": found["distance"] / seconds if seconds else np.nan,
            **{name: found[name] for name in ("min_ttc", "max_drac", "min_pet")},
        }
        return {
            **dict(zip(("edge", "kind"), label, strict=True)),
            "vehicles": int(found["passed"]),
            **{name: float(one) if np.isfinite(one) else None for name, one in figures.items()},
            **{name: int(found[name]) for name in ("stops", "hard_brakings")},
        }

    def _figures(self, of_plant: Summary) -> Summary:
        totals, counts, figures = self._totals, self._totals.counts, dict[str, Any]()
        for group in _GROUPS:
            figures |= {
                group + k: counts[group + k] for k in ("vehicles", "unfinished", *_CUT_SHORT)
            }
            figures |= {f"{group}mean_{name}": totals.mean(group + name) for name in _MEANS}
            figures[f"{group}hard_braking_share"] = totals.mean(f"{group}hard")
        return {
            "on_ramp": True,
            **figures,
            "driven_vehicles": counts["driven"],
            **self._shares(),
            "merges": list(
                map(self._of_merge, self._labels.merges, np.asarray(self._books.merges))
            ),
            "merged_vehicles": counts["merged"],
            "flow": totals.flow,
            "total_time": self._total_time + of_plant.pop("never_in_time", 0.0),
            "longest_stop": totals.extreme("longest_stop"),
            "vehicle_steps": counts["steps"],
            "qps": counts["steps"] - counts["missed_steps"],
            "violating_vehicles": counts["violating"],
            "infeasible_vehicles": counts["infeasible"],
            **{name: counts[name] for name in (*STATUS_COLUMNS, *_COUNTS)},
            "min_rear_margin": totals.extreme("min_rear_margin"),
            "beyond_bounds": self._beyond_bounds,
            **self._overruling.figures(),
            **self._measures.figures(),
            **{name: one for name, one in of_plant.items() if name != "sumo_collisions"},
        }
