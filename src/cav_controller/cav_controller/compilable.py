"""Marks the functions that the in-process engine may compile.

A marked function stays plain Python, so nodes never import the compiler. It may use floats,
integers, tuples, NumPy arrays and records that it is given, and other marked functions. It avoids
`**` and never divides by zero, so that compiled and plain code give the same bits.

The compiler turns each `p.law.NAME` and `p.uses.NAME` into its value first. A branch that this
rules out is never compiled, and so costs a run nothing. It also spells out `_replace` on a
parameter whose type is a named tuple.
"""

from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

COMPILABLE: list[Callable[..., Any]] = []


def compilable(function: Function) -> Function:
    """Allow compiled code to call `function`."""
    COMPILABLE.append(function)
    return function
