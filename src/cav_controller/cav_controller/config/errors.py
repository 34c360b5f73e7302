"""The errors that are reported in one line, without a traceback, and the exit codes."""

import os

FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130


class InputError(ValueError):
    """The user's input is wrong. The message names the key or place, and what is legal."""


class RunError(RuntimeError):
    """A job with legal input could not be finished. The message says why."""


EXPECTED = (InputError, RunError, OSError)


def explain(error: Exception) -> tuple[str, int]:
    """Return the line to print for one of the `EXPECTED` errors, and the exit code."""
    text = str(error)
    if isinstance(error, OSError) and error.errno:
        text = f"{error.filename or 'cannot write'}: {os.strerror(error.errno)}"
    return " ".join(text.splitlines()), BAD_INPUT if isinstance(error, InputError) else FAILED
