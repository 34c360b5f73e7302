"""The MuJoCo lab, driven by the classes that the nodes use, in a seeded loop without ROS."""

import math
from collections import deque

import numpy as np
import yaml

from cav_controller.law.model import Measurement, Neighbour, Status
from cav_controller.law.qp import solve_exactly
from cav_controller.ordered_driver import OrderedDriver
from merging_coordinator.roadside import Roadside, Sighting
from merging_coordinator.trusted.fifo import Member, arrange
from merging_robots.driving.calibration import Calibration, Sample
from merging_robots.driving.commands import TimedCommand
from merging_robots.driving.pilot import Pilot
from merging_robots.driving.supervisor import Supervisor
from merging_robots.driving.tracker import Pose
from merging_robots.lab.ground_truth import judge
from merging_robots.lab.specs import car_specs
from merging_robots.lab.world import TICK, World
from merging_robots.track.file import LAB, load_track
from merging_robots.track.frame import Frame
from merging_sim.inputs.trial import Trial


def track_in(folder, *names, needs_room=True, **parts):
    """Load the shipped track with only these cars, and with `parts` in place of its own."""
    values = yaml.safe_load(LAB.read_text())
    values["cars"] = {name: values["cars"][name] for name in names}
    (folder / "track.yaml").write_text(yaml.safe_dump(values | parts))
    return load_track(str(folder / "track.yaml"), {}, needs_room)


class Cars:
    def __init__(self, track, names, faults):
        self.track, self.names, self._specs = track, names, car_specs(track, names, faults)
        self.world, self.frames = World(self._specs), [Frame(**c["frame"]) for c in self._specs]
        self.pilots = {name: Pilot(track, track.cars[name].road) for name in names}

    @property
    def now(self):
        return self.world.clock * TICK

    def poses(self):
        readings = self.world.step()
        for spec, frame, reading in zip(self._specs, self.frames, readings, strict=True):
            if reading:
                age, point, heading, speed = reading
                sent = (
                    ((0, 0, 0), (0, 0, 0, 1)) if point is None else frame.from_track(point, heading)
                )
                point, heading, *rest = frame.to_track(*sent)
                speed = speed if spec["pose_kind"] == "odom" else math.nan
                yield spec["name"], Pose(self.now - age * TICK, point, heading, speed, *rest)

    def send(self, name):
        setpoint = self.pilots[name].setpoint
        self.world.drive(
            self.names.index(name), setpoint.speed, setpoint.speed * setpoint.curvature
        )


def calibrate(track, name, *faults):
    cars = Cars(track, [name], faults)
    tracker, setpoint = cars.pilots[name].tracker, cars.pilots[name].setpoint
    calibration = Calibration(track, track.cars[name].road, setpoint)
    while True:
        for _, pose in cars.poses():
            before = tracker.state
            tracker.add_pose(pose, cars.now)
            if cars.now > 1:
                assert not tracker.fault, tracker.fault
                sample = Sample(*tracker.state, tracker.offset, cars.now - before.time)
                calibration.samples.append(sample)
        if cars.now > 1:
            if not calibration.run(cars.now):
                return calibration.bounds()
            assert setpoint.speed_limit(tracker, cars.now) >= 0.9 * setpoint.speed, "the lane ends"
            setpoint.steer(tracker, cars.now)
            if not calibration.is_silent:
                cars.send(name)


class Run(Cars):
    """A run from a start at t = 1 s. Permits and commands take two ticks to reach the cars."""

    def __init__(self, track, seconds, *faults):
        super().__init__(track, list(track.cars), faults)
        self.supervisor, self._drivers, self._mail = Supervisor(track), {}, deque()
        self._roadside = Roadside(track.p, Trial(track.scenario).faults)
        self.statuses, self.told, self.commands = set(), [], []
        while self.now < seconds:
            self._tick()
        self.supervisor.note_still_unseen(self.now)
        self.states, self.told = np.array(self.world.log), np.array(self.told)

    def judged(self, folder):
        self.world.save(folder / "log.npz")
        return judge(self.track, folder / "log.npz")

    def _tick(self):
        supervisor = self.supervisor
        for name, pose in self.poses():
            supervisor.add_pose(name, pose, self.now)
            self.pilots[name].add_pose(pose, self.now)
            if fault := self.pilots[name].fault:
                supervisor.note_blind(name, *fault, self.now)
        if self.world.clock == round(1 / TICK):
            refusal = supervisor.why_not_ready(self.now) or supervisor.start(self.now)
            assert not refusal, refusal
        if self.world.clock % round(self.track.p.dt / TICK) == 0:
            supervisor.step(self.now)
            self._mail.append((self.now, supervisor.permitted(), self._decide(self.now)))
        while self._mail and self._mail[0][0] < self.now - 1.5 * TICK:
            stamp, permitted, commands = self._mail.popleft()
            for name, pilot in self.pilots.items():
                own = [one.number for one in permitted if one.car == name]
                pilot.permit(0.0, stamp, own, [one.number for one in permitted])
                for command in commands:
                    pilot.commands.add(*command)
        for name, pilot in self.pilots.items():
            pilot.step(self.now)
            self.send(name)
        self.told.append([pilot.setpoint.speed for pilot in self.pilots.values()])

    def _decide(self, now):
        p, roadside, vehicles = self.track.p, self._roadside, self.supervisor.on_track.vehicles
        roadside.see(
            now,
            [
                Sighting(
                    Neighbour(one.time, one.x, one.v, 0.0, one.number),
                    one.road,
                    one.arrival_time,
                    one.entry[0],
                    one.in_zone,
                )
                for one in vehicles
            ],
        )
        for one in vehicles:
            own = Measurement(one.time, one.x, one.v, one.in_zone, *one.entry)
            if one.number not in self._drivers:
                self._drivers[one.number] = OrderedDriver(p, solve_exactly, own)
            self._drivers[one.number].measure(own)
        if p.law.is_planned:
            for number, briefing in roadside.brief().items():
                self._drivers[number].brief(now, briefing)
        else:
            for slot in arrange(
                Member(one.arrival_time, one.number, one.road, one.x >= p.length)
                for one in vehicles
            ):
                reports = roadside.reports(slot.vehicle, slot.ahead, slot.merging)
                self._drivers[slot.vehicle].hear(now, *reports)
        commands = []
        for one in vehicles:
            for step, bond in self._drivers[one.number].steps_due(now + p.dt / 2):
                start, (u, status) = step.now.time, step.decision[:2]
                if bond:
                    roadside.add_pledge(one.number, start, bond.pledged, bond.merging.vehicle)
                commands.append((one.number, TimedCommand(start, start + p.dt, u, status)))
                self.supervisor.commands.add(*commands[-1])
                self.statuses.add(Status(status))
                self.commands.append((start, self.names.index(one.car), one.number, u))
        return commands
