"""Decide which cars may drive, and record their faults."""

from functools import partial

from ..track.layout import Track
from .commands import CommandBuffer
from .diagnosis import likely_cause
from .monitor import Monitor
from .tracker import UNSEEN, Pose, Tracker
from .vehicles import TrackVehicles, Vehicle

_INCIDENTS_KEPT = 20


class Supervisor:
    """The state of all cars, and which of them may drive. All times are plant time."""

    def __init__(self, track: Track) -> None:
        self._track, self.commands = track, CommandBuffer(track.p)
        self.trackers = {name: Tracker(track, car.road) for name, car in track.cars.items()}
        self.on_track = TrackVehicles(track, self.trackers)
        self._monitors = {name: Monitor(track.p) for name in track.cars}
        self.is_driving = False
        self.halted: dict[str, str] = {}  # each halted car's reason
        self.blind: dict[str, str] = {}  # the cars that their own nodes have caught, and why
        self.incidents: list[str] = []
        self.out_of_bounds: dict[str, str] = {}  # each car's gravest breach of the guarantee
        self.new_faults: list[str] = []  # the caller reports and removes these
        self._escaping: set[str] = set()  # the cars that drive on, out of a blind car's way
        self._first_vehicle = 0  # of this start

    def _note_breach(self, name: str, time: float, fault: str, is_grave: bool = False) -> None:
        self.new_faults.append(f"{name} left its bounds: it {fault}")
        if is_grave or name not in self.out_of_bounds:
            self.out_of_bounds[name] = f"{name}, at t = {time:.1f} s, {fault}"

    def note_incident(self, text: str, time: float) -> None:
        self.incidents.append(f"{text} at t = {time:.1f} s")
        del self.incidents[_INCIDENTS_KEPT:]

    def add_pose(self, name: str, pose: Pose, now: float) -> None:
        tracker, vehicles = self.trackers[name], self.on_track.of_car(name)
        if not vehicles:
            tracker.relocate()
        before = tracker.state
        tracker.add_pose(pose, now)
        if not vehicles or tracker.state is before or name in self.blind:
            return
        highest = partial(self.commands.highest, vehicles[0].number)
        if fault := self._monitors[name].check(*tracker.state, highest):
            self._note_breach(name, pose.time, fault)

    def note_blind(self, name: str, vehicle: int, fault: str, time: float) -> None:
        """Take the report of a car's watchdog. All cars stop, but for those in that car's way."""
        if name in self.blind or vehicle < self._first_vehicle:
            return
        self.blind[name] = fault
        self._note_breach(name, time, fault, is_grave=True)
        self._escaping, self.is_driving = {one.car for one in self.permitted()}, False
        self._let_escape()

    def _let_escape(self) -> None:
        """A blind car may be anywhere in its blind run, so a car ahead must not stop there."""
        track, vehicles = self._track, self.on_track.vehicles

        def is_in_the_way(one: Vehicle, blind: Vehicle) -> bool:
            if one.road != blind.road:
                cannot_stop = one.x + track.stopping_distance(track.p.brake) >= track.p.length
                if not (cannot_stop and blind.x + track.blind_run >= track.p.length):
                    return False
            return blind.x < one.x < blind.x + track.blind_run + track.p.delta

        blind = [one for one in vehicles if one.car in self.blind]
        in_the_way = {one.car for one in vehicles if any(is_in_the_way(one, b) for b in blind)}
        self._escaping &= in_the_way - self.blind.keys()

    def permitted(self) -> list[Vehicle]:
        return [
            one
            for one in self.on_track.vehicles
            if (self.is_driving or one.car in self._escaping) and one.car not in self.halted
        ]

    def stop(self) -> None:
        self.is_driving, self._escaping = False, set()

    def note_clock_jump(self, seconds: float, time: float) -> None:
        """Stop and forget the vehicles, as a simulator that starts again also moves its cars."""
        self.stop()
        self.on_track.vehicles, self.halted = [], {}
        self.trackers.update(
            {name: Tracker(self._track, car.road) for name, car in self._track.cars.items()}
        )
        self.note_incident(f"the clock went back by {seconds:.1f} s", time)

    def are_at_rest(self, time: float) -> bool:
        seen = (
            tracker
            for name, tracker in self.trackers.items()
            if not (tracker.fault_at(time) or name in self.blind)
        )
        return all(tracker.speed <= 2 * self._track.p.speed_error + 1e-3 for tracker in seen)

    def why_not_ready(self, time: float) -> str | None:
        """Return what a start must wait for, or None if all cars are ready."""
        trackers = self.trackers
        if troubles := [
            f"{name} {why}" for name, one in trackers.items() if (why := one.fault_at(time))
        ]:
            if cause := likely_cause(self._track, trackers):
                return f"{cause} ({troubles[0]})"
            return "; ".join(troubles)
        if self.on_track.vehicles or not self.are_at_rest(time):
            return "the cars must be at rest"
        return None

    def start(self, time: float) -> str | None:
        """Start the cars, which must be ready. If one must be moved first, return why instead."""
        for monitor in self._monitors.values():
            monitor.reset()
        if refusal := self.on_track.assign(time):
            return refusal
        self.is_driving, self.halted, self.blind = True, {}, {}
        self._first_vehicle = self.on_track.vehicles[0].number
        return None

    def step(self, time: float) -> None:
        """Update the vehicles. Drop them once at rest after a stop, so that cars can be moved."""
        self._let_escape()
        if not self.is_driving and self.are_at_rest(time):
            self.note_still_unseen(time)
            self.on_track.vehicles = []
        for name, tracker in self.trackers.items() if self.on_track.vehicles else ():
            if not (why := self.blind.get(name) or tracker.fault_at(time)):
                self.halted.pop(name, None)
                continue
            is_wrong = tracker.fault not in (None, *UNSEEN) and name not in self.blind
            if is_wrong and name not in self.out_of_bounds and self.is_driving:
                self._note_breach(name, time, why)
            if name not in self.halted:
                self.halted[name] = why
                if name not in self.blind:
                    self.note_incident(f"{name} {why}", time)
        self.on_track.update(time, self.halted)
        if self.on_track.vehicles:
            self.commands.forget_below(self.on_track.vehicles[0].number)

    def note_still_unseen(self, time: float) -> None:
        """At the end of a drive, a car that is still halted has not been seen to stop in time."""
        for name, why in self.halted.items():
            if name not in self.out_of_bounds:
                self._note_breach(name, time, f"{why}, and was not seen to stop")
        self.halted = {}
