"""Turn FILE.py:NAME or MODULE:NAME into the object that it names."""

import functools
import hashlib
import importlib
import importlib.util
import inspect
import os
import sys
import traceback
from pathlib import Path
from typing import Any

from ..config.errors import InputError
from .guard import Guard

_FORM = "FILE.py:NAME or MODULE:NAME"
_MISSING = object()


def absolute(text: str) -> str:
    """Make the file in FILE.py:NAME absolute, for a process that runs in another folder."""
    source, colon, name = text.rpartition(":")
    return (
        os.path.abspath(os.path.expanduser(source)) + colon + name
        if source.endswith(".py")
        else text
    )


def source_of(code: Any) -> tuple[str, int]:
    """Return the file and line at which a function, a class or an instance is defined."""
    code = code.func if isinstance(code, functools.partial) else code
    defined = code if inspect.isclass(code) or inspect.isroutine(code) else type(code)
    try:
        if inspect.isfunction(defined):
            return defined.__code__.co_filename, defined.__code__.co_firstlineno
        return inspect.getfile(defined), inspect.getsourcelines(defined)[1]
    except (OSError, TypeError):
        return "?", 0


def where_raised(error: BaseException, file: str, line: int = 0) -> str:
    """Name the last line of `file` that the error came through, or else the given one."""
    lines = [at.lineno for at in traceback.extract_tb(error.__traceback__) if at.filename == file]
    if isinstance(error, SyntaxError) and error.filename == file:
        lines.append(error.lineno)
    return f"{os.path.basename(file)}, line {lines[-1] if lines else line}"


@functools.cache
def _run_file(path: str) -> Any:
    name = f"_cavmerge_user_{hashlib.sha256(path.encode()).hexdigest()[:8]}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec and spec.loader
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    sys.path.append(os.path.dirname(path))  # It goes last, so that no file there hides a library.
    spec.loader.exec_module(module)
    return module


@functools.cache
def _guard_of(source: str) -> Guard:
    """A file is run once in a process, so its guard must last as long."""
    return Guard()


def load(text: str, what: str) -> tuple[Any, Guard]:
    """Return the object, and the guard under which to call it."""
    source, _, name = absolute(text).rpartition(":")
    if not (source and name.isidentifier()):
        raise InputError(f"{what} must be {_FORM}; got {text!r}")
    is_file = source.endswith(".py")
    if is_file and not os.path.isfile(source):
        raise InputError(f"{what} must be {_FORM}; {source} does not exist")
    guard, run = _guard_of(source), _run_file if is_file else importlib.import_module
    code, error = guard.run(lambda: getattr(run(source), name, _MISSING))
    if error is not None:
        place = f" at {where_raised(error, source)}" if is_file else ""
        raise InputError(f"{what} {text} cannot be loaded: {guard.shown(error)}{place}")
    if code is _MISSING:
        raise InputError(
            f"{what}: {os.path.basename(source)} has no function or class named {name}"
        )
    return code, guard


def label(code: Any, text: str | None) -> str:
    """Return the code's name as runs store it: without its folder, and with its file's hash."""
    source = absolute(text).rpartition(":")[0] if text else ""
    file = source if source.endswith(".py") else source_of(code)[0]
    name = os.path.basename(text) if text else getattr(code, "__name__", type(code).__name__)
    if not os.path.isfile(file):
        return name
    return f"{name} (sha256 {hashlib.sha256(Path(file).read_bytes()).hexdigest()[:12]})"
