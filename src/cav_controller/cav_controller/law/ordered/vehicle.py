"""One step of a vehicle's controller, with its memory.

The library's `Controller`, the ROS nodes and the in-process engine all call it.
"""

import math
from functools import partial

from ...compilable import compilable
from ...records import Records
from ..comfort.drag import speed_lost
from ..comfort.filtering import update_filters
from ..memory import read_filtered, read_report, recent_commands, remember
from ..model import (
    NEVER_HEARD,
    NOBODY,
    NOTHING_FILTERED,
    NOTHING_HELD,
    Context,
    Held,
    Measurement,
    Parameters,
    Recent,
    Situation,
)
from ..prediction import Sent, note_sent, predict
from ..qp import Solver
from ..rows import control_limits
from ..step import Policy, Step, missed
from .memory import OrderedMemory, read_bond, read_briefing, write_bond
from .pledge import UNBOUND, consider
from .reference import Reference, optimal_reference
from .step import decide, unconstrained_control


@compilable
def _reference(p: Parameters, memory: OrderedMemory, own: Measurement) -> Reference:
    """Return the reference. It starts afresh when the vehicle enters the zone."""
    kept = memory["reference"]
    if kept[0] != own.entry_time:
        fresh = optimal_reference(p, own.entry_time, own.entry_speed)
        kept[0], kept[1], kept[2], kept[3], kept[4] = fresh
        memory["held_u"], memory["held_error"] = NOTHING_HELD
    return Reference(kept[0], kept[1], kept[2], kept[3], kept[4])


@compilable
def _context(
    p: Parameters, memory: OrderedMemory, now: Situation, recent: Recent, wish: float
) -> Context:
    filtered, merge_time, merge_speed = NOTHING_FILTERED, math.nan, math.nan
    held = Held(memory["held_u"], memory["held_error"])
    if p.uses.jerk_limit:
        before = read_filtered(memory)
        filtered = update_filters(p, before, now)
        held = Held(math.nan, speed_lost(p, held.error, before.own, filtered.own))
    if p.law.is_planned:
        merge_time = memory["briefing"]["merge_time"]
        merge_speed = memory["briefing"]["merge_speed"]
    return Context(held, filtered, recent, merge_time, merge_speed, wish)


@compilable
def vehicle_step(
    p: Parameters,
    memory: OrderedMemory,
    sent: Records[Sent],
    own: Measurement,
    time: float,
    policy: Policy | None,
    solve: Solver,
) -> Step:
    """Decide the command for [time, time + dt), from the measurement `own` and from `memory`."""
    age = 0.0
    if p.uses.link:
        age, own = time - own.time, predict(p, memory, sent, own, time)
    reference, recent = _reference(p, memory, own), recent_commands(p, memory, time)
    if p.law.is_planned and memory["briefed_at"] > memory["heard"]:
        alone = Situation(time, own.x, own.v, NOBODY, NOBODY, own.in_zone, age)
        briefing = read_briefing(memory["briefing"])
        write_bond(memory, consider(p, alone, recent, read_bond(memory), briefing))
    ahead, merging = read_report(memory["ahead"]), read_report(memory["merging"])
    now = Situation(time, own.x, own.v, ahead, merging, own.in_zone, age)

    is_unbound = p.law.is_planned and merging.vehicle == UNBOUND
    wish, allowed = memory["wish"] if p.uses.policy else math.nan, control_limits(p)
    context = Context(NOTHING_HELD, NOTHING_FILTERED, recent, math.nan, math.nan, wish)
    decision = missed(p)
    if not is_unbound and min(ahead.time, merging.time) > NEVER_HEARD:
        context = _context(p, memory, now, recent, wish)
        if policy is not None:
            nominal = partial(unconstrained_control, p, reference, now, context)
            wish, allowed = policy(now, p, nominal)
            context = context._replace(wish=wish)
        decision = decide(p, reference, now, context, allowed, solve)
        remember(p, memory, time, context, decision.u)
    memory["held_u"], memory["held_error"] = decision.held
    if p.uses.link:
        note_sent(p, memory, sent, time, recent, decision)
    return Step(now, (reference.start, reference.v0), context, allowed, decision)
