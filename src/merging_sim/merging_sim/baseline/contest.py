"""Who takes part in the comparison, and one run of one of them."""

from statistics import fmean
from typing import Any, NamedTuple

from cav_controller.config.errors import RunError
from cav_controller.law.model import LAWS
from cav_controller.law.reference import least_cost

from ..inputs.plan import Plan
from ..simulation import run_plan
from ..sumo.drivers import MODELS, Rival, score_drivers
from ..sumo.network import JUNCTIONS

Row = dict[str, Any]

LOWER_BOUND = "lower bound"
_ACCELERATIONS = (1 / 12, 2 / 15, 1 / 5, 1 / 3, 1 / 2, 1)  # shares of u_max
_ALPHAS = (0.02, 0.05, 0.1, 0.18, 0.25, 0.33, 0.4, 0.6)


class Entrant(NamedTuple):
    """A driver at one setting: SUMO's, or one of our laws with these keys."""

    driver: str
    setting: str
    how: Rival | dict[str, Any]


def entrants(plan: Plan) -> list[Entrant]:
    scenario = plan.scenario
    accelerations = [float(f"{share * scenario.limits.u_max:.6g}") for share in _ACCELERATIONS]
    field = [
        Entrant(f"SUMO {model}, {junction}", f"accel {value:.3g}", Rival(model, junction, value))
        for junction in JUNCTIONS
        for model in MODELS
        for value in accelerations
    ]
    entries = dict.fromkeys(
        [*((law, scenario.traffic.entry) for law in LAWS), ("certified", "braking")]
    )
    for law, entry in entries:
        trigger = scenario.control.trigger if law == "certified" else 0
        keys = {"control.law": law, "traffic.entry": entry, "control.trigger": trigger}
        field += [
            Entrant(f"{law}, {entry} entry", f"α {alpha:g}", keys | {"control.alpha": alpha})
            for alpha in sorted({*_ALPHAS, scenario.control.alpha})
        ]
    return field


def result_of(plan: Plan, entrant: Entrant, later_steps: float) -> Row:
    """Time, energy and fuel all cover the way from arrival to the merging point."""
    row: Row = {"driver": entrant.driver, "setting": entrant.setting}
    try:
        if isinstance(entrant.how, Rival):
            summary = score_drivers(plan, entrant.how)
        else:
            summary = run_plan(
                plan.driven_with(entrant.how), later_steps=later_steps, whole_way=True
            )
    except RunError as error:
        return row | {"error": str(error)}
    margins = [summary[name] for name in ("min_rear_margin", "min_merge_margin")]
    return (
        row
        | summary
        | {
            # At the scenario's price of time, whatever α the driver went by.
            "cost": plan.settings.beta * summary["mean_time_to_merge"] + summary["mean_energy"],
            "least_margin": min((margin for margin in margins if margin is not None), default=None),
        }
    )


def lower_bound(plan: Plan) -> Row:
    """Each vehicle's optimum over that same way, with no limit and nobody else on the road."""
    p = plan.settings.parameters
    p = p._replace(length=p.approach + p.length)
    return {
        "driver": LOWER_BOUND,
        "cost": fmean(least_cost(p, v) for v in plan.arrivals["speed"].tolist()),
    }


def best_of_each(rows: list[Row]) -> list[Row]:
    """Return each driver's cheapest setting at each demand; without collisions, if it has such."""
    drivers: dict[tuple[Any, str], list[Row]] = {}
    for row in rows:
        drivers.setdefault((row["demand"], row["driver"]), []).append(row)
    return [
        min(
            runs,
            key=lambda run: ("error" in run, bool(run.get("sumo_collisions")), run.get("cost", 0)),
        )
        for runs in drivers.values()
    ]
