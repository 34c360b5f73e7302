"""Records: named fields that compiled and plain code can both change.

A kind of record is declared as a `TypedDict`. The engine keeps its records in NumPy arrays, which
compiled code needs. Nodes keep theirs as dictionaries of Python numbers, which are faster in plain
Python. The same functions serve both, as both are read by `record["name"]`.
"""

import functools
from collections import defaultdict
from collections.abc import Callable
from typing import Any, Protocol, TypeVar, get_type_hints

import numpy as np
from numpy.typing import NDArray

Kind = TypeVar("Kind")
Item = TypeVar("Item", covariant=True)
Table = NDArray[Any]
# This makes a table of one kind of record. Given a length, it has a ring of so many for each key.
TableMaker = Callable[..., Any]
_NUMBERS = {float: "f8", int: "i8", bool: "?"}


class Records(Protocol[Item]):
    """An array, a list or a dictionary of records."""

    def __getitem__(self, key: int, /) -> Item: ...

    def __len__(self) -> int: ...


@functools.cache
def layout(kind: Any) -> "np.dtype[Any]":
    """Return how a kind of record lies in an array. `Annotated` gives a field another dtype."""
    if kind in _NUMBERS:
        return np.dtype(_NUMBERS[kind])
    if hasattr(kind, "__metadata__"):
        return np.dtype(kind.__metadata__[0])  # type: ignore[no-any-return]
    fields = get_type_hints(kind, include_extras=True)
    return np.dtype([(name, layout(field)) for name, field in fields.items()], align=True)


def _zeros(fields: "np.dtype[Any]") -> Any:
    if not fields.names:
        return np.zeros((), fields).tolist()
    return {name: _zeros(fields[name]) for name in fields.names}


def plain_record(kind: type[Kind]) -> Kind:
    """Return a record of zeros, as a dictionary."""
    record: Kind = _zeros(layout(kind))  # type: ignore[arg-type]
    return record


def arrays(size: int) -> TableMaker:
    """Return a maker of the engine's tables, whose keys are the numbers below `size`."""
    return lambda kind, *ring: np.zeros((size, *ring), layout(kind))


def dictionaries(kind: type, ring: int | None = None) -> Any:
    """Make a node's table, in which any key has a record."""
    if ring is None:
        return defaultdict(lambda: plain_record(kind))
    return defaultdict(lambda: [plain_record(kind) for _ in range(ring)])
