"""Compile the `compilable` functions with Numba, where it is installed and would save time."""

import contextlib
import functools
import hashlib
import logging
import os
import platform
import shutil
import sys
from collections.abc import Callable, Mapping
from importlib.util import find_spec
from pathlib import Path
from types import FunctionType
from typing import Any

from ..extras import cache_folder
from ..results.audit import audit_rows
from .digest import called_by, compiled_digest
from .specialise import specialised

# The functions allocate nothing, so reference counting would only slow them down.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_VERSIONS_KEPT = 8


def _hashed(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def _entry_point(root: Callable[..., Any], version: str) -> Callable[..., Any]:
    """Return a function that calls `root`, and that Numba's cache knows by `version`."""

    # If our folder cannot be written, Numba takes another, and watches only this file. Its key
    # includes the closure, so naming the version there still keeps old machine code out.
    def entry(first: Any, second: Any, third: Any, fourth: Any) -> Any:
        _ = version
        return _root(first, second, third, fourth)  # type: ignore[name-defined]  # noqa: F821

    scope = {"__name__": __name__, "_root": root}  # In the closure, it would be part of the key.
    return FunctionType(entry.__code__, scope, closure=entry.__closure__)


class Kernel:
    """A `compilable` function of four arguments, whose plain and compiled forms give the same bits.

    Plain Python gets through `load_steps` vehicle-steps while the compiled form is loaded from the
    cache, and through `compile_steps` while it is compiled. `fixed` is as for `specialised`.
    """

    def __init__(
        self,
        name: str,
        plain: Callable[..., Any],
        load_steps: int,
        compile_steps: int,
        fixed: Mapping[str, Any] = {},
    ) -> None:
        self._name, self._plain, self._fixed = name, plain, fixed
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
        """Return NAME/VERSION/VARIANT. The version covers all that makes Numba compile afresh."""
        numba = find_spec("numba")
        files = __file__, specialised.__code__.co_filename, numba and numba.origin
        times = [(file, os.stat(file).st_mtime) for file in files if file]
        key = [compiled_digest(self._plain), _OPTIONS, times, sys.version, platform.machine()]
        return cache_folder() / self._name / _hashed(key) / _hashed(self._fixed)

    def _is_cached(self) -> bool:
        return any(self._folder.glob("*/*.nbc"))

    def _prepare(self) -> Any:
        import numba
        from numba.extending import register_jitable

        if not self._is_cached():
            logging.getLogger("cavmerge").warning("compiling the %s, once", self._name)
            with contextlib.suppress(OSError):
                versions = sorted(self._folder.parents[1].iterdir(), key=os.path.getmtime)
                for old in versions[:-_VERSIONS_KEPT]:
                    shutil.rmtree(old)
        version = _hashed(self._folder.parts[-2:])
        functions = specialised(called_by(self._plain), self._fixed)
        entry = _entry_point(functions[0], version)
        for function in (entry, *functions):
            # Machine code is linked by name, and one process may load several variants.
            function.__qualname__ = f"{function.__name__}_{version}"
        for function in functions:
            register_jitable(forceinline=True, **_OPTIONS)(function)
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(self._folder)
        try:
            return numba.njit(entry, cache=True, **_OPTIONS)
        except RuntimeError:  # No folder at all is writable.
            return numba.njit(entry, **_OPTIONS)
        finally:
            numba.config.CACHE_DIR = usual


AUDIT = Kernel("audit", audit_rows, load_steps=20_000, compile_steps=75_000)
