"""The drivers that the baseline compares, and the runs of each over its settings."""

import math
import os
from statistics import fmean
from typing import Any, NamedTuple

from cav_controller.config.errors import RunError
from cav_controller.law.laws import LAWS, allows_trigger
from cav_controller.law.model import RAMP
from cav_controller.law.reference import least_cost

from ..inputs.options import CodeNames
from ..inputs.trial import Trial
from ..simulation import run_trial
from ..sumo.drivers import MODELS, STOCK, SumoDriver, score_drivers
from ..sumo.network import JUNCTIONS

Row = dict[str, Any]

LOWER_BOUND = "lower bound"
_ACCELERATIONS = (1, 1 / 2, 1 / 3, 1 / 5, 2 / 15, 1 / 12)  # shares of u_max
_GIVE_UP_RATIO = 1.1  # a jammed run at this times the best trip cost ends the search
_ALPHAS = (0.02, 0.05, 0.1, 0.18, 0.25, 0.33, 0.4, 0.6)


class Candidate(NamedTuple):
    """A driver to compare, with the settings to try, by name and from brisk to gentle.

    A setting is a `SumoDriver` for a SUMO driver, and scenario overrides for one of our laws.
    """

    driver: str
    settings: dict[str, SumoDriver | dict[str, Any]]
    code: CodeNames = CodeNames()


def candidates(trial: Trial, code: CodeNames) -> list[Candidate]:
    scenario = trial.scenario
    accelerations = [float(f"{share * scenario.limits.u_max:.6g}") for share in _ACCELERATIONS]
    drivers = [
        Candidate(
            f"SUMO {model}, {junction}",
            {f"accel {a:.3g}": SumoDriver(model, junction, a) for a in accelerations},
        )
        for junction in JUNCTIONS
        for model in MODELS
    ]
    drivers += [
        Candidate(f"SUMO {STOCK}, {junction}", {"defaults": SumoDriver(STOCK, junction)})
        for junction in JUNCTIONS
    ]
    ours = [*((law, scenario.traffic.entry) for law in LAWS), ("certified", "braking")]
    if scenario.road.lines[RAMP]:  # the FIFO laws need roads of one length
        ours = [(law, entry) for law, entry in ours if LAWS[law].is_planned]
    alphas = sorted({*_ALPHAS, scenario.control.alpha}, reverse=True)
    for law, entry in dict.fromkeys(ours):
        trigger = scenario.control.trigger if allows_trigger(LAWS[law]) else 0
        keys: dict[str, Any] = {
            "control.law": law,
            "traffic.entry": entry,
            "control.trigger": trigger,
        }
        keys |= {} if LAWS[law].has_bound else {"control.max_jerk": None}
        settings: dict[str, Any] = {f"α {a:g}": keys | {"control.alpha": a} for a in alphas}
        drivers.append(Candidate(f"{law}, {entry} entry", settings))
    if any(code):
        name = os.path.basename(code.policy) or "your constraints"
        shield = "" if scenario.control.shield else ", no shield"
        drivers.insert(
            0, Candidate(f"{name}, under {scenario.control.law}{shield}", {"as given": {}}, code)
        )
    return drivers


def _result(
    trial: Trial, setting: SumoDriver | dict[str, Any], code: CodeNames, later_steps: float
) -> Row:
    """Run one setting. `cost`, energy and fuel count from arrival to the merging point."""
    try:
        if isinstance(setting, SumoDriver):
            summary = score_drivers(trial, setting)
        else:
            summary = run_trial(
                trial.driven_with(setting),
                later_steps=later_steps,
                with_approach=True,
                code=code.load(),
            )
    except RunError as error:
        return {"error": str(error)}
    margins = [summary[name] for name in ("min_rear_margin", "min_merge_margin")]
    beta = trial.settings.beta
    return summary | {
        # Every run is priced by the scenario's β, whatever α it was driven with.
        "trip_cost": beta * summary["mean_trip_time"] + summary["mean_trip_energy"],
        "cost": beta * summary["mean_time_to_merge"] + summary["mean_energy"],
        "least_margin": min((margin for margin in margins if margin is not None), default=None),
    }


def results_of(trial: Trial, candidate: Candidate, later_steps: float) -> list[Row]:
    """Run ever gentler settings, and stop once they jam the road: a jam takes SUMO minutes."""
    rows: list[Row] = []
    for name, setting in candidate.settings.items():
        row = _result(trial, setting, candidate.code, later_steps)
        best = min((earlier.get("trip_cost", math.inf) for earlier in rows), default=math.inf)
        rows.append({"driver": candidate.driver, "setting": name, **row})
        if row.get("unserved") and row["trip_cost"] > _GIVE_UP_RATIO * best:
            break
    return rows


def _least_mean_cost(trial: Trial, end: float) -> float:
    p = trial.settings.parameters
    roads = [p._replace(length=p.approach + end - line) for line in trial.scenario.road.lines]
    arrivals = trial.arrivals[["road", "speed"]].tolist()
    return fmean(least_cost(roads[road], v) for road, v in arrivals)


def lower_bound(trial: Trial) -> Row:
    """Return the mean optimal costs of the vehicles, each alone on the road and without limits."""
    road = trial.scenario.road
    return {
        "driver": LOWER_BOUND,
        "trip_cost": _least_mean_cost(trial, road.length + road.downstream),
        "cost": _least_mean_cost(trial, road.length),
    }


def best_of_each(rows: list[Row]) -> list[Row]:
    """Return each driver's cheapest setting at each demand, even if it collides."""
    drivers: dict[tuple[Any, str], list[Row]] = {}
    for row in rows:
        drivers.setdefault((row["demand"], row["driver"]), []).append(row)
    return [min(runs, key=lambda run: run.get("trip_cost", math.inf)) for runs in drivers.values()]
