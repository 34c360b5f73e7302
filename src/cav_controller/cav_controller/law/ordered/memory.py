"""What a controller remembers of the order, and how it takes in the coordinator's messages."""

import math
from typing import Annotated, TypedDict

from ...compilable import compilable
from ..memory import Memory, Report, clear_memory, read_report, write_report
from ..model import Neighbour, Parameters
from .pledge import NO_BRIEFING, Bond, Briefing, unbound
from .reference import Reference


class BriefingRecord(TypedDict):
    time: float
    ahead: Report
    pledged: Report
    offered: Report
    admits: bool
    merge_time: float
    merge_speed: float


class OrderedMemory(Memory):
    order_time: float  # the time of the newest order
    reference: Annotated[list[float], ("f8", (len(Reference._fields),))]
    briefing: BriefingRecord  # the newest, which the next step answers
    heard: float  # This and the next are as in `Bond`. It is NaN until the planner is first heard.
    pledged: float


@compilable
def read_briefing(record: BriefingRecord) -> Briefing:
    return Briefing(
        record["time"],
        read_report(record["ahead"]),
        read_report(record["pledged"]),
        read_report(record["offered"]),
        record["admits"],
        record["merge_time"],
        record["merge_speed"],
    )


@compilable
def write_briefing(record: BriefingRecord, briefing: Briefing) -> None:
    record["time"], record["admits"] = briefing.time, briefing.admits
    record["merge_time"], record["merge_speed"] = briefing.merge_time, briefing.merge_speed
    write_report(record["ahead"], briefing.ahead)
    write_report(record["pledged"], briefing.pledged)
    write_report(record["offered"], briefing.offered)


@compilable
def read_bond(memory: OrderedMemory) -> Bond:
    return Bond(memory["heard"], memory["pledged"], read_report(memory["merging"]))


@compilable
def write_bond(memory: OrderedMemory, bond: Bond) -> None:
    memory["heard"], memory["pledged"] = bond.heard, bond.pledged
    write_report(memory["merging"], bond.merging)


@compilable
def start_memory(p: Parameters, memory: OrderedMemory, is_newcomer: bool) -> None:
    clear_memory(p, memory, is_newcomer)
    memory["order_time"], memory["heard"], memory["reference"][0] = -math.inf, math.nan, math.nan
    if p.law.is_planned:
        write_briefing(memory["briefing"], NO_BRIEFING)


@compilable
def _keep_newest(known: Report, heard: Neighbour) -> None:
    if heard.vehicle != known["vehicle"] or heard.time >= known["time"]:
        write_report(known, heard)


@compilable
def hear_order(memory: OrderedMemory, time: float, ahead: Neighbour, merging: Neighbour) -> None:
    """Take the reports in a FIFO order. Late, repeated and lost ones change nothing."""
    if time >= memory["order_time"]:
        memory["order_time"] = time
        _keep_newest(memory["ahead"], ahead)
        _keep_newest(memory["merging"], merging)


@compilable
def hear_briefing(memory: OrderedMemory, time: float, briefing: Briefing) -> None:
    """Take the briefing that arrives at `time`. One that was lost is `NO_BRIEFING`."""
    if math.isnan(memory["heard"]):
        write_bond(memory, unbound(time))
    if briefing.time > max(memory["briefed_at"], memory["heard"]):
        memory["briefed_at"] = briefing.time
        write_briefing(memory["briefing"], briefing)
        write_report(memory["ahead"], briefing.ahead)
