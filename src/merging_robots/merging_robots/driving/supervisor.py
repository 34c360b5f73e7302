"""Which cars may drive, and what has gone wrong with them."""

from functools import partial

from ..track.layout import Track
from .commands import CommandBuffer
from .monitor import Monitor
from .tracker import Pose, Tracker
from .vehicles import TrackVehicles

_INCIDENTS_KEPT = 20


class Supervisor:
    """Nothing drives before `start`, or after `stop`. All times are plant time."""

    def __init__(self, track: Track) -> None:
        self._track, self.commands = track, CommandBuffer(track.p)
        self.trackers = {name: Tracker(track, car.road) for name, car in track.cars.items()}
        self.on_track = TrackVehicles(track, self.trackers)
        self._monitors = {name: Monitor(track.p) for name in track.cars}
        self.is_driving = False
        self.halted: dict[str, str] = {}  # why, by car
        self.incidents: list[str] = []
        self.out_of_bounds: dict[str, str] = {}  # the first time, by car
        self.new_faults: list[str] = []  # for the caller to take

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
        """Return what a start must wait for."""
        if troubles := [
            f"{name} {why}" for name, one in self.trackers.items() if (why := one.fault_at(time))
        ]:
            return "; ".join(troubles)
        if self.on_track.vehicles or not self.are_at_rest(time):
            return "the cars must be at rest"
        return None

    def start(self, time: float) -> str | None:
        """For cars that are not `unready`. Return which must be moved first, if any."""
        for monitor in self._monitors.values():
            monitor.reset()
        refusal = self.on_track.assign(time)
        self.is_driving, self.halted = refusal is None, {}
        return refusal

    def step(self, time: float) -> None:
        """Bring the vehicles up to date. Once stopped cars stand, they are free to be moved."""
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
