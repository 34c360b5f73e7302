"""Compile the `compilable` functions with Numba, where it is installed."""

import functools
import hashlib
import inspect
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from cav_controller.law.compilable import COMPILABLE

from ..results.audit import audit_rows
from ..results.scoring import Audit
from .loop import run_steps_exactly

# The functions allocate nothing, so reference counting would only slow them down.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}


# Below this many vehicle-steps plain Python has finished before the compiler has loaded.
_WORTH_COMPILING = 10_000


def worth_compiling(vehicle_steps: float) -> bool:
    return vehicle_steps > _WORTH_COMPILING and find_spec("numba") is not None


def auditor(vehicle_steps: float) -> Audit:
    """Return the quicker form of the audit for this much work."""
    return compiled()[1] if worth_compiling(vehicle_steps) else audit_rows


@functools.cache
def source_digest() -> str:
    """Hash the code that is compiled, and the constants that are compiled into it."""
    folders = {Path(inspect.getfile(item)).parent for item in COMPILABLE}
    digest = hashlib.sha256()
    for path in sorted(path for folder in folders for path in folder.glob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


@functools.cache
def compiled() -> tuple[Any, Audit]:
    """Return compiled versions of `run_steps_exactly` and `audit_rows`."""
    from numba import njit
    from numba.extending import register_jitable

    for function in COMPILABLE:
        register_jitable(forceinline=True, **_OPTIONS)(function)
    digest = source_digest()

    # Numba's cache watches only this file, but its key includes closures. Naming the digest
    # keeps an edited law from being answered with the old machine code.
    def run(world: Any, fleet: Any, rows: Any, steps: int) -> int:
        _ = digest
        return run_steps_exactly(world, fleet, rows, steps)

    def audit(rules: Any, rows: Any, ledger: Any, base: int) -> None:
        _ = digest
        audit_rows(rules, rows, ledger, base)

    try:
        return njit(run, cache=True, **_OPTIONS), njit(audit, cache=True, **_OPTIONS)
    except RuntimeError:  # no folder is writable for the cache
        return njit(run, **_OPTIONS), njit(audit, **_OPTIONS)
