"""Take the measures of one step on the ideal road, where two lanes meet at the merging point."""

import math

from cav_controller.compilable import compilable
from cav_controller.law.model import NO_VEHICLE
from cav_controller.records import Records, Table
from cav_controller.road.map import MAIN, RAMP

from ..measures.definitions import (
    close_conflict,
    note_collision,
    note_following,
    note_motion,
    open_conflict,
)
from ..rows import VIOLATION, StepRow
from .paths import Findings, Rules, next_on, path_of, state_on, when_at


@compilable
def _follow(rules: Rules, row: StepRow, leader: StepRow, entry: Findings) -> None:
    row["leader"], row["gap"] = leader["vehicle"], leader["x"] - row["x"]
    rear = leader["x"] - rules.body
    if leader["road"] != row["road"] and max(rear, row["x"]) < rules.length:
        return  # The leader's rear is still on the other road.
    if rear - row["x"] < VIOLATION:
        note_collision(entry)
    note_following(entry, rear - row["x"], row["v"] - leader["v"])


@compilable
def _check_for_arrival(rules: Rules, row: StepRow, entry: Findings) -> None:
    if entry["conflict_x"] < math.inf:
        path = path_of(rules, row)
        if state_on(path, row["dt"])[0] >= entry["conflict_x"]:
            close_conflict(entry, row["t"] + when_at(path, entry["conflict_x"], row["dt"]))


@compilable
def _check_for_clearing(
    rules: Rules,
    rows: Table,
    start: int,
    end: int,
    place: int,
    findings: Records[Findings],
    base: int,
) -> None:
    """When a rear leaves the merging point, that opens a conflict for the other road's next."""
    row = rows[place]
    path, clear = path_of(rules, row), rules.length + rules.body
    if state_on(path, row["dt"])[0] < clear:
        return
    findings[row["vehicle"] - base]["has_cleared"] = True
    instant = when_at(path, clear, row["dt"])
    for other in range(start, end):
        behind = rows[other]
        if behind["road"] != row["road"] and state_on(path_of(rules, behind), instant)[0] < clear:
            entry = findings[behind["vehicle"] - base]
            open_conflict(entry, rules.length, row["t"] + instant)
            _check_for_arrival(rules, behind, entry)
            return


@compilable
def measure_step(
    rules: Rules, rows: Table, start: int, end: int, findings: Records[Findings], base: int
) -> None:
    """Go through one step's vehicles from front to back, and fill in their leaders and gaps.

    A leader is the nearest vehicle ahead on the same road, or else the last past the merging point.
    """
    on_main, on_ramp = next_on(MAIN, rows, start, end), next_on(RAMP, rows, start, end)
    main_leader = ramp_leader = NO_VEHICLE
    for _ in range(start, end):
        if on_ramp == end or (on_main < end and rows[on_main]["x"] >= rows[on_ramp]["x"]):
            place, leader, main_leader = on_main, main_leader, on_main
            on_main = next_on(MAIN, rows, on_main + 1, end)
        else:
            place, leader, ramp_leader = on_ramp, ramp_leader, on_ramp
            on_ramp = next_on(RAMP, rows, on_ramp + 1, end)
        row, entry = rows[place], findings[rows[place]["vehicle"] - base]
        row["leader"], row["gap"] = NO_VEHICLE, math.nan
        if row["x"] >= rules.length:
            main_leader = ramp_leader = place
        if row["x"] < rules.end:
            if leader != NO_VEHICLE:
                _follow(rules, row, rows[leader], entry)
            # A vehicle that stands does not brake, whatever it is told.
            note_motion(entry, row["v"], row["u"] if row["v"] > rules.v_min else 0.0)
        _check_for_arrival(rules, row, entry)
        if entry["merged"] > -math.inf and not entry["has_cleared"]:
            _check_for_clearing(rules, rows, start, end, place, findings, base)
