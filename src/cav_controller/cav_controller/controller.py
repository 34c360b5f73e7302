"""The control law with a chosen solver and the user's own constraints."""

import math
from collections.abc import Callable, Sequence
from importlib.util import find_spec

from .config.errors import InputError
from .config.settings import Settings
from .law.filtering import after_command, ride_for
from .law.model import (
    NO_RIDE,
    NO_VEHICLE,
    NOBODY,
    NOTHING_HELD,
    Decision,
    Held,
    Neighbour,
    Parameters,
    Ride,
    Row,
    Situation,
)
from .law.motion import limits_as_seen
from .law.qp import Solver, solve_exactly
from .law.reference import Reference, optimal_reference
from .law.rows import CUSTOM_ROW, control_limits, narrow
from .law.smooth_step import decide_smoothly
from .law.step import decide

Constraint = Callable[[Situation], Row | None]


def resolve_solver(name: str, in_graph: bool) -> str:
    """Return the solver that `control.solver` stands for here."""
    has_osqp = find_spec("osqp") is not None
    if name == "osqp" and not has_osqp:
        raise InputError("control.solver must be exact or auto here; for osqp: pip install osqp")
    if name == "auto":
        return "osqp" if in_graph and has_osqp else "exact"
    return name


class Law:
    """`decide`, bound to a solver and to custom constraints. It keeps no state."""

    def __init__(self, solver: str, constraints: Sequence[Constraint] = ()) -> None:
        self._constraints = tuple(constraints)
        self._solve: Solver = solve_exactly
        if solver == "osqp":
            from .law.osqp_solver import OsqpSolver

            self._solve = OsqpSolver()

    def __call__(
        self, p: Parameters, reference: Reference, now: Situation, held: Held, ride: Ride
    ) -> Decision:
        others = (other.v for other in (now.ahead, now.merging) if other.vehicle != NO_VEHICLE)
        p, allowed = limits_as_seen(p, now.v, *others), control_limits(p)
        for constraint in self._constraints:
            row = constraint(now)
            if row is None:
                continue
            if any(map(math.isnan, row)):
                raise InputError(f"a custom constraint gave {row} at t = {now.time:g} s")
            allowed = narrow(allowed, row, CUSTOM_ROW)
        if p.max_jerk < math.inf:
            return decide_smoothly(p, reference, now, ride, allowed, self._solve)
        return decide(p, reference, now, held, allowed, self._solve)


class Controller:
    """Drives one vehicle from its entry into the zone (x = 0) onwards.

    Each constraint maps the vehicle's `Situation` to one more `Row` of the QP, or to None.
    """

    def __init__(
        self,
        settings: Settings,
        *,
        entry_time: float,
        entry_speed: float,
        constraints: Sequence[Constraint] = (),
    ) -> None:
        limits = settings.limits
        if not (limits.v_min <= entry_speed <= limits.v_max and math.isfinite(entry_time)):
            raise InputError(
                f"entry_speed must be in [{limits.v_min:g}, {limits.v_max:g}] m/s and entry_time"
                f" finite; got {entry_speed} and {entry_time}"
            )
        self._parameters = settings.parameters
        self._reference = optimal_reference(self._parameters, entry_time, entry_speed)
        self._law = Law(resolve_solver(settings.control.solver, in_graph=False), constraints)
        self._held, self._ride = NOTHING_HELD, NO_RIDE

    def step(
        self,
        time: float,
        x: float,
        v: float,
        *,
        ahead: Neighbour | None = None,
        merging: Neighbour | None = None,
    ) -> Decision:
        """Return the control for [time, time + dt). After that, step again or brake fully.

        `ahead` is the vehicle ahead on the same road. `merging` is the vehicle on the other road
        to cross after. Their states may be older than `time`.
        """
        others = [other for other in (ahead, merging) if other is not None]
        if not all(math.isfinite(value) for values in [(time, x, v), *others] for value in values):
            raise InputError(f"states must be finite; got {(time, x, v, *others)}")
        if any(other.time > time for other in others):
            raise InputError(f"a neighbour's time must not be later than {time:g} s")
        now = Situation(time, x, v, ahead or NOBODY, merging or NOBODY, True, 0.0)
        p = self._parameters
        ride = ride_for(p, self._ride, now)
        decision = self._law(p, self._reference, now, self._held, ride)
        self._held, self._ride = decision.held, after_command(ride, decision.u)
        return decision
