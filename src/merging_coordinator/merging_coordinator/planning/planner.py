"""The planner's step: take in states and pledges, plan, and brief each vehicle.

Call `see` for each known vehicle, `drop_unseen`, `admit` for each new one, `hear_pledges` and
`brief`, in that order.
"""

from typing import NamedTuple

from cav_controller.law.compilable import compilable
from cav_controller.law.model import NO_VEHICLE, NOBODY, Neighbour, Parameters
from cav_controller.law.pledge import KEEP, UNBOUND, Briefing
from cav_controller.law.records import Record, Records, layout, read_report, write_report
from cav_controller.law.safety.dead_band import as_if_moving

from ..channel import Channel, receive_pledge, send_briefing
from .handover import make_offers, take_pledge
from .sequencing import replan
from .vehicle_table import VehicleTable, at, enrol, last_on_other_road, observe

# `size` counts the vehicles in the order, and `enrolled` all that there have been.
PROGRESS = layout("planned_at", "size enrolled")


class Planner(NamedTuple):
    entries: Records  # by the vehicle's slot in the channel
    order: Records  # slots, in the order of crossing
    slots: Records  # by serial number; NO_VEHICLE once the vehicle has left
    serials: Records  # by vehicle number; NO_VEHICLE unless the vehicle is on the road
    progress: Records  # one record


@compilable
def table_of(planner: Planner) -> VehicleTable:
    return VehicleTable(planner.entries, planner.order, planner.progress[0]["size"])


@compilable
def _keep_report(entry: Record, seen: Neighbour, length: float) -> None:
    write_report(entry["report"], seen)
    entry["report"]["x"] -= length


@compilable
def see(
    p: Parameters, planner: Planner, slot: int, seen: Neighbour, length: float, time: float
) -> None:
    """Take the state of a vehicle that is known. `seen.x` is that of its front."""
    x, v = as_if_moving(p, seen.x, seen.v)  # The plan starts from the state that the law takes.
    observe(p, planner.entries[slot], Neighbour(seen.time, x, v, seen.u, seen.vehicle), time)
    _keep_report(planner.entries[slot], seen, length)


@compilable
def drop_unseen(planner: Planner, time: float) -> None:
    """Take the vehicles that were not seen at `time` out of the order. They have left."""
    progress, kept = planner.progress[0], 0
    for place in range(progress["size"]):
        entry = planner.entries[planner.order[place]]
        if entry["time"] == time:
            planner.order[kept] = planner.order[place]
            kept += 1
        else:
            planner.slots[entry["serial"]] = NO_VEHICLE
            planner.serials[entry["report"]["vehicle"]] = NO_VEHICLE
    progress["size"] = kept


@compilable
def admit(
    planner: Planner, slot: int, road: int, seen: Neighbour, length: float, time: float
) -> None:
    """Put a new vehicle last in the order."""
    progress, entry = planner.progress[0], planner.entries[slot]
    serial, behind = progress["enrolled"], last_on_other_road(table_of(planner), road)
    enrol(entry, serial, road, behind, Neighbour(time, seen.x, seen.v, seen.u, seen.vehicle))
    _keep_report(entry, seen, length)
    planner.slots[serial], planner.serials[seen.vehicle] = slot, serial
    planner.order[progress["size"]] = slot
    progress["size"] += 1
    progress["enrolled"] += 1


@compilable
def hear_pledges(planner: Planner, channel: Channel, step: int, time: float) -> None:
    """Take the pledges that get through. One to a vehicle that has left is as good as to none."""
    for place in range(planner.progress[0]["size"]):
        slot = planner.order[place]
        entry = planner.entries[slot]
        has_come, offer_time, merging = receive_pledge(channel, slot, step)
        if not (has_come and offer_time <= time):
            continue
        serial = planner.serials[merging] if merging >= 0 else NO_VEHICLE
        if serial == NO_VEHICLE:
            take_pledge(entry, offer_time, UNBOUND if merging == UNBOUND else NO_VEHICLE)
        elif planner.entries[planner.slots[serial]]["road"] != entry["road"]:
            take_pledge(entry, offer_time, serial)


@compilable
def _report_on(planner: Planner, serial: int) -> Neighbour:
    if serial == KEEP:
        return Neighbour(0.0, 0.0, 0.0, 0.0, KEEP)
    if serial == NO_VEHICLE or planner.slots[serial] == NO_VEHICLE:
        return NOBODY
    return read_report(planner.entries[planner.slots[serial]]["report"])


@compilable
def brief(p: Parameters, planner: Planner, channel: Channel, step: int, time: float) -> None:
    """Plan afresh if that is due, and send each vehicle its briefing."""
    table, progress = table_of(planner), planner.progress[0]
    progress["planned_at"] = replan(p, table, time, progress["planned_at"])
    make_offers(table, time)
    for place in range(table.size):
        entry = at(table, place)
        briefing = Briefing(
            time,
            _report_on(planner, entry["ahead"]),
            _report_on(planner, entry["pledged"]),
            _report_on(planner, entry["offer"]),
            entry["appeared"] == time,
            entry["merge_time"],
            entry["merge_speed"],
        )
        send_briefing(channel, planner.order[place], step, briefing)
