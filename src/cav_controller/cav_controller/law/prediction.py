"""Deciding ahead: which step is due next, and where the vehicle will be when it begins.

In real time a command must be sent before its step begins. So the controller carries its last
measurement forward through the commands that it has sent since, which it keeps in a ring, `sent`.
"""

import math
from typing import TypedDict

from ..compilable import compilable
from ..records import Records
from .memory import Memory, recent_commands
from .model import TIME_TOLERANCE, Decision, Measurement, Parameters, Recent, Status
from .motion import advance, clip, limits_as_seen
from .safety.actuator_delay import highest_acting
from .safety.dead_band import LEAST_REFERENCE, as_if_moving

HORIZON = 3  # steps


class Sent(TypedDict):
    """One command. `acting` and `lingering` are NaN if the law gave none."""

    time: float
    acting: float  # the highest command that may act in the step from `time`
    lingering: float  # the highest that may still act in the step after it


@compilable
def horizon(p: Parameters) -> float:
    """No command starts longer than this (s) after the last measurement of the vehicle itself."""
    return HORIZON * p.dt + p.latency


def sent_length(p: Parameters) -> int:
    """Return how many commands the ring must hold."""
    return math.ceil(horizon(p) / p.dt) + 2


@compilable
def note_sent(
    p: Parameters,
    memory: Memory,
    sent: Records[Sent],
    time: float,
    recent: Recent,
    decision: Decision,
) -> None:
    """Add the command for the step from `time` to the ring."""
    command = sent[memory["steps"] % len(sent)]
    command["time"], command["acting"], command["lingering"] = time, math.nan, math.nan
    if decision.status != Status.MISSED:
        command["acting"] = highest_acting(p, recent, decision.u, 0)
        command["lingering"] = highest_acting(p, recent, decision.u, 1)
    memory["steps"] += 1


@compilable
def sent_until(p: Parameters, memory: Memory, sent: Records[Sent]) -> float:
    """Return the end of the last step for which a command has been sent."""
    if not memory["steps"]:
        return -math.inf
    return float(sent[(memory["steps"] - 1) % len(sent)]["time"] + p.dt)


@compilable
def next_start(
    p: Parameters, memory: Memory, sent: Records[Sent], own: Measurement, plant_time: float
) -> float:
    """Return the start of the next step without a command, or infinity if that is not due yet.

    A step is due once it starts within dt and the latency. It starts no earlier than its data.
    """
    heard = max(memory["ahead"]["time"], memory["merging"]["time"], memory["briefed_at"])
    start = max(sent_until(p, memory, sent), own.time, heard)
    latest = min(plant_time + p.dt + p.latency, own.time + horizon(p))
    return start if start <= latest + TIME_TOLERANCE else math.inf


@compilable
def _driven(p: Parameters, x: float, v: float, u: float, duration: float) -> tuple[float, float]:
    """As `advance`. Under SUMO's Euler steps, a stop takes up the whole of its last step."""
    if p.site.euler_lead and v + u * duration < 0:
        x, v = advance(p, x, v, u, p.dt * math.floor(v / (-u * p.dt)))
        return x + v * p.site.euler_lead, 0.0
    return advance(p, x, v, u, duration)


@compilable
def _without_command(
    p: Parameters, memory: Memory, sent: Records[Sent], x: float, v: float, start: float, end: float
) -> tuple[float, float]:
    """Return (x, v) after a time with no command. The vehicle brakes, unless one still acts."""
    if end <= start:
        return x, v
    u = highest_acting(p, recent_commands(p, memory, start), p.brake, 0)
    if p.uses.actuator_delay:
        for count in range(max(memory["steps"] - len(sent), 0), memory["steps"]):
            command = sent[count % len(sent)]
            if command["time"] < start + TIME_TOLERANCE and not math.isnan(command["lingering"]):
                u = command["lingering"]
    return _driven(p, x, v, u, end - start)


@compilable
def predict(
    p: Parameters, memory: Memory, sent: Records[Sent], own: Measurement, time: float
) -> Measurement:
    """Return the vehicle's state at `time` if every command arrives.

    A command that is lost leaves the vehicle slower and further back, which is safe.
    """
    if p.uses.outside_plant:
        p = limits_as_seen(p, own.v)
    at, (x, v) = own.time, as_if_moving(p, own.x, clip(own.v, p.v_floor, p.v_top))
    for count in range(max(memory["steps"] - len(sent), 0), memory["steps"]):
        command = sent[count % len(sent)]
        start, end = command["time"], min(command["time"] + p.dt, time)
        if end > at + TIME_TOLERANCE and not math.isnan(command["acting"]):
            x, v = _without_command(p, memory, sent, x, v, at, start)
            x, v = _driven(p, x, max(v, p.min_speed), command["acting"], end - max(start, at))
            at = end
    x, v = _without_command(p, memory, sent, x, v, at, time)
    in_zone, entry_time, entry_speed = own.in_zone, own.entry_time, own.entry_speed
    if not (p.law.is_planned or in_zone) and time > own.time and x > p.position_error:
        in_zone, entry_time, entry_speed = True, time, v  # It will have entered the zone by then.
    entry_speed = clip(entry_speed, max(p.v_min, LEAST_REFERENCE * p.min_speed), p.v_max)
    return Measurement(time, x, max(v, p.min_speed), in_zone, entry_time, entry_speed)
