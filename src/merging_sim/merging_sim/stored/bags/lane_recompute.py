"""Make an on-ramp's recorded decisions again, and check their inputs against the traffic."""

import math
from collections.abc import Iterator
from operator import le
from typing import Any

import numpy as np

from cav_controller.law.lanes.bound import safe_among_lanes, with_limits
from cav_controller.law.lanes.guidance import (
    Facts,
    Guidance,
    Limits,
    Other,
    Plan,
    TimeGaps,
    last_resort,
)
from cav_controller.law.lanes.lane_change import lane_to_take
from cav_controller.law.lanes.vehicle import LaneChoice, decide
from cav_controller.law.model import TIME_TOLERANCE, Interval, Parameters, Situation
from cav_controller.law.qp import solve_exactly
from cav_controller.law.rows import U_MAX_ROW, control_limits
from cav_controller.law.step import needs_context
from cav_controller.records import Table
from cav_controller.road.map import NO_LANE, RoadMap, lines_of
from cav_controller.ros.lane_wire import LaneSanity
from cav_controller.ros.topic_table import LANE_STEPS, QP, QP_CONTEXT, TRAFFIC
from merging_coordinator.api import LaneView
from merging_coordinator.trusted.surroundings import facts_of

from .faults import WITHOUT_CONTEXT, Fault
from .lane_rows import lane_rows
from .lookup import exactly_at
from .recompute import TOLERANCE, Inputs, inputs_of, neighbours_of, unlike
from .recording import Recording
from .windows import Window

_UNPACKED = 16  # steps


def _choices_of(road: RoadMap, steps: Table) -> Iterator[LaneChoice]:
    """Read a table of LaneStep messages."""

    def each(*fields: str) -> Any:
        return steps[[f"guidance.{field}" for field in fields]].tolist()

    others = (
        map(
            Other,
            neighbours_of(steps, f"guidance.{part}"),
            steps[f"guidance.{part}_decel"].tolist(),
            steps[f"guidance.{part}_emergency_decel"].tolist(),
        )
        for part in ("ahead", "beside", "behind")
    )
    for (time, lane, target, is_changing, reaction), own, plan, (change, *gaps), *around in zip(
        each("time", "lane", "target", "is_changing", "reaction"),
        each(*Limits._fields),
        each("plan_position", "plan_time", "plan_speed", "plan_price"),
        steps[["change", "phi_ahead", "phi_beside"]].tolist(),
        *others,
        strict=True,
    ):
        values = time, lane, target, is_changing, Limits(*own), *around, reaction
        facts = Facts._make((*values, *lines_of(road, lane)))
        yield LaneChoice(Guidance(facts, Plan(*plan)), TimeGaps(*gaps), change)


def _beyond_the_bound(p: Parameters, now: Situation, choice: LaneChoice, u: float) -> str | None:
    facts = choice.guidance.facts
    limits = Interval(p.brake, facts.own.accel, U_MAX_ROW)
    bound = safe_among_lanes(p, now, facts, choice.gaps, limits)[0].upper
    if -last_resort(facts.own) - TOLERANCE <= u <= bound + TOLERANCE:
        return None
    return f"recorded u = {u:.7g} is beyond its limits, or above the braking bound of {bound:.7g}"


def _wrong_result(
    p: Parameters, inputs: Inputs, choice: LaneChoice, result: Any, has_changed: bool
) -> str | None:
    """If the law `has_changed` since the recording, the command need only keep the bound."""
    (now, _, context, allowed), (guidance, gaps, change) = inputs, choice
    (u, status, checked_u), facts, tau = result, guidance.facts, guidance.facts.own.tau
    p = with_limits(p, facts.own, tau, math.inf)
    if not 0 <= now.time - facts.time + TIME_TOLERANCE <= p.site.blind_time + 2 * TIME_TOLERANCE:
        return f"it has followed guidance that is {now.time - facts.time:.3g} s old"
    is_in_one_lane = math.isnan(gaps.beside) and not facts.is_changing
    if not (0 <= gaps.ahead <= tau and (is_in_one_lane or 0 <= gaps.beside <= tau)):
        return "a recorded time gap is outside [0, τ]"
    if (now.ahead, now.merging) != (facts.ahead.report, facts.beside.report):
        return "the QP's leaders are not those of its guidance"
    right = lane_to_take(p, now, facts, u)
    if has_changed:
        if change not in (NO_LANE, right):
            return f"recorded lane change = {change} is not safe"
        return (
            _beyond_the_bound(p, now, choice, u) if p.shield or math.isnan(context.wish) else None
        )
    decision = decide(p, now, context, guidance, gaps, allowed or control_limits(p), solve_exactly)
    if fault := unlike(decision, u, status):
        return fault
    if checked_u != u:
        return f"recorded u = {u:.7g}, but its lane change was checked with u = {checked_u:.7g}"
    return (
        f"recorded lane change = {change}, but its inputs give {right}" if change != right else None
    )


