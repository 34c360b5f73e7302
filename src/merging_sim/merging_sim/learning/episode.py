"""One episode on the ideal road: the agent's vehicle drives to the merging point among ours."""

import copy
import math
from typing import cast

import numpy as np

from cav_controller.config.declarations import shown
from cav_controller.config.errors import InputError
from cav_controller.law.memory import read_report
from cav_controller.law.model import Situation
from cav_controller.records import Table
from cav_controller.road.map import ROADS

from ..engine.loop import Engine
from ..engine.ordered_round import ORDERED_ROUND
from ..inputs import limits
from ..inputs.trial import Trial
from ..plants.exact.plant import ExactPlant
from ..plants.exact.world import car_at, due_step, on_road
from ..results.ordered.audit import AUDIT
from ..results.ordered.paths import Findings, blank_findings, rules_of
from ..results.rows import blank_rows
from .common import arrivals_for

_BEFORE, _AFTER = 20, 5  # vehicles that arrive before the agent's and after it, at most
_ATTEMPTS = 1000
_STEPS_AT_ONCE = limits.VEHICLES_AT_ONCE // (_BEFORE + _AFTER + 1)


def _draw(trial: Trial, seed: int, road: str | None) -> tuple[Table, int]:
    """Return arrivals, and the number of a random one of them that comes by this road."""
    if road not in (None, *ROADS):
        raise InputError(f"the option road must be main or ramp; got {shown(road)}")
    for attempt in range(_ATTEMPTS):  # By chance, a few arrivals may all take the other road.
        arrivals = arrivals_for(trial, seed + attempt)
        is_fit = arrivals["road"] == ROADS.index(road) if road else arrivals["road"] >= 0
        if len(fit := np.flatnonzero(is_fit)):
            return arrivals, int(fit[seed % len(fit)])
    raise InputError(f"the option road is {road}, but the scenario has no vehicle on that road")


class Episode:
    """The agent gets a random one of the scenario's vehicles, or of those on `road`."""

    def __init__(self, trial: Trial, seed: int, road: str | None = None) -> None:
        self._trial = copy.copy(trial)
        arrivals, chosen = _draw(trial, seed, road)
        self.vehicle = min(chosen, _BEFORE)
        self._trial.arrivals = arrivals[chosen - self.vehicle : chosen + _AFTER + 1]
        self._trial.faults = trial.faults._replace(seed=seed)
        self._plant = ExactPlant(self._trial)
        self._p, self._world = trial.settings.parameters, self._plant.world
        self._engine = Engine(self._trial, self._plant, ORDERED_ROUND)
        self._is_compiled = self._engine.compiling_pays(math.inf)
        self._audit = AUDIT.quickest(math.inf)
        self._rules = rules_of(trial.settings, -trial.scenario.road.approach)
        self._buffer = blank_rows(limits.VEHICLES_AT_ONCE + self._plant.slots, self._p.dt)
        self._findings = blank_findings(len(self._trial.arrivals))
        self._run_until_it_appears()

    @property
    def entry(self) -> Findings:
        """The agent's audit record. If it were kept, a copy would part it from its table."""
        return cast(Findings, self._findings[self.vehicle])

    def _advance(self, steps: int) -> None:
        while steps > 0:
            filled = self._engine.advance(
                self._buffer, min(steps, _STEPS_AT_ONCE), self._is_compiled
            )
            self._rows, steps = self._buffer[:filled], steps - _STEPS_AT_ONCE
            self._audit(self._rules, self._rows, self._findings, 0)

    def _run_until_it_appears(self) -> None:
        """Run through the agent's first step, which the law decides and which names its leaders."""
        world, p = self._world, self._p
        while math.isnan(self.entry["appeared"]):
            steps = due_step(p, world, self.vehicle) - self._plant.step
            # An empty road skips ahead, and would skip past the agent's arrival.
            last = car_at(world, on_road(world) - 1)["x"] if on_road(world) else world.exit
            self._advance(max(1, int(min(steps, (world.exit - last) / (2 * p.v_max * p.dt)))))
            self._plant.check(self._rows)
        self._slot = int(np.argmax(world.vehicles["vehicle"] == self.vehicle))

    def drive(self, wish: float, steps: int) -> None:
        self._engine.fleet.memories["wish"][self._slot] = wish
        self._advance(steps)

    def last_step(self) -> Table:
        """Return every vehicle's row of the last step."""
        last: Table = self._rows[self._rows["t"] == self._rows["t"][-1]]
        return last

    def situation(self) -> Situation:
        (car,) = self._plant.measured(self._world.vehicles[[self._slot]])
        memory = self._engine.fleet.memories[self._slot]
        ahead, merging = read_report(memory["ahead"]), read_report(memory["merging"])
        x, v, in_zone = car[["x", "v", "in_zone"]].tolist()
        return Situation(self._plant.time, x, v, ahead, merging, in_zone, 0.0)
