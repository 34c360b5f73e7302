"""The controller as a library, and the choice of solver."""

import math
from collections.abc import Callable, Sequence
from importlib.util import find_spec

from .config.errors import InputError
from .config.settings import Settings
from .law.memory import write_report
from .law.model import (
    NOBODY,
    Decision,
    Measurement,
    Neighbour,
    Row,
    Situation,
)
from .law.ordered.memory import OrderedMemory, start_memory
from .law.ordered.vehicle import vehicle_step
from .law.qp import Solver, solve_exactly
from .records import plain_record
from .road.map import MAIN
from .user_code.policy import PATIENCE, UserCode

Constraint = Callable[[Situation], Row | None]


def resolve_solver(name: str, in_graph: bool) -> str:
    """Return the solver that `control.solver` stands for here."""
    has_osqp = find_spec("osqp") is not None
    if name == "osqp" and not has_osqp:
        raise InputError("control.solver must be exact or auto here; for osqp: pip install osqp")
    if name == "auto":
        return "osqp" if in_graph and has_osqp else "exact"
    return name


def new_solver(name: str) -> Solver:
    """Return the solver `exact`, or a workspace of `osqp`."""
    if name != "osqp":
        return solve_exactly
    from .law.osqp_solver import OsqpSolver

    return OsqpSolver()


def strict(constraint: Constraint) -> Constraint:
    """Return a constraint of a Python caller, which raises to that caller if it gives NaN."""

    def checked(now: Situation) -> Row | None:
        row = constraint(now)
        if row is not None and any(map(math.isnan, row)):
            raise InputError(f"a custom constraint gave {row} at t = {now.time:g} s")
        return row

    return checked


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
        p = settings.parameters
        self._p = p._replace(uses=p.uses._replace(link=False))
        self._entry = entry_time, entry_speed
        self._solve = new_solver(resolve_solver(settings.control.solver, in_graph=False))
        code, rows = UserCode(), [strict(one) for one in constraints]
        code.road = settings.road.map
        self._constraints = code.for_vehicle(p, 0, MAIN, PATIENCE, rows) if rows else None
        self._memory = plain_record(OrderedMemory)
        start_memory(p, self._memory, True)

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
        memory, own = self._memory, Measurement(time, x, v, True, *self._entry)
        write_report(memory["ahead"], ahead or NOBODY)
        write_report(memory["merging"], merging or NOBODY)
        return vehicle_step(self._p, memory, (), own, time, self._constraints, self._solve).decision
