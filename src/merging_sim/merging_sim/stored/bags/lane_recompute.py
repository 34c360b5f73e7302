"""Make an on-ramp's recorded decisions again, and check their inputs against the traffic."""

import math
from collections.abc import Iterator
from operator import attrgetter
from typing import Any

import numpy as np

from cav_controller.config.old_formats import lines_of
from cav_controller.law.lanes.bound import safe_among_lanes, with_limits
from cav_controller.law.lanes.giving_way import heeded
from cav_controller.law.lanes.guidance import (
    Facts,
    Guidance,
    Limits,
    Other,
    Plan,
    TimeGaps,
    is_in_two_lanes,
    last_resort,
)
from cav_controller.law.lanes.lane_change import lane_request
from cav_controller.law.lanes.vehicle import LaneChoice, decide
from cav_controller.law.model import NO_VEHICLE, TIME_TOLERANCE, Interval, Parameters, Situation
from cav_controller.law.qp import solve_exactly
from cav_controller.law.rows import U_MAX_ROW, control_limits
from cav_controller.law.step import needs_context
from cav_controller.records import Table
from cav_controller.road.map import LEFT, NO_LANE, RIGHT, RoadMap
from cav_controller.ros.lane_wire import BEYOND, LaneSanity, hidden_vehicle
from cav_controller.ros.topic_table import LANE_STEPS, QP, QP_CONTEXT, TRAFFIC
from merging_coordinator.api import INTO_ITS_GAP, LaneView, view_of
from merging_coordinator.trusted.leaders import as_leader
from merging_coordinator.trusted.surroundings import facts_of

from .faults import WITHOUT_CONTEXT, Fault
from .lane_rows import lane_rows
from .lookup import exactly_at
from .recompute import TOLERANCE, Inputs, inputs_of, neighbours_of, unlike
from .recording import Recording
from .windows import Window

_UNPACKED = 16  # steps
_lines_of = attrgetter("stop_line", "give_way", "beyond", "target")
_follower_of = attrgetter("behind", "reaction", "behind_top")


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
    lines = lines_of(road, steps["guidance.lane"], steps["guidance.stop_line"]).tolist()
    for (*first, reaction, makes_room, give_way, top), own, plan, (
        *gaps,
        change,
        keeps,
    ), line, beyond, *around in zip(
        each(
            "time",
            "lane",
            "target",
            "is_changing",
            "reaction",
            "makes_room",
            "give_way",
            "behind_top",
        ),
        each(*Limits._fields),
        each("plan_position", "plan_time", "plan_speed", "plan_price"),
        steps[["phi_ahead", "phi_beside", "change", "keeps_room"]].tolist(),
        lines,
        each(*BEYOND),
        *others,
        strict=True,
    ):
        last = hidden_vehicle(*beyond), makes_room, give_way, top
        facts = Facts._make((*first, Limits(*own), *around, reaction, line, *last))
        yield LaneChoice(Guidance(facts, Plan(*plan)), TimeGaps(*gaps), change, keeps)


def _beyond_the_bound(p: Parameters, now: Situation, choice: LaneChoice, u: float) -> str | None:
    facts = heeded(p, now, choice.guidance.facts)
    limits = Interval(p.brake, facts.own.accel, U_MAX_ROW)
    bound = safe_among_lanes(p, now, facts, choice.gaps, limits)[0].upper
    if -last_resort(facts.own) - TOLERANCE <= u <= bound + TOLERANCE:
        return None
    return f"recorded u = {u:.7g} is beyond its limits, or above the braking bound of {bound:.7g}"


def _wrong_result(
    p: Parameters, inputs: Inputs, choice: LaneChoice, result: Any, has_changed: bool
) -> str | None:
    """If the law `has_changed` since the recording, the command need only keep the bound."""
    (now, _, context, allowed), (guidance, gaps, change, keeps_room) = inputs, choice
    (u, status, checked_u), facts, tau = result, guidance.facts, guidance.facts.own.tau
    p = with_limits(p, facts.own, tau, math.inf)
    if not 0 <= now.time - facts.time + TIME_TOLERANCE <= p.site.blind_time + 2 * TIME_TOLERANCE:
        return f"it has followed guidance that is {now.time - facts.time:.3g} s old"
    if (now.ahead, now.merging) != (facts.ahead.report, facts.beside.report):
        return "the QP's leaders are not those of its guidance"
    guidance = Guidance(facts := heeded(p, now, facts), guidance.plan)
    is_in_one_lane = math.isnan(gaps.beside) and not is_in_two_lanes(facts)
    if not (0 <= gaps.ahead <= tau and (is_in_one_lane or 0 <= gaps.beside <= tau)):
        return "a recorded time gap is outside [0, τ]"
    right, may_keep = lane_request(p, now, facts, u)
    if keeps_room and not may_keep:
        return "it has not kept the room that it promised"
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


