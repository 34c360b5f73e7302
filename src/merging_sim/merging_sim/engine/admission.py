"""Let arriving vehicles onto the exact plant's roads, as the entry rule allows."""

from cav_controller.law.compilable import compilable
from cav_controller.law.entry import ADMITTED, QUEUED, refusal
from cav_controller.law.model import (
    MAIN,
    NO_VEHICLE,
    NOBODY,
    RAMP,
    TIME_TOLERANCE,
    Neighbour,
    Situation,
)
from merging_coordinator.fifo import Tails, predecessors
from merging_coordinator.planning.sequencing import LONGEST_YIELD

from .drivetrain import start_drivetrain
from .plant import APPEARED, NEXT, RING, STEP, PlantState, car_at, on_road
from .world import World, due_step, line_of


@compilable
def _true_state(state: PlantState, serial: int, time: float) -> Neighbour:
    if serial == NO_VEHICLE or state.vehicles[serial & RING]["serial"] != serial:
        return NOBODY
    car = state.vehicles[serial & RING]
    return Neighbour(time, car["x"], car["v"], car["u"], car["vehicle"])


@compilable
def _refusal(world: World, vehicle: int, counts_other_road: bool) -> int:
    """Return why a vehicle may not appear now, or `ADMITTED`."""
    p, arrival = world.p, world.arrivals[vehicle]
    time, road = world.state.counters[STEP] * p.dt, arrival["road"]
    tails = Tails(world.queues[MAIN]["last"], world.queues[RAMP]["last"])
    ahead, merging = predecessors(tails, road)
    if p.law.is_planned:  # The plant does not know the order, so a new vehicle starts behind all.
        merging = tails.ramp if road == MAIN else tails.main
    now = Situation(
        time,
        line_of(p, road) - p.approach,
        arrival["speed"],
        _true_state(world.state, ahead, time),
        _true_state(world.state, merging if counts_other_road else NO_VEHICLE, time),
        p.approach == 0,
        0.0,
    )
    return refusal(p, now, time - arrival["time"] + TIME_TOLERANCE)


@compilable
def _let_in(world: World, vehicle: int) -> None:
    p, state, arrivals, queues = world.p, world.state, world.arrivals, world.queues
    serial, step = state.counters[APPEARED], state.counters[STEP]
    road, speed = arrivals[vehicle]["road"], arrivals[vehicle]["speed"]
    car, place = state.vehicles[serial & RING], on_road(state)
    car["serial"], car["vehicle"], car["road"], car["is_ours"] = serial, vehicle, road, True
    car["in_zone"], car["first_step"] = p.approach == 0, step
    car["x"], car["v"], car["u"] = line_of(p, road) - p.approach, speed, 0.0
    car["entry_time"], car["entry_speed"] = step * p.dt, speed
    if p.uses.disturbances:
        start_drivetrain(world.train, world.actuators[serial & RING], car, world.exit)
    while place and car_at(state, place - 1)["vehicle"] > vehicle:
        state.lineup[place] = state.lineup[place - 1]
        place -= 1
    state.lineup[place] = serial & RING
    following = vehicle + 1
    while following < len(arrivals) and arrivals[following]["road"] != road:
        following += 1
    queues[road]["last"], queues[road]["next"] = serial, following
    state.counters[NEXT] = min(queues[MAIN]["next"], queues[RAMP]["next"])
    state.counters[APPEARED] += 1


@compilable
def admit(world: World) -> None:
    """Let in the vehicles that are due, in order of arrival, until the entry rule holds one back.

    Under FIFO that vehicle blocks both roads. Under a planned law it blocks only its own, unless
    the other road's traffic has kept it out for too long.
    """
    p, state, counters = world.p, world.state, world.state.counters
    vehicle = counters[NEXT]
    while vehicle < len(world.arrivals):
        due = due_step(world, vehicle)
        if due > counters[STEP] or state.vehicles[counters[APPEARED] & RING]["serial"] >= 0:
            return
        reason, admission = _refusal(world, vehicle, True), world.admissions[vehicle]
        if admission["held"] == ADMITTED:
            admission["held"] = QUEUED if counters[STEP] > due else reason
        if reason == ADMITTED:
            _let_in(world, vehicle)
            vehicle = counters[NEXT]
            continue
        if not p.law.is_planned or vehicle != counters[NEXT]:
            return
        is_overdue = (counters[STEP] - due) * p.dt > LONGEST_YIELD
        if is_overdue and _refusal(world, vehicle, False) == ADMITTED:
            return
        vehicle = max(world.queues[MAIN]["next"], world.queues[RAMP]["next"])
