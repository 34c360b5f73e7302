"""One step of the coordinator and the controllers, under the FIFO laws."""

from cav_controller.law.compilable import compilable
from cav_controller.law.model import NO_VEHICLE, NOBODY, Neighbour, Situation
from merging_coordinator.fifo import EMPTY, join, predecessors
from merging_coordinator.network import LOST, lag

from ..inputs.traffic.arrivals import Table
from .fleet import AHEAD, MERGING, Decide, Fleet, drive, of_step, read_report, write_report
from .world import RING, STEP, Record, World, on_road, sense


@compilable
def hear(world: World, fleet: Fleet, known: Record, other: int, age: int) -> Neighbour:
    """Return the newest report on `other`, after a packet that is `age` steps old."""
    if other == NO_VEHICLE:
        known["vehicle"] = NO_VEHICLE
        return NOBODY
    step = world.counters[STEP] - age
    if age != LOST and step >= world.cars[other & RING]["first_step"]:
        heard = read_report(of_step(fleet.history, other, step))
        if heard.time >= known["time"]:
            write_report(known, heard)
            return heard
    return read_report(known)


@compilable
def fifo_round(world: World, fleet: Fleet, rows: Table, offset: int, decide: Decide) -> None:
    """Decide in FIFO order, so that each vehicle can know its predecessors' u of this step."""
    step, tails = world.counters[STEP], EMPTY
    time = step * world.p.dt
    for place in range(on_road(world)):
        slot = world.lineup[place]
        car = world.cars[slot]
        vehicle = car["vehicle"]
        # A vehicle is admitted together with the states that admitted it.
        age = 0 if car["first_step"] == step else lag(fleet.channel, vehicle, step)
        ahead, merging = predecessors(tails, car["road"])
        x, v = sense(world, car)
        now = Situation(
            time,
            x,
            v,
            hear(world, fleet, fleet.known[slot, AHEAD], ahead, age),
            hear(world, fleet, fleet.known[slot, MERGING], merging, age),
            car["in_zone"] != 0,
            0.0,
        )
        u = drive(world, fleet, slot, now, rows[offset + place], decide)
        write_report(of_step(fleet.history, vehicle, step), Neighbour(time, x, v, u, vehicle))
        tails = join(tails, vehicle, car["road"])
