"""One round of the coordinator and all controllers among lanes."""

from cav_controller.compilable import compilable
from cav_controller.law.lanes.memory import LaneMemory, hear_guidance, start_memory
from cav_controller.law.lanes.vehicle import vehicle_step
from cav_controller.law.model import Features, Measurement, Parameters
from cav_controller.law.qp import Solver, solve_exactly
from cav_controller.law.step import Policy
from cav_controller.records import Table, TableMaker
from cav_controller.road.map import RoadMap
from merging_coordinator.api import OURS, LaneView, index_lanes
from merging_coordinator.board import Board
from merging_coordinator.planners.lanes.planner import LanePlanner, advise_lanes, new_lane_planner
from merging_coordinator.trusted.channel import Channel, connect, new_channel
from merging_coordinator.trusted.surroundings import GuidancePacket, guide, receive_guidance

from ..inputs.scenario import Scenario
from ..inputs.trial import Trial
from ..results.rows import StepRow
from .fleet import Fleet, Policies, Round, command_for, put_decision


def _new_coordinator(
    p: Parameters, trial: Trial, make: TableMaker, board: Board
) -> tuple[RoadMap, Channel, LanePlanner]:
    channel = new_channel(p, trial.faults, GuidancePacket, make)
    return trial.settings.road.map._replace(labels=None), channel, new_lane_planner(make, board)


def _with_lanes(fleet: Fleet, seen: Table) -> Fleet:
    return Fleet((*fleet.coordinator, index_lanes(seen["lane"], seen["also"])), *fleet[1:])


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
    step, choice = vehicle_step(p, fleet.memories[slot], fleet.sent[slot], own, time, policy, solve)
    put_decision(row, step)
    facts = choice.guidance.facts
    row["change"] = choice.change
    row["keeps_room"] = choice.keeps_room
    row["new_leader"], row["signal"] = facts.beside.report.vehicle, facts.target


@compilable
def lane_round(
    p: Parameters,
    fleet: Fleet,
    seen: Table,
    rows: Table,
    step: int,
    policies: Policies | None,
    solve: Solver,
) -> None:
    """Put our vehicles' commands into `rows`. `seen` has the measured states, front first."""
    road, channel, planner, by_lane = fleet.coordinator
    view = LaneView(step * p.dt, road, seen, by_lane)
    for place in range(len(seen)):
        user = seen[place]
        if user["driver"] == OURS and user["ours_since"] == view.time:
            connect(channel, user["slot"], user["vehicle"], step)
            start_memory(p, fleet.memories[user["slot"]])
    advise_lanes(p, planner, view)
    guide(p, view, planner.advice, channel, step)
    for place in range(len(seen)):
        user = seen[place]
        if user["driver"] == OURS:
            guidance = receive_guidance(p, channel, user["slot"], step)
            hear_guidance(fleet.memories[user["slot"]], guidance)
            command_for(
                p, fleet, user, user["x"] + user["shift"], rows[place], _decide, policies, solve
            )


@compilable
def _compiled(p: Parameters, fleet: Fleet, seen: Table, rows: Table, step: int) -> None:
    lane_round(p, fleet, seen, rows, step, None, solve_exactly)


def _variant(p: Parameters, scenario: Scenario) -> Features:
    return p.uses  # No feature costs much beside SUMO.


LANE_ROUND = Round(LaneMemory, _new_coordinator, lane_round, _compiled, _variant, _with_lanes)
