"""Call the user's policy and constraints. If they fail, their vehicle brakes for that step."""

import inspect
import math
import os
from collections.abc import Callable, Sequence
from typing import Any

from ..config.errors import InputError
from ..law.model import Interval, Parameters, Row, Situation
from ..law.rows import CUSTOM_ROW, control_limits, narrow
from ..law.vehicle import Policy
from .deadline import Late, call_within
from .loading import label, load, source_of, where_raised
from .observation import observation

PATIENCE = 1.0  # s that a call may take when the run is not in real time
FAILED = -math.inf  # what stands for the result of a call that failed
_TIME_TO_START = 10.0  # s for making a class's instance
_FAULTS_KEPT = 10


def _number(value: Any) -> float:
    """Return a policy's result as a float. Learned policies give an array of one number."""
    if isinstance(value, str | bytes | bool):
        raise TypeError
    number = float(value.item() if hasattr(value, "item") else value)
    if not math.isfinite(number):
        raise ValueError
    return number


def _row(value: Any) -> Row | None:
    if value is None:
        return None
    row = Row(*map(float, value))
    if any(map(math.isnan, row)):
        raise ValueError
    return row


class UserCode:
    """A policy and constraints, each an object or its name. `faults` says where they failed."""

    def __init__(self, policy: Any = None, constraints: Sequence[Any] = ()) -> None:
        self.policy: Any = None
        self.policy_label = ""
        if policy not in (None, ""):
            self.policy, self.policy_label = self._loaded(policy, "policy")
        loaded = [self._loaded(one, "constraint") for one in constraints]
        self.constraints = [code for code, _ in loaded]
        self.constraints_label = ", ".join(name for _, name in loaded)
        self.faults: dict[str, str] = {}

    @staticmethod
    def _loaded(given: Any, what: str) -> tuple[Any, str]:
        text = given if isinstance(given, str) else None
        code = load(text, what) if text else given
        if not (callable(code) or hasattr(code, "predict")):
            raise InputError(f"{what} must be a function or a class; got {text or given!r:.200}")
        return code, label(code, text)

    def __bool__(self) -> bool:
        return self.policy is not None or bool(self.constraints)

    def for_vehicle(self, p: Parameters, vehicle: int, seconds: float) -> Policy:
        """Return the policy and constraints of one vehicle. Each call may take `seconds`."""
        policy = None
        if self.policy is not None:
            policy = _Guarded(self, self.policy, vehicle, seconds, _number)
        constraints = [_Guarded(self, one, vehicle, seconds, _row) for one in self.constraints]
        # A trained model knows nothing past the merging point, where its episodes ended.
        end = p.length if hasattr(self.policy, "predict") else math.inf

        def call(now: Situation) -> tuple[float, Interval]:
            allowed = control_limits(p)
            for constraint in constraints:
                if row := constraint(now):
                    allowed = narrow(
                        allowed, Row(1.0, p.u_min) if row == FAILED else row, CUSTOM_ROW
                    )
            return policy(now) if policy and now.x < end else math.nan, allowed

        return call


class _Guarded:
    """One policy or constraint for one vehicle, guarded against errors and against hanging."""

    def __init__(
        self, owner: UserCode, code: Any, vehicle: int, seconds: float, read: Callable[[Any], Any]
    ) -> None:
        self._faults, self._code, self._vehicle = owner.faults, code, vehicle
        self._seconds, self._read = seconds, read
        self._call: Any = None
        self._pause = self._steps_to_skip = 0

    def _start(self) -> Any:
        code = self._code() if inspect.isclass(self._code) else self._code
        if hasattr(code, "predict"):  # The models of Stable-Baselines3 are called so.
            return lambda now: code.predict(observation(now), deterministic=True)[0]
        return code

    def __call__(self, now: Situation) -> Any:
        if self._steps_to_skip:
            self._steps_to_skip -= 1
            return FAILED
        try:
            self._call = self._call or call_within(_TIME_TO_START, self._start)
            value = call_within(self._seconds, self._call, now)
        except Late as late:
            # Code that hangs would take this long at every step, and hold up the other vehicles.
            self._steps_to_skip, self._pause = self._pause, 4 * self._pause + 1
            return self._fail(now, f"took over {self._seconds:.3g} s", late)
        except (Exception, SystemExit) as error:
            return self._fail(now, f"raised {error!r:.200}", error)
        self._pause = 0
        try:
            return self._read(value)
        except Exception:
            return self._fail(now, f"returned {value!r:.60}", None)

    def _fail(self, now: Situation, what: str, error: BaseException | None) -> float:
        if len(self._faults) < _FAULTS_KEPT:
            file, line = source_of(self._code)
            place = (
                where_raised(error, file, line)
                if error
                else f"{os.path.basename(file)}, line {line}"
            )
            text = f"{place} {what}, first for vehicle {self._vehicle} at t = {now.time:.1f} s"
            self._faults.setdefault(f"{place} {what.split()[0]}", text)
        return FAILED
