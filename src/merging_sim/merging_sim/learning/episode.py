"""One episode on the ideal road: the agent's vehicle drives to the merging point among ours."""

import copy
import math

import numpy as np

from cav_controller.config.declarations import shown
from cav_controller.config.errors import InputError
from cav_controller.law.model import ROADS, Situation
from cav_controller.law.records import Record, read_report

from ..engine.compiler import AUDIT
from ..engine.exact_plant import ExactPlant
from ..engine.loop import Engine
from ..engine.plant import STEP, car_at, on_road
from ..engine.progress import Progress
from ..engine.world import due_step, sense
from ..inputs import limits
from ..inputs.traffic.arrivals import Table
from ..inputs.trial import Trial
from ..results.audit import blank_findings
from ..results.paths import rules_of
from ..results.tables import STEP_ROW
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
        self._world, self._state = self._plant.world, self._plant.state
        self._engine = Engine(self._trial, self._plant, has_agent=True)
        self._is_compiled = self._engine.compiling_pays(math.inf)
        self._audit = AUDIT.quickest(math.inf)
        self._rules = rules_of(trial.settings, -trial.scenario.road.approach)
        self._buffer = np.empty(2 * limits.VEHICLES_AT_ONCE, STEP_ROW)
        self._findings = blank_findings(len(self._trial.arrivals))
        self._run_until_it_appears()

    @property
    def entry(self) -> Record:
        """The agent's audit record. If it were kept, a copy would part it from its table."""
        return self._findings[self.vehicle]

    def _advance(self, steps: int) -> None:
        while steps > 0:
            filled = self._engine.advance(
                self._buffer, min(steps, _STEPS_AT_ONCE), self._is_compiled
            )
            self._rows, steps = self._buffer[:filled], steps - _STEPS_AT_ONCE
            self._audit(self._rules, self._rows, self._findings, 0)

    def _run_until_it_appears(self) -> None:
        """Run through the agent's first step, which the law decides and which names its leaders."""
        world, state, p = self._world, self._state, self._world.p
        progress = Progress(p, self._plant)
        while math.isnan(self.entry["appeared"]):
            steps = due_step(world, self.vehicle) - state.counters[STEP]
            # An empty road skips ahead, and would skip past the agent's arrival.
            last = car_at(state, on_road(state) - 1)["x"] if on_road(state) else world.exit
            self._advance(max(1, int(min(steps, (world.exit - last) / (2 * p.v_max * p.dt)))))
            progress.check(len(self._rows))
        self._slot = int(np.argmax(state.vehicles["vehicle"] == self.vehicle))

    @property
    def time(self) -> float:
        return float(self._state.counters[STEP] * self._world.p.dt)

    def drive(self, wish: float, steps: int) -> None:
        self._engine.fleet.memories["wish"][self._slot] = wish
        self._advance(steps)

    def last_step(self) -> Table:
        """Return every vehicle's row of the last step."""
        last: Table = self._rows[self._rows["t"] == self._rows["t"][-1]]
        return last

    def situation(self) -> Situation:
        car, memory = self._state.vehicles[self._slot], self._engine.fleet.memories[self._slot]
        ahead, merging = read_report(memory["ahead"]), read_report(memory["merging"])
        return Situation(
            self.time, *sense(self._world, car), ahead, merging, bool(car["in_zone"]), 0.0
        )
