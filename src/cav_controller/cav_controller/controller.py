"""The control law with a chosen solver and the user's own constraints."""

import math
from collections.abc import Callable, Sequence
from importlib.util import find_spec

from .config.errors import InputError
from .config.settings import Settings
from .law.model import (
    NO_VEHICLE,
    NOBODY,
    Context,
    Decision,
    Interval,
    Neighbour,
    Parameters,
    Row,
    Situation,
)
from .law.motion import limits_as_seen
from .law.qp import Solver, solve_exactly
from .law.reference import Reference, optimal_reference
from .law.rows import CUSTOM_ROW, control_limits, narrow
from .law.smooth_step import decide_smoothly
from .law.step import decide
from .memory import Memory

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
    """`decide`, bound to a solver and to custom constraints. It keeps no state.

    A fault in these is the caller's to catch. Those that a user names go through `UserCode`.
    """

    def __init__(self, solver: str, constraints: Sequence[Constraint] = ()) -> None:
        self._constraints = tuple(constraints)
        self._solve: Solver = solve_exactly
        if solver == "osqp":
            from .law.osqp_solver import OsqpSolver

            self._solve = OsqpSolver()

    def _constrained(self, now: Situation, allowed: Interval) -> Interval:
        for constraint in self._constraints:
            row = constraint(now)
            if row is None:
                continue
            if any(map(math.isnan, row)):
                raise InputError(f"a custom constraint gave {row} at t = {now.time:g} s")
            allowed = narrow(allowed, row, CUSTOM_ROW)
        return allowed

    def __call__(
        self,
        p: Parameters,
        reference: Reference,
        now: Situation,
        context: Context,
        allowed: Interval | None = None,
    ) -> Decision:
        others = (other.v for other in (now.ahead, now.merging) if other.vehicle != NO_VEHICLE)
        p = limits_as_seen(p, now.v, *others)
        step = decide_smoothly if p.max_jerk < math.inf else decide
        allowed = self._constrained(now, allowed or control_limits(p))
        return step(p, reference, now, context, allowed, self._solve)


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
        self._memory = Memory(self._parameters)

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
        context = self._memory.context(now)
        decision = self._law(self._parameters, self._reference, now, context)
        self._memory.keep(time, context, decision)
        return decision
