"""The ideal road as the audit sees it: its rules, a step's motion, and the findings."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from cav_controller.compilable import compilable
from cav_controller.config.settings import Settings
from cav_controller.records import Table, layout

from ..measures.definitions import Measures, start_measures
from ..rows import UNRECORDED, StepRow

ROUNDING = 1e-9  # m


class Rules(NamedTuple):
    """What the audit takes from the settings."""

    start: float  # Time, energy, fuel and jerk count from here to `length`.
    ramp_start: float
    lead_in: float  # Each road begins this far before its start.
    length: float
    end: float  # of the downstream stretch
    reaction_time: float
    min_gap: float
    body: float  # m that a vehicle is long
    v_min: float  # The plant keeps speeds within these two.
    v_max: float
    is_fifo: bool  # If not, any order of crossing is legal.


class Path(NamedTuple):
    """One step's motion: acceleration u until `until`, and constant speed from then on."""

    x: float
    v: float
    u: float
    until: float


def rules_of(settings: Settings, start: float = 0.0) -> Rules:
    road, safety, limits = settings.road, settings.safety, settings.limits
    # Even with no downstream stretch, a step that starts exactly at L may hold the crossing.
    end = road.length + max(road.downstream, ROUNDING)
    speeds = (settings.parameters.v_floor, limits.v_max) if settings.governor else (0.0, math.inf)
    # The lanes of a robot track differ in length, so a trip may begin anywhere before the zone.
    starts = start, start + road.lines[1], 0.0 if road.outline else start + road.approach
    is_fifo = not settings.law.is_planned
    body = float(road.outline["car"][0]) if road.outline else safety.min_gap
    gaps = safety.reaction_time, safety.min_gap, body
    return Rules(*starts, road.length, end, *gaps, *speeds, is_fifo)


@compilable
def path_of(rules: Rules, row: StepRow) -> Path:
    # In plain Python, NumPy's scalars are several times slower than floats.
    v, u, until = float(row["v"]), float(row["u"]), float(row["dt"])
    if u > 0 and v + u * until > rules.v_max:
        until = max(0.0, (rules.v_max - v) / u)
    elif u < 0 and v + u * until < rules.v_min:
        until = max(0.0, (rules.v_min - v) / u)
    return Path(float(row["x"]), v, u, until)


@compilable
def state_on(path: Path, t: float) -> tuple[float, float]:
    """Return (x, v) at time t into the step."""
    pushed = path.until if path.until < t else t
    return path.x + path.v * t + path.u * pushed * (t - 0.5 * pushed), path.v + path.u * pushed


@compilable
def when_at(path: Path, place: float, dt: float) -> float:
    """Return the time into the step at which `place` is reached, or dt if it is not."""
    if path.x >= place:
        return 0.0
    if state_on(path, dt)[0] <= place:
        return dt
    x, v = state_on(path, path.until)
    if x < place:
        return path.until + (place - x) / v if v else dt
    distance = place - path.x
    speed_sum = path.v + math.sqrt(max(0.0, path.v * path.v + 2 * path.u * distance))
    return 2 * distance / speed_sum if speed_sum else dt


@compilable
def next_on(road: int, rows: Table, place: int, end: int) -> int:
    while place < end and rows[place]["road"] != road:
        place += 1
    return place


class Findings(Measures):
    """What has been found of one vehicle so far. NaN stands for "has not happened"."""

    appeared: float
    first_x: float  # where it appeared
    entered: float
    merged: float
    left: float  # when it reached the end of the road
    energy: float
    trip_energy: float  # over the whole road; NaN if a part of it was not recorded
    fuel: float
    last_u: float
    last_end: float  # the end of the step that had last_u
    max_jerk: float
    jerk_squares: float
    jerk_steps: int
    jerky_steps: int
    passed: int
    close_passes: int
    min_rear_margin: float
    min_merge_margin: float
    steps: Annotated[list[int], ("i8", (UNRECORDED + 1,))]  # by status
    has_cleared: bool  # whether its rear has left the merging point


def blank_findings(count: int) -> Table:
    findings = np.zeros(count, layout(Findings))
    for name in ("appeared", "entered", "merged", "left", "last_end"):
        findings[name] = np.nan
    findings["min_rear_margin"] = findings["min_merge_margin"] = np.inf
    start_measures(findings)
    return findings
