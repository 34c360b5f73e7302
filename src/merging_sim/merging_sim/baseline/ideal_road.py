"""The drivers that are compared on the ideal road, and the runs of each over its settings."""

import math
from collections.abc import Callable, Collection, Mapping
from functools import partial
from statistics import fmean
from typing import Any, NamedTuple

from cav_controller.config.errors import InputError, RunError
from cav_controller.law.laws import LAWS, allows_trigger
from cav_controller.law.ordered.reference import least_cost
from cav_controller.road.map import RAMP

from ..inputs.options import CodeNames
from ..inputs.scenario import Scenario, with_solver_resolved
from ..inputs.trial import Trial
from ..plants.sumo.network import JUNCTIONS, check_step
from ..simulation import run_trial
from .comparison import Comparison, Row, Trials, own_driver
from .fronts import LOWER_BOUND, draw_ideal_road
from .sumo_drivers import MODELS, STOCK, SumoDriver, score_drivers

_OUR_RUNS = 30  # roughly, for each demand; it decides whether compiling pays
_COLUMNS = {
    "driver": ("driver", ""),
    "setting": ("best setting", ""),
    "mean_trip_time": ("trip time (s)", ".1f"),
    "mean_trip_energy": ("trip energy (m²/s³)", ".1f"),
    "trip_cost": ("trip cost", ".1f"),
    "flow": ("flow (/h)", ".0f"),
    "violating_vehicles": ("violating", "d"),
    "close_passes": ("close passes", "d"),
    "least_margin": ("least margin (m)", ".2f"),
    "sumo_collisions": ("SUMO's collisions", "d"),
}
_CSV_COLUMNS = (
    *("demand", "driver", "mean_time_to_merge", "mean_energy", "mean_fuel", "cost", "flow"),
    *("violating_vehicles", "least_margin", "sumo_collisions", "setting", "error"),
    *("mean_trip_time", "mean_trip_energy", "trip_cost", "close_passes"),
)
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
        drivers.insert(0, Candidate(own_driver(scenario, code), {"as given": {}}, code))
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


def lower_bound(trial: Trial) -> list[Row]:
    """Return the mean optimal costs of the vehicles, each alone on the road and without limits."""
    road = trial.scenario.road
    trip_cost = _least_mean_cost(trial, road.length + road.downstream)
    return [
        {
            "driver": LOWER_BOUND,
            "trip_cost": trip_cost,
            "cost": _least_mean_cost(trial, road.length),
        }
    ]


def scenarios_at(scenario: Scenario, flags: Mapping[str, Any], given: Collection[str]) -> Trials:
    """Return a trial for each demand, or just one, under None, if the arrivals are in a file."""
    check_step(scenario)
    if scenario.limits.v_min:
        raise InputError("limits.v_min must be 0 for the baseline, since SUMO's drivers may stop")
    scenario = with_solver_resolved(scenario, in_graph=False)
    if scenario.traffic.file:
        trial = Trial(scenario)
        trial.reading = (
            f"the traffic file takes the place of --demand and --vehicles: {trial.reading}"
        )
        return {None: trial}
    scenario = scenario.changed({"traffic.vehicles": flags["vehicles"]})
    shares = {
        "traffic.main_rate": 1 - flags["ramp_share"],
        "traffic.ramp_rate": flags["ramp_share"],
    }
    return {
        demand: Trial(scenario.changed({key: demand * share for key, share in shares.items()}))
        for demand in flags["demand"]
    }


def _runs(trial: Trial, code: CodeNames, work: float) -> list[Callable[[], list[Row]]]:
    drivers = [partial(results_of, trial, one, _OUR_RUNS * work) for one in candidates(trial, code)]
    return [*drivers, partial(lower_bound, trial)]


def _rank(row: Row) -> float:
    """The cheapest setting is the best, even if it collides."""
    return float(row.get("trip_cost", math.inf))


IDEAL_ROAD = Comparison(scenarios_at, _runs, _rank, _COLUMNS, _CSV_COLUMNS, draw_ideal_road)
