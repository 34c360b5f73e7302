"""What a vehicle's controller remembers between steps, and how it takes in messages."""

import math

from .compilable import compilable
from .model import (
    COASTING,
    LONGEST_RESPONSE,
    NOBODY,
    NOTHING_FILTERED,
    TIME_TOLERANCE,
    Filtered,
    Neighbour,
    Parameters,
    Recent,
)
from .onramp.guidance import GUIDANCE, NO_GUIDANCE, Guidance, write_guidance
from .onramp.time_gaps import TIME_GAPS, forget_time_gaps
from .pledge import NO_BRIEFING, Bond, Briefing, unbound
from .records import (
    BRIEFING,
    REPORT,
    Layout,
    Record,
    layout,
    read_report,
    write_briefing,
    write_report,
)
from .safety.actuator_delay import with_newest

MEMORY = layout(
    ahead=REPORT,  # the newest reports on its predecessors
    merging=REPORT,
    order_time="f8",  # the time of the newest order
    reference=layout("start v0 duration a b"),
    held=layout("u error"),
    wish="f8",  # the action of a learning agent that drives this vehicle, or NaN
    steps="i8",  # how many commands it has sent
    decided_until="f8",  # the end of the last step for which the law gave a command
    recent=("f8", (LONGEST_RESPONSE,)),
    filtered=layout(own=REPORT, ahead=REPORT, merging=REPORT),
    briefing=BRIEFING,  # the newest, which the next step answers
    bond=layout("heard pledged"),  # `heard` is NaN until the planner is first heard
)
# On an on-ramp a controller remembers these too. Other runs are quicker without them.
_ON_RAMP_MEMORY = layout(
    **{name: MEMORY[name] for name in MEMORY.names}, guidance=GUIDANCE, time_gaps=TIME_GAPS
)


def memory_layout(p: Parameters) -> Layout:
    return _ON_RAMP_MEMORY if p.law.on_ramp else MEMORY


@compilable
def start_memory(p: Parameters, memory: Record, is_newcomer: bool) -> None:
    """Make `memory` that of a controller which starts now.

    A vehicle that has just appeared has been coasting. One that is taken over in mid-journey may
    have been sent any command, so its recent commands are taken to be u_max.
    """
    write_report(memory["ahead"], NOBODY)
    write_report(memory["merging"], NOBODY)
    memory["order_time"], memory["decided_until"] = -math.inf, math.inf
    memory["reference"]["start"] = memory["wish"] = memory["bond"]["heard"] = math.nan
    memory["steps"] = 0
    for age in range(LONGEST_RESPONSE):
        memory["recent"][age] = 0.0 if is_newcomer else p.u_max
    if p.uses.jerk_limit:
        write_filtered(memory["filtered"], NOTHING_FILTERED)
    if p.law.is_planned:
        write_briefing(memory["briefing"], NO_BRIEFING)
    if p.law.on_ramp:
        write_guidance(memory["guidance"], NO_GUIDANCE)
        forget_time_gaps(memory["time_gaps"])


@compilable
def _keep_newest(known: Record, heard: Neighbour) -> None:
    if heard.vehicle != known["vehicle"] or heard.time >= known["time"]:
        write_report(known, heard)


@compilable
def hear_order(memory: Record, time: float, ahead: Neighbour, merging: Neighbour) -> None:
    """Take the reports in a FIFO order. Late, repeated and lost ones change nothing."""
    if time >= memory["order_time"]:
        memory["order_time"] = time
        _keep_newest(memory["ahead"], ahead)
        _keep_newest(memory["merging"], merging)


@compilable
def hear_briefing(memory: Record, time: float, briefing: Briefing) -> None:
    """Take the briefing that arrives at `time`. One that was lost is `NO_BRIEFING`."""
    if math.isnan(memory["bond"]["heard"]):
        write_bond(memory, unbound(time))
    if briefing.time > max(memory["briefing"]["time"], memory["bond"]["heard"]):
        write_briefing(memory["briefing"], briefing)
        write_report(memory["ahead"], briefing.ahead)


@compilable
def hear_guidance(memory: Record, guidance: Guidance) -> None:
    """Take the guidance if it is the newest. One that was lost is `NO_GUIDANCE`."""
    if guidance.time > memory["guidance"]["time"]:
        write_guidance(memory["guidance"], guidance)
        write_report(memory["ahead"], guidance.ahead.report)
        write_report(memory["merging"], guidance.beside.report)


@compilable
def read_bond(memory: Record) -> Bond:
    return Bond(memory["bond"]["heard"], memory["bond"]["pledged"], read_report(memory["merging"]))


@compilable
def write_bond(memory: Record, bond: Bond) -> None:
    memory["bond"]["heard"], memory["bond"]["pledged"] = bond.heard, bond.pledged
    write_report(memory["merging"], bond.merging)


@compilable
def read_filtered(record: Record) -> Filtered:
    return Filtered(
        read_report(record["own"]), read_report(record["ahead"]), read_report(record["merging"])
    )


@compilable
def write_filtered(record: Record, filtered: Filtered) -> None:
    write_report(record["own"], filtered.own)
    write_report(record["ahead"], filtered.ahead)
    write_report(record["merging"], filtered.merging)


@compilable
def recent_commands(p: Parameters, memory: Record, time: float) -> Recent:
    """Return the commands before `time`. Each whole step without a command counts as braking."""
    if not p.uses.actuator_delay:
        return ()
    recent = COASTING
    for age in range(LONGEST_RESPONSE - 1, -1, -1):
        recent = with_newest(recent, memory["recent"][age])
    unsent = (max(time - memory["decided_until"], 0.0) + TIME_TOLERANCE) // p.dt
    for _ in range(min(int(unsent), p.response)):
        recent = with_newest(recent, p.brake)
    return recent
