"""Compile the `compilable` functions with Numba, where it is installed and would save time."""

import contextlib
import functools
import hashlib
import logging
import os
import platform
import shutil
import sys
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from cav_controller.config.sections import Control
from cav_controller.law.compilable import COMPILABLE
from cav_controller.law.laws import LAWS

from ..extras import cache_folder
from ..results.audit import audit_rows
from .digest import compiled_digest
from .loop import run_fifo, run_fifo_smoothly, run_planned

# The functions allocate nothing, so reference counting would only slow them down.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_VERSIONS_KEPT = 8


@functools.cache
def _numba() -> Any:
    import numba
    from numba.extending import register_jitable

    for function in COMPILABLE:
        register_jitable(forceinline=True, **_OPTIONS)(function)
    return numba


class Kernel:
    """A `compilable` function of four arguments, whose plain and compiled forms give the same bits.

    Plain Python gets through `load_steps` vehicle-steps while the compiled form is loaded from the
    cache, and through `compile_steps` while it is compiled.
    """

    def __init__(
        self, name: str, plain: Callable[..., Any], load_steps: int, compile_steps: int
    ) -> None:
        self._name, self._plain = name, plain
        self._load_steps, self._compile_steps = load_steps, compile_steps
        self._compiled: Any = None

    def pays(self, steps: float) -> bool:
        """Say whether the compiled form would finish this many vehicle-steps first."""
        if self._compiled:
            return True
        if steps <= self._load_steps or find_spec("numba") is None:
            return False
        return steps > self._compile_steps or self._is_cached()

    def quickest(self, steps: float) -> Any:
        return self.compiled() if self.pays(steps) else self._plain

    def compiled(self) -> Any:
        self._compiled = self._compiled or self._prepare()
        return self._compiled

    @functools.cached_property
    def _folder(self) -> Path:
        """Named for the code, and for all else that makes Numba compile afresh."""
        numba = find_spec("numba")
        files = [
            (file, os.stat(file).st_mtime) for file in (__file__, numba and numba.origin) if file
        ]
        key = [compiled_digest(self._plain), _OPTIONS, files, sys.version, platform.machine()]
        return cache_folder() / self._name / hashlib.sha256(repr(key).encode()).hexdigest()[:16]

    def _is_cached(self) -> bool:
        return any(self._folder.glob("*/*.nbc"))

    def _prepare(self) -> Any:
        if not self._is_cached():
            logging.getLogger("cavmerge").warning("compiling the %s, once", self._name)
            with contextlib.suppress(OSError):
                for old in sorted(self._folder.parent.iterdir(), key=os.path.getmtime)[
                    :-_VERSIONS_KEPT
                ]:
                    shutil.rmtree(old)
        numba, plain, version = _numba(), self._plain, self._folder.name

        # If our folder cannot be written, Numba takes another, and watches only this file. Its key
        # includes closures, so naming the version still keeps old machine code out.
        def entry(first: Any, second: Any, third: Any, fourth: Any) -> Any:
            _ = version
            return plain(first, second, third, fourth)

        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(self._folder)
        try:
            return numba.njit(entry, cache=True, **_OPTIONS)
        except RuntimeError:  # no folder at all is writable
            return numba.njit(entry, **_OPTIONS)
        finally:
            numba.config.CACHE_DIR = usual


_FIFO = Kernel("engine", run_fifo, load_steps=10_000, compile_steps=160_000)
_SMOOTH = Kernel("smooth engine", run_fifo_smoothly, load_steps=5_000, compile_steps=120_000)
_PLANNED = Kernel("planned engine", run_planned, load_steps=5_000, compile_steps=120_000)
AUDIT = Kernel("audit", audit_rows, load_steps=20_000, compile_steps=75_000)


def engine_for(control: Control) -> Kernel:
    """Each kind of law is compiled apart, so that nobody waits for one that they do not use."""
    if LAWS[control.law].is_planned:
        return _PLANNED
    return _SMOOTH if control.max_jerk else _FIFO
