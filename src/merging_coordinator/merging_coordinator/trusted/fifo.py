"""The FIFO order, each vehicle's two predecessors in it, and the reports on those."""

from collections.abc import Iterable
from typing import NamedTuple

from cav_controller.compilable import compilable
from cav_controller.law.memory import Report, read_report, write_report
from cav_controller.law.model import NEVER_HEARD, NO_VEHICLE, NOBODY, Neighbour, Parameters
from cav_controller.road.map import MAIN

from .channel import NO_PACKET, Channel, Packet, new_packet, packet_of, step_heard


class Tails(NamedTuple):
    """The place in the queue of the last vehicle so far on each road."""

    main: int
    ramp: int


EMPTY = Tails(NO_VEHICLE, NO_VEHICLE)


@compilable
def join(tails: Tails, place: int, road: int) -> Tails:
    """Put a vehicle at the back of the queue."""
    return Tails(place, tails.ramp) if road == MAIN else Tails(tails.main, place)


@compilable
def predecessors(tails: Tails, road: int) -> tuple[int, int]:
    """Return the places of p and m for the next vehicle to join on `road`.

    p is the vehicle ahead on that road. m is the last in the queue, if that is on the other road.
    """
    same, other = (tails.main, tails.ramp) if road == MAIN else (tails.ramp, tails.main)
    return same, other if other > same else NO_VEHICLE


class Member(NamedTuple):
    """What the queue needs to know of a vehicle. Tuple order is the queue's order."""

    rank: float  # under FIFO, its arrival time
    vehicle: int  # This breaks ties, so two vehicles never both expect the other to yield.
    road: int
    has_merged: bool


class Slot(NamedTuple):
    """A vehicle's index as in the paper, and the ids of its predecessors."""

    vehicle: int
    paper_index: int  # 1 is next to merge, 0 has just left the zone, and below 0 left before it
    ahead: int
    merging: int


def arrange(members: Iterable[Member]) -> list[Slot]:
    """Return the queue. It follows from the members alone, so a restart cannot change it."""
    queue = sorted(members)
    merged = next((place for place, one in enumerate(queue) if not one.has_merged), len(queue))
    slots, tails = [], EMPTY
    for place, member in enumerate(queue):
        ahead, merging = (
            NO_VEHICLE if other == NO_VEHICLE else queue[other].vehicle
            for other in predecessors(tails, member.road)
        )
        slots.append(Slot(member.vehicle, place + 1 - merged, ahead, merging))
        tails = join(tails, place, member.road)
    return slots


class ReportPacket(Packet):
    report: Report  # the vehicle's own state, which those behind it hear of


@compilable
def send_report(channel: Channel, slot: int, step: int, report: Neighbour) -> None:
    write_report(new_packet(channel.packets[slot], step)["report"], report)


@compilable
def add_control(channel: Channel, slot: int, step: int, u: float) -> None:
    """Put the control that a vehicle has just chosen into its report of this step."""
    packet_of(channel.packets[slot], step)["report"]["u"] = u


@compilable
def _report_on(channel: Channel, slot: int, sent: int) -> Neighbour:
    if slot == NO_VEHICLE:
        return NOBODY
    packet = packet_of(channel.packets[slot], sent)
    if sent == NO_PACKET or packet["step"] != sent:
        return Neighbour(NEVER_HEARD, 0.0, 0.0, 0.0, channel.receivers[slot]["vehicle"])
    return read_report(packet["report"])


@compilable
def receive_reports(
    p: Parameters, channel: Channel, slot: int, step: int, ahead: int, merging: int
) -> tuple[Neighbour, Neighbour]:
    """Return what reaches a vehicle about those in the slots `ahead` and `merging`."""
    sent = step_heard(p, channel, slot, step)
    return _report_on(channel, ahead, sent), _report_on(channel, merging, sent)
