"""`sweep` and `baseline` as functions that give data frames."""

import contextlib
import math
import os
import tempfile
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from cav_controller.config.declarations import Declaration

from .extras import require
from .inputs.options import CODE_OPTIONS, Options, check_options
from .inputs.scenario import Scenario
from .stored.lock import releasing_locks
from .sweep.options import BASELINE_OPTIONS, SWEEP_OPTIONS

if TYPE_CHECKING:
    import pandas

    from .sweep.journal import Outcome

Source = Scenario | str | os.PathLike[str]


def _frame(
    study: Callable[[Options], "Outcome"],
    declared: Mapping[str, Declaration],
    given: dict[str, Any],
) -> "pandas.DataFrame":
    import pandas

    as_given = {"vary": given.pop("vary") or {}, "scenario": given.pop("scenario")}
    if unknown := given.keys() - declared.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    as_given |= {name: given.pop(name, ()) for name in CODE_OPTIONS}  # These may be objects.
    with contextlib.ExitStack() as stack:
        out = given.get("out") or stack.enter_context(tempfile.TemporaryDirectory())
        stack.enter_context(releasing_locks())
        outcome = study(check_options(declared, given | {"out": os.fspath(out)}) | as_given)
    if outcome.failure:
        warnings.warn(outcome.failure, stacklevel=3)
    known = [{k: math.nan if v is None else v for k, v in row.items()} for row in outcome.rows]
    return pandas.DataFrame(known)


def run_sweep(
    scenario: Source = "default", vary: Mapping[str, Iterable[Any]] | None = None, **options: Any
) -> "pandas.DataFrame":
    """Run `cavmerge sweep`, and return runs.csv. Its flags are the `options`, as in `seeds=20`.

    Without `out`, no file is kept. A run that failed has its reason in the column `error`.
    """
    from .sweep.command import sweep

    return _frame(sweep, SWEEP_OPTIONS, options | {"scenario": scenario, "vary": vary})


def run_baseline(
    scenarios: Source | Sequence[Source] = "default",
    vary: Mapping[str, Iterable[Any]] | None = None,
    **options: Any,
) -> "pandas.DataFrame":
    """Run `cavmerge baseline`, and return baseline.csv. `options` are as for `run_sweep`."""
    require("sumo")
    from .baseline.command import baseline

    sources = list(scenarios) if isinstance(scenarios, list | tuple) else [scenarios]
    given = options | {"scenario": sources, "vary": vary}
    return _frame(baseline, BASELINE_OPTIONS, given)
