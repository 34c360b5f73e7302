"""The simulated radio channel between the coordinator and the vehicles.

The channel keeps each vehicle's packets of the last few steps, and delivers them as late as the
network's faults say. Its tables are indexed by a vehicle's *slot*, which the caller chooses and
keeps for as long as the vehicle is on the road.
"""

import math
from typing import NamedTuple

from cav_controller.law.compilable import compilable
from cav_controller.law.model import NEVER_HEARD, NO_VEHICLE, NOBODY, Neighbour, Parameters
from cav_controller.law.onramp.guidance import (
    GUIDANCE,
    NO_GUIDANCE,
    Guidance,
    read_guidance,
    write_guidance,
)
from cav_controller.law.pledge import NO_BRIEFING, Briefing
from cav_controller.law.prediction import sent_length
from cav_controller.law.records import (
    BRIEFING,
    REPORT,
    Record,
    Records,
    layout,
    read_briefing,
    read_report,
    write_briefing,
    write_report,
)

from .network import LOST, Faults, lag, reply_lag

# `newest` is the step of the newest packet that has reached the vehicle.
RECEIVER = layout(wholes="vehicle first_step newest")
REPORT_PACKET = layout(wholes="step", report=REPORT)
BRIEFING_PACKET = layout(wholes="step", briefing=BRIEFING)
GUIDANCE_PACKET = layout(wholes="step", guidance=GUIDANCE)
PLEDGE_PACKET = layout("offer_time", "step merging")
NO_PACKET = -(2**62)  # the step of a place in a ring that holds no packet


class Channel(NamedTuple):
    """For each slot: its receiver, and rings of packets that are indexed by step."""

    faults: Faults
    receivers: Records
    reports: Records  # the vehicle's own states, which those behind it hear of under FIFO
    briefings: Records  # On an on-ramp, these packets hold guidance.
    pledges: Records


def ring_length(p: Parameters, faults: Faults) -> int:
    """Return a power of two that covers the longest delay, and pledges that are sent ahead."""
    return 1 << (math.ceil(faults.delay + faults.jitter) + sent_length(p)).bit_length()


@compilable
def _place(ring: Records, step: int) -> Record:
    return ring[step & (len(ring) - 1)]


@compilable
def _last_sent(ring: Records, step: int) -> int:
    """Return the step of the newest packet that was sent no later than `step`, or `NO_PACKET`."""
    if _place(ring, step)["step"] == step:
        return step
    last = NO_PACKET  # In real time, a busy process may leave steps out.
    for place in range(len(ring)):
        if last < ring[place]["step"] < step:
            last = ring[place]["step"]
    return last


@compilable
def connect(p: Parameters, channel: Channel, slot: int, vehicle: int, step: int) -> None:
    """Give a slot to a vehicle that is first seen in this step."""
    receiver = channel.receivers[slot]
    receiver["vehicle"], receiver["first_step"], receiver["newest"] = vehicle, step, step
    if p.law.is_planned:
        for place in range(len(channel.pledges[slot])):
            channel.briefings[slot][place]["step"] = NO_PACKET
            channel.pledges[slot][place]["step"] = NO_PACKET
    elif p.law.on_ramp:
        for place in range(len(channel.briefings[slot])):
            channel.briefings[slot][place]["step"] = NO_PACKET
    else:
        for place in range(len(channel.reports[slot])):
            channel.reports[slot][place]["step"] = NO_PACKET


@compilable
def _step_heard(p: Parameters, faults: Faults, receiver: Record, ring: Records, step: int) -> int:
    """Return the step whose packet reaches a vehicle now, or `NO_PACKET` if it is lost.

    A vehicle's first packet always arrives, because it holds the states that admitted the vehicle.
    No later one is older than one that was delivered before. The guarantee needs both, as a host
    that stalls or restarts may hear any packet first.
    """
    if not p.uses.disturbances:
        return step
    if receiver["first_step"] != step:
        age = lag(faults, receiver["vehicle"], step)
        if age == LOST:
            return NO_PACKET
        receiver["newest"] = max(receiver["newest"], _last_sent(ring, step - age))
    newest: int = receiver["newest"]
    return newest


@compilable
def _new_packet(ring: Records, step: int) -> Record:
    packet = _place(ring, step)
    packet["step"] = step
    return packet


@compilable
def send_report(channel: Channel, slot: int, step: int, report: Neighbour) -> None:
    write_report(_new_packet(channel.reports[slot], step)["report"], report)


@compilable
def add_control(channel: Channel, slot: int, step: int, u: float) -> None:
    """Put the control that a vehicle has just chosen into its report of this step."""
    _place(channel.reports[slot], step)["report"]["u"] = u


@compilable
def _report_on(channel: Channel, slot: int, sent: int) -> Neighbour:
    if slot == NO_VEHICLE:
        return NOBODY
    packet = _place(channel.reports[slot], sent)
    if sent == NO_PACKET or packet["step"] != sent:
        return Neighbour(NEVER_HEARD, 0.0, 0.0, 0.0, channel.receivers[slot]["vehicle"])
    return read_report(packet["report"])


@compilable
def receive_reports(
    p: Parameters, channel: Channel, slot: int, step: int, ahead: int, merging: int
) -> tuple[Neighbour, Neighbour]:
    """Return what reaches a vehicle about those in the slots `ahead` and `merging`."""
    sent = _step_heard(p, channel.faults, channel.receivers[slot], channel.reports[slot], step)
    return _report_on(channel, ahead, sent), _report_on(channel, merging, sent)


@compilable
def send_briefing(channel: Channel, slot: int, step: int, briefing: Briefing) -> None:
    write_briefing(_new_packet(channel.briefings[slot], step)["briefing"], briefing)


@compilable
def receive_briefing(p: Parameters, channel: Channel, slot: int, step: int) -> Briefing:
    """Return the briefing that reaches a vehicle, or `NO_BRIEFING`."""
    sent = _step_heard(p, channel.faults, channel.receivers[slot], channel.briefings[slot], step)
    if sent == NO_PACKET:
        return NO_BRIEFING
    return read_briefing(_place(channel.briefings[slot], sent)["briefing"])


@compilable
def send_guidance(channel: Channel, slot: int, step: int, guidance: Guidance) -> None:
    write_guidance(_new_packet(channel.briefings[slot], step)["guidance"], guidance)


@compilable
def receive_guidance(p: Parameters, channel: Channel, slot: int, step: int) -> Guidance:
    """Return the guidance that reaches a vehicle, or `NO_GUIDANCE`."""
    sent = _step_heard(p, channel.faults, channel.receivers[slot], channel.briefings[slot], step)
    if sent == NO_PACKET:
        return NO_GUIDANCE
    return read_guidance(_place(channel.briefings[slot], sent)["guidance"])


@compilable
def send_pledge(channel: Channel, slot: int, step: int, offer_time: float, merging: int) -> None:
    packet = _new_packet(channel.pledges[slot], step)
    packet["offer_time"], packet["merging"] = offer_time, merging


@compilable
def receive_pledge(channel: Channel, slot: int, step: int) -> tuple[bool, float, int]:
    """Return whether a vehicle's pledge reaches the coordinator, and its offer's time and its m."""
    age = reply_lag(channel.faults, channel.receivers[slot]["vehicle"], step)
    sent = NO_PACKET if age == LOST else _last_sent(channel.pledges[slot], step - age - 1)
    packet = _place(channel.pledges[slot], sent)
    return sent != NO_PACKET, packet["offer_time"], packet["merging"]
