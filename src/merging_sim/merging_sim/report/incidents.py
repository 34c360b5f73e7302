"""Gather what the audit has found, step by step, into incidents that a reader can visit.

Margins, statuses, causes and collisions are the audit's. Nothing is judged again here.
"""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from enum import IntEnum, auto

import numpy as np

from cav_controller.law.model import NO_VEHICLE, Status
from cav_controller.records import Table

from ..results.rows import (
    BY_AUTOMATED,
    BY_CUT_IN,
    BY_HAND_OVER,
    BY_HUMAN,
    BY_US,
    CAUSES,
    NO_CAUSE,
    VIOLATED,
    VIOLATION,
)
from ..stored.record import Record
from ..views.ordered_summary import close_passes_that_count

MOST_LISTED = 50  # of each kind


class Kind(IntEnum):
    """The kinds of incident, the gravest first."""

    COLLISION = auto()
    VIOLATION = auto()  # on the ideal road
    OUR_SHORT_GAP = auto()
    INFEASIBLE = auto()
    SOLVER_FAILURE = auto()
    CLOSE_PASS = auto()
    EXCUSED_INFEASIBLE = auto()  # after a cut-in, a hand-over or a leader beyond the bounds
    HUMAN = auto()
    AUTOMATED = auto()
    NO_CAUSE = auto()
    CUT_IN = auto()
    HAND_OVER = auto()

    @property
    def is_ordinary(self) -> bool:
        """Whether this is ordinary traffic on an on-ramp, and no fault."""
        return self >= Kind.CUT_IN


_SHORT_GAPS = {
    VIOLATED: Kind.VIOLATION,
    BY_US: Kind.OUR_SHORT_GAP,
    BY_HUMAN: Kind.HUMAN,
    BY_AUTOMATED: Kind.AUTOMATED,
    BY_CUT_IN: Kind.CUT_IN,
    BY_HAND_OVER: Kind.HAND_OVER,
    NO_CAUSE: Kind.NO_CAUSE,
}
_COLLISIONS = {"collisions_among_humans": NO_CAUSE} | {
    f"collisions_by_{name}": cause for cause, name in enumerate(CAUSES) if cause != NO_CAUSE
}


@dataclass
class Incident:
    """Something that happened to one vehicle, in one step or in several in a row."""

    kind: Kind
    vehicle: int
    time: float  # of its least margin, or else of its start
    start: float = math.nan
    end: float = math.nan
    steps: int = 0
    margin: float = 0.0  # the least, if any was a violation
    cause: int = NO_CAUSE  # of a collision
    ahead: tuple[int, float, float] = NO_VEHICLE, 0.0, 0.0  # its leader, gap and speed at `time`

    @property
    def rank(self) -> tuple[float, ...]:
        """A key that sorts the worst incident first."""
        return self.kind, self.cause != BY_US, self.margin, -self.steps, self.time


