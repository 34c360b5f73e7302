"""Tell a finished run from one that never will be."""

from cav_controller.config.errors import RunError

from ..inputs import limits
from .world import END, FIRST, RING, STEP, World

_LEAST_MOVE = 0.01  # m
_FEEBLE_WEIGHT = 1e-3  # of the tracking row


class Progress:
    """Watches a world. Call `check` now and then."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._vehicle, self._x, self._time = -1, 0.0, 0.0
        self.steps = 0

    @property
    def departed(self) -> int:
        return int(self._world.counters[FIRST])

    @property
    def admitted(self) -> int:
        return int(self._world.counters[END])

    @property
    def finished(self) -> bool:
        return self.departed == len(self._world.arrivals)

    def check(self, new_steps: int) -> None:
        """Raise `RunError` if the run has hit a limit or come to a standstill."""
        world, first = self._world, self.departed
        present = world.counters[END] - first
        self.steps += new_steps
        if self.steps > limits.VEHICLE_STEPS:
            raise RunError(f"stopped at the limit of {limits.VEHICLE_STEPS:.2g} vehicle-steps")
        if present >= limits.VEHICLES_AT_ONCE - 1:
            raise RunError(
                f"stopped at the limit of {limits.VEHICLES_AT_ONCE} vehicles on the road at once;"
                " lower the rates or choose a stricter traffic.entry"
            )
        x, time = world.cars[first & RING]["x"], world.counters[STEP] * world.p.dt
        if not present or first != self._vehicle or x > self._x + _LEAST_MOVE:
            self._vehicle, self._x, self._time = first, x, time
        elif time - self._time > limits.STANDSTILL:
            cause = "its controller sends no command, or a constraint holds it"
            if world.p.beta == 0 or world.p.clf_weight < _FEEBLE_WEIGHT:
                cause = "raise control.alpha and control.clf_weight, so that it moves off"
            elif world.p.trigger and not world.p.trigger_guard:
                cause = "set control.trigger_guard to true"
            raise RunError(
                f"stopped because the run would never end: vehicle {first} has stood at"
                f" x = {x:.1f} m for over {limits.STANDSTILL:g} s; {cause}"
            )
