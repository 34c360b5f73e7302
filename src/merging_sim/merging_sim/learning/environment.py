"""Gymnasium: drive one vehicle over the ideal road among ours, for the paper's cost."""

import math
from typing import Any

import gymnasium
import numpy as np

from cav_controller import InputError, observation
from cav_controller.law.ordered.reference import least_cost
from cav_controller.user_code.observation import SIGHT

from ..inputs.trial import Trial
from ..results.rows import VIOLATION
from .camera import Camera
from .common import PERIOD, Source, Vector, draw_seed, number_of, scenario_of, steps_in
from .episode import Episode

_LONGEST = 10  # An episode is cut off after about this many times the time of a free trip.


class MergeEnv(gymnasium.Env[Vector, Vector]):
    """An action is an acceleration in m/s², which is held for `period`.

    The reward is −(β·time + ½∫u²). An episode ends at the merging point, or when the agent breaks
    the safe gap, which costs more than any trip. One that is cut off pays nothing for the rest of
    its way, since a learner adds its own estimate of that.
    """

    metadata: dict[str, Any] = {"render_modes": ["rgb_array"], "render_fps": 2}  # noqa: RUF012

    def __init__(
        self,
        scenario: Source = "default",
        shield: bool | None = None,
        period: float = PERIOD.default,
        render_mode: str | None = None,
    ) -> None:
        scenario = scenario_of(scenario, shield, False)
        if scenario.plant.model != "exact":
            raise InputError("plant.model must be exact in the environment")
        self._trial = Trial(scenario)
        self._p = p = self._trial.settings.parameters
        self._steps = steps_in(period, p.dt)
        whole = p._replace(length=p.approach + p.length)
        self._time_limit = _LONGEST * max(
            least_cost(whole, 0.0) / p.beta / 2, whole.length / p.v_max
        )
        self._penalty = self._time_limit * (
            p.beta + 0.5 * max(p.u_max, -p.brake) ** 2
        ) + least_cost(whole, 0.0)
        self.render_mode = render_mode
        self.metadata = self.metadata | {"render_fps": max(1, round(1 / (self._steps * p.dt)))}
        self.action_space = gymnasium.spaces.Box(p.u_min, p.u_max, (1,), np.float32)
        fastest = (
            2 * p.v_max + (p.u_max * self._time_limit if p.v_top > p.v_max else 0.0) + p.speed_error
        )
        reach = p.approach + p.length + p.position_error + fastest * self._steps * p.dt
        bounds = np.array([reach, fastest, SIGHT, fastest, SIGHT, fastest], np.float32)
        self.observation_space = gymnasium.spaces.Box(-bounds, bounds)
        self._camera = Camera(scenario.road.map)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Vector, dict[str, Any]]:
        super().reset(seed=seed)
        road = (options or {}).get("road")
        self._episode, self._paid = Episode(self._trial, draw_seed(self.np_random), road), 0.0
        return observation(self._episode.situation()), {}

    def step(self, action: Vector | None) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        episode, entry, p = self._episode, self._episode.entry, self._p
        episode.drive(number_of(action), self._steps)
        now, has_merged = episode.situation(), not math.isnan(entry["merged"])
        elapsed = (entry["merged"] if has_merged else now.time) - entry["appeared"]
        cost = float(p.beta * elapsed + entry["energy"])
        margin = float(min(entry["min_rear_margin"], entry["min_merge_margin"]))
        is_unsafe = margin < VIOLATION
        is_cut_off = bool(elapsed >= self._time_limit) and not (has_merged or is_unsafe)
        owed = cost + (self._penalty if is_unsafe else 0.0)
        reward, self._paid = self._paid - owed, owed
        info = {
            "cost": cost,
            "least_margin": margin,
            "merged": has_merged,
            "seconds": float(elapsed),
        }
        return observation(now), reward, has_merged or is_unsafe, is_cut_off, info

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        episode = self._episode
        caption = f"cost so far: {self._paid:.1f}"
        return self._camera.frame(episode.last_step(), [episode.vehicle], caption)
