"""One episode on an on-ramp: SUMO, our engine and the audit, with agents among our vehicles."""

import math
from collections.abc import Mapping

import numpy as np

from cav_controller.records import Table, layout
from cav_controller.road.map import RAMP, merge_at
from cav_controller.user_code.lane_observation import lane_observation, wish_of_action
from merging_coordinator.api import AUTOMATED, HUMAN, OURS
from merging_coordinator.chance import uniform

from ..engine.lane_round import LANE_ROUND
from ..engine.loop import Engine
from ..inputs import limits
from ..inputs.trial import Trial
from ..plants.sumo.onramp_plant import OnRampPlant
from ..results.lanes.audit import LANE_AUDIT
from ..results.lanes.findings import LaneFindings
from ..results.lanes.worst_stops import lane_rules_of
from ..results.rows import StepRow
from .common import Vector, arrivals_for
from .onramp_agent import Agent, Outcome

_WARM_UP = 30.0, 60.0  # s of traffic on the site before a lone agent's turn, at least and at most
_START = 102  # the purpose of a random number, apart from those that `chance` lists


class OnRampEpisode:
    """Vehicles become agents as we take them over, up to `quota` of them, numbered from 0.

    An agent's first step is the law's, since its controller starts in that step.
    """

    def __init__(self, surveyed: Trial, seed: int, steps: int, quota: int) -> None:
        trial = surveyed.driven_with({"traffic.seed": seed})
        trial.arrivals = arrivals_for(surveyed, seed)
        self._p, self._steps, self._quota = trial.settings.parameters, steps, quota
        self._plant, self._merge = OnRampPlant(trial, None), merge_at(trial.settings.road.map, 0)
        self._plant.drives = True  # An agent may be the only vehicle that is automated.
        # With less patience, an agent could stand until SUMO merges for it.
        self._plant.handover.patience = math.inf
        self._engine = Engine(trial, self._plant, LANE_ROUND)
        self._is_compiled = self._engine.compiling_pays(math.inf)
        self._audit = LANE_AUDIT.quickest(math.inf)
        self._rules = lane_rules_of(trial.settings, is_real_time=False)
        self._findings = np.zeros(limits.VEHICLES_IN_A_NETWORK, layout(LaneFindings))
        self._agents: dict[int, Agent] = {}
        self._enrolled: set[tuple[int, float]] = set()  # each vehicle, and when it became ours
        self._begin_step()

    def _begin_step(self) -> None:
        self.rows = self._plant.begin_step()
        self._seen = self._plant.measured(self.rows)

    def _step(self) -> Table:
        """Finish this step and begin the next. Return the finished rows."""
        rows = self.rows
        self._engine.decide(self._seen, rows, self._is_compiled)
        self._plant.move(rows)
        self._audit(self._rules, rows, self._findings)
        if len(left := rows["slot"][rows["is_last"] > 0]):
            self._findings[left] = np.zeros(1, layout(LaneFindings))
        self._plant.check(rows)
        self._begin_step()
        return rows

    def _observation(self, place: int) -> Vector:
        return lane_observation(self._merge, self._seen, place)

    def _places_of_ours(self) -> dict[int, int]:
        places = np.flatnonzero(self._seen["driver"] == OURS)
        return dict(zip(self._seen["vehicle"][places].tolist(), places.tolist(), strict=True))

    def _may_be_agent(self, row: StepRow) -> bool:
        return True

    def _enrol(self) -> dict[int, Outcome]:
        newcomers, places = {}, self._places_of_ours()
        for vehicle in self.vehicles_of_agents:
            places.pop(vehicle, None)  # SUMO may have had it for a moment within the last period.
        for vehicle, place in places.items():
            row = self.rows[place]
            since = float(row["ours_since"])
            is_new = since < self._plant.time and (vehicle, since) not in self._enrolled
            if is_new and len(self._enrolled) < self._quota and self._may_be_agent(row):
                number = len(self._enrolled)
                self._enrolled.add((vehicle, since))
                self._agents[number] = Agent(self._p, row, self._observation(place))
                newcomers[number] = self._agents[number].first_outcome()
        return newcomers

    def wait_for_agents(self) -> dict[int, Outcome]:
        """Return the new agents. If no agent is on the road, first run on until one comes."""
        newcomers = self._enrol()
        while not (self._agents or self._plant.is_finished or len(self._enrolled) == self._quota):
            self._step()
            newcomers = self._enrol()
        return newcomers

    def _set_wish(self, place: int, action: float) -> None:
        row = self.rows[place]
        wish = action if math.isnan(action) else wish_of_action(self._p, row, action)
        self._engine.fleet.memories["wish"][row["slot"]] = wish

    def step(self, actions: Mapping[int, float]) -> dict[int, Outcome]:
        """Hold each agent's action for a period. Return what came of it, and any new agents."""
        places = self._places_of_ours()
        for number, agent in self._agents.items():
            self._set_wish(places[agent.vehicle], actions[number])
        steps = [self._step() for _ in range(self._steps) if not self._plant.is_finished]
        driven = np.concatenate([self.rows[:0], *(rows[rows["driver"] == OURS] for rows in steps)])
        places, outcomes = self._places_of_ours(), {}
        for number, agent in list(self._agents.items()):
            if (place := places.get(agent.vehicle)) is not None:
                agent.observation = self._observation(place)
            own = driven[driven["vehicle"] == agent.vehicle]
            outcomes[number] = outcome = agent.outcome(own, place is None, self._plant.is_finished)
            if outcome.terminated or outcome.truncated:
                del self._agents[number]
                if place is not None:
                    self._set_wish(place, math.nan)
        return outcomes if self._plant.is_finished else outcomes | self.wait_for_agents()

    @property
    def vehicles_of_agents(self) -> list[int]:
        return [agent.vehicle for agent in self._agents.values()]


class LoneEpisode(OnRampEpisode):
    """The one agent is the first vehicle to come up the ramp after a random time, human or not."""

    def __init__(self, surveyed: Trial, seed: int, steps: int, warms_up: bool) -> None:
        super().__init__(surveyed, seed, steps, quota=1)
        self._start = math.inf
        while not (self._plant.on_site or self._plant.is_finished):
            self._step()
        least, most = _WARM_UP
        wait = least + (most - least) * uniform(seed, _START, 0, 0)
        self._start = self._plant.time + wait * warms_up

    def _may_be_agent(self, row: StepRow) -> bool:
        return bool(row["lane"] == RAMP and row["since"] >= self._start)

    def _step(self) -> Table:
        if not self._enrolled and self._plant.time >= self._start:
            self._automate_the_next()
        return super()._step()

    def _automate_the_next(self) -> None:
        rows = self.rows
        is_due = (rows["lane"] == RAMP) & (rows["since"] >= self._start)
        due = rows[
            [one for one in np.flatnonzero(is_due).tolist() if self._plant.can_be_driven(rows, one)]
        ]
        if len(due) and np.all(due["driver"] == HUMAN):
            self._plant.register.table["driver"][due["slot"][0]] = AUTOMATED
