"""Who takes part in the comparison, and one run of one of them."""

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
from ..sumo.drivers import MODELS, Rival, score_drivers
from ..sumo.network import JUNCTIONS

Row = dict[str, Any]

LOWER_BOUND = "lower bound"
_ACCELERATIONS = (1, 1 / 2, 1 / 3, 1 / 5, 2 / 15, 1 / 12)  # shares of u_max
_HOPELESS = 1.1  # times the best cost so far
_ALPHAS = (0.02, 0.05, 0.1, 0.18, 0.25, 0.33, 0.4, 0.6)


class Entrant(NamedTuple):
    """A driver and its settings by name, briskest first: SUMO's, or keys for one of our laws."""

    driver: str
    settings: dict[str, Rival | dict[str, Any]]
    code: CodeNames = CodeNames()


def entrants(trial: Trial, code: CodeNames) -> list[Entrant]:
    scenario = trial.scenario
    accelerations = [float(f"{share * scenario.limits.u_max:.6g}") for share in _ACCELERATIONS]
    field = [
        Entrant(
            f"SUMO {model}, {junction}",
            {f"accel {a:.3g}": Rival(model, junction, a) for a in accelerations},
        )
        for junction in JUNCTIONS
        for model in MODELS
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
        field.append(Entrant(f"{law}, {entry} entry", settings))
    if any(code):
        name = os.path.basename(code.policy) or "your constraints"
        shield = "" if scenario.control.shield else ", no shield"
        field.insert(
            0, Entrant(f"{name}, under {scenario.control.law}{shield}", {"as given": {}}, code)
        )
    return field


def _result(
    trial: Trial, setting: Rival | dict[str, Any], code: CodeNames, later_steps: float
) -> Row:
    """Time, energy and fuel all cover the way from arrival to the merging point."""
    try:
        if isinstance(setting, Rival):
            summary = score_drivers(trial, setting)
        else:
            summary = run_trial(
                trial.driven_with(setting),
                later_steps=later_steps,
                whole_way=True,
                code=code.load(),
            )
    except RunError as error:
        return {"error": str(error)}
    margins = [summary[name] for name in ("min_rear_margin", "min_merge_margin")]
    return summary | {
        # At the scenario's price of time, whatever α the driver went by.
        "cost": trial.settings.beta * summary["mean_time_to_merge"] + summary["mean_energy"],
        "least_margin": min((margin for margin in margins if margin is not None), default=None),
    }


def results_of(trial: Trial, entrant: Entrant, later_steps: float) -> list[Row]:
    """Try ever gentler settings, until they jam the road; jams take SUMO minutes."""
    rows: list[Row] = []
    for name, setting in entrant.settings.items():
        row = _result(trial, setting, entrant.code, later_steps)
        best = min((earlier.get("cost", math.inf) for earlier in rows), default=math.inf)
        rows.append({"driver": entrant.driver, "setting": name, **row})
        if row.get("unserved") and row["cost"] > _HOPELESS * best:
            break
    return rows


def lower_bound(trial: Trial) -> Row:
    """Each vehicle's optimum over that same way, with no limit and nobody else on the road."""
    p = trial.settings.parameters
    ways = [p._replace(length=p.approach + p.length - line) for line in trial.scenario.road.lines]
    arrivals = trial.arrivals[["road", "speed"]].tolist()
    return {
        "driver": LOWER_BOUND,
        "cost": fmean(least_cost(ways[road], v) for road, v in arrivals),
    }


def best_of_each(rows: list[Row]) -> list[Row]:
    """Return each driver's cheapest setting at each demand, even if it collides."""
    drivers: dict[tuple[Any, str], list[Row]] = {}
    for row in rows:
        drivers.setdefault((row["demand"], row["driver"]), []).append(row)
    return [min(runs, key=lambda run: run.get("cost", math.inf)) for runs in drivers.values()]
