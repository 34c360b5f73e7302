"""One round of the coordinator and all controllers, where vehicles cross in order.

This does in one loop what the nodes do over topics, and calls the same functions as they do.
"""

from functools import partial

import numpy as np

from cav_controller.compilable import compilable
from cav_controller.config.sections import Network, Noise
from cav_controller.law.model import NO_VEHICLE, Features, Measurement, Neighbour, Parameters
from cav_controller.law.ordered.memory import OrderedMemory, hear_briefing, hear_order, start_memory
from cav_controller.law.ordered.vehicle import vehicle_step
from cav_controller.law.qp import Solver, solve_exactly
from cav_controller.law.step import Policy
from cav_controller.records import Table, TableMaker
from merging_coordinator.board import Board
from merging_coordinator.planners.ordered.planner import Planner, advise, new_planner, take_view
from merging_coordinator.trusted.channel import Channel, connect, new_channel
from merging_coordinator.trusted.fifo import (
    EMPTY,
    ReportPacket,
    add_control,
    join,
    predecessors,
    receive_reports,
    send_report,
)
from merging_coordinator.trusted.network import step_at
from merging_coordinator.trusted.queue import (
    Queue,
    admit,
    brief,
    drop_unseen,
    hear_pledges,
    new_queue,
    receive_briefing,
    see,
    send_pledge,
    view,
)

from ..inputs import limits
from ..inputs.scenario import Scenario
from ..inputs.trial import Trial
from ..results.rows import StepRow
from .fleet import Fleet, Policies, Round, command_for, put_decision

RING = limits.VEHICLES_AT_ONCE - 1  # The vehicle that appears as the nth has the slot `n & RING`.


def _new_coordinator(
    p: Parameters, trial: Trial, make: TableMaker, board: Board
) -> Channel | tuple[Queue, Planner]:
    if not p.law.is_planned:
        return new_channel(p, trial.faults, ReportPacket, make)
    numbers = partial(np.full, len(trial.arrivals), NO_VEHICLE)
    return new_queue(p, trial.faults, make, numbers), new_planner(make, board)


@compilable
def _report_of(user: StepRow) -> Neighbour:
    return Neighbour(user["t"], user["x"], user["v"], user["u"], user["vehicle"])


@compilable
def _plan(p: Parameters, fleet: Fleet, seen: Table, step: int) -> None:
    (queue, planner), time, newcomers = fleet.coordinator, step * p.dt, 0
    for place in range(len(seen)):
        if seen[place]["ours_since"] == time:
            newcomers += 1
        else:
            see(queue, seen[place]["slot"], _report_of(seen[place]), time)
    drop_unseen(queue, time)
    for _ in range(newcomers):  # They are admitted in the order in which they have appeared.
        slot = queue.counts[0]["enrolled"] & RING
        for place in range(len(seen)):
            if seen[place]["slot"] == slot:
                admit(queue, slot, seen[place]["road"], _report_of(seen[place]), step, time)
    hear_pledges(queue, step, time)
    advise(p, planner, take_view(p, planner, view(queue, time)), time)
    brief(queue, planner.advice, step, time)


@compilable
def _decide(
    p: Parameters,
    fleet: Fleet,
    slot: int,
    own: Measurement,
    time: float,
    row: StepRow,
    policy: Policy | None,
    solve: Solver,
) -> None:
    memory = fleet.memories[slot]
    put_decision(row, vehicle_step(p, memory, fleet.sent[slot], own, time, policy, solve))
    if p.law.is_planned:
        merging = memory["merging"]["vehicle"]
        send_pledge(fleet.coordinator[0], slot, step_at(p, time), memory["pledged"], merging)


@compilable
def ordered_round(
    p: Parameters,
    fleet: Fleet,
    seen: Table,
    rows: Table,
    step: int,
    policies: Policies | None,
    solve: Solver,
) -> None:
    """Put each vehicle's command into `rows`. `seen` has the measured states, in FIFO order."""
    time, tails = step * p.dt, EMPTY
    if p.law.is_planned:
        _plan(p, fleet, seen, step)
    for place in range(len(seen)):
        user = seen[place]
        slot, memory = user["slot"], fleet.memories[user["slot"]]
        if user["ours_since"] == time:
            start_memory(p, memory, True)
        if p.law.is_planned:
            hear_briefing(memory, time, receive_briefing(p, fleet.coordinator[0], slot, step))
        else:
            if user["ours_since"] == time:
                connect(fleet.coordinator, slot, user["vehicle"], step)
            send_report(fleet.coordinator, slot, step, _report_of(user))
            first, second = predecessors(tails, user["road"])
            first = NO_VEHICLE if first == NO_VEHICLE else seen[first]["slot"]
            second = NO_VEHICLE if second == NO_VEHICLE else seen[second]["slot"]
            ahead, merging = receive_reports(p, fleet.coordinator, slot, step, first, second)
            hear_order(memory, time, ahead, merging)
            tails = join(tails, place, user["road"])
        command_for(p, fleet, user, user["x"], rows[place], _decide, policies, solve)
        # Under FIFO, vehicles decide in turn, so those behind know u.
        if not p.law.is_planned and not p.uses.link:
            add_control(fleet.coordinator, slot, step, rows[place]["command"])


@compilable
def _compiled(p: Parameters, fleet: Fleet, seen: Table, rows: Table, step: int) -> None:
    ordered_round(p, fleet, seen, rows, step, None, solve_exactly)


def _variant(p: Parameters, scenario: Scenario) -> Features:
    """Each variant is compiled apart, so features that cost little share one switch."""
    has_real_vehicles = p.uses.hard_braking or p.uses.actuator_delay or p.uses.link
    is_exact = (scenario.network, scenario.noise) == (Network(), Noise())
    is_textbook = is_exact and scenario.plant.is_ideal and not scenario.road.approach
    is_general = has_real_vehicles or p.uses.trigger or not is_textbook
    return p.uses._replace(
        disturbances=is_general,
        approach=is_general,
        trigger=is_general and not p.uses.jerk_limit,
        hard_braking=has_real_vehicles,
    )


ORDERED_ROUND = Round(OrderedMemory, _new_coordinator, ordered_round, _compiled, _variant)
