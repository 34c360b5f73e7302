"""Guidance as a record, and what a controller among lanes remembers between steps."""

import math
from typing import Annotated, TypedDict

from ...compilable import compilable
from ..memory import Memory, Report, clear_memory, read_report, write_report
from ..model import NO_VEHICLE, Parameters
from .guidance import NO_GUIDANCE, Facts, Guidance, Limits, Other, Plan


class LimitsRecord(TypedDict):
    accel: float
    decel: float
    tau: float
    min_gap: float
    length: float
    top: float
    top_ahead: float
    emergency_decel: float
    speed_limit: float


class OtherRecord(Report):
    decel: float
    emergency_decel: float


class GuidanceRecord(LimitsRecord):
    time: float
    lane: int
    target: int
    is_changing: bool
    ahead: OtherRecord
    beside: OtherRecord
    behind: OtherRecord
    reaction: float
    change_from: float
    stop_line: float
    plan: Annotated[list[float], ("f8", (len(Plan._fields),))]


class LaneMemory(Memory):
    guidance: GuidanceRecord  # the newest
    leader_ahead: int  # the leaders that the two time gaps are for
    leader_beside: int
    phi_ahead: float
    phi_beside: float
    changed_at: float  # the start of the last step in which the vehicle asked for a lane change
    changed_from: int


@compilable
def read_limits(record: LimitsRecord) -> Limits:
    return Limits(
        record["accel"], record["decel"], record["tau"], record["min_gap"], record["length"],
        record["top"], record["top_ahead"], record["emergency_decel"], record["speed_limit"],
    )  # fmt: skip


@compilable
def _read_other(record: OtherRecord) -> Other:
    return Other(read_report(record), record["decel"], record["emergency_decel"])


@compilable
def read_guidance(record: GuidanceRecord) -> Guidance:
    facts = Facts(
        record["time"],
        record["lane"],
        record["target"],
        record["is_changing"],
        read_limits(record),
        _read_other(record["ahead"]),
        _read_other(record["beside"]),
        _read_other(record["behind"]),
        record["reaction"],
        record["change_from"],
        record["stop_line"],
    )
    plan = record["plan"]
    return Guidance(facts, Plan(plan[0], plan[1], plan[2], plan[3]))


@compilable
def _write_other(record: OtherRecord, other: Other) -> None:
    write_report(record, other.report)
    record["decel"], record["emergency_decel"] = other.decel, other.emergency_decel


@compilable
def write_guidance(record: GuidanceRecord, guidance: Guidance) -> None:
    facts, own, plan = guidance.facts, guidance.facts.own, record["plan"]
    record["time"], record["lane"], record["target"], record["is_changing"] = facts[:4]
    record["accel"], record["decel"], record["tau"], record["min_gap"], record["length"] = own[:5]
    record["top"], record["top_ahead"], record["emergency_decel"], record["speed_limit"] = own[5:]
    _write_other(record["ahead"], facts.ahead)
    _write_other(record["beside"], facts.beside)
    _write_other(record["behind"], facts.behind)
    record["reaction"], record["change_from"], record["stop_line"] = facts[8:]
    plan[0], plan[1], plan[2], plan[3] = guidance.plan


@compilable
def start_memory(p: Parameters, memory: LaneMemory) -> None:
    clear_memory(p, memory, True)
    write_guidance(memory["guidance"], NO_GUIDANCE)
    memory["leader_ahead"] = memory["leader_beside"] = NO_VEHICLE
    memory["changed_at"] = -math.inf


@compilable
def hear_guidance(memory: LaneMemory, guidance: Guidance) -> None:
    """Take the guidance if it is the newest. One that was lost is `NO_GUIDANCE`."""
    if guidance.facts.time > memory["guidance"]["time"]:
        write_guidance(memory["guidance"], guidance)
        write_report(memory["ahead"], guidance.facts.ahead.report)
        write_report(memory["merging"], guidance.facts.beside.report)
