"""Call one piece of the user's code, guarded against errors and against hanging."""

import inspect
import math
import os
from collections.abc import Callable
from typing import Any, NamedTuple

from ..config.errors import InputError
from .deadline import Late, call_within
from .guard import Guard
from .loading import label, load, source_of, where_raised

FAILED = -math.inf  # what stands for the result of a call that failed
_TIME_TO_START = 10.0  # s for making a class's instance
_FAULTS_KEPT = 10


class UnreadableError(Exception):
    """Its text says what is wrong with a result."""


class Loaded(NamedTuple):
    """A policy, a constraint or a coordinator."""

    code: Any
    guard: Guard
    label: str
    source: tuple[str, int]  # the file and line of its definition


def loaded(given: Any, what: str) -> Loaded:
    text = given if isinstance(given, str) else None
    code, guard = load(text, what) if text else (given, Guard())
    # Even asking an object for an attribute may run the user's code.
    facts, error = guard.run(lambda: (label(code, text), source_of(code), hasattr(code, "predict")))
    if error is not None:
        name = text or guard.shown(given)
        raise InputError(f"{what} {name} cannot be loaded: {guard.shown(error)}")
    name, source, is_model = facts
    if not (callable(code) or (is_model and what == "policy")):
        raise InputError(f"{what} must be a function or a class; got {guard.shown(given)}")
    return Loaded(code, guard, name, source)


class Faults(dict[str, str]):
    """The first fault of each kind at each place. `tell` hears of each, and of its effect."""

    tell: Callable[[str], None] = staticmethod(lambda text: None)


class Guarded:
    """A function, or a class's own instance, which is called with something that has a `time`.

    `read` takes that and the result, and checks the result. A fault is `whose`, and has `effect`.
    """

    def __init__(
        self,
        faults: Faults,
        code: Loaded,
        seconds: float,
        read: Callable[[Any, Any], Any],
        whose: str,
        effect: str,
    ) -> None:
        self._faults, self._loaded, self._seconds, self._read = faults, code, seconds, read
        self._whose, self._effect = whose, effect
        self._call: Any = None
        self._pause = self._calls_to_skip = 0

    def _start(self) -> Any:
        code = self._loaded.code() if inspect.isclass(self._loaded.code) else self._loaded.code
        if self._whose and hasattr(code, "predict"):
            return lambda now: now.wish_of(code)
        return code

    def _ask(self, now: Any) -> tuple[Any, Any]:
        """Return what the code returned, or why that is of no use, and what it is read as."""
        if self._call is None:
            self._call = call_within(_TIME_TO_START, self._start)
        value = call_within(self._seconds, self._call, now)
        try:
            return value, self._read(now, value)
        except UnreadableError as error:
            return error, FAILED
        except Exception:
            return value, FAILED

    def __call__(self, now: Any) -> Any:
        if self._calls_to_skip:
            self._calls_to_skip -= 1
            return FAILED
        guard = self._loaded.guard
        answer, error = guard.run(self._ask, now)
        if isinstance(error, Late):
            # Code that hangs would take this long at every step, and hold up the other vehicles.
            self._calls_to_skip, self._pause = self._pause, 4 * self._pause + 1
            return self._fail(now, "took", lambda: f"over {self._seconds:.3g} s", error)
        if error is not None:
            return self._fail(now, "raised", lambda: guard.shown(error), error)
        self._pause, (value, result) = 0, answer
        if isinstance(value, UnreadableError):
            return self._fail(now, "returned", lambda: str(value), None)
        if result is FAILED:
            hint = " (is its `return` missing?)" if value is None else ""
            return self._fail(now, "returned", lambda: f"{guard.shown(value):.60}{hint}", None)
        return result

    def _fail(
        self, now: Any, verb: str, what: Callable[[], str], error: BaseException | None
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
                self._faults[kind] = f"{kind} {what()}, first{self._whose} at t = {now.time:.1f} s"
                self._faults.tell(f"{self._faults[kind]}; {self._effect}")
        return FAILED
