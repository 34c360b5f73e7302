"""On an on-ramp, compare all-human traffic, SUMO's best driving of our vehicles, and ours."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any, NamedTuple

from cav_controller.config.errors import InputError, RunError

from ..inputs.options import CodeNames
from ..inputs.scenario import Scenario, with_solver_resolved
from ..inputs.trial import Trial
from ..plants.sumo.survey import surveyed
from ..simulation import run_trial
from .comparison import Comparison, Row, Trials, own_driver
from .fronts import draw_on_ramp
from .rivals import Rival, rank, rivals, score_rival

HUMANS, RIVAL = "all human", "SUMO's best"
_COLUMNS = {
    "driver": ("driver", ""),
    "setting": ("setting", ""),
    "mean_trip_time": ("trip time (s)", ".1f"),
    "mean_trip_energy": ("trip energy (m²/s³)", ".1f"),
    "trip_cost": ("trip cost", ".1f"),
    "hard_braking_share": ("brake hard", ".0%"),
    "never_in": ("never in", "d"),
    "unfinished": ("never out", "d"),
    "short_gaps_by_ours": ("our short gaps", "d"),
    "collisions_by_ours": ("our collisions", "d"),
    "sumo_collisions": ("SUMO's collisions", "d"),
}
_CSV_COLUMNS = (
    *("demand", *_COLUMNS),
    *("our_mean_trip_cost", "human_mean_trip_cost", "mean_trip_fuel", "flow", "longest_stop"),
    *("vehicles", "our_vehicles", "teleports", "error"),
)


class _Entry(NamedTuple):
    """One run of the comparison: a `Rival`, or the scenario keys to override."""

    driver: str
    setting: str
    how: Rival | dict[str, Any]
    code: CodeNames = CodeNames()


def _demands(scenario: Scenario, flags: Mapping[str, Any]) -> dict[float | None, dict[str, Any]]:
    """Return the rates for each demand. What no flag states is the scenario's own."""
    if not flags.keys() & {"demand", "ramp_share"}:
        return {None: {}}
    main, ramp = scenario.traffic.main_rate, scenario.traffic.ramp_rate
    if not (isinstance(main, list) or isinstance(ramp, list)) and main + ramp:
        flags = {"demand": [main + ramp], "ramp_share": ramp / (main + ramp), **flags}
    if not flags.keys() >= {"demand", "ramp_share"}:
        raise InputError("give both --demand and --ramp-share, as the scenario has no steady rates")
    share = flags["ramp_share"]
    return {
        demand: {"traffic.main_rate": demand * (1 - share), "traffic.ramp_rate": demand * share}
        for demand in flags["demand"]
    }


def ramp_trials(scenario: Scenario, flags: Mapping[str, Any], given: Collection[str]) -> Trials:
    """Return a trial for each demand, or one under None. Only the flags that are `given` count."""
    flags = {name: flags[name] for name in given}
    if flags and (source := scenario.plant.network or scenario.traffic.file):
        named = ", ".join(f"--{name.replace('_', '-')}" for name in flags)
        raise InputError(f"leave out {named}: {source} has its own demand")
    if not scenario.traffic.automated:
        raise InputError("traffic.automated must be above 0, or there is nothing to compare")
    scenario = with_solver_resolved(scenario, in_graph=False)
    scenario = scenario.changed(
        {"traffic.vehicles": flags.get("vehicles", scenario.traffic.vehicles)}
    )
    return {
        demand: surveyed(Trial(scenario.changed(rates)))
        for demand, rates in _demands(scenario, flags).items()
    }


def _entries(trial: Trial, code: CodeNames) -> list[_Entry]:
    control = trial.scenario.control
    entries = [
        _Entry(HUMANS, "", {"traffic.automated": 0, "traffic.automated_types": None}),
        *(_Entry(RIVAL, str(rival), rival) for rival in rivals(trial)),
        *(
            _Entry(f"{control.law}, {order} order", "", {"control.order": order})
            for order in ("fifo", "chosen")
        ),
    ]
    if any(code):
        entries.append(_Entry(own_driver(trial.scenario, code), "", {}, code))
    return entries


def _result(trial: Trial, entry: _Entry, later_steps: float) -> list[Row]:
    row: Row = {"driver": entry.driver, "setting": entry.setting}
    try:
        if isinstance(entry.how, Rival):
            summary = score_rival(trial, entry.how, later_steps)
            summary |= dict.fromkeys(("short_gaps_by_ours", "collisions_by_ours"))
        else:
            summary = run_trial(
                trial.driven_with(entry.how), code=entry.code.load(), later_steps=trial.least_steps
            )
    except RunError as error:
        return [row | {"error": str(error)}]
    return [row | summary | {"trip_cost": summary["mean_trip_cost"]}]


def _runs(trial: Trial, code: CodeNames, work: float) -> list[Callable[[], list[Row]]]:
    entries = _entries(trial, code)
    return [partial(_result, trial, entry, work * len(entries)) for entry in entries]


ON_RAMP = Comparison(ramp_trials, _runs, rank, _COLUMNS, _CSV_COLUMNS, draw_on_ramp)
