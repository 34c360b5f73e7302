"""Fill messages from plain values."""

import math
from typing import Any

from builtin_interfaces.msg import Time
from merging_msgs.msg import Command, LaneStep, Pledge, QpContext, QpStep

from ..law.lanes.guidance import Guidance, Limits, is_there
from ..law.lanes.vehicle import LaneChoice
from ..law.model import COASTING, NEVER_HEARD, Neighbour, Parameters
from ..law.ordered.pledge import NO_BRIEFING, Bond, Briefing
from ..law.step import Step


def stamp_of(time: float) -> Time:
    sec, nanosec = divmod(round(time * 1e9), 1_000_000_000)
    return Time(sec=sec, nanosec=nanosec)


def fill_neighbour(message: Any, other: Neighbour) -> None:
    message.vehicle = other.vehicle
    message.heard = other.vehicle >= 0 and other.time != NEVER_HEARD
    if message.heard:
        message.time, message.position, message.speed, message.acceleration, _ = other


def fill_command(message: Command, p: Parameters, vehicle: int, step: Step) -> None:
    message.valid_from = stamp_of(step.now.time)
    message.valid_until = stamp_of(step.now.time + p.dt)
    message.vehicle = vehicle
    message.acceleration = step.decision.u
    message.status = int(step.decision.status)


def fill_qp(message: QpStep, command: Command, step: Step, solve_time: float) -> None:
    now, decision = step.now, step.decision
    message.stamp, message.vehicle = command.valid_from, command.vehicle
    message.time, message.position, message.speed, message.age = now.time, now.x, now.v, now.age
    message.in_zone = now.in_zone
    message.entry_time, message.entry_speed = step.entry
    fill_neighbour(message.ahead, now.ahead)
    fill_neighbour(message.merging, now.merging)
    message.held_acceleration, message.held_error = step.context.held
    message.acceleration, message.status = command.acceleration, command.status
    message.reference_speed, message.binding = decision.v_ref, decision.binding
    message.lower, message.upper = decision.lower, decision.upper
    message.solve_time = solve_time


def fill_context(message: QpContext, command: Command, step: Step) -> None:
    _, filtered, recent, message.merge_time, message.merge_speed, message.wish = step.context
    message.stamp, message.vehicle = command.valid_from, command.vehicle
    message.recent_commands[:] = recent or COASTING
    message.lower, message.upper, message.binding = step.allowed
    for part in ("own", "ahead", "merging"):
        fill_neighbour(getattr(message, part), getattr(filtered, part))


def fill_pledge(message: Pledge, command: Command, bond: Bond) -> None:
    message.stamp, message.vehicle = command.valid_from, command.vehicle
    message.offer_time, message.merging = bond.pledged, bond.merging.vehicle


def fill_guidance(message: Any, guidance: Guidance) -> None:
    facts = guidance.facts
    message.heard = facts.time != NEVER_HEARD
    if not message.heard:
        return
    message.time, message.lane, message.target = facts.time, facts.lane, facts.target
    message.is_changing, message.reaction = facts.is_changing, facts.reaction
    for name, limit in zip(Limits._fields, facts.own, strict=True):
        setattr(message, name, limit)
    ahead, message.ahead_decel, message.ahead_emergency_decel = facts.ahead
    beside, message.beside_decel, message.beside_emergency_decel = facts.beside
    behind, message.behind_decel, message.behind_emergency_decel = facts.behind
    fill_neighbour(message.ahead, ahead)
    fill_neighbour(message.beside, beside)
    fill_neighbour(message.behind, behind)
    beyond, message.beyond_decel, message.beyond_emergency_decel = facts.beyond
    message.beyond_position = beyond.x if is_there(facts.beyond) else math.inf
    message.beyond_speed, message.stop_line = beyond.v, facts.stop_line
    message.makes_room = facts.makes_room
    message.give_way, message.behind_top = facts.give_way, facts.behind_top
    message.plan_position, message.plan_time, message.plan_speed, message.plan_price = guidance.plan


def fill_lane_step(message: LaneStep, command: Command, choice: LaneChoice) -> None:
    message.stamp, message.vehicle = command.valid_from, command.vehicle
    message.phi_ahead, message.phi_beside = choice.gaps
    fill_guidance(message.guidance, choice.guidance)
    message.acceleration, message.change = command.acceleration, choice.change
    message.keeps_room = choice.keeps_room


def fill_briefing(message: Any, briefing: Briefing) -> None:
    message.heard = briefing.time != NO_BRIEFING.time
    if message.heard:
        message.time, message.admits = briefing.time, briefing.admits
        for part in ("ahead", "pledged", "offered"):
            fill_neighbour(getattr(message, part), getattr(briefing, part))
        message.merge_time, message.merge_speed = briefing.merge_time, briefing.merge_speed
