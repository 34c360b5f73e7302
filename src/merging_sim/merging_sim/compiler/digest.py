"""Tell whether two versions of the `compilable` code would give the same machine code."""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from enum import Enum
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from cav_controller.compilable import COMPILABLE


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _used_by(function: Callable[..., Any]) -> Iterator[tuple[str, Any]]:
    """Yield the globals that a function names, and those of the modules that it names."""
    names = list(_names(function.__code__))
    scopes = [function.__globals__]
    scopes += [vars(one) for one in map(scopes[0].get, names) if isinstance(one, ModuleType)]
    yield from ((name, scope[name]) for scope in scopes for name in names if name in scope)
    yield "defaults", function.__defaults__
    if "_replace" in names:  # The compiler spells that out by the fields of a parameter's type.
        yield from function.__annotations__.items()


def _described(value: Any) -> str:
    if isinstance(value, type) and issubclass(value, Enum):
        return repr(list(value))
    if isinstance(value, type) and hasattr(value, "_fields"):
        return repr((value._fields, value._field_defaults))  # type: ignore[attr-defined]
    return str(getattr(value, "__name__", None) or repr(value))


def called_by(root: Callable[..., Any]) -> list[Callable[..., Any]]:
    """Return `root`, followed by every compilable function that it can call."""
    functions = [root]
    for function in functions:
        for _, value in _used_by(function):
            if inspect.isfunction(value) and value in COMPILABLE and value not in functions:
                functions.append(value)
    return functions


def compiled_digest(root: Callable[..., Any]) -> str:
    """Hash the source of all that `root` can call, and the value of each constant in it.

    Constants count by value, as they may be worked out from those of any other module.
    """
    digest, functions = hashlib.sha256(), called_by(root)
    for function in functions:
        for name, value in _used_by(function):
            digest.update(f"{name}={_described(value)};".encode())
    for file in dict.fromkeys(map(inspect.getfile, functions)):
        digest.update(Path(file).read_bytes())
    return digest.hexdigest()
