"""Audit true trajectories in continuous time.

It reads nothing but (t, vehicle, road, x, v, u), and shares no code with the controller's barriers
or the plant's motion, so a mistake in those cannot hide itself here.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from cav_controller.config.settings import Settings
from cav_controller.law.compilable import compilable

from ..inputs.traffic.arrivals import Table
from .tables import UNRECORDED

# What has been found of one vehicle so far. NaN stands for "has not happened".
LEDGER = np.dtype(
    [
        ("appeared", "f8"),
        ("entered", "f8"),
        ("merged", "f8"),
        ("energy", "f8"),
        ("fuel", "f8"),
        ("min_rear_margin", "f8"),
        ("min_merge_margin", "f8"),
        ("steps", "i8", (UNRECORDED + 1,)),
    ]
)


class Rules(NamedTuple):
    start: float  # from here to `length`, time, energy and fuel count
    length: float
    end: float  # of the downstream stretch
    reaction_time: float
    min_gap: float
    v_min: float  # the plant keeps speeds within these two
    v_max: float


class Path(NamedTuple):
    """One step's motion: acceleration u until `until`, and constant speed from then on."""

    x: float
    v: float
    u: float
    until: float


def rules_of(settings: Settings, start: float = 0.0) -> Rules:
    road, safety, limits = settings.road, settings.safety, settings.limits
    # Even with no downstream stretch, a step that starts exactly at L may hold the crossing.
    end = road.length + max(road.downstream, 1e-9)
    speeds = (limits.v_min, limits.v_max) if settings.governor else (0.0, math.inf)
    return Rules(start, road.length, end, safety.reaction_time, safety.min_gap, *speeds)


def blank_ledger(count: int) -> Table:
    ledger = np.zeros(count, LEDGER)
    ledger["appeared"] = ledger["entered"] = ledger["merged"] = np.nan
    ledger["min_rear_margin"] = ledger["min_merge_margin"] = np.inf
    return ledger


@compilable
def path_of(rules: Rules, row: Any) -> Path:
    v, u, until = row["v"], row["u"], row["dt"]
    if u > 0 and v + u * until > rules.v_max:
        until = max(0.0, (rules.v_max - v) / u)
    elif u < 0 and v + u * until < rules.v_min:
        until = max(0.0, (rules.v_min - v) / u)
    return Path(row["x"], v, u, until)


@compilable
def state_on(path: Path, t: float) -> tuple[float, float]:
    """Return (x, v) at time t into the step."""
    pushed = min(t, path.until)
    return path.x + path.v * t + path.u * pushed * (t - 0.5 * pushed), path.v + path.u * pushed


@compilable
def _when_at(path: Path, place: float, dt: float) -> float:
    """Return the time into the step at which `place` is reached, or dt if it is not."""
    if path.x >= place:
        return 0.0
    if state_on(path, dt)[0] <= place:
        return dt
    x, v = state_on(path, path.until)
    if x < place:
        return path.until + (place - x) / v
    distance = place - path.x
    return 2 * distance / (path.v + math.sqrt(max(0.0, path.v * path.v + 2 * path.u * distance)))


@compilable
def _margin(rules: Rules, ego: Path, lead: Path, t: float) -> float:
    x, v = state_on(ego, t)
    return state_on(lead, t)[0] - x - rules.reaction_time * v - rules.min_gap


@compilable
def _least_on_piece(rules: Rules, ego: Path, lead: Path, start: float, end: float) -> float:
    """The margin is one parabola on (start, end]: look at its end, and at its vertex."""
    least = _margin(rules, ego, lead, end)
    ego_u = ego.u if start < ego.until else 0.0
    curvature = (lead.u if start < lead.until else 0.0) - ego_u
    slope = state_on(lead, start)[1] - state_on(ego, start)[1] - rules.reaction_time * ego_u
    if 0 < -slope < curvature * (end - start):
        least = min(least, _margin(rules, ego, lead, start - slope / curvature))
    return least


