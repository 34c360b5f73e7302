"""Step the nodes' own `Driver` and `Roadside` against the exact plant, as they run in real time.

Every vehicle decides half-way through a step, and its commands are under way for `plant.latency`.
"""

import numpy as np

from cav_controller.law.model import TIME_TOLERANCE, Measurement, Neighbour, Status
from cav_controller.law.qp import solve_exactly
from cav_controller.ordered_driver import OrderedDriver
from merging_coordinator.roadside import Roadside, Sighting
from merging_coordinator.trusted.fifo import Member, arrange
from merging_sim.plants.exact.plant import ExactPlant


class TimedRun:
    def __init__(self, trial):
        self._p, self._link = trial.settings.parameters, trial.scenario.plant.latency
        self._plant, self._roadside = ExactPlant(trial), Roadside(self._p, trial.faults)
        self._drivers = {}
        self._arrived = {}  # decisions, by vehicle and step

    def _measure(self, time, rows):
        known, self._drivers, seen = self._drivers, {}, []
        for car in self._plant.measured(rows):
            vehicle, road, x, v, u = car[["vehicle", "road", "x", "v", "u"]].tolist()
            own = Measurement(time, x, v, *car[["in_zone", "entry_time", "entry_speed"]].tolist())
            driver = known.get(vehicle) or OrderedDriver(self._p, solve_exactly, own)
            driver.measure(own)
            self._drivers[vehicle], arrival = driver, self._plant.roster.arrivals[vehicle]
            report = Neighbour(time, x, v, u, vehicle)
            seen.append(Sighting(report, road, arrival["time"], own.entry_time, own.in_zone))
        return seen

    def _coordinate(self, time, seen):
        self._roadside.see(time, seen)
        if self._p.law.is_planned:
            for vehicle, briefing in self._roadside.brief().items():
                self._drivers[vehicle].brief(time, briefing)
            return
        for slot in arrange(Member(s.arrival_time, s.report.vehicle, s.road, False) for s in seen):
            reports = self._roadside.reports(slot.vehicle, slot.ahead, slot.merging)
            self._drivers[slot.vehicle].hear(time, *reports)

    def _fire_timers(self, time):
        for vehicle, driver in self._drivers.items():
            for step, bond in driver.steps_due(time):
                start = step.now.time
                if bond:
                    self._roadside.add_pledge(vehicle, start, bond.pledged, bond.merging.vehicle)
                if time + self._link <= start + TIME_TOLERANCE:
                    self._arrived[vehicle, round(start / self._p.dt)] = step.decision

    def _step(self):
        self._plant.skip_idle_time()
        rows, step, time = self._plant.begin_step(), self._plant.step, self._plant.time
        self._coordinate(time, self._measure(time, rows))
        self._fire_timers(time + self._p.dt / 2)
        rows["command"], rows["status"] = self._p.brake, Status.MISSED
        for row, vehicle in zip(rows, self._drivers, strict=True):
            if decision := self._arrived.pop((vehicle, step), None):
                row["command"], row["status"] = decision.u, decision.status
        self._plant.move(rows)
        return rows

    def rows(self):
        """Run to the end, and return every vehicle's steps."""
        steps = []
        while not self._plant.is_finished:
            steps.append(self._step())
            self._plant.check(steps[-1])
        return np.concatenate(steps)
