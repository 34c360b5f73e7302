"""Let arriving vehicles onto the road, as the entry rule allows."""

from cav_controller.law.compilable import compilable
from cav_controller.law.entry import ADMITTED, QUEUED, refusal
from cav_controller.law.model import (
    MAIN,
    NO_VEHICLE,
    NOBODY,
    TIME_TOLERANCE,
    Neighbour,
    Situation,
)
from merging_coordinator.fifo import Tails, predecessors
from merging_coordinator.planning.sequencing import LONGEST_YIELD

from .drivetrain import start_drivetrain
from .world import (
    ADMITTED_SO_FAR,
    MAIN_HEAD,
    MAIN_TAIL,
    RAMP_HEAD,
    RAMP_TAIL,
    RING,
    STEP,
    World,
    car_at,
    due_step,
    is_present,
    line_of,
    next_to_appear,
    on_road,
)


@compilable
def _true_state(world: World, serial: int, time: float) -> Neighbour:
    if not is_present(world, serial):
        return NOBODY
    car = world.cars[serial & RING]
    return Neighbour(time, car["x"], car["v"], car["u"], car["vehicle"])


@compilable
def _refusal(world: World, vehicle: int, minds_other_road: bool) -> int:
    p, counters, arrival = world.p, world.counters, world.arrivals[vehicle]
    time, road = counters[STEP] * p.dt, arrival["road"]
    ahead, merging = predecessors(Tails(counters[MAIN_TAIL], counters[RAMP_TAIL]), road)
    if p.law.is_planned:  # the plant does not know the order, so a newcomer starts behind all
        merging = counters[RAMP_TAIL if road == MAIN else MAIN_TAIL]
    now = Situation(
        time,
        line_of(p, road) - p.approach,
        arrival["speed"],
        _true_state(world, ahead, time),
        _true_state(world, merging if minds_other_road else NO_VEHICLE, time),
        p.approach == 0,
        0.0,
    )
    return refusal(p, now, time - arrival["time"] + TIME_TOLERANCE)


@compilable
def _let_in(world: World, vehicle: int) -> None:
    p, counters, arrivals = world.p, world.counters, world.arrivals
    serial = counters[ADMITTED_SO_FAR]
    road = arrivals[vehicle]["road"]
    speed = arrivals[vehicle]["speed"]
    car, place = world.cars[serial & RING], on_road(world)
    car["serial"], car["vehicle"], car["road"] = serial, vehicle, road
    car["in_zone"], car["first_step"] = p.approach == 0, counters[STEP]
    car["x"], car["v"], car["u"] = line_of(p, road) - p.approach, speed, 0.0
    car["entry_time"], car["entry_speed"] = counters[STEP] * p.dt, speed
    start_drivetrain(world.train, car, world.exit)
    while place and car_at(world, place - 1)["vehicle"] > vehicle:
        world.lineup[place] = world.lineup[place - 1]
        place -= 1
    world.lineup[place] = serial & RING
    following = vehicle + 1
    while following < len(arrivals) and arrivals[following]["road"] != road:
        following += 1
    counters[MAIN_TAIL + road], counters[MAIN_HEAD + road] = serial, following
    counters[ADMITTED_SO_FAR] += 1


@compilable
def admit(world: World) -> None:
    """Let in the vehicles that are due, in arrival order, until the entry rule holds one back.

    Under `planned` it holds back its own road alone, unless the other road has held it for long.
    """
    counters, vehicle = world.counters, next_to_appear(world)
    while vehicle < len(world.arrivals):
        due = due_step(world, vehicle)
        if due > counters[STEP] or world.cars[counters[ADMITTED_SO_FAR] & RING]["serial"] >= 0:
            return
        reason, admission = _refusal(world, vehicle, True), world.admissions[vehicle]
        if admission["held"] == ADMITTED:
            admission["held"] = QUEUED if counters[STEP] > due else reason
        if reason == ADMITTED:
            _let_in(world, vehicle)
            vehicle = next_to_appear(world)
            continue
        if not world.p.law.is_planned or vehicle != next_to_appear(world):
            return
        is_overdue = (counters[STEP] - due) * world.p.dt > LONGEST_YIELD
        if is_overdue and _refusal(world, vehicle, False) == ADMITTED:
            return
        vehicle = max(counters[MAIN_HEAD], counters[RAMP_HEAD])
