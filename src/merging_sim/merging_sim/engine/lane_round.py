"""One round of the coordinator and all controllers among lanes."""

from collections.abc import Callable
from functools import partial
from typing import Any

from cav_controller.compilable import compilable
from cav_controller.law.lanes.memory import LaneMemory, hear_guidance, start_memory
from cav_controller.law.lanes.vehicle import vehicle_step
from cav_controller.law.model import Features, Measurement, Parameters
from cav_controller.law.qp import Solver, solve_exactly
from cav_controller.law.step import Policy
from cav_controller.records import Table, TableMaker
from cav_controller.road.map import RoadMap, merge_at
from cav_controller.user_code.lane_observation import ask_lane_model
from merging_coordinator.api import OURS, LaneView
from merging_coordinator.planners.lanes.planner import LanePlanner, advise_lanes, new_lane_planner
from merging_coordinator.trusted.channel import Channel, connect, new_channel
from merging_coordinator.trusted.surroundings import GuidancePacket, guide, receive_guidance

from ..inputs.scenario import Scenario
from ..inputs.trial import Trial
from ..results.rows import StepRow
from .fleet import Fleet, Policies, Round, command_for, put_decision


def _new_coordinator(
    p: Parameters, trial: Trial, make: TableMaker
) -> tuple[RoadMap, Channel, LanePlanner]:
    channel = new_channel(p, trial.faults, GuidancePacket, make)
    return trial.settings.road.map, channel, new_lane_planner(make)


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
    facts, row["change"] = choice.guidance.facts, choice.change
    row["new_leader"], row["new_follower"] = (
        facts.beside.report.vehicle,
        facts.behind.report.vehicle,
    )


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
    road, channel, planner = fleet.coordinator
    view = LaneView(step * p.dt, road, seen)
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
            command_for(p, fleet, user, rows[place], _decide, policies, solve)


@compilable
def _compiled(p: Parameters, fleet: Fleet, seen: Table, rows: Table, step: int) -> None:
    lane_round(p, fleet, seen, rows, step, None, solve_exactly)


def _variant(p: Parameters, scenario: Scenario) -> Features:
    return p.uses  # No feature costs much beside SUMO.


def _ask_model(road: RoadMap) -> Callable[..., Any]:
    return partial(ask_lane_model, merge_at(road, 0))


LANE_ROUND = Round(LaneMemory, _new_coordinator, lane_round, _compiled, _variant, _ask_model)
