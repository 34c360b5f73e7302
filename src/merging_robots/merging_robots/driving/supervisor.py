"""Decide which cars may drive, and record their faults."""

from functools import partial

from ..track.layout import Track
from .commands import CommandBuffer
from .monitor import Monitor
from .tracker import Pose, Tracker
from .vehicles import TrackVehicles

_INCIDENTS_KEPT = 20


class Supervisor:
    """The state of all cars. None may drive unless `is_driving`. All times are plant time."""

    def __init__(self, track: Track) -> None:
        self._track, self.commands = track, CommandBuffer(track.p)
        self.trackers = {name: Tracker(track, car.road) for name, car in track.cars.items()}
        self.on_track = TrackVehicles(track, self.trackers)
        self._monitors = {name: Monitor(track.p) for name in track.cars}
        self.is_driving = False
        self.halted: dict[str, str] = {}  # each halted car's reason
        self.incidents: list[str] = []
        self.out_of_bounds: dict[str, str] = {}  # each car's first breach of its bounds
        self.new_faults: list[str] = []  # the caller reports and removes these

    def add_pose(self, name: str, pose: Pose) -> None:
        tracker, vehicles = self.trackers[name], self.on_track.of_car(name)
        if not vehicles:
            tracker.relocate()
        before = tracker.state
        tracker.add_pose(pose)
        if not vehicles or tracker.state is before:
            return
        highest = partial(self.commands.highest, vehicles[0].number)
        if fault := self._monitors[name].check(*tracker.state, highest):
            self.new_faults.append(f"{name} left its bounds: it {fault}")
            self.out_of_bounds.setdefault(name, f"{name}, at t = {pose.time:.1f} s, {fault}")

    def are_at_rest(self, time: float) -> bool:
        seen = (tracker for tracker in self.trackers.values() if not tracker.fault_at(time))
        return all(tracker.speed <= 2 * self._track.p.speed_error + 1e-3 for tracker in seen)

    def why_not_ready(self, time: float) -> str | None:
        """Return what a start must wait for, or None if all cars are ready."""
        if troubles := [
            f"{name} {why}" for name, one in self.trackers.items() if (why := one.fault_at(time))
        ]:
            return "; ".join(troubles)
        if self.on_track.vehicles or not self.are_at_rest(time):
            return "the cars must be at rest"
        return None

    def start(self, time: float) -> str | None:
        """Start the cars, which must be ready. If one must be moved first, return why instead."""
        for monitor in self._monitors.values():
            monitor.reset()
        refusal = self.on_track.assign(time)
        self.is_driving, self.halted = refusal is None, {}
        return refusal

    def step(self, time: float) -> None:
        """Update the vehicles. Drop them once at rest after a stop, so that cars can be moved."""
        if not self.is_driving and self.are_at_rest(time):
            self.on_track.vehicles = []
        for name, tracker in self.trackers.items() if self.on_track.vehicles else ():
            if not (why := tracker.fault_at(time)):
                self.halted.pop(name, None)
            elif name not in self.halted:
                self.halted[name] = why
                self.incidents.append(f"{name} {why} at t = {time:.1f} s")
                del self.incidents[_INCIDENTS_KEPT:]
        self.on_track.update(time, self.halted)
        if self.on_track.vehicles:
            self.commands.forget_below(self.on_track.vehicles[0].number)
