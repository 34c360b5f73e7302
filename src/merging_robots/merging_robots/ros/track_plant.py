"""The node `marshal`, which takes the simulator's place when the cars are real."""

import math
import threading
from functools import partial
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from merging_msgs.msg import Command, Permit, VehicleState, VehicleStates
from std_srvs.srv import Trigger

from cav_controller.config.errors import INTERRUPTED, RunError
from cav_controller.ros.main_node import ERROR, WARN
from cav_controller.ros.messages import stamp_of
from cav_controller.ros.topic_table import BREACH_KEY, COMMANDS, DIAGNOSTICS, PERMIT
from cav_controller.ros.topics import EVERY, publisher, subscribe
from cav_controller.ros.wire import Sanity
from merging_sim.inputs.trial import Trial
from merging_sim.ros.plant_node import PlantNode
from merging_sim.run import BY_USER
from merging_sim.stored.claim import claim_run_folder, join_claim
from merging_sim.views.console import describe
from merging_sim.views.feed import Feed

from ..driving.run_writer import RunWriter
from ..driving.supervisor import Supervisor
from ..driving.tracker import Pose
from ..driving.vehicles import Vehicle
from ..graph import ROBOT_OPTIONS
from .common import FAULT_KEY, VEHICLE_KEY, PoseInput, hinted, read_track, ros_time, timed_command