class Incidents:
    """A run's incidents. Give it every batch with `add`, and then call `finish`.

    `counts` has the number of each kind, and `worst` the worst `MOST_LISTED` of each, in order.
    """

    def __init__(self, record: Record) -> None:
        self.counts: Counter[Kind] = Counter()
        self.worst: dict[Kind, list[Incident]] = defaultdict(list)
        self._record, self._vehicles = record, record.vehicles
        # The incident that is under way, by what is wrong and by vehicle.
        self._open: dict[tuple[str, int], Incident] = {}
        ours = self._vehicles.get("infeasible_steps_by_ours", self._vehicles["infeasible_steps"])
        self._excused = set(self._vehicles["vehicle"][ours == 0].tolist())
        self._collided = [number for column in _COLLISIONS for number in self._with(column)]
        self._contacts: dict[int, tuple[float, float]] = {}

    def _with(self, column: str) -> list[int]:
        """Return the vehicles whose count in a column is not 0. Old runs lack some columns."""
        counts = self._vehicles.get(column, np.zeros(0))
        return [int(number) for number in self._vehicles["vehicle"][np.flatnonzero(counts)]]

    def add(self, rows: Table) -> None:
        self._add_short_gaps(rows)
        self._add_unsolved(rows)
        if self._collided and "collision_time" not in self._vehicles:
            self._note_contacts(rows)
        for key in [key for key, one in self._open.items() if one.end < rows["t"][-1]]:
            self._file(self._open.pop(key))

    def _file(self, incident: Incident) -> None:
        self.counts[incident.kind] += 1
        (listed := self.worst[incident.kind]).append(incident)
        listed.sort(key=lambda one: one.rank)
        del listed[MOST_LISTED:]

    def _extend(
        self, what: str, kind: Kind, vehicle: int, t: float, dt: float, is_new: bool = False
    ) -> Incident:
        """Add a step to the vehicle's incident, or begin another if that one has ended."""
        incident = self._open.get((what, vehicle))
        if incident is None or is_new or t > incident.end + dt / 2:
            if incident:
                self._file(incident)
            incident = self._open[what, vehicle] = Incident(kind, vehicle, t, t)
        incident.end, incident.steps = t + dt, incident.steps + 1
        return incident

    def _add_short_gaps(self, rows: Table) -> None:
        """On an on-ramp a cause marks the start of a short gap, whose margin may be positive."""
        margins = np.fmin(rows["rear_margin"], rows["merge_margin"])
        causes = rows["cause"]
        short = np.flatnonzero((margins < VIOLATION) | (causes != NO_CAUSE))
        for (vehicle, t, dt, leader, gap, v), margin, cause in zip(
            rows[["vehicle", "t", "dt", "leader", "gap", "v"]][short].tolist(),
            margins[short].tolist(),
            causes[short].tolist(),
            strict=True,
        ):
            is_new = cause not in (NO_CAUSE, VIOLATED)
            incident = self._extend("gap", _SHORT_GAPS[cause], vehicle, t, dt, is_new)
            if margin < min(incident.margin, VIOLATION):
                incident.margin, incident.time = margin, t
            if incident.time == t:
                incident.ahead = leader, gap if leader != NO_VEHICLE else 0.0, v

    def _add_unsolved(self, rows: Table) -> None:
        steps = rows[["vehicle", "t", "dt"]]
        for vehicle, t, dt in steps[rows["status"] == Status.INFEASIBLE].tolist():
            kind = Kind.EXCUSED_INFEASIBLE if vehicle in self._excused else Kind.INFEASIBLE
            self._extend("constraints", kind, vehicle, t, dt)
        for vehicle, t, dt in steps[rows["status"] == Status.SOLVER_FAILED].tolist():
            self._extend("solver", Kind.SOLVER_FAILURE, vehicle, t, dt)

    def _note_contacts(self, rows: Table) -> None:
        """Find the moment of each collision in an older run, which records only the vehicle.

        It is when that vehicle first overlaps its leader, or else is closest to it.
        """
        named = rows[np.isin(rows["vehicle"], self._collided) & ~np.isnan(rows["gap"])]
        for vehicle, t, gap in named[["vehicle", "t", "gap"]].tolist():
            contact = max(gap, 0.0), t
            self._contacts[vehicle] = min(contact, self._contacts.get(vehicle, contact))

    def finish(self) -> None:
        vehicles = self._vehicles
        while self._open:
            self._file(self._open.popitem()[1])
        for column, cause in _COLLISIONS.items():
            for place in np.flatnonzero(vehicles.get(column, 0)):
                number = int(vehicles["vehicle"][place])
                _, time = self._contacts.get(number, (0.0, 0.0))
                if "collision_time" in vehicles:
                    time = float(vehicles["collision_time"][place])
                for _ in range(int(vehicles[column][place])):
                    self._file(Incident(Kind.COLLISION, number, time, cause=cause))
        if close_passes_that_count(self._record.summary):
            for place in np.flatnonzero(vehicles["close_passes"]):
                number, time = vehicles["vehicle"][place], vehicles["merge_time"][place]
                self._file(Incident(Kind.CLOSE_PASS, int(number), float(time)))
        self.worst = dict(sorted(self.worst.items()))
