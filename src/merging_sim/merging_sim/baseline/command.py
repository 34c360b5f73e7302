"""Compare our laws with SUMO's drivers, on the same arrivals and by the same audit."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any

from cav_controller.config.errors import InputError
from cav_controller.law.model import LAWS
from cav_controller.law.reference import least_cost

from ..inputs.plan import Plan
from ..inputs.scenario import Scenario, with_solver_resolved
from ..results.files import write_rows, write_text
from ..results.scoring import Summary
from ..simulation import run_plan
from ..sumo.drivers import score_drivers
from ..sumo.network import JUNCTIONS, check_step
from ..views.console import markdown_table
from ..views.terminal import progress_bar

_IMPERFECTIONS = (0.0, 0.5)  # Krauss's sigma; 0.5 is SUMO's default
_COLUMNS = {
    "demand": ("demand (/h)", ".0f"),
    "driver": ("driver", ""),
    "mean_time_to_merge": ("arrival to merge (s)", ".1f"),
    "mean_energy": ("½∫u² (m²/s³)", ".1f"),
    "mean_fuel": ("fuel (mL)", ".1f"),
    "cost": ("cost", ".1f"),
    "flow": ("flow (/h)", ".0f"),
    "violating_vehicles": ("violating", "d"),
    "least_margin": ("least margin (m)", ".2f"),
    "sumo_collisions": ("SUMO's collisions", "d"),
}


def scenarios_at(
    scenario: Scenario, demands: list[float], vehicles: int
) -> dict[float | None, Plan]:
    """Return a plan for each demand; just one if the arrivals come from a file."""
    check_step(scenario)
    if scenario.limits.v_min:
        raise InputError("limits.v_min must be 0 for the baseline, since SUMO's drivers may stop")
    scenario = with_solver_resolved(scenario, in_graph=False)
    if scenario.traffic.file:
        return {None: Plan(scenario)}
    scenario = scenario.changed({"traffic.vehicles": vehicles})
    return {
        demand: Plan(
            scenario.changed({f"traffic.{road}_rate": demand / 2 for road in ("main", "ramp")})
        )
        for demand in demands
    }


def _contestants(plan: Plan) -> dict[str, Callable[[], Summary]]:
    runs: dict[str, Callable[[], Summary]] = {}
    for junction in JUNCTIONS:
        for sigma in _IMPERFECTIONS:
            runs[f"SUMO {junction}, σ = {sigma:g}"] = partial(score_drivers, plan, junction, sigma)
    entries = [(law, plan.scenario.traffic.entry) for law in LAWS] + [("certified", "braking")]
    for law, entry in entries:
        trigger = plan.scenario.control.trigger if law == "certified" else 0
        changes = {"control.law": law, "traffic.entry": entry, "control.trigger": trigger}
        runs[f"{law}, {entry} entry"] = partial(run_plan, Plan(plan.scenario.changed(changes)))
    return runs


def _row(plan: Plan, summary: Summary) -> dict[str, Any]:
    margins = [summary[name] for name in ("min_rear_margin", "min_merge_margin")]
    return summary | {
        # From arrival, so that waiting outside the zone is not free.
        "cost": plan.settings.beta * summary["mean_time_to_merge"] + summary["mean_energy"],
        "least_margin": min((margin for margin in margins if margin is not None), default=None),
    }


def compare(plans: dict[float | None, Plan], folder: Path) -> str:
    """Write baseline.csv and baseline.md, and return the table."""
    rows = []
    runs = {demand: _contestants(plan) for demand, plan in plans.items()}
    with progress_bar(sum(map(len, runs.values())), "runs") as show:
        for demand, plan in plans.items():
            for driver, run in runs[demand].items():
                rows.append({"demand": demand, "driver": driver, **_row(plan, run())})
                show(len(rows))
            p = plan.settings.parameters
            bound = fmean(least_cost(p, speed) for speed in plan.arrivals["speed"].tolist())
            rows.append({"demand": demand, "driver": "lower bound", "cost": bound})
    table = markdown_table(_COLUMNS, rows)
    folder.mkdir(parents=True, exist_ok=True)
    write_rows(
        folder / "baseline.csv", [{name: row.get(name) for name in _COLUMNS} for row in rows]
    )
    write_text(folder / "baseline.md", table + "\n")
    return f"{table}\n\nsaved in {folder}"
