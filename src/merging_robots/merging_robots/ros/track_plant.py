"""The node `marshal`, which takes the simulator's place when the cars are real."""

import threading
from functools import partial
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from merging_msgs.msg import Command, Permit, VehicleState, VehicleStates
from std_srvs.srv import Trigger

from cav_controller.config.errors import INTERRUPTED, RunError
from cav_controller.ros.main_node import ERROR, TICKS_A_SECOND, WARN
from cav_controller.ros.messages import stamp_of
from cav_controller.ros.topic_table import COMMANDS, DIAGNOSTICS, PERMIT
from cav_controller.ros.topics import EVERY, publisher, subscribe
from cav_controller.ros.wire import Sanity
from merging_sim.engine.run import BY_USER
from merging_sim.inputs.trial import Trial
from merging_sim.results.claim import claim_run_folder, join_claim
from merging_sim.ros.plant_node import PlantNode
from merging_sim.views.console import describe
from merging_sim.views.feed import Feed

from ..driving.run_writer import RunWriter
from ..driving.supervisor import Supervisor
from ..driving.tracker import Pose
from ..driving.vehicles import Vehicle
from ..graph import ROBOT_OPTIONS
from .common import PoseInput, read_track, ros_time, timed_command

_LEAD_IN = 10.0  # s of plant time before the first step, so that no pose is from before 0
_ARRIVED_AFTER = 3.0  # s after which cars that stand at the end of open lanes have arrived


def _state_of(vehicle: Vehicle) -> VehicleState:
    state = VehicleState(vehicle=vehicle.number, road=vehicle.road, in_zone=vehicle.in_zone)
    state.time, state.position, state.speed = vehicle.time, float(vehicle.x), float(vehicle.v)
    state.entry_time, state.entry_speed = map(float, vehicle.entry or ())
    state.arrival_time = vehicle.arrival_time
    return state


