"""Stop a call that takes too long."""

import gc
import signal
import threading
import time
from collections.abc import Callable
from typing import Any


class Late(BaseException):
    """The call took too long. This is no `Exception`, which the user's code might catch."""


def _interrupt(*_: object) -> None:
    raise Late


def call_within(seconds: float, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call `function`, and raise `Late` if it takes longer than `seconds`.

    On the main thread the call is interrupted. On any other, it first runs to its end.
    """
    # A garbage collection goes through the whole program's objects, and can take seconds. That is
    # not the function's doing, so it is put off until after the call.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        return _timed(seconds, function, *arguments)
    finally:
        if was_collecting:
            gc.enable()


def _timed(seconds: float, function: Callable[..., Any], *arguments: Any) -> Any:
    started = time.monotonic()
    if threading.current_thread() is not threading.main_thread():
        result = function(*arguments)
    else:
        handler = signal.signal(signal.SIGALRM, _interrupt)
        try:
            signal.setitimer(signal.ITIMER_REAL, seconds, max(seconds, 0.1))
            result = function(*arguments)
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, handler)
    if time.monotonic() - started > seconds:
        raise Late
    return result
