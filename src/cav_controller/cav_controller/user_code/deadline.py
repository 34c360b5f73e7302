"""Stop a call that takes too long."""

import signal
import threading
import time
from collections.abc import Callable
from typing import Any


class Late(BaseException):
    """No `Exception`, or the code that is being stopped might catch it."""


def _interrupt(*_: object) -> None:
    raise Late


def call_within(seconds: float, function: Callable[..., Any], *arguments: Any) -> Any:
    """Raise `Late` from inside the call. Off the main thread, that can be only once it returns."""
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
