"""One episode on an on-ramp: SUMO, our engine and the audit, with agents among our vehicles."""

import math
from collections.abc import Mapping

import numpy as np

from cav_controller.law.lanes.reasons import NO_REASON
from cav_controller.records import Table
from cav_controller.road.map import Merge
from cav_controller.user_code.lane_observation import (
    lane_observation,
    merge_of_agent,
    wish_of_action,
)
from merging_coordinator.api import HUMAN, OURS
from merging_coordinator.chance import uniform

from ..engine.lane_round import LANE_ROUND
from ..engine.loop import Engine
from ..inputs import limits
from ..inputs.trial import Trial
from ..plants.sumo.network_plant import NetworkPlant
from ..results.lanes.audit import LANE_AUDIT, new_books
from ..results.lanes.worst_stops import lane_rules_of
from ..results.rows import StepRow
from .common import arrivals_for
from .onramp_agent import Agent, Outcome

_WARM_UP = 30.0, 60.0  # s of traffic on the site before a lone agent's turn, at least and at most
_START = 102  # the purpose of a random number, apart from those that `chance` lists


class OnRampEpisode:
    """Up to `quota` of ours become agents as they come near a merge. They are numbered from 0.

    An agent's first step is the law's, since its controller starts in that step.
    """

    def __init__(self, surveyed: Trial, seed: int, steps: int, quota: int) -> None:
        trial = surveyed.driven_with({"traffic.seed": seed})
        trial.arrivals = arrivals_for(surveyed, seed)
        self._p, self._steps, self._quota = trial.settings.parameters, steps, quota
        self._plant, self._road = NetworkPlant(trial, None), trial.settings.road.map
        self._plant.drives = True  # An agent may be the only vehicle that is automated.
        # With less patience, an agent could stand until SUMO merges for it.
        self._plant.handover.patience = math.inf
        self._engine = Engine(trial, self._plant, LANE_ROUND)
        self._is_compiled = self._engine.compiling_pays(math.inf)
        self._audit = LANE_AUDIT.quickest(math.inf)
        self._rules = lane_rules_of(trial.settings, is_real_time=False)
        self._books = new_books(self._road, limits.VEHICLES_IN_A_NETWORK)
        self._agents: dict[int, Agent] = {}
        self._enrolled = 0
        self._done: set[int] = set()  # the vehicles whose agents have ended near their merge
        self._begin_step()

    def _begin_step(self) -> None:
        self.rows = self._plant.begin_step()
        self._seen = self._plant.measured(self.rows)

    def _step(self) -> Table:
        """Finish this step and begin the next. Return the finished rows."""
        rows = self.rows
        self._engine.decide(self._seen, rows, self._is_compiled)
        self._plant.move(rows)
        self._audit(self._rules, self._books, rows)
        findings = np.asarray(self._books.vehicles)
        findings[rows["slot"][rows["is_last"] > 0]] = np.zeros(1, findings.dtype)
        self._plant.check(rows)
        self._begin_step()
        return rows

    def _places_of_ours(self) -> dict[int, tuple[int, Merge]]:
        """Return the place and the merge of each of ours that is in one of a merge's two lanes."""
        places = np.flatnonzero(self._seen["driver"] == OURS).tolist()
        merges = ((place, merge_of_agent(self._road, self.rows[place])) for place in places)
        return {
            int(self.rows["vehicle"][place]): (place, merge) for place, merge in merges if merge
        }

    def _may_be_agent(self, row: StepRow, merge: Merge) -> bool:
        return True

    def _enrol(self) -> dict[int, Outcome]:
        newcomers, places = {}, self._places_of_ours()
        self._done &= places.keys()
        for vehicle in (*self.vehicles_of_agents, *self._done):
            places.pop(vehicle, None)
        for place, merge in places.values():
            row = self.rows[place]
            is_due = row["ours_since"] < self._plant.time and self._may_be_agent(row, merge)
            if is_due and self._enrolled < self._quota:
                number, seen = self._enrolled, lane_observation(merge, self._seen, place)
                self._enrolled += 1
                self._agents[number] = Agent(self._p, merge, row, seen)
                newcomers[number] = self._agents[number].first_outcome()
        return newcomers

    def wait_for_agents(self) -> dict[int, Outcome]:
        """Return the new agents. If no agent is on the road, first run on until one comes."""
        newcomers = self._enrol()
        while not (self._agents or self._plant.is_finished or self._enrolled == self._quota):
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
            self._set_wish(places[agent.vehicle][0], actions[number])
        steps = [self._step() for _ in range(self._steps) if not self._plant.is_finished]
        driven = np.concatenate([self.rows[:0], *(rows[rows["driver"] == OURS] for rows in steps)])
        places, outcomes = self._places_of_ours(), {}
        for number, agent in list(self._agents.items()):
            place, merge = places.get(agent.vehicle, (0, None))
            if merge == agent.merge:
                agent.observation = lane_observation(agent.merge, self._seen, place)
            own, is_through = driven[driven["vehicle"] == agent.vehicle], merge != agent.merge
            outcomes[number] = outcome = agent.outcome(own, is_through, self._plant.is_finished)
            if outcome.terminated or outcome.truncated:
                del self._agents[number]
                self._done |= set() if is_through else {agent.vehicle}
                for place in np.flatnonzero(self.rows["vehicle"] == agent.vehicle).tolist():
                    self._set_wish(place, math.nan)
        return outcomes if self._plant.is_finished else outcomes | self.wait_for_agents()

    @property
    def vehicles_of_agents(self) -> list[int]:
        return [agent.vehicle for agent in self._agents.values()]


class LoneEpisode(OnRampEpisode):
    """The one agent is the first vehicle to come up a ramp after a random time, human or not."""

    def __init__(self, surveyed: Trial, seed: int, steps: int, warms_up: bool) -> None:
        super().__init__(surveyed, seed, steps, quota=1)
        self._start = math.inf
        while not (self._plant.on_site or self._plant.is_finished):
            self._step()
        least, most = _WARM_UP
        wait = least + (most - least) * uniform(seed, _START, 0, 0)
        self._start = self._plant.time + wait * warms_up

    def _may_be_agent(self, row: StepRow, merge: Merge) -> bool:
        return bool(row["lane"] == merge.minor and row["since"] >= self._start and row["changes"])

    def _step(self) -> Table:
        if not self._enrolled and self._plant.time >= self._start:
            self._automate_the_next()
        return super()._step()

    def _automate_the_next(self) -> None:
        rows = self.rows[: self._plant.on_site]
        rows = rows[(rows["since"] >= self._start) & (rows["reason"] == NO_REASON)]
        merges = ((row, merge_of_agent(self._road, row)) for row in rows)
        due = [row for row, merge in merges if merge and self._may_be_agent(row, merge)]
        due = [row for row in due if not self._plant.register.barred[row["slot"]]]
        if due and all(row["driver"] == HUMAN for row in due):
            self._plant.automate(due[0]["slot"])
