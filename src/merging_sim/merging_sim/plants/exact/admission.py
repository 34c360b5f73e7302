"""Let arriving vehicles onto the exact plant's roads, as the entry rule allows."""

from cav_controller.compilable import compilable
from cav_controller.law.model import (
    NO_VEHICLE,
    NOBODY,
    TIME_TOLERANCE,
    Neighbour,
    Parameters,
    Situation,
)
from cav_controller.law.ordered.entry import ADMITTED, QUEUED, refusal
from cav_controller.road.map import MAIN, RAMP
from merging_coordinator.api import LONGEST_YIELD
from merging_coordinator.trusted.fifo import Tails, predecessors

from ...engine.ordered_round import RING
from .drivetrain import start_drivetrain
from .world import APPEARED, NEXT, STEP, World, car_at, due_step, line_of, on_road


@compilable
def _true_state(world: World, serial: int, time: float) -> Neighbour:
    if serial == NO_VEHICLE or world.serials[serial & RING] != serial:
        return NOBODY
    car = world.vehicles[serial & RING]
    return Neighbour(time, car["x"], car["v"], car["u"], car["vehicle"])


@compilable
def _refusal(p: Parameters, world: World, vehicle: int, counts_other_road: bool) -> int:
    """Return why a vehicle may not appear now, or `ADMITTED`."""
    arrival = world.arrivals[vehicle]
    time, road = world.counters[STEP] * p.dt, arrival["road"]
    tails = Tails(world.entrances[MAIN]["last"], world.entrances[RAMP]["last"])
    ahead, merging = predecessors(tails, road)
    if p.law.is_planned:  # The plant does not know the order, so a new vehicle starts behind all.
        merging = tails.ramp if road == MAIN else tails.main
    now = Situation(
        time,
        line_of(p, road) - p.approach,
        arrival["speed"],
        _true_state(world, ahead, time),
        _true_state(world, merging if counts_other_road else NO_VEHICLE, time),
        p.approach == 0,
        0.0,
    )
    return refusal(p, now, time - arrival["time"] + TIME_TOLERANCE)


@compilable
def _let_in(p: Parameters, world: World, vehicle: int) -> None:
    arrivals, queues = world.arrivals, world.entrances
    serial, step = world.counters[APPEARED], world.counters[STEP]
    road, speed = arrivals[vehicle]["road"], arrivals[vehicle]["speed"]
    car, place = world.vehicles[serial & RING], on_road(world)
    world.serials[serial & RING], brake = serial, arrivals[vehicle]["u_min"]
    car["vehicle"], car["road"], car["lane"] = vehicle, road, road
    car["arrival_time"], car["decel"] = arrivals[vehicle]["time"], -brake if brake < 0 else 0.0
    car["in_zone"], car["ours_since"] = p.approach == 0, step * p.dt
    car["x"], car["v"], car["u"] = line_of(p, road) - p.approach, speed, 0.0
    car["entry_time"], car["entry_speed"] = step * p.dt, speed
    if p.uses.disturbances:
        start_drivetrain(world.train, world.actuators[serial & RING], car, step, world.exit)
    while place and car_at(world, place - 1)["vehicle"] > vehicle:
        world.lineup[place] = world.lineup[place - 1]
        place -= 1
    world.lineup[place] = serial & RING
    following = vehicle + 1
    while following < len(arrivals) and arrivals[following]["road"] != road:
        following += 1
    queues[road]["last"], queues[road]["next"] = serial, following
    world.counters[NEXT] = min(queues[MAIN]["next"], queues[RAMP]["next"])
    world.counters[APPEARED] += 1


@compilable
def admit(p: Parameters, world: World) -> None:
    """Let in the vehicles that are due, in order of arrival, until the entry rule holds one back.

    Under FIFO that vehicle blocks both roads. Under a planned law it blocks only its own, unless
    the other road's traffic has kept it out for too long.
    """
    counters = world.counters
    vehicle = counters[NEXT]
    while vehicle < len(world.arrivals):
        due = due_step(p, world, vehicle)
        if due > counters[STEP] or world.serials[counters[APPEARED] & RING] >= 0:
            return
        reason, admission = _refusal(p, world, vehicle, True), world.admissions[vehicle]
        if admission["held"] == ADMITTED:
            admission["held"] = QUEUED if counters[STEP] > due else reason
        if reason == ADMITTED:
            _let_in(p, world, vehicle)
            vehicle = counters[NEXT]
            continue
        if not p.law.is_planned or vehicle != counters[NEXT]:
            return
        is_overdue = (counters[STEP] - due) * p.dt > LONGEST_YIELD
        if is_overdue and _refusal(p, world, vehicle, False) == ADMITTED:
            return
        vehicle = max(world.entrances[MAIN]["next"], world.entrances[RAMP]["next"])
