"""One step of one vehicle's controller. This is the only step that has a memory.

The library's `Controller`, the ROS nodes and the in-process engine all call it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from .comfort.drag import speed_lost
from .comfort.filtering import update_filters
from .compilable import compilable
from .memory import read_bond, read_filtered, recent_commands, write_bond, write_filtered
from .model import (
    LONGEST_RESPONSE,
    NEVER_HEARD,
    NOBODY,
    NOTHING_FILTERED,
    NOTHING_HELD,
    TIME_TOLERANCE,
    Context,
    Decision,
    Held,
    Interval,
    Measurement,
    Parameters,
    Recent,
    Situation,
    Status,
)
from .onramp.bound import as_ballistic, with_limits
from .onramp.guidance import NO_LANE, NO_LANES, Lanes, read_guidance, read_limits
from .onramp.lane_change import lane_to_take
from .onramp.time_gaps import note_change, update_time_gaps
from .pledge import UNBOUND, consider
from .prediction import note_sent, predict
from .qp import Solver
from .records import Record, Records, read_briefing, read_report
from .reference import Reference, optimal_reference
from .rows import NO_ROW, control_limits
from .step import decide


class LawInputs(NamedTuple):
    """What the law works its own nominal control out from, beyond the `Situation`."""

    p: Parameters
    reference: Reference
    context: Context
    lanes: Lanes


# The user's own code. It returns a wish, or NaN, and the controls that its constraints allow.
Policy = Callable[[Situation, LawInputs], tuple[float, Interval]]


class Step(NamedTuple):
    """A decision with all its inputs. Its status is MISSED while a predecessor is unknown."""

    now: Situation
    reference: Reference
    context: Context
    allowed: Interval
    decision: Decision
    lanes: Lanes = NO_LANES
    change: int = NO_LANE  # the lane that the vehicle asks for, at the end of the step


def needs_context(p: Parameters) -> bool:
    """Say whether decisions depend on more of the past than the held control."""
    return p.uses.jerk_limit or p.uses.actuator_delay


@compilable
def _reference(p: Parameters, memory: Record, own: Measurement) -> Reference:
    """Return the reference. It starts afresh when the vehicle enters the zone."""
    kept = memory["reference"]
    if kept["start"] != own.entry_time:
        fresh = optimal_reference(p, own.entry_time, own.entry_speed)
        kept["start"], kept["v0"], kept["duration"], kept["a"], kept["b"] = fresh
        memory["held"]["u"], memory["held"]["error"] = NOTHING_HELD
    return Reference(kept["start"], kept["v0"], kept["duration"], kept["a"], kept["b"])


@compilable
def _context(p: Parameters, memory: Record, now: Situation, recent: Recent, wish: float) -> Context:
    filtered, merge_time, merge_speed = NOTHING_FILTERED, math.nan, math.nan
    held = Held(memory["held"]["u"], memory["held"]["error"])
    if p.uses.jerk_limit:
        before = read_filtered(memory["filtered"])
        filtered = update_filters(p, before, now)
        held = Held(math.nan, speed_lost(p, held.error, before.own, filtered.own))
    if p.law.is_planned:
        merge_time = memory["briefing"]["merge_time"]
        merge_speed = memory["briefing"]["merge_speed"]
    return Context(held, filtered, recent, merge_time, merge_speed, wish)


@compilable
def _remember(p: Parameters, memory: Record, time: float, context: Context, u: float) -> None:
    if p.uses.jerk_limit:
        write_filtered(memory["filtered"], context.filtered)
        memory["filtered"]["own"]["u"] = u
    if p.uses.actuator_delay:
        memory["recent"][0], memory["decided_until"] = u, time + p.dt
        for age in range(1, LONGEST_RESPONSE):
            memory["recent"][age] = context.recent[age - 1]


@compilable
def vehicle_step(
    p: Parameters,
    memory: Record,
    sent: Records,
    own: Measurement,
    time: float,
    policy: Policy | None,
    solve: Solver,
) -> Step:
    """Decide the command for [time, time + dt), from the measurement `own` and from `memory`."""
    age, lanes, change = 0.0, NO_LANES, NO_LANE
    if p.law.on_ramp and memory["guidance"]["time"] > NEVER_HEARD:
        limits = read_limits(memory["guidance"]["own"])
        p, own = with_limits(p, limits, limits.tau, math.inf), as_ballistic(p, own)
    if p.uses.link:
        age, own = time - own.time, predict(p, memory, sent, own, time)
    reference, recent = _reference(p, memory, own), recent_commands(p, memory, time)
    if p.law.is_planned and memory["briefing"]["time"] > memory["bond"]["heard"]:
        alone = Situation(time, own.x, own.v, NOBODY, NOBODY, own.in_zone, age)
        briefing = read_briefing(memory["briefing"])
        write_bond(memory, consider(p, alone, recent, read_bond(memory), briefing))
    ahead, merging = read_report(memory["ahead"]), read_report(memory["merging"])
    now = Situation(time, own.x, own.v, ahead, merging, own.in_zone, age)

    is_unbound = p.law.is_planned and merging.vehicle == UNBOUND
    is_known = not is_unbound and min(ahead.time, merging.time) > NEVER_HEARD
    if p.law.on_ramp:  # With older data, somebody may have cut in who counts on its braking by now.
        is_known = time - memory["guidance"]["time"] <= p.site.blind_time + TIME_TOLERANCE
    wish, allowed = memory["wish"] if p.uses.policy else math.nan, control_limits(p)
    context = Context(NOTHING_HELD, NOTHING_FILTERED, recent, math.nan, math.nan, wish)
    decision = Decision(p.brake, Status.MISSED, math.nan, math.nan, NO_ROW, math.nan, NOTHING_HELD)
    if is_known:
        context = _context(p, memory, now, recent, wish)
        if p.law.on_ramp:
            lanes = update_time_gaps(p, memory["time_gaps"], now, read_guidance(memory["guidance"]))
        if policy is not None:
            wish, allowed = policy(now, LawInputs(p, reference, context, lanes))
            context = context._replace(wish=wish)
        decision = decide(p, reference, now, context, allowed, solve, lanes)
        if p.law.on_ramp:
            change = lane_to_take(p, now, lanes.guidance, decision.u)
            if change != NO_LANE:
                note_change(memory["time_gaps"], time, lanes.guidance)
        _remember(p, memory, time, context, decision.u)
    memory["held"]["u"], memory["held"]["error"] = decision.held
    if p.uses.link:
        note_sent(p, memory, sent, time, recent, decision)
    return Step(now, reference, context, allowed, decision, lanes, change)
