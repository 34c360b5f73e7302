"""What all the environments share: their arguments, their seeds and their actions."""

import dataclasses
import math
import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cav_controller.config.declarations import Declaration, Number
from cav_controller.config.errors import InputError
from cav_controller.records import Table

from ..inputs.scenario import Scenario
from ..inputs.scenario_file import load_scenario
from ..inputs.traffic.arrivals import random_arrivals
from ..inputs.trial import Trial

Vector = NDArray[np.float32]
Source = Scenario | str | os.PathLike[str]
PERIOD = Declaration(0.5, Number(0, 1000, "(]"), "s", "")


def scenario_of(source: Source, shield: bool | None, is_on_ramp: bool) -> Scenario:
    scenario = source if isinstance(source, Scenario) else load_scenario(source)
    if is_on_ramp and not scenario.is_on_ramp:
        raise InputError("the scenario must be an on-ramp, such as onramp or a .sumocfg")
    if scenario.is_on_ramp and not is_on_ramp:
        raise InputError("cavmerge/Merge-v0 is the ideal road; an on-ramp is cavmerge/OnRamp-v0")
    if scenario.control.alpha == 0:
        raise InputError("control.alpha must be above 0, or standing still would cost nothing")
    if scenario.plant.latency:
        raise InputError("plant.latency must be 0 in an environment, whose actions act at once")
    keys = {} if shield is None else {"control.shield": shield}
    return scenario.changed(keys | {"control.solver": "exact"})


def steps_in(period: float, dt: float) -> int:
    """Return for how many control steps an action is held."""
    return max(1, round(float(PERIOD.check("period", period)) / dt))


def draw_seed(random: np.random.Generator) -> int:
    return int(random.integers(2**31))


def arrivals_for(trial: Trial, seed: int) -> Table:
    """Draw the arrivals anew, unless they come from the user's files."""
    traffic = trial.scenario.traffic
    if traffic.file or trial.scenario.plant.network:
        return trial.arrivals
    return random_arrivals(dataclasses.replace(traffic, seed=seed))


def number_of(action: Any) -> float:
    """Return an action as a float. None, which leaves the vehicle to the law, becomes NaN."""
    if action is None:
        return math.nan
    values = np.asarray(action, float)
    if values.size != 1 or not math.isfinite(values.item()):
        raise InputError(f"an action must be one finite number; got {values}")
    return float(values.item())
