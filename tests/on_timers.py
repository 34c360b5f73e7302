"""Run a scenario as real time does, with commands decided ahead and under way for `plant.latency`.

This steps the nodes' own drivers, relay and planner against the engine's world, with every timer
firing half-way through a step, the latest at which a node decides. It is plain Python, and seeded.
"""

import numpy as np
from merging_coordinator.planning.post import Post
from merging_coordinator.relay import Relay

from cav_controller.controller import Law
from cav_controller.driver import Driver, Measurement
from cav_controller.law.model import TIME_TOLERANCE, Decision, Neighbour
from merging_coordinator.fifo import Member, arrange
from merging_coordinator.planning.planner import Planner, Sighting
from merging_sim.engine.admission import admit
from merging_sim.engine.progress import Progress
from merging_sim.engine.world import STEP, car_at, move, new_world, on_road, sense, skip_idle_time
from merging_sim.inputs.trial import Trial
from merging_sim.results.tables import undecided_rows


class TimedRun:
    def __init__(self, trial: Trial) -> None:
        self._world, self._link = new_world(trial), trial.scenario.plant.latency
        self._p, self._progress = self._world.p, Progress(self._world)
        self._relay, self._post = Relay(trial.channel, self._p.dt), Post(trial.channel, self._p)
        self._planner = Planner(self._p)
        self._drivers: dict[int, Driver] = {}
        self._arrived: dict[tuple[int, int], Decision | None] = {}  # by vehicle and step

    def _measure(self, time: float) -> list[Sighting]:
        world, known, seen = self._world, self._drivers, []
        self._drivers = {}
        for car in (car_at(world, place) for place in range(on_road(world))):
            vehicle, road, in_zone, u = car[["vehicle", "road", "in_zone", "u"]].tolist()
            x, v = map(float, sense(world, car))
            own = Measurement(
                time, x, v, bool(in_zone), *car[["entry_time", "entry_speed"]].tolist()
            )
            self._drivers[vehicle] = known.get(vehicle) or Driver(self._p, Law("exact"), own)
            self._drivers[vehicle].measure(own)
            arrival, report = world.arrivals[vehicle]["time"], Neighbour(time, x, v, u, vehicle)
            seen.append(Sighting(report, road, arrival, own.entry_time, own.in_zone))
        return seen

    def _coordinate(self, time: float, seen: list[Sighting]) -> None:
        if self._p.law.is_planned:
            self._planner.see(time, seen)
            for pledge in self._post.pledges(time, self._drivers):
                self._planner.hear(*pledge)
            for vehicle, briefing in self._post.deliver(time, self._planner.brief()).items():
                self._drivers[vehicle].brief(time, briefing)
            return
        self._relay.update(time, (one.report for one in seen))
        for slot in arrange(Member(s.arrival_time, s.report.vehicle, s.road, False) for s in seen):
            reports = (self._relay.report(slot.vehicle, one) for one in (slot.ahead, slot.merging))
            self._drivers[slot.vehicle].hear(time, *reports)

    def _fire_timers(self, time: float) -> None:
        for vehicle, driver in self._drivers.items():
            for step in driver.steps_due(time):
                start, bond = step.now.time, step.bond
                if bond:
                    self._post.send_pledge(start, (vehicle, bond.pledged, bond.merging.vehicle))
                if time + self._link <= start + TIME_TOLERANCE:
                    self._arrived[vehicle, round(start / self._p.dt)] = step.decision

    def _step(self) -> np.ndarray:
        skip_idle_time(self._world)
        admit(self._world)
        step = int(self._world.counters[STEP])
        time = step * self._p.dt
        self._coordinate(time, self._measure(time))
        self._fire_timers(time + self._p.dt / 2)
        rows = undecided_rows(len(self._drivers))
        rows["command"] = self._p.brake
        for row, vehicle in zip(rows, self._drivers, strict=True):
            if decision := self._arrived.pop((vehicle, step), None):
                row["command"], row["status"] = decision.u, decision.status
        move(self._world, rows, 0)
        return rows

    def rows(self) -> np.ndarray:
        """Run to the end, and return every vehicle's steps."""
        steps = []
        while not self._progress.finished:
            steps.append(self._step())
            self._progress.check(len(steps[-1]))
        return np.concatenate(steps)
