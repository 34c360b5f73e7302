"""Which cars may drive, and what has gone wrong with them."""

from functools import partial

from ..track.layout import Track
from .field import Field
from .monitor import Monitor
from .schedule import Schedule
from .tracker import Pose, Tracker

_INCIDENTS_KEPT = 20


class Steward:
    """Nothing drives before `start`, or after `stop`. All times are plant time."""

    def __init__(self, track: Track) -> None:
        self._track, self.schedule = track, Schedule(track.p)
        self.trackers = {name: Tracker(track, car.road) for name, car in track.cars.items()}
        self.field = Field(track, self.trackers)
        self._monitors = {name: Monitor(track.p) for name in track.cars}
        self.is_driving = False
        self.halted: dict[str, str] = {}  # why, by car
        self.incidents: list[str] = []
        self.out_of_bounds: dict[str, str] = {}  # the first time, by car
        self.news: list[str] = []  # for the caller to take

    def see(self, name: str, pose: Pose) -> None:
        tracker, vehicles = self.trackers[name], self.field.of_car(name)
        if not vehicles:
            tracker.reseat()
        before = tracker.state
        tracker.see(pose)
        if not vehicles or tracker.state is before:
            return
        highest = partial(self.schedule.highest, vehicles[0].number)
        if fault := self._monitors[name].check(*tracker.state, highest):
            self.news.append(f"{name} left its bounds: it {fault}")
            self.out_of_bounds.setdefault(name, f"{name}, at t = {pose.time:.1f} s, {fault}")

    def are_at_rest(self, time: float) -> bool:
        seen = (tracker for tracker in self.trackers.values() if not tracker.trouble(time))
        return all(tracker.speed <= 2 * self._track.p.speed_error + 1e-3 for tracker in seen)

    def unready(self, time: float) -> str | None:
        """Return what a start must wait for."""
        if troubles := [
            f"{name} {why}" for name, one in self.trackers.items() if (why := one.trouble(time))
        ]:
            return "; ".join(troubles)
        if self.field.vehicles or not self.are_at_rest(time):
            return "the cars must be at rest"
        return None

    def start(self, time: float) -> str | None:
        """For cars that are not `unready`. Return which must be moved first, if any."""
        for monitor in self._monitors.values():
            monitor.reset()
        refusal = self.field.seat(time)
        self.is_driving, self.halted = refusal is None, {}
        return refusal

    def step(self, time: float) -> None:
        """Bring the vehicles up to date. Once stopped cars stand, they are free to be moved."""
        if not self.is_driving and self.are_at_rest(time):
            self.field.vehicles = []
        for name, tracker in self.trackers.items() if self.field.vehicles else ():
            if not (why := tracker.trouble(time)):
                self.halted.pop(name, None)
            elif name not in self.halted:
                self.halted[name] = why
                self.incidents.append(f"{name} {why} at t = {time:.1f} s")
                del self.incidents[_INCIDENTS_KEPT:]
        self.field.update(time, self.halted)
        if self.field.vehicles:
            self.schedule.forget_below(self.field.vehicles[0].number)
