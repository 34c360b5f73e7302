"""Guidance as a record, and what a controller among lanes remembers between steps."""

import math
from typing import Annotated, TypedDict

from ...compilable import compilable
from ...road.map import NO_LANE
from ..memory import Memory, Report, clear_memory, read_report, write_report
from ..model import NO_VEHICLE, TIME_TOLERANCE, Parameters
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
    stop_line: float
    beyond: OtherRecord
    makes_room: bool
    give_way: float
    behind_top: float
    plan: Annotated[list[float], ("f8", (len(Plan._fields),))]


class LaneMemory(Memory):
    guidance: GuidanceRecord  # the newest
    leader_ahead: int  # the leaders that the two time gaps are for
    leader_beside: int
    phi_ahead: float
    phi_beside: float
    changed_at: float  # the start of the last step in which a lane change may have been made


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
        record["stop_line"],
        _read_other(record["beyond"]),
        record["makes_room"],
        record["give_way"],
        record["behind_top"],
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
    _write_other(record["beyond"], facts.beyond)
    record["reaction"], record["stop_line"] = facts.reaction, facts.stop_line
    record["makes_room"] = facts.makes_room
    record["give_way"], record["behind_top"] = facts.give_way, facts.behind_top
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
    facts, held = guidance.facts, memory["guidance"]
    if facts.time <= held["time"]:
        return
    is_other = memory["leader_beside"] not in (NO_VEHICLE, facts.beside.report.vehicle)
    if is_other and facts.time < memory["changed_at"] + TIME_TOLERANCE:
        # The vehicle beside may be its leader by now, so it keeps the facts that have that one.
        held["target"], held["makes_room"] = NO_LANE, False
        return
    write_guidance(held, guidance)
    write_report(memory["ahead"], facts.ahead.report)
    write_report(memory["merging"], facts.beside.report)
