"""Compile the `compilable` functions with Numba, where it is installed and would save time."""

import contextlib
import fcntl
import functools
import gc
import hashlib
import inspect
import logging
import os
import platform
import shutil
import sys
from collections.abc import Callable, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ..extras import cache_folder
from .digest import called_by, compiled_digest
from .specialise import specialised

# The functions allocate nothing, so reference counting would only slow them down.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_VERSIONS_KEPT = 8


def _hashed(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


class Kernel:
    """A `compilable` function, whose plain and compiled forms give the same bits.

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

    def __deepcopy__(self, memo: object) -> "Kernel":
        return self  # Copies of an engine share its code.

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_compiled": None}  # Another process loads it from the cache.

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
        files = __file__, *map(inspect.getfile, (specialised, self._plain)), numba and numba.origin
        times = [(file, os.stat(file).st_mtime) for file in files if file]
        key = [compiled_digest(self._plain), _OPTIONS, times, sys.version, platform.machine()]
        return cache_folder() / self._name / _hashed(key) / _hashed(self._fixed)

    def _is_cached(self) -> bool:
        return any(self._folder.glob("*/*.nbc"))

    def _prepare(self) -> Any:
        import numba
        from numba.extending import register_jitable

        version = _hashed(self._folder.parts[-2:])
        root, *callees = specialised(called_by(self._plain), self._fixed)
        # Numba's cache and its linker both know a function by its name. With the version in it, no
        # other variant's machine code can be taken for this one's, whichever folder Numba uses.
        for function in (root, *callees):
            function.__qualname__ = f"{function.__name__}_{version}"
        for function in callees:
            register_jitable(forceinline=True, **_OPTIONS)(function)
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(self._folder)
        try:
            compiled = numba.njit(root, cache=True, **_OPTIONS)
        except RuntimeError:  # No folder at all is writable.
            compiled = numba.njit(root, **_OPTIONS)
        finally:
            numba.config.CACHE_DIR = usual
        return functools.partial(self._call, compiled)

    def _call(self, compiled: Any, *arguments: Any) -> Any:
        """The first call compiles. Other processes wait for that, and then load the result."""
        if compiled.overloads:
            return compiled(*arguments)
        with contextlib.ExitStack() as stack:
            with contextlib.suppress(OSError):  # The cache may be read-only.
                self._folder.mkdir(parents=True, exist_ok=True)
                fcntl.flock(stack.enter_context((self._folder / "lock").open("w")), fcntl.LOCK_EX)
            if not self._is_cached():
                logging.getLogger("cavmerge").warning("compiling the %s, once", self._name)
                with contextlib.suppress(OSError):
                    versions = sorted(self._folder.parents[1].iterdir(), key=os.path.getmtime)
                    for old in versions[:-_VERSIONS_KEPT]:
                        shutil.rmtree(old)
            if gc.isenabled():  # Compiling is quicker without the garbage collector.
                gc.disable()
                stack.callback(gc.enable)
            compiled.compile(tuple(map(compiled.typeof_pyval, arguments)))
        return compiled(*arguments)
