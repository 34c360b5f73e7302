"""Drive one vehicle through the merge among ours, for the paper's cost."""

import math
import os
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from cav_controller import InputError, observation
from cav_controller.config.declarations import Declaration, Number
from cav_controller.law.reference import least_cost
from cav_controller.user_code.observation import SIGHT

from ..inputs.scenario import Scenario
from ..inputs.scenario_file import load_scenario
from ..inputs.trial import Trial
from ..results.tables import VIOLATION
from .episode import Episode

Vector = NDArray[np.float32]
_PERIOD = Declaration(0.5, Number(0, 1000, "(]"), "s", "")
_LONGEST = 10  # An episode is cut off after about this many times the time of a free trip.


class MergeEnv(gymnasium.Env[Vector, Vector]):
    """An action is an acceleration in m/s², which is held for `period`.

    The reward is −(β·time + ½∫u²). An episode ends at the merging point, or when the agent breaks
    the safe gap, which costs more than any trip. One that is cut off pays for the distance left.
    """

    metadata: dict[str, Any] = {"render_modes": ["rgb_array"], "render_fps": 2}  # noqa: RUF012

    def __init__(
        self,
        scenario: Scenario | str | os.PathLike[str] = "default",
        shield: bool | None = None,
        period: float = _PERIOD.default,
        render_mode: str | None = None,
    ) -> None:
        scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
        keys = {} if shield is None else {"control.shield": shield}
        self._trial = Trial(scenario.changed(keys | {"control.solver": "exact"}))
        self._p = p = self._trial.settings.parameters
        if p.beta == 0:
            raise InputError("control.alpha must be above 0, or standing still would cost nothing")
        if scenario.plant.model != "exact":
            raise InputError("plant.model must be exact in the environment")
        self._steps = max(1, round(_PERIOD.check("period", period) / p.dt))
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
        fastest = 2 * p.v_max + p.u_max * self._time_limit * (p.v_top > p.v_max) + p.speed_error
        reach = p.approach + p.length + p.position_error + fastest * self._steps * p.dt
        bounds = np.array([reach, fastest, SIGHT, fastest, SIGHT, fastest], np.float32)
        self.observation_space = gymnasium.spaces.Box(-bounds, bounds)
        self._picture: Any = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Vector, dict[str, Any]]:
        super().reset(seed=seed)
        self._episode, self._paid = Episode(self._trial, int(self.np_random.integers(2**31))), 0.0
        return observation(self._episode.situation()), {}

    def step(self, action: Vector) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        episode, entry, p = self._episode, self._episode.entry, self._p
        if not math.isfinite(wish := np.asarray(action, float).item()):
            raise InputError(f"an action must be a finite acceleration; got {wish}")
        episode.drive(wish, self._steps)
        now, has_merged = episode.situation(), not math.isnan(entry["merged"])
        elapsed = (entry["merged"] if has_merged else now.time) - entry["appeared"]
        cost = float(p.beta * elapsed + entry["energy"])
        margin = float(min(entry["min_rear_margin"], entry["min_merge_margin"]))
        is_unsafe = margin < VIOLATION
        is_cut_off = bool(elapsed >= self._time_limit) and not (has_merged or is_unsafe)
        owed = cost + self._penalty * is_unsafe
        if is_cut_off:
            owed += least_cost(p._replace(length=max(p.length - now.x, 1e-6)), max(now.v, 0.0))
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
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        from ..views.road_picture import RoadPicture
        from ..views.scene import cars_in_rows

        road, episode = self._trial.scenario.road, self._episode
        if self._picture is None:
            figure = Figure(figsize=(8, 2.24), dpi=100)
            figure.subplots_adjust(0.01, 0.01, 0.99, 0.87)
            self._canvas: Any = FigureCanvasAgg(figure)
            self._picture = RoadPicture(figure.subplots(), road)
        cars = [
            car._replace(label="agent" * (car.vehicle == episode.vehicle))
            for car in cars_in_rows(road, episode.last_step(), {})
        ]
        self._picture.show(cars, f"cost so far: {self._paid:.1f}")
        self._canvas.draw()
        return np.array(self._canvas.buffer_rgba())[..., :3]
