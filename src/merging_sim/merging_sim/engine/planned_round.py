"""One step of the coordinator and the controllers, under `planned`."""

from cav_controller.law.compilable import compilable
from cav_controller.law.model import NO_VEHICLE, NOBODY, Neighbour, Situation
from cav_controller.law.pledge import Bond, Briefing, consider, unbound
from merging_coordinator.network import LOST, lag, reply_lag
from merging_coordinator.planning.board import Board, at, enrol, last_on_other_road, observe
from merging_coordinator.planning.handover import make_offers, take_pledge
from merging_coordinator.planning.sequencing import replan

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
def _updated_board(world: World, fleet: Fleet) -> Board:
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
        behind = last_on_other_road(Board(fleet.entries, fleet.order, count), road)
        enrol(fleet.entries[serial & RING], serial, road, behind, seen)
        fleet.order[count] = serial & RING
        count += 1
    planner["count"], planner["enrolled"] = count, world.counters[ADMITTED_SO_FAR]
    return Board(fleet.entries, fleet.order, count)


@compilable
def _coordinate(world: World, fleet: Fleet) -> None:
    p, step, planner = world.p, world.counters[STEP], fleet.planner[0]
    board, time = _updated_board(world, fleet), step * p.dt
    planner["planned_at"] = replan(p, board, time, planner["planned_at"])
    make_offers(board, time)
    for place in range(board.size):
        entry = at(board, place)
        letter = of_step(fleet.letters, entry["serial"], step)
        letter["ahead"] = entry["ahead"]
        letter["pledged"] = entry["pledged"] if is_present(world, entry["pledged"]) else NO_VEHICLE
        letter["offered"] = entry["offer"] if is_present(world, entry["offer"]) else NO_VEHICLE
        letter["merge_time"], letter["merge_speed"] = entry["merge_time"], entry["merge_speed"]


@compilable
def _report(fleet: Fleet, serial: int, step: int) -> Neighbour:
    return NOBODY if serial == NO_VEHICLE else read_report(of_step(fleet.history, serial, step))


@compilable
def planned_round(world: World, fleet: Fleet, rows: Table, offset: int, decide: Decide) -> None:
    """Plan, and let each vehicle hear its briefing, answer it and decide."""
    _coordinate(world, fleet)
    p, step = world.p, world.counters[STEP]
    for place in range(on_road(world)):
        slot = world.lineup[place]
        car, mind, own = world.cars[slot], fleet.minds[slot], _report(fleet, slot, step)
        ahead = read_report(fleet.known[slot, AHEAD])
        merging = read_report(fleet.known[slot, MERGING])
        is_new = car["first_step"] == step
        bond = unbound(own.time) if is_new else Bond(mind["heard"], mind["pledged"], merging)
        pledge = of_step(fleet.letters, slot, step - 1)["pledge"]
        age = 0 if is_new else lag(fleet.channel, car["vehicle"], step)
        sent = max(step - age, car["first_step"])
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
            alone = Situation(own.time, own.x, own.v, NOBODY, NOBODY, car["in_zone"] != 0, 0.0)
            bond = consider(p, alone, recent_commands(world, fleet, slot), bond, briefing)
            ahead = briefing.ahead
            pledge = letter["offered"] if bond.pledged == briefing.time else pledge
            write_report(fleet.known[slot, AHEAD], ahead)
            write_report(fleet.known[slot, MERGING], bond.merging)
            mind["heard"], mind["pledged"] = bond.heard, bond.pledged
            mind["merge_time"], mind["merge_speed"] = briefing.merge_time, briefing.merge_speed
        letter = of_step(fleet.letters, slot, step)
        letter["pledge_time"], letter["pledge"] = bond.pledged, pledge
        now = Situation(own.time, own.x, own.v, ahead, bond.merging, car["in_zone"] != 0, 0.0)
        drive(world, fleet, slot, now, rows[offset + place], decide)
