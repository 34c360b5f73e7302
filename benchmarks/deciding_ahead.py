"""The engine with a link: the run of on_timers.py, but compiled, and so fit for 200,000 vehicles.

It restates the nodes' `Driver` for a run in which no node stalls, and vehicles.py checks that the
two agree. The law, the planner, the world and the audit are the engine's own.
"""

import math
from typing import NamedTuple

import numpy as np

from cav_controller.law.compilable import compilable
from cav_controller.law.model import NOBODY, TIME_TOLERANCE, Neighbour, Situation, Status
from cav_controller.law.motion import advance
from cav_controller.law.safety.actuator_delay import highest_acting
from merging_coordinator.fifo import EMPTY, join, predecessors
from merging_coordinator.network import lag
from merging_sim.engine.compiler import AUDIT, Kernel
from merging_sim.engine.fifo_round import hear
from merging_sim.engine.fleet import (
    AHEAD,
    MERGING,
    Decide,
    Fleet,
    drive,
    new_fleet,
    of_step,
    read_report,
    recent_commands,
    write_report,
)
from merging_sim.engine.loop import plainly, run_steps, smoothly
from merging_sim.engine.planned_round import answer_briefing, coordinate
from merging_sim.engine.world import STEP, World, on_road, sense
from merging_sim.inputs.limits import VEHICLES_AT_ONCE
from merging_sim.inputs.traffic.arrivals import Table
from merging_sim.inputs.trial import Trial
from merging_sim.results.overruling import CodeReport
from merging_sim.results.scoring import Summary
from merging_sim.results.tables import STEP_ROW, undecided_rows
from merging_sim.simulation import start_run


class Link(NamedTuple):
    fleet: Fleet
    foreseen: World  # as a controller expects it, at the step that it decides on
    sent: Table  # each vehicle's decisions, laid out like the history; `u` is the most that acts
    lead: int  # steps by which decisions are ahead
    under_way: int  # steps from the states to the first one that an answer can reach


def _new_link(trial: Trial, world: World) -> Link:
    """Timers fire half-way through a step, and decide all that starts within dt and the latency."""
    p, channel = world.p, trial.channel
    lead = math.floor(1.5 + (p.latency + TIME_TOLERANCE) / p.dt)
    under_way = math.ceil(0.5 + (trial.scenario.plant.latency - TIME_TOLERANCE) / p.dt)
    # Pledges are written `lead` steps early, and need that much more room.
    fleet = new_fleet(channel._replace(delay=channel.delay + lead + 1))._replace(channel=channel)
    foreseen = world._replace(cars=world.cars.copy(), counters=world.counters.copy())
    return Link(fleet, foreseen, np.zeros(fleet.history.shape, STEP_ROW), lead, under_way)


@compilable
def _foresee(world: World, link: Link, slot: int, step: int) -> Situation:
    """Carry the measurement forward through the commands sent, and put it into `foreseen`."""
    p, car, expected = world.p, world.cars[slot], link.foreseen.cars[slot]
    own = read_report(of_step(link.fleet.history, slot, world.counters[STEP]))
    x, v, time = own.x, own.v, step * p.dt
    for earlier in range(world.counters[STEP], step):
        x, v = advance(p, x, v, of_step(link.sent, slot, earlier)["u"], p.dt)
    crosses = (
        not car["in_zone"] and time > own.time and x > p.position_error and not p.law.is_planned
    )
    expected["vehicle"], expected["first_step"] = car["vehicle"], car["first_step"]
    expected["entry_time"] = time if crosses else car["entry_time"]
    expected["entry_speed"] = v if crosses else car["entry_speed"]
    link.foreseen.counters[STEP] = step
    return Situation(time, x, v, NOBODY, NOBODY, crosses or car["in_zone"] != 0, time - own.time)


@compilable
def _fire_timer(world: World, link: Link, slot: int, decide: Decide) -> None:
    p, fleet, measured = world.p, link.fleet, world.counters[STEP]
    first = measured if world.cars[slot]["first_step"] == measured else measured + link.lead
    for step in range(first, measured + link.lead + 1):
        now = _foresee(world, link, slot, step)
        recent, row = recent_commands(link.foreseen, fleet, slot), of_step(link.sent, slot, step)
        if p.law.is_planned:
            now = answer_briefing(world, fleet, slot, now, recent, step)
        else:
            ahead = read_report(fleet.known[slot, AHEAD])
            merging = read_report(fleet.known[slot, MERGING])
            now = Situation(now.time, now.x, now.v, ahead, merging, now.in_zone, now.age)
        row["u"] = highest_acting(p, recent, drive(link.foreseen, fleet, slot, now, row, decide), 0)
        if step < measured + link.under_way:
            row["command"], row["status"] = p.brake, Status.MISSED


@compilable
def _relay(world: World, fleet: Fleet) -> None:
    """Under FIFO, tell each vehicle its predecessors' states, with their u of the last step."""
    step, tails = world.counters[STEP], EMPTY
    for place in range(on_road(world)):
        slot = world.lineup[place]
        car = world.cars[slot]
        x, v = sense(world, car)
        seen = Neighbour(step * world.p.dt, x, v, car["u"], car["vehicle"])
        write_report(of_step(fleet.history, slot, step), seen)
        age = 0 if car["first_step"] == step else lag(fleet.channel, car["vehicle"], step)
        ahead, merging = predecessors(tails, car["road"])
        hear(world, fleet, fleet.known[slot, AHEAD], ahead, age)
        hear(world, fleet, fleet.known[slot, MERGING], merging, age)
        tails = join(tails, car["vehicle"], car["road"])


@compilable
def _command(world: World, link: Link, rows: Table, offset: int, decide: Decide) -> None:
    for place in range(on_road(world)):
        _fire_timer(world, link, world.lineup[place], decide)
        due = of_step(link.sent, world.lineup[place], world.counters[STEP])
        row = rows[offset + place]
        row["command"], row["status"] = due["command"], due["status"]


@compilable
def _fifo_round(world: World, link: Link, rows: Table, offset: int, decide: Decide) -> None:
    _relay(world, link.fleet)
    _command(world, link, rows, offset, decide)


@compilable
def _planned_round(world: World, link: Link, rows: Table, offset: int, decide: Decide) -> None:
    coordinate(world, link.fleet)
    _command(world, link, rows, offset, decide)


@compilable
def _run_certified(world: World, link: Link, rows: Table, steps: int) -> int:
    return run_steps(world, link, rows, steps, _fifo_round, plainly)


@compilable
def _run_planned(world: World, link: Link, rows: Table, steps: int) -> int:
    return run_steps(world, link, rows, steps, _planned_round, smoothly)


_KERNELS = {
    "certified": Kernel("engine with a link", _run_certified, 0, 0),
    "planned": Kernel("planned engine with a link", _run_planned, 0, 0),
}


def run_with_link(trial: Trial, kept: list[Table] | None = None) -> Summary:
    """Run `planned`, or `certified` without a jerk limit. Add all rows to `kept`, if given."""
    run, rows = start_run(trial, None), undecided_rows(8 * VEHICLES_AT_ONCE)
    link, kernel = _new_link(trial, run.world), _KERNELS[trial.scenario.control.law].compiled()
    while not run.progress.finished:
        filled = rows[: kernel(run.world, link, rows, len(rows))]
        run.record(filled, AUDIT.compiled())
        run.progress.check(len(filled))
        if kept is not None:
            kept.append(filled.copy())
    return run.finish("real time", None, CodeReport())
