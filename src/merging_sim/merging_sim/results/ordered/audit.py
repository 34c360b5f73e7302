"""Audit true trajectories in continuous time.

It reads nothing but each vehicle's road and motion. It shares no code with the
controller's barriers or the plant's motion, so a mistake in those cannot hide itself here.
"""

import math

from cav_controller.compilable import compilable
from cav_controller.records import Records, Table

from ...compiler.kernel import Kernel
from ..measures.definitions import fuel_rate
from ..rows import HARSH_JERK, NO_CAUSE, VIOLATED, VIOLATION, StepRow
from .measures import measure_step
from .paths import ROUNDING, Findings, Path, Rules, next_on, path_of, state_on, when_at


@compilable
def _margin(rules: Rules, ego: Path, lead: Path, t: float) -> float:
    x, v = state_on(ego, t)
    return state_on(lead, t)[0] - x - rules.reaction_time * v - rules.min_gap


@compilable
def _least_on_piece(rules: Rules, ego: Path, lead: Path, start: float, end: float) -> float:
    """Return the least margin on (start, end], where it is one parabola: its end, or its vertex."""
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
def _add_effort(entry: Findings, path: Path, start: float, end: float) -> None:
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
def _add_jerk(entry: Findings, row: StepRow) -> None:
    if abs(row["t"] - entry["last_end"]) < 0.5 * row["dt"]:
        jerk = abs(row["u"] - entry["last_u"]) / row["dt"]
        entry["max_jerk"] = max(entry["max_jerk"], jerk)
        entry["jerk_squares"] += jerk * jerk
        entry["jerk_steps"] += 1
        entry["jerky_steps"] += int(jerk > HARSH_JERK)


@compilable
def _audit_crossing(
    rules: Rules, rows: Table, place: int, findings: Records[Findings], base: int
) -> None:
    """Compare a vehicle that crosses the merging point with those that have yet to.

    It has passed each one that appeared before it. The crossing is a close pass if the front of
    one from the other road is less than δ short of the merging point.
    """
    own = findings[rows[place]["vehicle"] - base]
    instant = when_at(path_of(rules, rows[place]), rules.length, rows[place]["dt"])
    for direction in (-1, 1):
        other = place + direction
        while 0 <= other < len(rows) and rows[other]["t"] == rows[place]["t"]:
            entry = findings[rows[other]["vehicle"] - base]
            # A vehicle that appears in this step may not have been audited yet.
            appeared = rows[other]["t"] if math.isnan(entry["appeared"]) else entry["appeared"]
            is_earlier = appeared < own["appeared"] or (
                appeared == own["appeared"] and direction < 0
            )
            own["passed"] += int(is_earlier and math.isnan(entry["merged"]))
            has_crossed = entry["merged"] <= own["merged"]
            if rows[other]["road"] != rows[place]["road"] and not has_crossed:
                short = rules.length - state_on(path_of(rules, rows[other]), instant)[0]
                if 0 <= short < rules.min_gap + VIOLATION:
                    own["close_passes"] = 1
            other += direction


@compilable
def _check_for_lost_steps(entry: Findings, row: StepRow) -> None:
    if row["t"] - entry["last_end"] > 0.5 * row["dt"]:
        entry["trip_energy"] = math.nan


