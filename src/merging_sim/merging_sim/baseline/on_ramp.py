"""The drivers that are compared on a network, and their traffic."""

from typing import Any

from cav_controller.config.errors import InputError

from ..inputs.options import CodeNames, Options
from ..inputs.scenario import Scenario
from ..inputs.trial import Trial
from .comparison import BEST, HUMANS, Drivers, Setting, own_driver
from .metering import OCCUPANCIES, Alinea, metered_merges
from .rivals import ACCELERATIONS, Humans, Steady, models_to_try


def traffic(scenario: Scenario, options: Options) -> dict[float | None, dict[str, Any]]:
    """Return the keys for each demand, or under None. What no flag states is the scenario's own."""
    flags = {k: options[k] for k in ("demand", "vehicles", "ramp_share") if options[k] is not None}
    if flags and (source := scenario.plant.network or scenario.traffic.file):
        named = ", ".join(f"--{name.replace('_', '-')}" for name in flags)
        raise InputError(f"leave out {named}: {source} has its own demand")
    if not scenario.traffic.automated:
        raise InputError("traffic.automated must be above 0, or there is nothing to compare")
    keys = {"traffic.vehicles": flags.pop("vehicles")} if "vehicles" in flags else {}
    if not flags:
        return {None: keys}
    main, ramp = scenario.traffic.main_rate, scenario.traffic.ramp_rate
    if not (isinstance(main, list) or isinstance(ramp, list)) and main + ramp:
        flags = {"demand": [main + ramp], "ramp_share": ramp / (main + ramp), **flags}
    if not flags.keys() >= {"demand", "ramp_share"}:
        raise InputError("give both --demand and --ramp-share, as the scenario has no steady rates")
    share = flags["ramp_share"]
    return {
        one: keys | {"traffic.main_rate": one * (1 - share), "traffic.ramp_rate": one * share}
        for one in flags["demand"]
    }


def drivers(trial: Trial, code: CodeNames, warm_up: float) -> Drivers:
    by_model = {
        model: [Setting(model, f"{one:.0%} of accel", Steady(model, one)) for one in ACCELERATIONS]
        for model in models_to_try(trial)
    }
    rows = {HUMANS: [Setting(HUMANS, "", Humans())]}
    rows[BEST] = [one for settings in by_model.values() for one in settings]
    rows |= {f"SUMO {model}": by_model[model] for model in ("ACC", "CACC")}
    if metered_merges(trial.settings.road.map):
        rows["ALINEA"] = [Setting("ALINEA", f"target {one:g}%", Alinea(one)) for one in OCCUPANCIES]
    for order in ("fifo", "chosen"):
        name = f"{trial.scenario.control.law}, {order} order"
        rows[name] = [Setting(name, keys=(("control.order", order),))]
    if any(code):
        name = own_driver(trial.scenario, code)
        rows[name] = [Setting(name, code=code)]
    return rows
