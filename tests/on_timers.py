"""Step the nodes' own `Driver` and `Roadside` against the exact plant, as they run in real time.

Every vehicle decides half-way through a step, and its commands are under way for `plant.latency`.
"""

import numpy as np

from cav_controller.driver import Driver
from cav_controller.law.model import TIME_TOLERANCE, Measurement, Neighbour
from cav_controller.law.qp import solve_exactly
from merging_coordinator.fifo import Member, arrange
from merging_coordinator.roadside import Roadside, Sighting
from merging_sim.engine.exact_plant import ExactPlant
from merging_sim.engine.plant import STEP, car_at, on_road
from merging_sim.engine.progress import Progress
from merging_sim.results.tables import undecided_rows


class TimedRun:
    def __init__(self, trial):
        self._p, self._link = trial.settings.parameters, trial.scenario.plant.latency
        self._plant, self._roadside = ExactPlant(trial), Roadside(self._p, trial.faults)
        self._drivers = {}
        self._arrived = {}  # decisions, by vehicle and step

    def _measure(self, time):
        state, known, seen = self._plant.state, self._drivers, []
        self._drivers = {}
        for car in (car_at(state, place) for place in range(on_road(state))):
            vehicle, road, in_zone, u = car[["vehicle", "road", "in_zone", "u"]].tolist()
            x, v, *entry = car[["measured_x", "measured_v", "entry_time", "entry_speed"]].tolist()
            own = Measurement(time, x, v, bool(in_zone), *entry)
            self._drivers[vehicle] = known.get(vehicle) or Driver(self._p, solve_exactly, own)
            self._drivers[vehicle].measure(own)
            report, arrival = Neighbour(time, x, v, u, vehicle), self._plant.arrivals[vehicle]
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
        self._plant.begin_step()
        step = int(self._plant.state.counters[STEP])
        time = step * self._p.dt
        self._coordinate(time, self._measure(time))
        self._fire_timers(time + self._p.dt / 2)
        rows = undecided_rows(len(self._drivers))
        rows["command"] = self._p.brake
        for row, vehicle in zip(rows, self._drivers, strict=True):
            if decision := self._arrived.pop((vehicle, step), None):
                row["command"], row["status"] = decision.u, decision.status
        self._plant.move(rows)
        return rows

    def rows(self):
        """Run to the end, and return every vehicle's steps."""
        steps, progress = [], Progress(self._p, self._plant)
        while not progress.finished:
            steps.append(self._step())
            progress.check(len(steps[-1]))
        return np.concatenate(steps)
