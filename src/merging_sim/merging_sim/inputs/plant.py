"""The `plant` section of a scenario: how the simulated vehicles behave, whatever `limits` says."""

import math
from dataclasses import dataclass
from typing import ClassVar

from cav_controller.config.declarations import Brake, Choice, Number, Section, Text, key
from cav_controller.config.errors import InputError
from cav_controller.config.settings import CRUISE_SPEED, GOVERNOR, MIN_SPEED
from cav_controller.law.model import Parameters

LONGEST_DEAD_TIME = 16  # steps


@dataclass(frozen=True)
class Plant(Section):
    name: ClassVar[str] = "plant"

    model: str = key(
        "exact",
        Choice(("exact", "sumo")),
        "",
        "What moves the vehicles: the exact double integrator, or SUMO.",
    )
    governor: bool | None = key(**vars(GOVERNOR))
    min_speed: float = key(**vars(MIN_SPEED))
    cruise_speed: float | None = key(**vars(CRUISE_SPEED))
    dead_time: float = key(
        0.0,
        Number(0, 60),
        "s",
        "Delay before a command has any effect; it rounds up to whole steps.",
    )
    lag: float = key(0.0, Number(0, 60), "s", "Time constant of the actuator's first-order lag.")
    rolling_resistance: float = key(
        0.0, Number(0, 100), "m/s²", "Constant drag on the acceleration."
    )
    air_resistance: float = key(0.0, Number(0, 100), "1/m", "Drag on the acceleration, times v².")
    fault_share: float = key(
        0.0,
        Number(0, 1),
        "",
        "Share of vehicles that brake to a stop at a random place, and stand for 3 s.",
    )
    fault_brake: float | None = key(
        None, Brake(), "m/s²", "How hard those vehicles brake; `limits.hardest_brake` when unset."
    )
    latency: float = key(
        0.0,
        Number(0, 10),
        "s",
        "How long a command takes to arrive. Lockstep and the learning environments refuse it.",
    )
    network: str | None = key(
        None,
        Text(),
        "",
        "A `.sumocfg` whose network, demand and drivers are the plant. The path is relative to the"
        " scenario file.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.model == "sumo" and self.governor is False:
            raise InputError("plant.governor cannot be false with SUMO, which has one")
        if self.model == "sumo" and self.fault_share:
            raise InputError("plant.fault_share must be 0 with SUMO")

    @property
    def is_ideal(self) -> bool:
        """Whether a vehicle's acceleration equals its command, to within the noise."""
        resistance = self.rolling_resistance or self.air_resistance
        return not (self.dead_time or self.lag or resistance or self.fault_share)

    def dead_steps(self, dt: float) -> int:
        if (steps := math.ceil(self.dead_time / dt - 1e-9)) > LONGEST_DEAD_TIME:
            raise InputError(
                f"plant.dead_time must be in [0, {LONGEST_DEAD_TIME * dt:g}] s"
                f" ({LONGEST_DEAD_TIME} steps); got {self.dead_time:g}"
            )
        return steps

    def check_link(self, p: Parameters) -> None:
        """Refuse a simulated link on which no command can be in time.

        A vehicle decides half-way through a step, for the steps that start within dt and the
        latency that it has been told.
        """
        steps_ahead = math.floor(1.5 + p.latency / p.dt + 1e-6)
        if self.latency > (steps_ahead - 0.5) * p.dt + 1e-6:
            raise InputError(
                f"plant.latency of {self.latency:g} s makes every command too late, so that all"
                f" vehicles would brake to a stand; set control.latency to {self.latency:g} or more"
            )

    def excess(self, p: Parameters) -> float:
        """Return how far the acceleration can exceed the highest command in the response time."""
        settling = p.response - self.dead_steps(p.dt) + 1
        left = 1.0 if settling < 1 else math.exp(-settling * p.dt / self.lag) if self.lag else 0.0
        return max(left * (p.u_max - p.brake) - self.rolling_resistance, 0.0)

    def beyond_bounds(self, p: Parameters) -> list[str]:
        """Return a note for each of the law's assumed bounds that this plant can break."""
        found = []
        if (excess := self.excess(p)) > p.acceleration_error:
            found.append(
                f"the plant can be {excess:.2g} m/s² above its commands of the last"
                " limits.response_time, which noise.acceleration does not cover"
            )
        hardest = p.brake - self.rolling_resistance - self.air_resistance * p.v_max**2
        hardest = min(hardest, self.fault_brake or 0.0) if self.fault_share else hardest
        if hardest < p.hardest_brake:
            found.append(f"the plant can slow at {-hardest:.3g} m/s², beyond limits.hardest_brake")
        return found