def _wrong_facts(
    p: Parameters, view: LaneView, place: int, facts: Facts, has_changed: bool
) -> str | None:
    """The advice is read from the facts. A law that `has_changed` looked for fewer of them."""
    user, beside = view.users[place], facts.beside.report.vehicle
    side = {user["right"]: RIGHT, user["left"]: LEFT, user["lane"]: INTO_ITS_GAP, NO_LANE: 0}.get(
        facts.target, 0
    )
    others = (one for one in range(place) if view.users[one]["vehicle"] == beside)
    other = next(others, NO_VEHICLE) if beside != NO_VEHICLE else NO_VEHICLE
    true = facts_of(p, view, place, side, other if facts.makes_room else NO_VEHICLE)
    if (facts.lane, facts.is_changing, facts.own) != (true.lane, true.is_changing, true.own):
        return "the lane or the limits in its guidance are not the plant's"
    if facts.ahead != true.ahead:
        return "a leader in its guidance is not the plant's"
    if has_changed:
        is_true = other == NO_VEHICLE or facts.beside == as_leader(view, other, 0.0)
        return None if is_true else "a leader in its guidance is not the plant's"
    if _lines_of(facts) != _lines_of(true):
        return "the line, the hidden vehicle or the lane to change to is not the plant's"
    # Once advice is withdrawn, the vehicle beside may be one that other advice had named.
    if facts.target != NO_LANE or is_in_two_lanes(facts) or facts.makes_room:
        if facts.beside != true.beside:
            return "a leader in its guidance is not the plant's"
        if _follower_of(facts) != _follower_of(true):
            return "the follower in its guidance is not the plant's"
    return None


def _wrong_state(p: Parameters, now: Situation, user: Any) -> str | None:
    # This is the most that a prediction adds.
    change = max(user["accel"], user["decel"], user["emergency_decel"]) * now.age
    x = user["x"] + user["shift"] + user["v"] * (now.age - p.site.euler_lead)
    is_near = abs(now.x - x) <= change * now.age / 2 + TOLERANCE
    if is_near and abs(now.v - user["v"]) <= change + TOLERANCE:
        return None
    return "the QP's own state is not the plant's"


class _Measured:
    """The measured traffic of a window. Only the steps that were last asked for stay unpacked."""

    def __init__(self, recording: Recording, window: Window) -> None:
        self._dt = recording.settings.control.dt
        self._rows = lane_rows(LaneSanity(recording.settings), window.known[TRAFFIC], self._dt)
        self._road = recording.settings.road.map
        self._steps: dict[int, tuple[LaneView, dict[int, int]]] = {}

    def at(self, time: float) -> tuple[LaneView, dict[int, int]]:
        """Return a step's vehicles from front to back, and the place of each among them."""
        if (step := round(time / self._dt)) not in self._steps:
            rows = self._rows[self._rows["t"] == step * self._dt]
            users: Any = [dict(zip(rows.dtype.names, row, strict=True)) for row in rows.tolist()]
            self._steps = dict(list(self._steps.items())[-_UNPACKED:])
            places = {user["vehicle"]: place for place, user in enumerate(users)}
            self._steps[step] = view_of(time, self._road, users), places
        return self._steps[step]


def _wrong_inputs(
    recording: Recording, measured: _Measured, vehicle: int, now: Situation, facts: Facts
) -> str | None:
    p = recording.settings.parameters
    (then, places), (view, own) = measured.at(facts.time), measured.at(now.time - now.age)
    if not (places and own):
        recording.absent["QPs whose measured state"] += 1
        return None
    if vehicle not in places or vehicle not in own:
        return "it is not in the traffic that its QP rests on"
    then, has_changed = then._replace(time=facts.time), bool(recording.bag.law_change)
    fault = _wrong_state(p, now, view.users[own[vehicle]])
    return fault or _wrong_facts(p, then, places[vehicle], facts, has_changed)


def wrong_lane_decisions(recording: Recording, window: Window) -> Iterator[Fault]:
    p = recording.settings.parameters
    reports = window.own(QP)
    measured = _Measured(recording, window)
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
