"""What a comparison of drivers needs to say about itself."""

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

from matplotlib.axes import Axes

from ..inputs.options import CodeNames
from ..inputs.scenario import Scenario
from ..inputs.trial import Trial

Row = dict[str, Any]
Trials = dict[float | None, Trial]  # by demand; None stands for the scenario's own


class Comparison(NamedTuple):
    trials: Callable[[Scenario, Mapping[str, Any], Collection[str]], Trials]  # from the flags
    runs: Callable[[Trial, CodeNames, float], list[Callable[[], list[Row]]]]  # each for a process
    rank: Callable[[Row], Any]  # It sorts a driver's best setting first.
    columns: Mapping[str, tuple[str, str]]  # of the table: the heading and the number format
    csv_columns: Sequence[str]
    draw: Callable[[Axes, list[Row], Trial], None]  # one demand's runs


def own_driver(scenario: Scenario, code: CodeNames) -> str:
    name = os.path.basename(code.policy) or "your constraints"
    return f"{name}, under {scenario.control.law}{'' if scenario.control.shield else ', no shield'}"
