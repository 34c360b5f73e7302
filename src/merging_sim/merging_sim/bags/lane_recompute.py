"""Make an on-ramp's recorded decisions again, and check their inputs against the traffic."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from cav_controller.law.model import NO_VEHICLE, TIME_TOLERANCE, Interval, Parameters, Situation
from cav_controller.law.onramp.bound import safe_among_lanes, with_limits
from cav_controller.law.onramp.guidance import (
    NO_LANE,
    Guidance,
    Lanes,
    Limits,
    Other,
    Plan,
    is_there,
    read_limits,
)
from cav_controller.law.onramp.lane_change import LEAST_SHARE, lane_to_take
from cav_controller.law.qp import solve_exactly
from cav_controller.law.reference import optimal_reference
from cav_controller.law.rows import U_MAX_ROW, control_limits
from cav_controller.law.step import decide
from cav_controller.law.vehicle import needs_context
from cav_controller.ros.topic_table import LANE_STEPS, QP, QP_CONTEXT, TRAFFIC
from cav_controller.ros.wire import Sanity
from merging_coordinator.onramp.guiding import as_leader
from merging_coordinator.onramp.road_users import follower_in, leader_in, second_lane

from ..inputs.traffic.arrivals import Table
from .faults import WITHOUT_CONTEXT, Fault
from .lane_windows import lane_rows
from .lookup import exactly_at
from .recompute import TOLERANCE, Inputs, inputs_of, neighbours_of
from .trajectories import Traffic
from .windows import Window

_UNPACKED = 16  # steps


def _lanes_of(steps: Table) -> Iterator[Lanes]:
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
    for (time, lane, target, is_changing, reaction), own, plan, gaps, ahead, beside, behind in zip(
        each("time", "lane", "target", "is_changing", "reaction"),
        each(*Limits._fields),
        each("plan_position", "plan_time", "plan_speed", "plan_price"),
        steps[["phi_ahead", "phi_beside"]].tolist(),
        *others,
        strict=True,
    ):
        around = ahead, beside, behind, reaction
        guidance = Guidance(time, lane, target, is_changing, Limits(*own), *around, Plan(*plan))
        yield Lanes(guidance, *gaps)


def _beyond_the_bound(p: Parameters, now: Situation, lanes: Lanes, u: float) -> str | None:
    own = lanes.guidance.own
    bound = safe_among_lanes(p, now, lanes, Interval(p.brake, own.accel, U_MAX_ROW))[0].upper
    if -max(own.decel, own.emergency_decel) - TOLERANCE <= u <= bound + TOLERANCE:
        return None
    return f"recorded u = {u:.7g} is beyond its limits, or above the braking bound of {bound:.7g}"


def _wrong_result(
    p: Parameters, inputs: Inputs, lanes: Lanes, result: Any, has_changed: bool
) -> str | None:
    """If the law `has_changed` since the recording, the command need only keep the bound."""
    (now, entry, context, allowed), guidance, (u, status, checked_u, change) = (
        inputs,
        lanes[0],
        result,
    )
    p, tau = with_limits(p, guidance.own, guidance.own.tau, math.inf), guidance.own.tau
    if not 0 <= now.time - guidance.time + TIME_TOLERANCE <= p.site.blind_time + 2 * TIME_TOLERANCE:
        return f"it has followed guidance that is {now.time - guidance.time:.3g} s old"
    is_in_one_lane = math.isnan(lanes.phi_beside) and not guidance.is_changing
    if not (0 <= lanes.phi_ahead <= tau and (is_in_one_lane or 0 <= lanes.phi_beside <= tau)):
        return "a recorded time gap is outside [0, τ]"
    if (now.ahead, now.merging) != (guidance.ahead.report, guidance.beside.report):
        return "the QP's leaders are not those of its guidance"
    if has_changed:
        if change not in (NO_LANE, lane_to_take(p, now, guidance, u)):
            return f"recorded lane change = {change} is not safe"
        return _beyond_the_bound(p, now, lanes, u) if p.shield or math.isnan(context.wish) else None
    reference, allowed = optimal_reference(p, *entry), allowed or control_limits(p)
    right_u, right_status = decide(p, reference, now, context, allowed, solve_exactly, lanes)[:2]
    if not (abs(right_u - u) <= TOLERANCE and right_status == status and checked_u == u):
        return (
            f"recorded u = {u:.7g} with status {status}, but its inputs"
            f" give u = {right_u:.7g} with status {right_status:d}"
        )
    if change != (right := lane_to_take(p, now, guidance, u)):
        return f"recorded lane change = {change}, but its inputs give {right}"
    return None


def _is_follower(p: Parameters, guidance: Guidance, users: Any, place: int) -> bool:
    """Say whether the guidance shows this follower, and credits it with no more than it can do."""
    seen, decel, emergency_decel = guidance.behind
    if place == NO_VEHICLE:
        return not is_there(guidance.behind)
    user = users[place]
    return bool(
        (seen.time, seen.vehicle) == (guidance.time, user["vehicle"])
        and (seen.x, seen.v) == (user["x"] + user["min_gap"], user["v"])
        and seen.u >= user["accel"]
        and decel <= user["decel"]
        and emergency_decel <= user["emergency_decel"]
        and guidance.reaction >= max(LEAST_SHARE * user["tau"], p.dt)
    )


def _wrong_guidance(p: Parameters, guidance: Guidance, users: Any, place: int) -> str | None:
    user, count = users[place], len(users)
    own = user["lane"], user["also"] != NO_LANE, read_limits(user)
    if (guidance.lane, guidance.is_changing, guidance.own) != own:
        return "the lane or the limits in its guidance are not the plant's"
    for leader, lane in ((guidance.ahead, user["lane"]), (guidance.beside, second_lane(user))):
        if leader != as_leader(users, leader_in(users, count, place, lane), guidance.time):
            return "a leader in its guidance is not the plant's"
    if not _is_follower(p, guidance, users, follower_in(users, count, place, second_lane(user))):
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

    def __init__(self, traffic: Traffic, window: Window) -> None:
        self._dt = traffic.settings.control.dt
        self._rows = lane_rows(Sanity(traffic.settings), window.known[TRAFFIC], self._dt)
        self._steps: dict[int, tuple[list[dict[str, Any]], dict[int, int]]] = {}

    def at(self, time: float) -> tuple[list[dict[str, Any]], dict[int, int]]:
        """Return a step's vehicles from front to back, and the place of each among them."""
        if (step := round(time / self._dt)) not in self._steps:
            rows = self._rows[self._rows["t"] == step * self._dt]
            users = [dict(zip(rows.dtype.names, row, strict=True)) for row in rows.tolist()]
            self._steps = dict(list(self._steps.items())[-_UNPACKED:])
            self._steps[step] = users, {user["vehicle"]: place for place, user in enumerate(users)}
        return self._steps[step]


