"""The vehicles that cross in a chosen order: take in their states and pledges, and brief them.

In each step call `see` for each known vehicle, `drop_unseen`, `admit` for each new one and
`hear_pledges`. A planner may then advise on the `view`, and `brief` ends the step.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypedDict

from cav_controller.compilable import compilable
from cav_controller.law.memory import read_report, write_report
from cav_controller.law.model import NO_VEHICLE, NOBODY, Neighbour, Parameters
from cav_controller.law.ordered.memory import BriefingRecord, read_briefing, write_briefing
from cav_controller.law.ordered.pledge import KEEP, NO_BRIEFING, UNBOUND, Briefing
from cav_controller.records import Records, TableMaker

from ..api import Proposal, QueueView
from .channel import (
    NO_PACKET,
    Channel,
    Packet,
    clear_ring,
    connect,
    last_sent,
    new_channel,
    new_packet,
    packet_of,
    ring_length,
    step_heard,
)
from .handover import Crossing, Entry, adopt_order, at, enrol, make_offers, take_pledge
from .network import LOST, Faults, reply_lag


class Counts(TypedDict):
    size: int  # the vehicles in the order
    enrolled: int  # all that there have been


class BriefingPacket(Packet):
    briefing: BriefingRecord


class PledgePacket(Packet):
    offer_time: float
    merging: int


class Queue(NamedTuple):
    channel: Channel
    pledges: Records[Records[PledgePacket]]  # by slot, like the channel's packets
    entries: Records[Entry]  # by slot
    order: Any  # slots, in the order of crossing
    slots: Any  # by serial number; NO_VEHICLE once the vehicle has left
    serials: Any  # by vehicle number; NO_VEHICLE unless the vehicle is on the road
    counts: Records[Counts]  # one record


def new_queue(p: Parameters, faults: Faults, make: TableMaker, numbers: Callable[[], Any]) -> Queue:
    """`numbers` makes a table that gives NO_VEHICLE for any vehicle's number."""
    channel = new_channel(p, faults, BriefingPacket, make)
    pledges = make(PledgePacket, ring_length(p, faults))
    return Queue(channel, pledges, make(Entry), numbers(), numbers(), numbers(), make(Counts))


@compilable
def _crossing(queue: Queue) -> Crossing:
    return Crossing(queue.entries, queue.order, queue.counts[0]["size"])


@compilable
def view(queue: Queue, time: float) -> QueueView:
    return QueueView(time, queue.entries, queue.order, queue.counts[0]["size"])


@compilable
def see(queue: Queue, slot: int, seen: Neighbour, time: float) -> None:
    write_report(queue.entries[slot]["report"], seen)
    queue.entries[slot]["seen_at"] = time


@compilable
def drop_unseen(queue: Queue, time: float) -> None:
    """Take the vehicles that were not seen at `time` out of the order. They have left."""
    counts, kept = queue.counts[0], 0
    for place in range(counts["size"]):
        entry = queue.entries[queue.order[place]]
        if entry["seen_at"] == time:
            queue.order[kept] = queue.order[place]
            kept += 1
        else:
            queue.slots[entry["serial"]] = NO_VEHICLE
            queue.serials[entry["report"]["vehicle"]] = NO_VEHICLE
    counts["size"] = kept


@compilable
def admit(queue: Queue, slot: int, road: int, seen: Neighbour, step: int, time: float) -> None:
    """Put a new vehicle last in the order."""
    counts = queue.counts[0]
    connect(queue.channel, slot, seen.vehicle, step)
    clear_ring(queue.pledges[slot])
    enrol(_crossing(queue), queue.entries[slot], counts["enrolled"], road, time)
    see(queue, slot, seen, time)
    queue.slots[counts["enrolled"]], queue.serials[seen.vehicle] = slot, counts["enrolled"]
    queue.order[counts["size"]] = slot
    counts["size"] += 1
    counts["enrolled"] += 1


@compilable
def send_pledge(queue: Queue, slot: int, step: int, offer_time: float, merging: int) -> None:
    packet = new_packet(queue.pledges[slot], step)
    packet["offer_time"], packet["merging"] = offer_time, merging


@compilable
def hear_pledges(queue: Queue, step: int, time: float) -> None:
    """Take the pledges that get through. One to a vehicle that has left is as good as to none."""
    for place in range(queue.counts[0]["size"]):
        slot = queue.order[place]
        entry, ring = queue.entries[slot], queue.pledges[slot]
        age = reply_lag(queue.channel.faults, entry["report"]["vehicle"], step)
        sent = NO_PACKET if age == LOST else last_sent(ring, step - age - 1)
        offer_time, merging = packet_of(ring, sent)["offer_time"], packet_of(ring, sent)["merging"]
        if not (sent != NO_PACKET and offer_time <= time):
            continue
        serial = queue.serials[merging] if merging >= 0 else NO_VEHICLE
        if serial == NO_VEHICLE:
            take_pledge(entry, offer_time, UNBOUND if merging == UNBOUND else NO_VEHICLE)
        elif queue.entries[queue.slots[serial]]["road"] != entry["road"]:
            take_pledge(entry, offer_time, serial)


@compilable
def _report_on(queue: Queue, serial: int) -> Neighbour:
    if serial == KEEP:
        return Neighbour(0.0, 0.0, 0.0, 0.0, KEEP)
    if serial == NO_VEHICLE or queue.slots[serial] == NO_VEHICLE:
        return NOBODY
    return read_report(queue.entries[queue.slots[serial]]["report"])


@compilable
def brief(queue: Queue, advice: Records[Proposal], step: int, time: float) -> None:
    """Send each vehicle its briefing, which follows the advice as far as that is safe."""
    table = _crossing(queue)
    adopt_order(table, advice)
    make_offers(table, time)
    for place in range(table.size):
        slot, entry = queue.order[place], at(table, place)
        briefing = Briefing(
            time,
            _report_on(queue, entry["ahead"]),
            _report_on(queue, entry["pledged"]),
            _report_on(queue, entry["offer"]),
            entry["appeared"] == time,
            advice[slot]["time"],
            advice[slot]["speed"],
        )
        write_briefing(new_packet(queue.channel.packets[slot], step)["briefing"], briefing)


@compilable
def receive_briefing(p: Parameters, queue: Queue, slot: int, step: int) -> Briefing:
    """Return the briefing that reaches a vehicle, or `NO_BRIEFING`."""
    sent = step_heard(p, queue.channel, slot, step)
    if sent == NO_PACKET:
        return NO_BRIEFING
    return read_briefing(packet_of(queue.channel.packets[slot], sent)["briefing"])
