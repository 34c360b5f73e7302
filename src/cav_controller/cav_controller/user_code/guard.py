"""Run the user's code so that neither its exceptions nor its working folder reach ours."""

import contextlib
import os
import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any

from .deadline import call_within

_TIME_TO_SHOW = 1.0  # s


def _working_folder() -> str | None:
    try:
        return os.getcwd()
    except OSError:  # The folder has been deleted.
        return None


@contextlib.contextmanager
def _passing_on_ctrl_c() -> Iterator[None]:
    """Raise what a real Ctrl-C raised in the block, even if the block has caught it."""
    handler, raised = signal.getsignal(signal.SIGINT), list[BaseException]()
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return

    def note(number: int, frame: Any) -> None:
        try:
            handler(number, frame)
        except BaseException as error:
            raised.append(error)
            raise

    try:
        signal.signal(signal.SIGINT, note)
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
    if raised:
        raise raised[0]


class Guard:
    """Runs one piece of the user's code. If that changes the working folder, only it sees that."""

    def __init__(self) -> None:
        self._folder: str | None = None

    def run(self, function: Callable[..., Any], *arguments: Any) -> tuple[Any, Any]:
        """Return the result and None, or else None and the exception."""
        ours = _working_folder()
        with _passing_on_ctrl_c():
            try:
                if self._folder:
                    with contextlib.suppress(OSError):
                        os.chdir(self._folder)
                return function(*arguments), None
            except BaseException as error:
                return None, error
            finally:
                theirs = _working_folder()
                self._folder = None if theirs == ours else theirs
                if ours and theirs != ours:
                    os.chdir(ours)

    def shown(self, value: Any) -> str:
        """Return the value's repr as one printable line. A repr is the user's code too."""
        text, error = self.run(call_within, _TIME_TO_SHOW, repr, value)
        if error is not None:
            return type(value).__name__
        return "".join(one if one.isprintable() else " " for one in text[:200])