@compilable
def _audit_row(
    rules: Rules, rows: Table, place: int, ahead: int, previous: int, entry: Findings
) -> None:
    row = rows[place]
    path, dt = path_of(rules, row), float(row["dt"])
    reached, start = state_on(path, dt)[0], rules.ramp_start if row["road"] else rules.start
    if math.isnan(entry["appeared"]):
        entry["appeared"], entry["first_x"] = row["t"], path.x
        if path.x - start > path.v * dt:  # The recording starts in mid-journey.
            entry["entered"] = -math.inf
        if path.x - start + rules.lead_in > path.v * dt + ROUNDING:
            entry["trip_energy"] = math.nan
        if path.x >= rules.length:
            entry["merged"] = -math.inf
    entering, merging = when_at(path, start, dt), when_at(path, rules.length, dt)
    if reached >= start and math.isnan(entry["entered"]):
        entry["entered"] = row["t"] + entering
    if entering < merging:
        _add_effort(entry, path, entering, merging)
        _add_jerk(entry, row)
    least, pushed = math.inf, path.until
    if ahead >= 0 and merging > 0:
        least = _least_margin(rules, path, path_of(rules, rows[ahead]), 0.0, merging)
    if reached >= rules.length:
        _check_for_lost_steps(entry, row)
        if reached >= rules.end - ROUNDING:
            leaving = when_at(path, rules.end, dt)
            entry["left"], pushed = row["t"] + leaving, min(pushed, leaving)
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
        if least < VIOLATION:
            row["cause"] = VIOLATED
        entry["min_rear_margin"] = min(entry["min_rear_margin"], least)
    entry["trip_energy"] += 0.5 * path.u * path.u * pushed
    entry["last_u"], entry["last_end"] = row["u"], row["t"] + dt
    entry["steps"][row["status"]] += 1


@compilable
def _lead(rules: Rules, row: StepRow) -> float:
    """Return a number that is higher for a vehicle that has crossed sooner, by the step's end."""
    if row["x"] >= rules.length:
        return float(row["x"] - rules.length)
    return -when_at(path_of(rules, row), rules.length, row["dt"])


@compilable
def _audit_step(
    rules: Rules, rows: Table, start: int, end: int, findings: Records[Findings], base: int
) -> None:
    """Go through one step's vehicles in their order of crossing."""
    on_main = on_ramp = start
    last_on_main = last_on_ramp = previous = -1
    for by_number in range(start, end):
        place = by_number
        if not rules.is_fifo:  # Take the leading vehicle of one road or the other.
            on_main, on_ramp = next_on(0, rows, on_main, end), next_on(1, rows, on_ramp, end)
            from_main = on_main < on_ramp
            if max(on_main, on_ramp) < end:
                from_main = _lead(rules, rows[on_main]) >= _lead(rules, rows[on_ramp])
            place = on_main if from_main else on_ramp
            on_main, on_ramp = (on_main + 1, on_ramp) if from_main else (on_main, on_ramp + 1)
        row = rows[place]
        if row["road"] == 0:
            ahead, last_on_main = last_on_main, place
        else:
            ahead, last_on_ramp = last_on_ramp, place
        if rules.is_fifo and previous >= 0 and rows[previous]["vehicle"] != row["vehicle"] - 1:
            previous = -1
        row["rear_margin"], row["merge_margin"], row["cause"] = math.nan, math.nan, NO_CAUSE
        entry = findings[row["vehicle"] - base]
        if row["x"] < rules.end:
            had_merged = not math.isnan(entry["merged"])
            _audit_row(rules, rows, place, ahead, previous, entry)
            if not had_merged and entry["merged"] > -math.inf:
                _audit_crossing(rules, rows, place, findings, base)
        elif math.isnan(entry["left"]):  # A measured position can jump past the end of the road.
            _check_for_lost_steps(entry, row)
            entry["left"] = row["t"]
        previous = place


@compilable
def audit_rows(rules: Rules, rows: Table, findings: Records[Findings], base: int) -> None:
    """Fill in the margins of whole steps, and add them to the findings from vehicle `base` on.

    Up to the merging point the rear-end rule is against the vehicle ahead on the same road, and
    from there against the previous one: in number under FIFO, and otherwise by the motion alone.
    The merging rule is taken at the crossing.
    """
    start = 0
    for end in range(1, len(rows) + 1):
        if end == len(rows) or rows[end]["t"] != rows[start]["t"]:
            _audit_step(rules, rows, start, end, findings, base)
            measure_step(rules, rows, start, end, findings, base)
            start = end


AUDIT = Kernel("audit", audit_rows, load_steps=20_000, compile_steps=75_000)
