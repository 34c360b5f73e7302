"""One vehicle's way to the merging point among ours, on the engine, a few steps at a time."""

import copy
import dataclasses
import math

import numpy as np

from cav_controller.law.model import NO_VEHICLE, NOBODY, Neighbour, Situation

from ..engine.compiler import AUDIT, engine_for
from ..engine.fleet import AHEAD, MERGING, new_fleet, read_report
from ..engine.progress import Progress
from ..engine.world import STEP, car_at, due_step, new_world, on_road, sense
from ..inputs import limits
from ..inputs.traffic.arrivals import Table, random_arrivals
from ..inputs.trial import Trial
from ..results.audit import blank_ledger, rules_of
from ..results.tables import STEP_ROW

_BEFORE, _AFTER = 20, 5  # vehicles that arrive before the agent's and after it, at most
_STEPS_AT_ONCE = limits.VEHICLES_AT_ONCE // (_BEFORE + _AFTER + 1)


def _listed(other: Neighbour) -> Neighbour:
    return NOBODY if other.vehicle == NO_VEHICLE else other


class Episode:
    """The agent has a random one of the scenario's vehicles. `entry` is its line in the audit."""

    def __init__(self, trial: Trial, seed: int) -> None:
        traffic, self._trial = trial.scenario.traffic, copy.copy(trial)
        arrivals = (
            trial.arrivals
            if traffic.file
            else random_arrivals(dataclasses.replace(traffic, seed=seed))
        )
        chosen = seed % len(arrivals)
        self.vehicle = min(chosen, _BEFORE)
        self._trial.arrivals = arrivals[chosen - self.vehicle : chosen + _AFTER + 1]
        world = new_world(self._trial)
        self._world = world._replace(train=world.train._replace(seed=seed))
        self._fleet = new_fleet(trial.channel._replace(seed=seed))
        self._run = engine_for(trial.scenario.control).quickest(math.inf)
        self._audit = AUDIT.quickest(math.inf)
        self._rules = rules_of(trial.settings, -trial.scenario.road.approach)
        self._buffer = np.empty(2 * limits.VEHICLES_AT_ONCE, STEP_ROW)
        self._ledger = blank_ledger(len(self._trial.arrivals))
        self.entry = self._ledger[self.vehicle]
        self._run_until_it_appears()
        self._fleet.agent[0] = self.vehicle

    def _advance(self, steps: int) -> None:
        while steps > 0:
            filled = self._run(self._world, self._fleet, self._buffer, min(steps, _STEPS_AT_ONCE))
            self._rows, steps = self._buffer[:filled], steps - _STEPS_AT_ONCE
            self._audit(self._rules, self._rows, self._ledger, 0)

    def _run_until_it_appears(self) -> None:
        """The law makes its first step, in which it hears of its predecessors."""
        world, p, progress = self._world, self._world.p, Progress(self._world)
        while math.isnan(self.entry["appeared"]):
            steps = due_step(world, self.vehicle) - world.counters[STEP]
            # An empty road skips ahead, and would skip past the agent's arrival.
            last = car_at(world, on_road(world) - 1)["x"] if on_road(world) else world.exit
            self._advance(max(1, int(min(steps, (world.exit - last) / (2 * p.v_max * p.dt)))))
            progress.check(len(self._rows))
        self._slot = int(np.argmax(world.cars["vehicle"] == self.vehicle))

    @property
    def time(self) -> float:
        return float(self._world.counters[STEP] * self._world.p.dt)

    def drive(self, wish: float, steps: int) -> None:
        self._fleet.agent[1] = wish
        self._advance(steps)

    def last_step(self) -> Table:
        """Return every vehicle's row of the last step."""
        last: Table = self._rows[self._rows["t"] == self._rows["t"][-1]]
        return last

    def situation(self) -> Situation:
        car, known = self._world.cars[self._slot], self._fleet.known[self._slot]
        ahead, merging = (_listed(read_report(known[which])) for which in (AHEAD, MERGING))
        return Situation(
            self.time, *sense(self._world, car), ahead, merging, bool(car["in_zone"]), 0.0
        )
