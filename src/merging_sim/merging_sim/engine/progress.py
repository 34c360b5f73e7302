"""Tell a finished run from one that never will be."""

from cav_controller.config.errors import RunError

from ..inputs import limits
from .world import ADMITTED_SO_FAR, DEPARTED, STEP, World, next_to_appear, on_road

_LEAST_MOVE = 0.01  # m
_FEEBLE_WEIGHT = 1e-3  # of the tracking row


class Progress:
    """Watches a world. Call `check` now and then."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._departed, self._x, self._time = -1, 0.0, 0.0
        self.steps = 0

    @property
    def departed(self) -> int:
        return int(self._world.counters[DEPARTED])

    @property
    def admitted(self) -> int:
        return int(self._world.counters[ADMITTED_SO_FAR])

    @property
    def first_unfinished(self) -> int:
        """The lowest number among the vehicles that are on the road or still to come."""
        present = self._world.cars["vehicle"][self._world.lineup[: min(on_road(self._world), 1)]]
        return int(present.min(initial=next_to_appear(self._world)))

    @property
    def finished(self) -> bool:
        return self.departed == len(self._world.arrivals)

    def check(self, new_steps: int) -> None:
        """Raise `RunError` if the run has hit a limit or come to a standstill."""
        world, present = self._world, on_road(self._world)
        self.steps += new_steps
        if self.steps > limits.VEHICLE_STEPS:
            raise RunError(f"stopped at the limit of {limits.VEHICLE_STEPS:.2g} vehicle-steps")
        if present >= limits.VEHICLES_AT_ONCE - 1:
            raise RunError(
                f"stopped at the limit of {limits.VEHICLES_AT_ONCE} vehicles on the road at once;"
                " lower the rates or choose a stricter traffic.entry"
            )
        # In a chosen order, any vehicle may be the one that the others wait for.
        watched = world.cars[world.lineup[: present if world.p.law.is_planned else 1]]
        x, time = watched["x"].sum(), world.counters[STEP] * world.p.dt
        if not present or self.departed != self._departed or x > self._x + _LEAST_MOVE:
            self._departed, self._x, self._time = self.departed, x, time
        elif time - self._time > limits.STANDSTILL:
            cause = "its controller sends no command, or a constraint holds it"
            if world.p.beta == 0 or world.p.clf_weight < _FEEBLE_WEIGHT:
                cause = "raise control.alpha and control.clf_weight, so that it moves off"
            elif world.p.trigger and not world.p.trigger_guard:
                cause = "set control.trigger_guard to true"
            vehicle, x = watched[["vehicle", "x"]][0].tolist()
            raise RunError(
                f"stopped because the run would never end: vehicle {vehicle} has stood at"
                f" x = {x:.1f} m for over {limits.STANDSTILL:g} s; {cause}"
            )
