"""Gymnasium: drive one ramp vehicle among SUMO's humans."""

from typing import Any

import gymnasium

from .common import PERIOD, Source, Vector, draw_seed, number_of
from .onramp_base import OnRampBase, action_space, observation_space


class OnRampEnv(OnRampBase, gymnasium.Env[Vector, Vector]):
    """`automated` is the share of the other vehicles that our law drives."""

    def __init__(
        self,
        scenario: Source = "onramp",
        automated: float | None = 0.0,
        shield: bool | None = None,
        period: float = PERIOD.default,
        render_mode: str | None = None,
    ) -> None:
        super().__init__(scenario, automated, shield, period, render_mode)
        self.observation_space, self.action_space = observation_space(), action_space()
        self._is_over = True

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Vector, dict[str, Any]]:
        super().reset(seed=seed)
        first = self._worker.call("reset", draw_seed(self.np_random), None)[0]
        self._is_over = False
        return first.observation, first.info

    def step(self, action: Vector | None) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        if self._is_over:
            raise gymnasium.error.ResetNeeded("no episode is under way; call reset")
        outcome = self._worker.call("step", {0: number_of(action)})[0]
        self._is_over = outcome.terminated or outcome.truncated
        return (*outcome,)
