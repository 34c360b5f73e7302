"""Call the user's policy and constraints. If they fail, their vehicle brakes for that step."""

import inspect
import math
import os
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from ..config.errors import InputError
from ..law.model import Interval, Parameters, Row, Situation
from ..law.rows import CUSTOM_ROW, control_limits, narrow
from ..law.step import Policy
from ..records import Records
from .deadline import Late, call_within
from .guard import Guard
from .loading import label, load, source_of, where_raised
from .observation import ask_model
from .situation import PolicySituation, as_number

PATIENCE = 1.0  # s that a call may take when the run is not in real time
FAILED = -math.inf  # what stands for the result of a call that failed
_TIME_TO_START = 10.0  # s for making a class's instance
_FAULTS_KEPT = 10


def _row(value: Any) -> Row | None:
    if value is None:
        return None
    row = Row(*map(float, value))
    if any(map(math.isnan, row)):
        raise ValueError
    return row


class _Loaded(NamedTuple):
    """A policy or a constraint."""

    code: Any
    guard: Guard
    label: str
    source: tuple[str, int]  # the file and line of its definition


def _loaded(given: Any, what: str) -> _Loaded:
    text = given if isinstance(given, str) else None
    code, guard = load(text, what) if text else (given, Guard())
    # Even asking an object for an attribute may run the user's code.
    facts, error = guard.run(lambda: (label(code, text), source_of(code), hasattr(code, "predict")))
    if error is not None:
        name = text or guard.shown(given)
        raise InputError(f"{what} {name} cannot be loaded: {guard.shown(error)}")
    name, source, is_model = facts
    if not (callable(code) or is_model):
        raise InputError(f"{what} must be a function or a class; got {guard.shown(given)}")
    return _Loaded(code, guard, name, source)


class UserCode:
    """A policy and constraints, each an object or its name. `faults` says where they failed.

    Its owner may replace `ask_model`, and keeps the `traffic` that is passed to that up to date.
    """

    def __init__(self, policy: Any = None, constraints: Sequence[Any] = ()) -> None:
        is_unset = policy is None or (isinstance(policy, str) and not policy)
        self.policy = None if is_unset else _loaded(policy, "policy")
        self.policy_label = self.policy.label if self.policy else ""
        self.constraints = [_loaded(one, "constraint") for one in constraints]
        self.constraints_label = ", ".join(one.label for one in self.constraints)
        self.faults: dict[str, str] = {}
        self.on_fault: Callable[[str], None] = lambda fault: None  # It hears of each at once.
        self.traffic: Records[Any] = ()
        self.ask_model: Callable[..., Any] = ask_model

    def __bool__(self) -> bool:
        return self.policy is not None or bool(self.constraints)

    def for_vehicle(self, p: Parameters, vehicle: int, road: int, seconds: float) -> Policy:
        """Return the policy and constraints of one vehicle. Each call may take `seconds`."""
        policy = None
        if self.policy is not None:
            policy = _Guarded(self, self.policy, vehicle, seconds, as_number)
        constraints = [_Guarded(self, one, vehicle, seconds, _row) for one in self.constraints]

        def call(
            now: Situation, own: Parameters, nominal: Callable[[], float]
        ) -> tuple[float, Interval]:
            allowed = control_limits(p)
            for constraint in constraints:
                if row := constraint(now):
                    allowed = narrow(
                        allowed, Row(1.0, p.u_min) if row == FAILED else row, CUSTOM_ROW
                    )
            if policy is None:
                return math.nan, allowed
            ask = partial(self.ask_model, own, vehicle, self.traffic)
            fuller = PolicySituation.of(now, road, nominal, ask)
            wish = policy(fuller)
            return math.nan if fuller.leaves_to_the_law(wish) else wish, allowed

        return call


class _Guarded:
    """One policy or constraint for one vehicle, guarded against errors and against hanging."""

    def __init__(
        self,
        owner: UserCode,
        loaded: _Loaded,
        vehicle: int,
        seconds: float,
        read: Callable[[Any], Any],
    ) -> None:
        self._faults, self._loaded, self._vehicle = owner.faults, loaded, vehicle
        self._seconds, self._read, self._on_fault = seconds, read, owner.on_fault
        self._call: Any = None
        self._pause = self._steps_to_skip = 0

    def _start(self) -> Any:
        code = self._loaded.code() if inspect.isclass(self._loaded.code) else self._loaded.code
        if hasattr(code, "predict"):
            return lambda now: now.wish_of(code)
        return code

    def _ask(self, now: Situation) -> tuple[Any, Any]:
        """Return what the code returned, and what that is read as."""
        if self._call is None:
            self._call = call_within(_TIME_TO_START, self._start)
        value = call_within(self._seconds, self._call, now)
        try:
            return value, self._read(value)
        except Exception:
            return value, FAILED

    def __call__(self, now: Situation) -> Any:
        if self._steps_to_skip:
            self._steps_to_skip -= 1
            return FAILED
        guard = self._loaded.guard
        answer, error = guard.run(self._ask, now)
        if isinstance(error, Late):
            # Code that hangs would take this long at every step, and hold up the other vehicles.
            self._steps_to_skip, self._pause = self._pause, 4 * self._pause + 1
            return self._fail(now, "took", lambda: f"over {self._seconds:.3g} s", error)
        if error is not None:
            return self._fail(now, "raised", lambda: guard.shown(error), error)
        self._pause, (value, result) = 0, answer
        if result is FAILED:
            hint = " (is its `return` missing?)" if value is None else ""
            return self._fail(now, "returned", lambda: f"{guard.shown(value):.60}{hint}", None)
        return result

    def _fail(
        self, now: Situation, verb: str, what: Callable[[], str], error: BaseException | None
    ) -> float:
        """Note the first fault of each kind at each place. `what` is called only for that one."""
        if len(self._faults) < _FAULTS_KEPT:
            file, line = self._loaded.source
            place = (
                f"{os.path.basename(file)}, line {line}"
                if error is None
                else where_raised(error, file, line)
            )
            if (kind := f"{place} {verb}") not in self._faults:
                when = f"first for vehicle {self._vehicle} at t = {now.time:.1f} s"
                self._faults[kind] = f"{kind} {what()}, {when}"
                self._on_fault(self._faults[kind])
        return FAILED
