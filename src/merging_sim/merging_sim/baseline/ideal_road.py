"""The drivers that are compared on the ideal road, and their traffic."""

from statistics import fmean
from typing import Any, NamedTuple

from cav_controller.config.errors import InputError
from cav_controller.law.laws import LAWS, allows_trigger
from cav_controller.law.ordered.reference import least_cost
from cav_controller.road.map import RAMP

from ..inputs.options import CodeNames, Options
from ..inputs.scenario import Scenario
from ..inputs.trial import Trial
from ..plants.sumo.network import JUNCTIONS, check_step
from ..results.scoring import Summary
from .comparison import BEST, HUMANS, LOWER_BOUND, Drivers, Setting, Sink, own_driver
from .sumo_drivers import MODELS, STOCK, SumoDriver

_DEMANDS, _RAMP_SHARE, _VEHICLES = (800.0, 1400.0, 1700.0), 0.5, 1000
_ACCELERATIONS = (1, 1 / 2, 1 / 3, 1 / 5, 2 / 15, 1 / 12)  # shares of u_max
_ALPHAS = (0.02, 0.05, 0.1, 0.18, 0.25, 0.33, 0.4, 0.6)


def traffic(scenario: Scenario, flags: Options) -> dict[float | None, dict[str, Any]]:
    """Return the keys for each demand, or none, under None, if the arrivals are in a file."""
    check_step(scenario)
    if scenario.limits.v_min:
        raise InputError("limits.v_min must be 0 for the baseline, since SUMO's drivers may stop")
    if scenario.traffic.file:
        return {None: {}}
    share = _RAMP_SHARE if flags["ramp_share"] is None else flags["ramp_share"]
    return {
        demand: {
            "traffic.main_rate": demand * (1 - share),
            "traffic.ramp_rate": demand * share,
            "traffic.vehicles": flags["vehicles"] or _VEHICLES,
        }
        for demand in flags["demand"] or _DEMANDS
    }


def lower_bound(trial: Trial, warm_up: float = 0.0) -> Summary:
    """Return the mean optimal costs of the vehicles, each alone on the road and without limits."""
    p, road, times = trial.settings.parameters, trial.scenario.road, trial.arrivals["time"]
    arrivals = trial.arrivals[times >= min(times[0] + warm_up, times[-1])][["road", "speed"]]
    bounds = {}
    for name, end in (("cost", road.length), ("trip_cost", road.length + road.downstream)):
        roads = [p._replace(length=p.approach + end - line) for line in road.lines]
        bounds[name] = fmean(least_cost(roads[one], v) for one, v in arrivals.tolist())
    return bounds


class Alone(NamedTuple):
    """Stands for the lower bound, which needs no run."""

    warm_up: float

    def score(self, trial: Trial, sink: Sink, later_steps: float) -> Summary:
        return lower_bound(trial, self.warm_up)


def _over_alpha(scenario: Scenario, name: str, keys: dict[str, Any], code: CodeNames) -> Drivers:
    alphas = sorted({*_ALPHAS, scenario.control.alpha}, reverse=True)
    tuned = ((f"α {a:g}", tuple((keys | {"control.alpha": a}).items())) for a in alphas)
    return {name: [Setting(name, detail, None, own, code) for detail, own in tuned]}


def drivers(trial: Trial, code: CodeNames, warm_up: float) -> Drivers:
    scenario, rows = trial.scenario, Drivers()
    if any(code):
        name = own_driver(scenario, code)  # α means nothing to a policy.
        given = {name: [Setting(name, "as given", code=code)]}
        rows = given if code.policy else _over_alpha(scenario, name, {}, code)
    rows[HUMANS] = [Setting(f"{STOCK}, {one}", "", SumoDriver(STOCK, one)) for one in JUNCTIONS]
    accelerations = [float(f"{share * scenario.limits.u_max:.6g}") for share in _ACCELERATIONS]
    by_model = {
        model: [
            Setting(f"{model}, {junction}", f"accel {a:.3g}", SumoDriver(model, junction, a))
            for junction in JUNCTIONS
            for a in accelerations
        ]
        for model in MODELS
    }
    rows[BEST] = [one for settings in by_model.values() for one in settings]
    rows |= {f"SUMO {model}": by_model[model] for model in ("ACC", "CACC")}
    ours = [*((law, scenario.traffic.entry) for law in LAWS), ("certified", "braking")]
    for law, entry in sorted(dict.fromkeys(ours), key=lambda one: LAWS[one[0]].is_planned):
        keys: dict[str, Any] = {"control.law": law, "traffic.entry": entry}
        keys |= {} if allows_trigger(LAWS[law]) else {"control.trigger": 0}
        keys |= {} if LAWS[law].has_bound else {"control.max_jerk": None}
        if LAWS[law].is_planned:
            fifo = keys | {"control.order": "fifo"}
            rows |= _over_alpha(scenario, f"{law}, fifo order", fifo, CodeNames())
        if LAWS[law].is_planned or not scenario.road.lines[RAMP]:  # FIFO needs equal roads.
            rows |= _over_alpha(scenario, f"{law}, {entry} entry", keys, CodeNames())
    return rows | {LOWER_BOUND: [Setting(LOWER_BOUND, "", Alone(warm_up))]}