@compilable
def _least_margin(rules: Rules, ego: Path, lead: Path, start: float, end: float) -> float:
    least = _margin(rules, ego, lead, start)
    for corner in (min(ego.until, lead.until), max(ego.until, lead.until)):
        if start < corner < end:
            least = min(least, _least_on_piece(rules, ego, lead, start, corner))
            start = corner
    return min(least, _least_on_piece(rules, ego, lead, start, end))


@compilable
def fuel_rate(v: float, u: float) -> float:
    """Return mL/s after Kamal et al. (2013). A braking vehicle burns as much as a cruising one."""
    cruise = 0.1569 + v * (0.02450 + v * (-7.415e-4 + v * 5.975e-5))
    return cruise + max(u, 0.0) * (0.07224 + v * (0.09681 + v * 1.075e-3))


@compilable
def _add_effort(entry: Any, path: Path, start: float, end: float) -> None:
    corner = min(max(path.until, start), end)
    early, late = state_on(path, start)[1], state_on(path, corner)[1]
    # The rate is cubic in time, for which Simpson's rule is exact.
    middle = fuel_rate(0.5 * (early + late), path.u)
    mean = (fuel_rate(early, path.u) + 4 * middle + fuel_rate(late, path.u)) * (1 / 6)
    entry["energy"] += 0.5 * path.u * path.u * (corner - start)
    entry["fuel"] += mean * (corner - start)
    if corner < end:
        entry["fuel"] += fuel_rate(late, 0.0) * (end - corner)


@compilable
def _audit_row(
    rules: Rules, rows: Table, place: int, ahead: int, previous: int, entry: Any
) -> None:
    row = rows[place]
    path, dt = path_of(rules, row), row["dt"]
    reached = state_on(path, dt)[0]
    if math.isnan(entry["appeared"]):
        entry["appeared"] = row["t"]
        if path.x - rules.start > path.v * dt:  # the record starts in mid-journey
            entry["entered"] = -math.inf
        if path.x >= rules.length:
            entry["merged"] = -math.inf
    entering, merging = _when_at(path, rules.start, dt), _when_at(path, rules.length, dt)
    if reached >= rules.start and math.isnan(entry["entered"]):
        entry["entered"] = row["t"] + entering
    if entering < merging:
        _add_effort(entry, path, entering, merging)
    least = math.inf
    if ahead >= 0 and merging > 0:
        least = _least_margin(rules, path, path_of(rules, rows[ahead]), 0.0, merging)
    if reached >= rules.length:
        crosses = math.isnan(entry["merged"])
        if crosses:
            entry["merged"] = row["t"] + merging
        if previous >= 0:
            lead = path_of(rules, rows[previous])
            least = min(least, _least_margin(rules, path, lead, merging, dt))
            if crosses and previous != ahead:
                row["merge_margin"] = entry["min_merge_margin"] = _margin(
                    rules, path, lead, merging
                )
    if least < math.inf:
        row["rear_margin"] = least
        entry["min_rear_margin"] = min(entry["min_rear_margin"], least)
    entry["steps"][row["status"]] += 1


@compilable
def audit_rows(rules: Rules, rows: Table, ledger: Table, base: int) -> None:
    """Fill in the margins of whole steps, and add them to the ledger, which starts at `base`.

    Up to the merging point the rear-end rule is against the vehicle ahead on the same road, and
    from there against the previous vehicle in number. The merging rule is taken at the crossing.
    """
    last_on_main = last_on_ramp = -1
    for place in range(len(rows)):
        row, previous = rows[place], place - 1
        if place == 0 or rows[previous]["t"] != row["t"]:
            last_on_main = last_on_ramp = previous = -1
        elif rows[previous]["vehicle"] != row["vehicle"] - 1:
            previous = -1
        if row["road"] == 0:
            ahead, last_on_main = last_on_main, place
        else:
            ahead, last_on_ramp = last_on_ramp, place
        row["rear_margin"] = row["merge_margin"] = math.nan
        if row["x"] < rules.end:
            _audit_row(rules, rows, place, ahead, previous, ledger[row["vehicle"] - base])