class TrackPlant(PlantNode):
    """Turns poses into states, permits and a run folder, and serves merge/start and merge/stop."""

    def __init__(self) -> None:
        super().__init__("marshal", wait_for="coordinator,controllers", owns_clock=False)
        self._track = track = read_track(self)
        names = ("start", "merges", "out", "overwrite", "no_steps")
        self._options = options = {name: self.option(name, ROBOT_OPTIONS[name]) for name in names}
        trial, self._folder = Trial(track.scenario), Path(options["out"])
        if self.handoff:  # A launcher has claimed the folder.
            join_claim(self._folder, Path(self.handoff))
        else:
            self._folder = claim_run_folder(options["out"], "robots", options["overwrite"], trial)
        self._supervisor, self._sanity = Supervisor(track), Sanity(track.settings)
        self._writer = RunWriter(trial, self._folder, not options["no_steps"])
        self._feed = Feed(trial.scenario)
        self._poses = {
            name: PoseInput(self, car, track.body, partial(self._on_pose, name))
            for name, car in track.cars.items()
        }
        self._unready_nodes = {f"car_{name}" for name in track.cars}
        self._missing: list[str] = []
        self._origin: float | None = None
        self._wants_start, self._refusal = options["start"], "the nodes are still starting"
        self._tried = threading.Event()
        self._unmerged: set[int] = set()
        self._is_ending, self._moved_at = False, 0.0
        self._permits = publisher(self, PERMIT)
        subscribe(self, COMMANDS, self._on_command, EVERY)
        subscribe(self, DIAGNOSTICS, self._on_car_health, EVERY)
        self.create_service(Trigger, "merge/start", self._on_start)
        self.create_service(Trigger, "merge/stop", self._on_stop)
        self.counts |= {"merges": 0, "driving": 0}
        self.announce(track.scenario, lockstep=False, speed=1.0)

    def start(self) -> None:
        self.create_timer(self._track.p.dt, self._step)
        if not self._wants_start:
            self.get_logger().info(
                "ready: `cavmerge robots start`, or the service merge/start, sets the cars going"
            )

    def _on_car_health(self, message: DiagnosticArray) -> None:
        self._unready_nodes = self.not_yet_heard(self._unready_nodes, message, ready_only=True)

    def _on_pose(self, name: str, pose: Pose) -> None:
        if self._origin is not None:
            self._supervisor.add_pose(name, pose._replace(time=pose.time - self._origin))

    def _on_command(self, command: Command) -> None:
        if not self._sanity.fault_in_command(command):
            self._supervisor.commands.add(command.vehicle, timed_command(command))
            self._writer.note_status(command.vehicle, command.status)

    def _on_start(self, _: Any, response: Any) -> Any:
        """Ask the next step to start the cars, and wait for it. This is the services' thread."""
        self._tried.clear()
        self._wants_start = True
        has_tried = self._tried.wait(2 + self._track.p.dt)
        self._wants_start = False
        response.success = self._supervisor.is_driving
        refusal = self._refusal if has_tried or not self.has_started else "the clock stands still"
        response.message = "started" if response.success else f"not started: {refusal}"
        return response

    def _on_stop(self, _: Any, response: Any) -> Any:
        self._wants_start = self._supervisor.is_driving = False
        self._send_permit()
        response.success, response.message = True, "stopping"
        return response

    def tick(self) -> None:
        super().tick()
        self._missing = [
            f"{name} {why}" for name, poses in self._poses.items() if (why := poses.connect())
        ]
        self._missing += [
            f"the node of {node[4:]} is not ready" for node in sorted(self._unready_nodes)
        ]
        if self._wants_start and self.ticks > 10 * TICKS_A_SECOND:
            self.report_problem(WARN, f"not started: {self._refusal}")

    def _send_permit(self) -> None:
        supervisor = self._supervisor
        driving = [
            one
            for one in supervisor.on_track.vehicles
            if supervisor.is_driving and one.car not in supervisor.halted
        ]
        permit = Permit(stamp=stamp_of(self.plant_time), origin=stamp_of(self._origin or 0.0))
        permit.cars, permit.vehicles = [one.car for one in driving], [one.number for one in driving]
        self._permits.publish(permit)

    def _try_start(self, now: float) -> None:
        supervisor = self._supervisor
        if not supervisor.is_driving:
            unready = "; ".join(self._missing) or supervisor.why_not_ready(now)
            self._refusal = unready or supervisor.start(now) or ""
            # If `start` kept trying, the cars would set off while somebody is moving one.
            if self._refusal and not unready and self._options["start"] and not self._moved_at:
                raise RunError(f"not started: {self._refusal}")
        if supervisor.is_driving:
            self._wants_start, self._moved_at = False, now
        self._tried.set()

    def _step(self) -> None:
        self.spinner.catch_up(self._track.p.dt)
        supervisor = self._supervisor
        if self._origin is None:
            self._origin = max(float(int(ros_time(self) - _LEAD_IN)), 0.0)
        if (now := ros_time(self) - self._origin) <= self.plant_time:
            return
        self.set_time(now)
        if self._wants_start and not self._is_ending:
            self._try_start(now)
        supervisor.step(now)
        vehicles = supervisor.on_track.vehicles
        self.announce_step(
            VehicleStates(stamp=stamp_of(now), vehicles=list(map(_state_of, vehicles)))
        )
        self._check_for_end(now)
        self._send_permit()
        self._feed.show(
            now, self._writer.add(now, vehicles, supervisor.commands), self.planned_order()
        )
        for name, why in supervisor.halted.items():
            self.report_problem(
                WARN, f"{name} {why}, and counts as standing where it was last seen"
            )
        while supervisor.new_faults:
            self.report_problem(ERROR, supervisor.new_faults.pop())

    def _check_for_end(self, now: float) -> None:
        """Count merges. End after `merges`, or on open lanes once all have merged and stopped."""
        supervisor, length = self._supervisor, self._track.p.length
        vehicles = supervisor.on_track.vehicles
        waiting = {
            one.number
            for one in vehicles
            if one.x < length and (one.number in self._unmerged or one.arrival_time == now)
        }
        self.counts["merges"] += len((self._unmerged - waiting) & {one.number for one in vehicles})
        self.counts["driving"], self._unmerged = int(supervisor.is_driving), waiting
        if vehicles and (waiting or not supervisor.are_at_rest(now)):
            self._moved_at = now
        has_stood = now - self._moved_at > _ARRIVED_AFTER
        has_arrived = supervisor.is_driving and not self._track.is_loop and has_stood
        if has_arrived or 0 < self._options["merges"] <= self.counts["merges"]:
            self._is_ending, supervisor.is_driving = True, False
        self.is_done = self._is_ending and not vehicles

    def close(self) -> int:
        supervisor = self._supervisor
        supervisor.is_driving = False
        self._send_permit()
        self.announce_end()
        # On a loop with no end set, Ctrl-C is the way to end.
        is_complete = self.is_done or (self._track.is_loop and not self._options["merges"])
        more = {
            "out_of_bounds": list(supervisor.out_of_bounds.values()),
            "incidents": supervisor.incidents,
        }
        summary = self._writer.close(None if is_complete else BY_USER, self.code, more)
        print(describe(summary, self._folder), flush=True)
        return 0 if self.is_done else INTERRUPTED
