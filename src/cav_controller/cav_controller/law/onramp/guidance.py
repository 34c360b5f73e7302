"""What the coordinator tells one of our vehicles on an on-ramp, and how it is stored."""

import math
from typing import NamedTuple

from ..compilable import compilable
from ..model import NO_VEHICLE, NOBODY, Neighbour
from ..records import REPORT, Record, layout, read_report, write_report

# Lanes are numbered MAIN, RAMP, SPARE and on. SPARE is the lane on the far side of MAIN.
NO_LANE, SPARE = -1, 2
NO_SPEED_LIMIT = 10_000.0  # m/s


class Limits(NamedTuple):
    """One vehicle's own limits, from its type and its lane."""

    accel: float  # m/s²
    decel: float  # m/s², positive: its full braking in ordinary traffic
    tau: float  # s: φ
    min_gap: float  # m, from its front to its leader's rear
    length: float
    top: float  # m/s: the speed that it wants to drive here...
    top_ahead: float  # ...and on the main road
    emergency_decel: float = 0.0  # m/s², positive: its last resort, if that is above `decel`
    speed_limit: float = NO_SPEED_LIMIT  # m/s: the most that the road allows it after this step


class Other(NamedTuple):
    """A report on another vehicle. For a leader x is its rear, and for a follower its front."""

    report: Neighbour
    decel: float  # m/s², positive: its full braking in ordinary traffic
    emergency_decel: float = 0.0  # m/s², positive: its last resort, if that is above `decel`


class Plan(NamedTuple):
    """Be at `place` at `time`, with this speed. A wrong plan does no harm."""

    place: float
    time: float  # NaN if there is no plan
    speed: float
    price: float  # of a second, in units of ½∫u²


class Guidance(NamedTuple):
    """The coordinator's message to one vehicle. It may be late, repeated or lost."""

    time: float
    lane: int
    target: int  # the lane that it should change to if that is safe, or NO_LANE
    is_changing: bool  # whether it is in two lanes
    own: Limits
    ahead: Other  # its leader
    beside: Other  # the leader in the lane that it may change to, or in its second lane
    behind: Other  # the follower there. Its x includes its least gap, and its u is its highest.
    reaction: float  # s that the follower may take to react
    plan: Plan


class Lanes(NamedTuple):
    """The further inputs of a decision on an on-ramp."""

    guidance: Guidance
    phi_ahead: float  # s: the current time gaps φ_i to `ahead`...
    phi_beside: float  # ...and to `beside`; NaN unless the vehicle may be in that one's lane


NO_OTHER = Other(NOBODY, 0.0, 0.0)
NO_GUIDANCE = Guidance(
    -math.inf, NO_LANE, NO_LANE, False, Limits(*(0.0,) * 7), NO_OTHER, NO_OTHER, NO_OTHER, 0.0,
    Plan(0.0, math.nan, 0.0, 0.0),
)  # fmt: skip
NO_LANES = Lanes(NO_GUIDANCE, math.nan, math.nan)

_OTHER = layout("decel emergency_decel", report=REPORT)
GUIDANCE = layout(
    "time reaction",
    "lane target is_changing",
    own=layout(" ".join(Limits._fields)),
    **dict.fromkeys(("ahead", "beside", "behind"), _OTHER),
    plan=layout(" ".join(Plan._fields)),
)


@compilable
def read_limits(record: Record) -> Limits:
    return Limits(
        record["accel"], record["decel"], record["tau"], record["min_gap"], record["length"],
        record["top"], record["top_ahead"], record["emergency_decel"], record["speed_limit"],
    )  # fmt: skip


@compilable
def _read_other(record: Record) -> Other:
    return Other(read_report(record["report"]), record["decel"], record["emergency_decel"])


@compilable
def read_guidance(record: Record) -> Guidance:
    plan = record["plan"]
    return Guidance(
        record["time"],
        record["lane"],
        record["target"],
        record["is_changing"] != 0,
        read_limits(record["own"]),
        _read_other(record["ahead"]),
        _read_other(record["beside"]),
        _read_other(record["behind"]),
        record["reaction"],
        Plan(plan["place"], plan["time"], plan["speed"], plan["price"]),
    )


@compilable
def _write_other(record: Record, other: Other) -> None:
    write_report(record["report"], other.report)
    record["decel"], record["emergency_decel"] = other.decel, other.emergency_decel


@compilable
def write_guidance(record: Record, guidance: Guidance) -> None:
    record["time"], record["reaction"] = guidance.time, guidance.reaction
    record["lane"], record["target"] = guidance.lane, guidance.target
    record["is_changing"] = guidance.is_changing
    own, plan = record["own"], record["plan"]
    own["accel"], own["decel"], own["tau"], own["min_gap"], own["length"] = guidance.own[:5]
    own["top"], own["top_ahead"], own["emergency_decel"], own["speed_limit"] = guidance.own[5:]
    plan["place"], plan["time"], plan["speed"], plan["price"] = guidance.plan
    _write_other(record["ahead"], guidance.ahead)
    _write_other(record["beside"], guidance.beside)
    _write_other(record["behind"], guidance.behind)


@compilable
def is_there(other: Other) -> bool:
    return other.report.vehicle != NO_VEHICLE
