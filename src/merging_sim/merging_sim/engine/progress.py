"""Tell a finished run from one that never will be."""

from collections.abc import Collection

from cav_controller.config.errors import RunError
from cav_controller.law.model import Parameters

from ..inputs import limits
from .plant import APPEARED, DEPARTED, NEXT, STEP, Plant, on_road

_LEAST_MOVE = 0.01  # m
_FEEBLE_WEIGHT = 1e-3  # A tracking weight below this may fail to move a vehicle off.


class Progress:
    """Watches a plant. Call `check` now and then."""

    def __init__(self, p: Parameters, plant: Plant) -> None:
        self._p, self._state, self._count = p, plant.state, len(plant.arrivals)
        self._departed, self._x, self._time = -1, 0.0, 0.0
        self.steps = 0

    @property
    def departed(self) -> int:
        return int(self._state.counters[DEPARTED])

    @property
    def admitted(self) -> int:
        return int(self._state.counters[APPEARED])

    @property
    def first_unfinished(self) -> int:
        """The lowest number among the vehicles that are on the road or still to come."""
        present = self._state.vehicles["vehicle"][
            self._state.lineup[: min(on_road(self._state), 1)]
        ]
        return int(present.min(initial=self._state.counters[NEXT]))

    @property
    def finished(self) -> bool:
        return self.departed == self._count

    def check(self, new_steps: int, faults: Collection[str] = ()) -> None:
        """Raise `RunError` if the run has hit a limit or come to a standstill.

        `faults` are those of the user's code. They make vehicles brake, so the error names them.
        """
        failed = f"your code failed: {'; '.join(faults)}" if faults else ""
        p, state, present = self._p, self._state, on_road(self._state)
        self.steps += new_steps
        if self.steps > limits.VEHICLE_STEPS:
            raise RunError(
                f"stopped at the limit of {limits.VEHICLE_STEPS:.2g} vehicle-steps"
                + (failed and f"; {failed}")
            )
        if present >= limits.VEHICLES_AT_ONCE - 1:
            raise RunError(
                f"stopped at the limit of {limits.VEHICLES_AT_ONCE} vehicles on the road at once; "
                + (failed or "lower the rates or choose a stricter traffic.entry")
            )
        # In a chosen order, any vehicle may be the one that the others wait for.
        watched = state.vehicles[state.lineup[: present if p.law.is_planned else 1]]
        x, time = watched["x"].sum(), state.counters[STEP] * p.dt
        if not present or self.departed != self._departed or x > self._x + _LEAST_MOVE:
            self._departed, self._x, self._time = self.departed, x, time
        elif time - self._time > limits.STANDSTILL:
            cause = "its controller sends no command, or a constraint holds it"
            if p.beta == 0 or p.clf_weight < _FEEBLE_WEIGHT:
                cause = "raise control.alpha and control.clf_weight, so that it moves off"
            vehicle, x = watched[["vehicle", "x"]][0].tolist()
            raise RunError(
                f"stopped because the run would never end: vehicle {vehicle} has stood at"
                f" x = {x:.1f} m for over {limits.STANDSTILL:g} s; {failed or cause}"
            )
