"""The controllers of all vehicles, as the arrays that compiled code needs."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from cav_controller.compilable import compilable
from cav_controller.law.model import TIME_TOLERANCE, Features, Measurement, Parameters, Status
from cav_controller.law.prediction import Sent, next_start, sent_length
from cav_controller.law.qp import Solver
from cav_controller.law.step import Policy, Step
from cav_controller.records import Table, TableMaker, arrays
from cav_controller.road.map import NO_LANE
from merging_coordinator.board import Board
from merging_coordinator.trusted.network import step_at

from ..inputs.scenario import Scenario
from ..inputs.trial import Trial
from ..results.rows import StepRow, blank_rows

# This returns the user's own code for the vehicle with a given number, on a given road.
Policies = Callable[[int, int], Policy | None]


class Fleet(NamedTuple):
    """The tables are indexed by a vehicle's slot in the plant."""

    coordinator: Any  # its tables, which are the scheme's own
    memories: Table
    sent: Table  # With a link, this holds each controller's last commands...
    received: Table  # ...and this those that have reached the plant, in a ring indexed by step.
    link_latency: float
    board: Board


class Round(NamedTuple):
    """One round of a scheme's coordinator and controllers, from measured states to commands."""

    memory: type
    new_coordinator: Callable[[Parameters, Trial, TableMaker, Board], Any]
    run: Callable[[Parameters, Fleet, Table, Table, int, Policies | None, Solver], None]
    compiled: Callable[[Parameters, Fleet, Table, Table, int], None]  # `run`, without user code
    variant: Callable[[Parameters, Scenario], Features]  # to compile; see `specialised`
    # This returns the fleet with what the round needs of a step, where NumPy must work that out.
    prepared: Callable[[Fleet, Table], Fleet] | None = None


def new_fleet(p: Parameters, trial: Trial, kind: Round, slots: int, board: Board) -> Fleet:
    make, ring = arrays(slots), sent_length(p) if p.uses.link else 0
    coordinator = kind.new_coordinator(p, trial, make, board)
    received = blank_rows(slots * ring).reshape(slots, ring)
    received["t"] = math.nan
    latency = trial.scenario.plant.latency
    return Fleet(coordinator, make(kind.memory), make(Sent, ring), received, latency, board)


@compilable
def put_decision(row: StepRow, step: Step) -> None:
    u, status, row["lower"], row["upper"], row["binding"], row["v_ref"], _ = step.decision
    row["command"], row["status"], row["wish"] = u, status, step.context.wish


@compilable
def _put_due(p: Parameters, due: StepRow, time: float, row: StepRow) -> None:
    if abs(due["t"] - time) < p.dt / 2:
        row["command"], row["status"], row["wish"] = due["command"], due["status"], due["wish"]
        row["lower"], row["upper"], row["binding"] = due["lower"], due["upper"], due["binding"]
        row["v_ref"], row["change"] = due["v_ref"], due["change"]
        row["new_leader"], row["signal"] = due["new_leader"], due["signal"]
        row["keeps_room"] = due["keeps_room"]
    else:
        row["command"], row["status"] = p.brake, Status.MISSED.value


@compilable
def command_for(
    p: Parameters,
    fleet: Fleet,
    user: StepRow,
    x: float,
    row: StepRow,
    decide: Callable[[Parameters, Fleet, int, Measurement, float, StepRow, Any, Solver], None],
    policies: Policies | None,
    solve: Solver,
) -> None:
    """Put the command that a vehicle has for this step into `row`. `user` is as it was measured,
    and x is along its own route.

    With a link, it decides ahead as a node does in real time: half-way through a step at the
    latest. A command that arrives after its step has begun is of no use, and the vehicle brakes.
    """
    slot, entry_time, entry_speed = user["slot"], user["entry_time"], user["entry_speed"]
    own = Measurement(user["t"], x, user["v"], user["in_zone"], entry_time, entry_speed)
    policy = None if policies is None else policies(user["vehicle"], user["road"])
    if not p.uses.link:
        decide(p, fleet, slot, own, own.time, row, policy, solve)
        return
    memory, sent, received = fleet.memories[slot], fleet.sent[slot], fleet.received[slot]
    clock = own.time + p.dt / 2
    start = next_start(p, memory, sent, own, clock)
    while start < math.inf:
        command = received[step_at(p, start) % len(received)]
        command["change"] = command["signal"] = NO_LANE
        decide(p, fleet, slot, own, start, command, policy, solve)
        command["t"] = start if clock + fleet.link_latency <= start + TIME_TOLERANCE else math.nan
        start = next_start(p, memory, sent, own, clock)
    _put_due(p, received[step_at(p, own.time) % len(received)], own.time, row)
