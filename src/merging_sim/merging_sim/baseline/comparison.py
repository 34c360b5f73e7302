"""The rows of a comparison, and the figures that a run gives for one."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from cav_controller.config.errors import RunError
from cav_controller.records import Table
from cav_controller.road.map import MAIN, ROADS
from cav_controller.user_code.policy import UserCode

from ..inputs.options import CodeNames
from ..inputs.scenario import Scenario
from ..inputs.trial import Trial
from ..plants.sumo.survey import surveyed
from ..results.measures.definitions import CLOSE_CALL
from ..results.measures.figures import Columns
from ..results.scoring import Summary
from ..simulation import run_trial

HUMANS, BEST, LOWER_BOUND = "all human", "SUMO's best", "lower bound"
Row = dict[str, Any]
Sink = Callable[[Columns], None]


class Rival(Protocol):
    """Drives in our place. It must pickle, and its repr must say all that it does."""

    def score(self, trial: Trial, sink: Sink, later_steps: float) -> Summary: ...


class Setting(NamedTuple):
    """One way to drive. Those of a `family` are tried from brisk to gentle."""

    family: str
    detail: str = ""
    rival: Rival | None = None
    keys: tuple[tuple[str, Any], ...] = ()  # of the scenario, to override
    code: CodeNames = CodeNames()


Drivers = dict[str, list[Setting]]  # by the row's name


def own_driver(scenario: Scenario, code: CodeNames) -> str:
    labels = code.load().labels
    names = [labels[kind].partition(" (sha")[0] for kind in ("coordinator", "policy")]
    name = " with ".join(map(os.path.basename, filter(None, names))) or "your constraints"
    return f"{name}, under {scenario.control.law}{'' if scenario.control.shield else ', no shield'}"


def _mean(values: Table) -> float | None:
    values = values[~np.isnan(values)]
    return math.fsum(values.tolist()) / len(values) if len(values) else None


def _figures(every: Columns, beta: float, warm_up: float) -> Summary:
    start = every["arrival_time"].min(initial=math.inf) + warm_up
    if not (is_kept := every["arrival_time"] >= start).any():
        raise RunError(f"no vehicle arrives after the warm-up of {warm_up:g} s")
    cars = {name: column[is_kept] for name, column in every.items()}
    cars["trip_cost"] = beta * cars["trip_time"] + cars["trip_energy"]
    names = "trip_time", "trip_energy", "delay", "time_to_merge", "energy", "fuel", "trip_fuel"
    figures: Summary = {f"mean_{name}": _mean(cars[name]) for name in names if name in cars}
    figures |= {
        "trip_cost": _mean(cars["trip_cost"]),
        "fuel": figures.get("mean_trip_fuel", figures.get("mean_fuel")),
        "hard_braking_share": _mean(1.0 * (cars["hard_brakings"] > 0)),
        "close_call_share": _mean(1.0 * (cars["min_ttc"] < CLOSE_CALL)),
        "stopping_share": _mean(1.0 * (cars["stops"] > 0)),
    }
    if "energy" in cars:
        figures["cost"] = _mean(beta * cars["time_to_merge"] + cars["energy"])
    for group, kind in (("our", 1), ("human", 0)) if "automated" in cars else ():
        for name in ("trip_cost", "delay"):
            figures[f"{group}_mean_{name}"] = _mean(cars[name][cars["automated"] == kind])
    for number, road in enumerate(ROADS):
        figures[f"{road}_mean_delay"] = _mean(cars["delay"][cars["road"] == number])
    if "automated" in cars:
        is_theirs = (cars["road"] == MAIN) & (cars["automated"] == 0)
        figures["main_human_mean_delay"] = _mean(cars["delay"][is_theirs])
    passed = every["merge_time"][every["merge_time"] >= start].tolist()
    period = max(passed, default=0) - min(passed, default=0)
    return figures | {"flow": 3600 * (len(passed) - 1) / period if period else None}


@dataclass(frozen=True)
class Judge:
    """Runs a trial. Every run is priced by the scenario's β, whatever α it was driven with."""

    rival: Rival | None
    beta: float
    warm_up: float

    def __call__(self, trial: Trial, later_steps: float, code: UserCode) -> Summary:
        """A run that comes to a standstill is a result too, which says only why it `stopped`."""
        trial, batches = surveyed(trial), list[Columns]()
        try:
            if self.rival is not None:
                summary = self.rival.score(trial, batches.append, later_steps)
            else:
                summary = run_trial(
                    trial,
                    later_steps=later_steps,
                    with_approach=True,
                    code=code,
                    sink=batches.append,
                )
            if not batches:
                return summary
            every = {name: np.concatenate([one[name] for one in batches]) for name in batches[0]}
            summary |= _figures(every, self.beta, self.warm_up)
        except RunError as error:
            return {"stopped": str(error)}
        margins = [summary.get(name) for name in ("min_rear_margin", "min_merge_margin")]
        summary["least_margin"] = min((one for one in margins if one is not None), default=None)
        # SUMO and the audit may each see a collision that the other does not.
        audited = sum(count or 0 for key, count in summary.items() if key.startswith("collisions_"))
        return summary | {"collisions": max(audited, summary.get("sumo_collisions") or 0)}
