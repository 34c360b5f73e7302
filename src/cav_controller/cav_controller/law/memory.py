"""What a vehicle's controller remembers between steps, under either scheme."""

import math
from typing import Annotated, TypedDict

from ..compilable import compilable
from .model import (
    COASTING,
    LONGEST_RESPONSE,
    NOBODY,
    NOTHING_FILTERED,
    TIME_TOLERANCE,
    Context,
    Filtered,
    Neighbour,
    Parameters,
    Recent,
)
from .safety.actuator_delay import with_newest


class Report(TypedDict):
    """A `Neighbour` as a record."""

    time: float
    x: float
    v: float
    u: float
    vehicle: int


class Memory(TypedDict):
    ahead: Report  # the newest reports on its predecessors
    merging: Report
    briefed_at: float  # the time of the newest briefing
    held_u: float
    held_error: float
    wish: float  # the action of a learning agent that drives this vehicle, or NaN
    steps: int  # how many commands it has sent
    decided_until: float  # the end of the last step for which the law gave a command
    recent: Annotated[list[float], ("f8", (LONGEST_RESPONSE,))]
    filtered_own: Report
    filtered_ahead: Report
    filtered_merging: Report


@compilable
def read_report(report: Report) -> Neighbour:
    return Neighbour(report["time"], report["x"], report["v"], report["u"], report["vehicle"])


@compilable
def write_report(report: Report, other: Neighbour) -> None:
    report["time"], report["x"], report["v"], report["u"], report["vehicle"] = other


@compilable
def read_filtered(memory: Memory) -> Filtered:
    own, ahead = read_report(memory["filtered_own"]), read_report(memory["filtered_ahead"])
    return Filtered(own, ahead, read_report(memory["filtered_merging"]))


@compilable
def _write_filtered(memory: Memory, filtered: Filtered) -> None:
    write_report(memory["filtered_own"], filtered.own)
    write_report(memory["filtered_ahead"], filtered.ahead)
    write_report(memory["filtered_merging"], filtered.merging)


@compilable
def clear_memory(p: Parameters, memory: Memory, is_newcomer: bool) -> None:
    """Make `memory` that of a controller which starts now.

    A vehicle that has just appeared has been coasting. One that is taken over in mid-journey may
    have been sent any command, so its recent commands are taken to be u_max.
    """
    write_report(memory["ahead"], NOBODY)
    write_report(memory["merging"], NOBODY)
    memory["briefed_at"], memory["decided_until"] = -math.inf, math.inf
    memory["wish"], memory["steps"] = math.nan, 0
    for age in range(LONGEST_RESPONSE):
        memory["recent"][age] = 0.0 if is_newcomer else p.u_max
    if p.uses.jerk_limit:
        _write_filtered(memory, NOTHING_FILTERED)


@compilable
def remember(p: Parameters, memory: Memory, time: float, context: Context, u: float) -> None:
    """Keep what the next step needs of the one from `time`, whose command is u."""
    if p.uses.jerk_limit:
        _write_filtered(memory, context.filtered)
        memory["filtered_own"]["u"] = u
    if p.uses.actuator_delay:
        memory["recent"][0], memory["decided_until"] = u, time + p.dt
        for age in range(1, LONGEST_RESPONSE):
            memory["recent"][age] = context.recent[age - 1]


@compilable
def recent_commands(p: Parameters, memory: Memory, time: float) -> Recent:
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
