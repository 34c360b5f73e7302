"""The simulator's part of a step on an on-ramp, where SUMO has more vehicles than ours."""

from typing import Any, cast

from merging_msgs.msg import RoadUser, Traffic, Trip, VehicleState
from rclpy.node import Node

from cav_controller.ros.messages import stamp_of
from cav_controller.ros.topic_table import TRAFFIC_TRUTH, TRIPS
from cav_controller.ros.topics import publisher
from merging_coordinator.onramp.road_users import OURS

from ..engine.lane_run import LanePlant, LaneRun
from ..inputs.traffic.arrivals import Table
from ..results.road_users import fill_users
from ..results.sumo_counts import as_values
from .inbox import Inbox


class _ClosedPlant:
    """Stands in for a plant that has been closed early, and repeats what that one said."""

    def __init__(self, figures: dict[str, Any]) -> None:
        self.close = figures.copy


class OnRamp:
    """In each step, call `begin_step`, announce its messages, and later call `move`."""

    def __init__(self, node: Node, run: LaneRun) -> None:
        self._run, self._plant = run, run.plant
        self._truth, self._trips = publisher(node, TRAFFIC_TRUTH), publisher(node, TRIPS)
        # These are reused, as making a message is slow.
        self._states: list[VehicleState] = []
        self._seen: list[RoadUser] = []
        self._true: list[RoadUser] = []

    def _traffic(self, pool: list[RoadUser], rows: Table) -> Traffic:
        pool += [RoadUser() for _ in range(len(rows) - len(pool))]
        fill_users(users := pool[: len(rows)], rows)
        return Traffic(stamp=stamp_of(self.time), users=users)

    def begin_step(self) -> tuple[list[VehicleState], Traffic]:
        """Return the measured states of our vehicles, and those of all on the site."""
        self.time, self._rows = self._plant.time, self._plant.begin_step()
        seen = self._plant.measured(self._rows)
        ours = seen[seen["driver"] == OURS]
        self._states += [VehicleState() for _ in range(len(ours) - len(self._states))]
        columns = ours[["vehicle", "road", "x", "v", "u", "arrival_time", "decel"]].tolist()
        entries = self._plant.register.taken_over[ours["slot"]].tolist()
        for state, values, entry in zip(self._states, columns, entries, strict=False):
            state.vehicle, state.road, state.position, state.speed, state.acceleration = values[:5]
            state.arrival_time, state.min_acceleration = values[5], -values[6]
            state.time, state.in_zone = self.time, True
            state.entry_time, state.entry_speed = entry
        return self._states[: len(ours)], self._traffic(self._seen, seen)

    def move(self, inbox: Inbox) -> tuple[Table, Table]:
        """Finish the step and publish its truth. Return the rows of all vehicles, and of ours."""
        rows, is_ours = self._rows, self._rows["driver"] == OURS
        decided = rows[is_ours]
        inbox.fill(decided, self.time)
        rows[is_ours] = decided
        self._plant.move(rows)
        for vehicle in rows["vehicle"][rows["is_last"] > 0].tolist():
            totals = self._plant.sumo_trips[vehicle]._asdict()
            self._trips.publish(Trip(stamp=stamp_of(self.time), vehicle=vehicle, **totals))
        self._truth.publish(self._traffic(self._true, rows))
        return rows, rows[is_ours]

    def close(self, run_id: str) -> dict[str, str]:
        """End SUMO, and return what only it knows of the run, for /diagnostics.

        This cannot wait until the run is saved, by when the recorder may have ended.
        """
        figures = self._plant.close()
        self._run.plant = cast(LanePlant, _ClosedPlant(figures))
        return as_values(figures | {"is_finished": self._plant.is_finished}, run_id)
