"""What the two environments of an on-ramp share: their arguments, spaces and picture."""

from typing import Any

import gymnasium
import numpy as np

from cav_controller.user_code.lane_observation import BOUNDS

from .camera import Camera
from .common import Source, scenario_of
from .onramp_worker import Worker


def observation_space() -> gymnasium.Space[Any]:
    return gymnasium.spaces.Box(-BOUNDS, BOUNDS)


def action_space() -> gymnasium.Space[Any]:
    return gymnasium.spaces.Box(-1.0, 1.0, (1,), np.float32)


class OnRampBase:
    """`automated` replaces the scenario's share of automated vehicles, unless it is None."""

    metadata: dict[str, Any] = {"render_modes": ["rgb_array"], "render_fps": 2}  # noqa: RUF012

    def __init__(
        self,
        source: Source,
        automated: float | None,
        shield: bool | None,
        period: float,
        render_mode: str | None,
    ) -> None:
        scenario = scenario_of(source, shield, True)
        if automated is not None:
            keys = {"traffic.automated": automated, "traffic.automated_types": None}
            scenario = scenario.changed(keys)
        self._worker, self.render_mode = Worker(scenario, period), render_mode
        self.metadata = self.metadata | {"render_fps": max(1, round(1 / self._worker.period))}
        self._camera = Camera(self._worker.agreed.road.map)

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        rows, agents = self._worker.call("look")
        return self._camera.frame(rows, agents, f"t = {rows['t'].max(initial=0):.1f} s")

    def close(self) -> None:
        self._worker.close()