def _wrong_inputs(
    traffic: Traffic, measured: _Measured, vehicle: int, now: Situation, guidance: Guidance
) -> str | None:
    p = traffic.settings.parameters
    (then, places), (users, own) = measured.at(guidance.time), measured.at(now.time - now.age)
    if not (then and users):
        traffic.absent["QPs whose measured state"] += 1
        return None
    if vehicle not in places or vehicle not in own:
        return "it is not in the traffic that its QP rests on"
    return _wrong_state(p, now, users[own[vehicle]]) or _wrong_guidance(
        p, guidance, then, places[vehicle]
    )


def wrong_lane_decisions(traffic: Traffic, window: Window) -> Iterator[Fault]:
    p, reports, measured = traffic.settings.parameters, window.own(QP), _Measured(traffic, window)
    context, step = (
        exactly_at(known.table["vehicle"], known.stamps, reports["vehicle"], reports["time"])
        for known in (window.known[QP_CONTEXT], window.known[LANE_STEPS])
    )
    needs_one = needs_context(p) or bool(traffic.bag.code.policy or traffic.bag.code.constraints)
    is_whole = (step >= 0) & ((context >= 0) | (not needs_one))
    traffic.absent[WITHOUT_CONTEXT] += int(np.sum(~is_whole))
    reports, steps = reports[is_whole], window.known[LANE_STEPS].table[step[is_whole]]
    extras = window.known[QP_CONTEXT].table[context[is_whole]] if needs_one else None
    for inputs, lanes, (vehicle, *result), asked in zip(
        inputs_of(reports, extras),
        _lanes_of(steps),
        reports[["vehicle", "acceleration", "status"]].tolist(),
        steps[["acceleration", "change"]].tolist(),
        strict=True,
    ):
        try:
            what = _wrong_inputs(traffic, measured, vehicle, inputs[0], lanes.guidance)
            what = what or _wrong_result(
                p, inputs, lanes, (*result, *asked), bool(traffic.bag.law_change)
            )
        except (ArithmeticError, ValueError):
            what = "the recorded inputs are nonsense"
        if what:
            yield Fault(inputs[0].time, vehicle, what)