_LEAD_IN = 10.0  # s of plant time before the first step, so that no pose is from before 0
_ARRIVED_AFTER = 3.0  # s after which cars that stand at the end of open lanes have arrived
_GIVE_UP_AFTER = 30.0  # s for which all wait for a halted car, in a run that is to end by itself
_SLOW_START = 10.0  # s after which `start` says what it is waiting for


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
            name: PoseInput(self, track, car, partial(self._on_pose, name))
            for name, car in track.cars.items()
        }
        self._unready_nodes = {f"car_{name}" for name in track.cars}
        self._missing: list[str] = []
        self._origin: float | None = None
        self._wants_start, self._refusal = options["start"], "the nodes are still starting"
        self._has_warned_of_frames = False
        self._tried = threading.Event()
        self._unmerged: set[int] = set()
        self._is_ending, self._moved_at = False, 0.0
        self._stopped: str | None = None  # why the run ends before its time
        self._asked_at = math.inf  # when the `start` option began to wait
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
        for status in message.status:
            name = status.name.removeprefix(self.scoped("car_"))
            values = {one.key: one.value for one in status.values}
            if name in self._track.cars and values.get(VEHICLE_KEY, "").isdecimal():
                vehicle, fault = int(values[VEHICLE_KEY]), values.get(FAULT_KEY, "")
                self._supervisor.note_blind(name, vehicle, fault, self.plant_time)

    def _on_pose(self, name: str, pose: Pose) -> None:
        if self._origin is None:
            return
        # If the clock has gone back, the origin is wrong until the next step has moved it.
        if (now := ros_time(self) - self._origin) > self.plant_time - self._track.max_age:
            self._supervisor.add_pose(name, pose._replace(time=pose.time - self._origin), now)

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
        refusal = self._refusal
        if self.has_started and not has_tried:
            refusal = "; ".join(["the clock stands still", *self._missing])
        response.message = "started" if response.success else f"not started: {hinted(refusal)}"
        return response

    def _on_stop(self, _: Any, response: Any) -> Any:
        self._wants_start = False
        self._supervisor.stop()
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
        if self._wants_start and self.plant_time > self._asked_at + _SLOW_START:
            self.report_problem(WARN, f"not started: {hinted(self._refusal)}")
        frames = {
            name: poses.frame_id
            for name, poses in self._poses.items()
            if poses.frame_id and not poses.is_own_frame
        }
        if len(set(frames.values())) > 1 and not self._has_warned_of_frames:
            self._has_warned_of_frames = True
            listed = ", ".join(f"{name} in {frame}" for name, frame in frames.items())
            self._supervisor.note_incident(
                text := f"the poses are in different frames: {listed}", self.plant_time
            )
            self.get_logger().warning(
                f"{text}. They are all taken to be in the tracker's; odometry needs cars.NAME.start"
            )

    def _send_permit(self) -> None:
        driving = self._supervisor.permitted()
        permit = Permit(stamp=stamp_of(self.plant_time), origin=stamp_of(self._origin or 0.0))
        permit.cars, permit.vehicles = [one.car for one in driving], [one.number for one in driving]
        self._permits.publish(permit)

    def _try_start(self, now: float) -> None:
        supervisor = self._supervisor
        if self._options["start"] and not self._moved_at:
            self._asked_at = min(self._asked_at, now)
        if not supervisor.is_driving:
            unready = "; ".join(self._missing) or supervisor.why_not_ready(now)
            self._refusal = unready or supervisor.start(now) or ""
            # If `start` kept trying, the cars would set off while somebody is moving one.
            if self._refusal and not unready and self._options["start"] and not self._moved_at:
                raise RunError(f"not started: {self._refusal}")
        if supervisor.is_driving:
            self._wants_start, self._moved_at, self._asked_at = False, now, math.inf
        self._tried.set()

    def _step(self) -> None:
        self.spinner.catch_up(self._track.p.dt)
        supervisor = self._supervisor
        if self._origin is None:
            self._origin = max(float(int(ros_time(self) - _LEAD_IN)), 0.0)
        if (back := self.plant_time - (ros_time(self) - self._origin)) > self._track.max_age:
            # Plant time goes on, so that the controllers and the run's tables need not start again.
            self._origin = round(self._origin - back - self._track.p.dt, 3)
            supervisor.note_clock_jump(back, self.plant_time)
            self._wants_start = self._options["start"]
            self.report_problem(WARN, f"the clock went back by {back:.1f} s, so the cars stop")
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
        self._report_breaches()
        for name, why in supervisor.halted.items():
            self.report_problem(
                WARN, f"{name} {why}, and counts as standing where it was last seen"
            )

    def _report_breaches(self) -> None:
        """Name the cars that left their bounds. The status keeps them, so a bag has them too."""
        supervisor = self._supervisor
        while supervisor.new_faults:
            self.report_problem(ERROR, supervisor.new_faults.pop())
        self.details = {BREACH_KEY + name: text for name, text in supervisor.out_of_bounds.items()}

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
        if vehicles and ((waiting and not supervisor.halted) or not supervisor.are_at_rest(now)):
            self._moved_at = now
        stood = now - self._moved_at if supervisor.is_driving else 0.0
        is_open, merges = not self._track.is_loop, self._options["merges"]
        is_stuck = supervisor.blind or (supervisor.halted and stood > _GIVE_UP_AFTER)
        if is_stuck and (is_open or merges) and not self._is_ending:
            self._stopped = f"{', '.join(supervisor.blind or supervisor.halted)} cannot drive on"
        has_arrived = is_open and not waiting and stood > _ARRIVED_AFTER
        if self._stopped or has_arrived or 0 < merges <= self.counts["merges"]:
            self._is_ending, supervisor.is_driving = True, False
        self.is_done = self._is_ending and not vehicles

    def close(self) -> int:
        supervisor = self._supervisor
        supervisor.stop()
        self._send_permit()
        supervisor.note_still_unseen(self.plant_time)
        self._report_breaches()
        self.publish_health(is_due=True)
        self.announce_end()
        # On a loop with no end set, Ctrl-C is the way to end.
        is_complete = self.is_done or (self._track.is_loop and not self._options["merges"])
        more = {
            "out_of_bounds": list(supervisor.out_of_bounds.values()),
            "incidents": supervisor.incidents,
        }
        on_odometry = [name for name, poses in self._poses.items() if poses.is_own_frame]
        stopped = self._stopped or (None if is_complete else BY_USER)
        summary = self._writer.close(stopped, self.code, more, on_odometry)
        print(describe(summary, self._folder), flush=True)
        return int(bool(self._stopped)) if self.is_done else INTERRUPTED
