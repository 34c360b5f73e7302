"""One step of the coordinator and the controllers, under `planned`."""

from cav_controller.law.compilable import compilable
from cav_controller.law.model import NO_VEHICLE, NOBODY, Neighbour, Recent, Situation
from cav_controller.law.pledge import Bond, Briefing, consider, unbound
from merging_coordinator.network import LOST, lag, reply_lag
from merging_coordinator.planning.handover import make_offers, take_pledge
from merging_coordinator.planning.sequencing import replan
from merging_coordinator.planning.vehicle_table import (
    VehicleTable,
    at,
    enrol,
    last_on_other_road,
    observe,
)

from ..inputs.traffic.arrivals import Table
from .fleet import (
    AHEAD,
    MERGING,
    Decide,
    Fleet,
    drive,
    of_step,
    read_report,
    recent_commands,
    write_report,
)
from .world import ADMITTED_SO_FAR, RING, STEP, World, is_present, on_road, sense


@compilable
def _updated_board(world: World, fleet: Fleet) -> VehicleTable:
    """Take in this step's states, and the pledges that get through."""
    p, step, planner, count = world.p, world.counters[STEP], fleet.planner[0], 0
    time = step * p.dt
    for place in range(on_road(world)):
        car = world.cars[world.lineup[place]]
        x, v = sense(world, car)
        seen = Neighbour(time, x, v, car["u"], car["vehicle"])
        write_report(of_step(fleet.history, car["serial"], step), seen)
    for place in range(planner["count"]):
        slot = fleet.order[place]
        car, entry = world.cars[slot], fleet.entries[slot]
        if car["serial"] == entry["serial"]:
            fleet.order[count] = slot
            count += 1
            observe(p, entry, read_report(of_step(fleet.history, slot, step)), time)
            age = reply_lag(fleet.channel, car["vehicle"], step)
            if age != LOST and step - age > car["first_step"]:
                letter = of_step(fleet.letters, slot, step - age - 1)
                take_pledge(entry, letter["pledge_time"], letter["pledge"])
    for serial in range(planner["enrolled"], world.counters[ADMITTED_SO_FAR]):
        road = world.cars[serial & RING]["road"]
        seen = read_report(of_step(fleet.history, serial, step))
        behind = last_on_other_road(VehicleTable(fleet.entries, fleet.order, count), road)
        enrol(fleet.entries[serial & RING], serial, road, behind, seen)
        fleet.order[count] = serial & RING
        count += 1
    planner["count"], planner["enrolled"] = count, world.counters[ADMITTED_SO_FAR]
    return VehicleTable(fleet.entries, fleet.order, count)


@compilable
def coordinate(world: World, fleet: Fleet) -> None:
    """Plan, and write each vehicle's letter of this step."""
    p, step, planner = world.p, world.counters[STEP], fleet.planner[0]
    table, time = _updated_board(world, fleet), step * p.dt
    planner["planned_at"] = replan(p, table, time, planner["planned_at"])
    make_offers(table, time)
    for place in range(table.size):
        entry = at(table, place)
        letter = of_step(fleet.letters, entry["serial"], step)
        letter["ahead"] = entry["ahead"]
        letter["pledged"] = entry["pledged"] if is_present(world, entry["pledged"]) else NO_VEHICLE
        letter["offered"] = entry["offer"] if is_present(world, entry["offer"]) else NO_VEHICLE
        letter["merge_time"], letter["merge_speed"] = entry["merge_time"], entry["merge_speed"]


@compilable
def _report(fleet: Fleet, serial: int, step: int) -> Neighbour:
    return NOBODY if serial == NO_VEHICLE else read_report(of_step(fleet.history, serial, step))


@compilable
def answer_briefing(
    world: World, fleet: Fleet, slot: int, alone: Situation, recent: Recent, step: int
) -> Situation:
    """Let a vehicle that decides for `step` answer what reaches it now. Add its predecessors."""
    p, car, mind = world.p, world.cars[slot], fleet.minds[slot]
    ahead = read_report(fleet.known[slot, AHEAD])
    merging = read_report(fleet.known[slot, MERGING])
    is_new = car["first_step"] == step
    bond = unbound(alone.time) if is_new else Bond(mind["heard"], mind["pledged"], merging)
    pledge = of_step(fleet.letters, slot, step - 1)["pledge"]
    age = 0 if is_new else lag(fleet.channel, car["vehicle"], world.counters[STEP])
    sent = max(world.counters[STEP] - age, car["first_step"])
    if age != LOST and sent * p.dt > bond.heard:
        letter = of_step(fleet.letters, slot, sent)
        briefing = Briefing(
            sent * p.dt,
            _report(fleet, letter["ahead"], sent),
            _report(fleet, letter["pledged"], sent),
            _report(fleet, letter["offered"], sent),
            is_new,
            letter["merge_time"],
            letter["merge_speed"],
        )
        bond, ahead = consider(p, alone, recent, bond, briefing), briefing.ahead
        pledge = letter["offered"] if bond.pledged == briefing.time else pledge
        write_report(fleet.known[slot, AHEAD], ahead)
        write_report(fleet.known[slot, MERGING], bond.merging)
        mind["heard"], mind["pledged"] = bond.heard, bond.pledged
        mind["merge_time"], mind["merge_speed"] = briefing.merge_time, briefing.merge_speed
    letter = of_step(fleet.letters, slot, step)
    letter["pledge_time"], letter["pledge"] = bond.pledged, pledge
    return Situation(alone.time, alone.x, alone.v, ahead, bond.merging, alone.in_zone, alone.age)


@compilable
def planned_round(world: World, fleet: Fleet, rows: Table, offset: int, decide: Decide) -> None:
    """Plan, and let each vehicle hear its briefing, answer it and decide."""
    coordinate(world, fleet)
    step = world.counters[STEP]
    for place in range(on_road(world)):
        slot = world.lineup[place]
        own, in_zone = _report(fleet, slot, step), world.cars[slot]["in_zone"] != 0
        alone = Situation(own.time, own.x, own.v, NOBODY, NOBODY, in_zone, 0.0)
        now = answer_briefing(world, fleet, slot, alone, recent_commands(world, fleet, slot), step)
        drive(world, fleet, slot, now, rows[offset + place], decide)
