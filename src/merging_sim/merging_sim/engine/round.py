"""One round of the coordinator and all controllers: from a plant's states to its commands.

This does in one loop what the nodes do over topics, and calls the same functions as they do.
"""

import math
from collections.abc import Callable
from typing import Any

from cav_controller.law.compilable import compilable
from cav_controller.law.memory import hear_briefing, hear_order, start_memory
from cav_controller.law.model import (
    NO_VEHICLE,
    TIME_TOLERANCE,
    Measurement,
    Neighbour,
    Parameters,
    Status,
)
from cav_controller.law.prediction import next_start
from cav_controller.law.qp import Solver
from cav_controller.law.records import Record
from cav_controller.law.rows import NO_ROW
from cav_controller.law.vehicle import Policy, vehicle_step
from merging_coordinator.channel import (
    add_control,
    connect,
    receive_briefing,
    receive_reports,
    send_pledge,
    send_report,
)
from merging_coordinator.fifo import EMPTY, join, predecessors
from merging_coordinator.network import step_at
from merging_coordinator.planning.planner import admit, brief, drop_unseen, hear_pledges, see

from ..inputs.traffic.arrivals import Table
from ..results.tables import UNRECORDED
from .fleet import Fleet
from .plant import APPEARED, RING, STEP, PlantState, on_road

# This returns the user's own code for the vehicle with a given number, on a given road.
Policies = Callable[[int, int], Policy | None]


@compilable
def _seen(car: Record, time: float, length: float) -> Neighbour:
    """Return the measured state of the point that is `length` behind the vehicle's front."""
    return Neighbour(time, car["measured_x"] - length, car["measured_v"], car["u"], car["vehicle"])


@compilable
def _plan(p: Parameters, state: PlantState, fleet: Fleet, step: int) -> None:
    planner, time = fleet.planner, step * p.dt
    for place in range(on_road(state)):
        slot = state.lineup[place]
        car = state.vehicles[slot]
        if car["first_step"] != step:
            see(p, planner, slot, _seen(car, time, 0.0), car["length"], time)
    drop_unseen(planner, time)
    for serial in range(planner.progress[0]["enrolled"], state.counters[APPEARED]):
        car = state.vehicles[serial & RING]
        admit(planner, serial & RING, car["road"], _seen(car, time, 0.0), car["length"], time)
    hear_pledges(planner, fleet.channel, step, time)
    brief(p, planner, fleet.channel, step, time)


@compilable
def _no_command(row: Record, command: float, status: int) -> None:
    row["command"], row["status"], row["binding"] = command, status, NO_ROW
    row["wish"] = row["v_ref"] = row["lower"] = row["upper"] = math.nan


@compilable
def _decide(
    p: Parameters,
    fleet: Fleet,
    slot: int,
    own: Measurement,
    time: float,
    row: Record,
    policy: Policy | None,
    solve: Solver,
) -> None:
    """Do a vehicle's step from `time`, put the decision into `row`, and send any pledge."""
    memory = fleet.memories[slot]
    done = vehicle_step(p, memory, fleet.sent[slot], own, time, policy, solve)
    u, status, row["lower"], row["upper"], row["binding"], row["v_ref"], _ = done.decision
    row["command"], row["status"], row["wish"] = u, status, done.context.wish
    if p.law.on_ramp:
        guidance = done.lanes.guidance
        row["change"], row["new_leader"] = done.change, guidance.beside.report.vehicle
        row["new_follower"] = guidance.behind.report.vehicle
    if p.law.is_planned:
        pledged, merging = memory["bond"]["pledged"], memory["merging"]["vehicle"]
        send_pledge(fleet.channel, slot, step_at(p, time), pledged, merging)


@compilable
def _decide_ahead(
    p: Parameters,
    fleet: Fleet,
    slot: int,
    own: Measurement,
    row: Record,
    policy: Policy | None,
    solve: Solver,
) -> None:
    """Decide as a node does in real time, and put the command that is due now into `row`.

    A node decides half-way through a step at the latest. A command that the link delivers after
    its step has begun is of no use, and the vehicle then brakes.
    """
    memory, sent, received = fleet.memories[slot], fleet.sent[slot], fleet.received[slot]
    clock = own.time + p.dt / 2
    start = next_start(p, memory, sent, own, clock)
    while start < math.inf:
        command = received[step_at(p, start) % len(received)]
        _decide(p, fleet, slot, own, start, command, policy, solve)
        command["t"] = start if clock + fleet.link_latency <= start + TIME_TOLERANCE else math.nan
        start = next_start(p, memory, sent, own, clock)
    due = received[step_at(p, own.time) % len(received)]
    if abs(due["t"] - own.time) < p.dt / 2:
        row["command"], row["status"], row["wish"] = due["command"], due["status"], due["wish"]
        row["lower"], row["upper"], row["binding"] = due["lower"], due["upper"], due["binding"]
        row["v_ref"] = due["v_ref"]
        if p.law.on_ramp:
            row["change"], row["new_leader"] = due["change"], due["new_leader"]
            row["new_follower"] = due["new_follower"]
    else:
        _no_command(row, p.brake, Status.MISSED.value)


@compilable
def decide_for(
    p: Parameters,
    fleet: Any,
    slot: int,
    own: Measurement,
    row: Record,
    policy: Policy | None,
    solve: Solver,
) -> None:
    """Put the command that a vehicle has for this step into `row`."""
    if p.uses.link:
        _decide_ahead(p, fleet, slot, own, row, policy, solve)
    else:
        _decide(p, fleet, slot, own, own.time, row, policy, solve)


@compilable
def control_round(
    p: Parameters,
    state: PlantState,
    fleet: Fleet,
    rows: Table,
    offset: int,
    policies: Policies | None,
    solve: Solver,
) -> None:
    """Put each vehicle's command for this step into `rows`, from `offset` on."""
    channel, lineup, step, tails = fleet.channel, state.lineup, state.counters[STEP], EMPTY
    time = step * p.dt
    for serial in range(fleet.started[0], state.counters[APPEARED]):
        connect(p, channel, serial & RING, state.vehicles[serial & RING]["vehicle"], step)
        start_memory(p, fleet.memories[serial & RING], True)
        fleet.started[0] += 1
    if p.law.is_planned:
        _plan(p, state, fleet, step)
    for place in range(on_road(state)):
        slot, row = lineup[place], rows[offset + place]
        car, memory = state.vehicles[slot], fleet.memories[slot]
        if p.law.is_planned:
            hear_briefing(memory, time, receive_briefing(p, channel, slot, step))
        else:
            send_report(channel, slot, step, _seen(car, time, car["length"]))
            ahead, merging = predecessors(tails, car["road"])
            reports = receive_reports(
                p,
                channel,
                slot,
                step,
                NO_VEHICLE if ahead == NO_VEHICLE else lineup[ahead],
                NO_VEHICLE if merging == NO_VEHICLE else lineup[merging],
            )
            hear_order(memory, time, reports[0], reports[1])
            tails = join(tails, place, car["road"])
        if not car["is_ours"]:
            _no_command(row, math.nan, UNRECORDED)
            continue
        x, v, in_zone = car["measured_x"], car["measured_v"], car["in_zone"] != 0
        own = Measurement(time, x, v, in_zone, car["entry_time"], car["entry_speed"])
        policy = None if policies is None else policies(car["vehicle"], car["road"])
        decide_for(p, fleet, slot, own, row, policy, solve)
        if not (
            p.uses.link or p.law.is_planned
        ):  # Vehicles decide in turn, so those behind know u.
            add_control(channel, slot, step, row["command"])
