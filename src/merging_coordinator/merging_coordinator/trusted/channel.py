"""The simulated radio channel between the coordinator and the vehicles.

The channel keeps each vehicle's packets of the last few steps, and delivers them as late as the
network's faults say. Its tables are indexed by a vehicle's *slot*, which the caller chooses and
keeps for as long as the vehicle is on the road.
"""

import math
from typing import Any, NamedTuple, TypedDict, TypeVar

from cav_controller.compilable import compilable
from cav_controller.law.model import Parameters
from cav_controller.law.prediction import sent_length
from cav_controller.records import Records, TableMaker

from .network import LOST, Faults, lag

NO_PACKET = -(2**62)  # the step of a place in a ring that holds no packet


class Receiver(TypedDict):
    vehicle: int
    first_step: int
    newest: int  # the step of the newest packet that has reached the vehicle


class Packet(TypedDict):
    step: int


Kind = TypeVar("Kind", bound=Packet)


class Channel(NamedTuple):
    """For each slot: its receiver, and a ring of packets that is indexed by step."""

    faults: Faults
    receivers: Records[Receiver]
    packets: Records[Records[Any]]


def ring_length(p: Parameters, faults: Faults) -> int:
    """Return a power of two that covers the longest delay, and pledges that are sent ahead."""
    return 1 << (math.ceil(faults.delay + faults.jitter) + sent_length(p)).bit_length()


def new_channel(p: Parameters, faults: Faults, packet: type, make: TableMaker) -> Channel:
    return Channel(faults, make(Receiver), make(packet, ring_length(p, faults)))


@compilable
def packet_of(ring: Records[Kind], step: int) -> Kind:
    return ring[step & (len(ring) - 1)]


@compilable
def new_packet(ring: Records[Kind], step: int) -> Kind:
    """Return the packet to fill for this step."""
    packet = packet_of(ring, step)
    packet["step"] = step
    return packet


@compilable
def clear_ring(ring: Records[Packet]) -> None:
    for place in range(len(ring)):
        ring[place]["step"] = NO_PACKET


@compilable
def last_sent(ring: Records[Packet], step: int) -> int:
    """Return the step of the newest packet that was sent no later than `step`, or `NO_PACKET`."""
    if packet_of(ring, step)["step"] == step:
        return step
    last = NO_PACKET  # In real time, a busy process may leave steps out.
    for place in range(len(ring)):
        if last < ring[place]["step"] < step:
            last = ring[place]["step"]
    return last


@compilable
def connect(channel: Channel, slot: int, vehicle: int, step: int) -> None:
    """Give a slot to a vehicle that is first seen in this step."""
    receiver = channel.receivers[slot]
    receiver["vehicle"], receiver["first_step"], receiver["newest"] = vehicle, step, step
    clear_ring(channel.packets[slot])


@compilable
def step_heard(p: Parameters, channel: Channel, slot: int, step: int) -> int:
    """Return the step whose packet reaches a vehicle now, or `NO_PACKET` if it is lost.

    A vehicle's first packet always arrives, because it holds the states that admitted the vehicle.
    No later one is older than one that was delivered before. The guarantee needs both, as a host
    that stalls or restarts may hear any packet first.
    """
    if not p.uses.disturbances:
        return step
    receiver = channel.receivers[slot]
    if receiver["first_step"] != step:
        age = lag(channel.faults, receiver["vehicle"], step)
        if age == LOST:
            return NO_PACKET
        receiver["newest"] = max(receiver["newest"], last_sent(channel.packets[slot], step - age))
    return receiver["newest"]
