"""PettingZoo: each of our vehicles on an on-ramp is an agent, for as long as we drive it."""

from typing import Any

from gymnasium import Space
from gymnasium.utils.seeding import np_random
from pettingzoo import ParallelEnv

from cav_controller.config.declarations import Declaration, Number
from cav_controller.config.errors import InputError

from .common import PERIOD, Source, Vector, draw_seed, number_of
from .onramp_agent import Outcome
from .onramp_base import OnRampBase, action_space, observation_space

_MAX_AGENTS = Declaration(100, Number(1, 100_000, whole=True), "", "")


class OnRampParallelEnv(OnRampBase, ParallelEnv):  # type: ignore[misc]
    """An episode ends with the scenario, or once `max_agents` have come and gone."""

    metadata = OnRampBase.metadata | {"name": "cavmerge_onramp_v0"}

    def __init__(
        self,
        scenario: Source = "onramp",
        automated: float | None = None,
        max_agents: int = _MAX_AGENTS.default,
        shield: bool | None = None,
        period: float = PERIOD.default,
        render_mode: str | None = None,
    ) -> None:
        count = _MAX_AGENTS.check("max_agents", max_agents)
        super().__init__(scenario, automated, shield, period, render_mode)
        self.possible_agents = [f"vehicle_{number}" for number in range(count)]
        self._numbers = {name: number for number, name in enumerate(self.possible_agents)}
        # The agents share their spaces, so that seeding one also seeds those of agents to come.
        self.observation_spaces = dict.fromkeys(self.possible_agents, observation_space())
        self.action_spaces = dict.fromkeys(self.possible_agents, action_space())
        self.agents: list[str] = []
        self._random = np_random()[0]

    def observation_space(self, agent: str) -> Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Space[Any]:
        return self.action_spaces[agent]

    def _by_field(self, outcomes: dict[int, Outcome]) -> tuple[dict[str, Any], ...]:
        """Note who is left. Return a dictionary by agent for each field of `Outcome`."""
        named = {self.possible_agents[number]: one for number, one in outcomes.items()}
        self.agents = [name for name, one in named.items() if not (one.terminated or one.truncated)]
        return tuple(
            {name: getattr(one, field) for name, one in named.items()} for field in Outcome._fields
        )

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Vector], dict[str, Any]]:
        if seed is not None:
            self._random = np_random(seed)[0]
        outcomes = self._worker.call("reset", draw_seed(self._random), len(self.possible_agents))
        observations, *_, infos = self._by_field(outcomes)
        return observations, infos

    def step(self, actions: dict[str, Vector | None]) -> tuple[dict[str, Any], ...]:
        if not self.agents:
            return self._by_field({})
        if missing := [name for name in self.agents if name not in actions]:
            raise InputError(f"{missing[0]} needs an action; None leaves it to the law")
        numbered = {self._numbers[name]: number_of(actions[name]) for name in self.agents}
        return self._by_field(self._worker.call("step", numbered))