def _wrong_facts(facts: Facts, true: Facts) -> str | None:
    """A follower may be credited with less than it can do, but never with more."""
    if (facts.lane, facts.is_changing, facts.own) != (true.lane, true.is_changing, true.own):
        return "the lane or the limits in its guidance are not the plant's"
    if (facts.ahead, facts.beside) != (true.ahead, true.beside):
        return "a leader in its guidance is not the plant's"
    (seen, *brakes), (real, *real_brakes) = facts.behind, true.behind
    is_follower = (
        seen._replace(u=real.u) == real and seen.u >= real.u and facts.reaction >= true.reaction
    )
    if not (is_follower and all(map(le, brakes, real_brakes))):
        return "the follower in its guidance is not the plant's"
    return None


def _wrong_state(p: Parameters, now: Situation, user: Any) -> str | None:
    # This is the most that a prediction adds.
    change = max(user["accel"], user["decel"], user["emergency_decel"]) * now.age
    x = user["x"] + user["v"] * (now.age - p.site.euler_lead)
    is_near = abs(now.x - x) <= change * now.age / 2 + TOLERANCE
    if is_near and abs(now.v - user["v"]) <= change + TOLERANCE:
        return None
    return "the QP's own state is not the plant's"


class _Measured:
    """The measured traffic of a window. Only the steps that were last asked for stay unpacked."""

    def __init__(self, recording: Recording, window: Window) -> None:
        self._dt = recording.settings.control.dt
        self._rows = lane_rows(LaneSanity(recording.settings), window.known[TRAFFIC], self._dt)
        self._steps: dict[int, tuple[list[Any], dict[int, int]]] = {}

    def at(self, time: float) -> tuple[list[Any], dict[int, int]]:
        """Return a step's vehicles from front to back, and the place of each among them."""
        if (step := round(time / self._dt)) not in self._steps:
            rows = self._rows[self._rows["t"] == step * self._dt]
            users = [dict(zip(rows.dtype.names, row, strict=True)) for row in rows.tolist()]
            self._steps = dict(list(self._steps.items())[-_UNPACKED:])
            self._steps[step] = users, {user["vehicle"]: place for place, user in enumerate(users)}
        return self._steps[step]


def _wrong_inputs(
    recording: Recording, measured: _Measured, vehicle: int, now: Situation, facts: Facts
) -> str | None:
    p = recording.settings.parameters
    (then, places), (users, own) = measured.at(facts.time), measured.at(now.time - now.age)
    if not (then and users):
        recording.absent["QPs whose measured state"] += 1
        return None
    if vehicle not in places or vehicle not in own:
        return "it is not in the traffic that its QP rests on"
    view = LaneView(facts.time, recording.settings.road.map, then)
    true = facts_of(p, view, places[vehicle], NO_LANE)
    return _wrong_state(p, now, users[own[vehicle]]) or _wrong_facts(facts, true)


def wrong_lane_decisions(recording: Recording, window: Window) -> Iterator[Fault]:
    p, reports, measured = (
        recording.settings.parameters,
        window.own(QP),
        _Measured(recording, window),
    )
    context, step = (
        exactly_at(known.table["vehicle"], known.stamps, reports["vehicle"], reports["time"])
        for known in (window.known[QP_CONTEXT], window.known[LANE_STEPS])
    )
    needs_one = needs_context(p) or bool(
        recording.bag.code.policy or recording.bag.code.constraints
    )
    is_whole = (step >= 0) & ((context >= 0) | (not needs_one))
    recording.absent[WITHOUT_CONTEXT] += int(np.sum(~is_whole))
    reports, steps = reports[is_whole], window.known[LANE_STEPS].table[step[is_whole]]
    extras = window.known[QP_CONTEXT].table[context[is_whole]] if needs_one else None
    for inputs, choice, (vehicle, *result), checked_u in zip(
        inputs_of(reports, extras),
        _choices_of(recording.settings.road.map, steps),
        reports[["vehicle", "acceleration", "status"]].tolist(),
        steps["acceleration"].tolist(),
        strict=True,
    ):
        try:
            what = _wrong_inputs(recording, measured, vehicle, inputs[0], choice.guidance.facts)
            what = what or _wrong_result(
                p, inputs, choice, (*result, checked_u), bool(recording.bag.law_change)
            )
        except (ArithmeticError, ValueError):
            what = "the recorded inputs are nonsense"
        if what:
            yield Fault(inputs[0].time, vehicle, what)
