"""The FIFO laws: their safety by the audit, and what it costs in time, energy and flow.

Every figure is seeded, and repeats exactly.
"""

from typing import Any

import numpy as np

from merging_sim import load_scenario
from merging_sim.inputs.trial import Trial
from merging_sim.simulation import run_trial
from targets import Column, Table, aim, finish, higher, lower, requirement

Keys = dict[str, Any]  # scenario keys, or those of a summary
FAULTS = {
    "none": {},
    "network": {"network.delay": 0.25, "network.jitter": 0.25, "network.loss": 0.5},
    "noise": {"noise.position": 0.5, "noise.speed": 0.3, "noise.acceleration": 0.3},
}
FAULTS["both"] = FAULTS["network"] | FAULTS["noise"]

LAW, ENTRY, DEMAND = Column("law"), Column("entry"), Column("demand (/h)", ",d")
MERGED = {"merged_vehicles": higher("merged", ",d")}
VIOLATING = {"violating_vehicles": lower("violating", ",d")}
MARGIN = {"least_margin": higher("least margin (m)", ".3g")}
SAFETY = {"infeasible_vehicles": lower("with an infeasible QP", ",d")} | VIOLATING | MARGIN
FLOW = {"flow": higher("flow (/h)", ",.0f")}
FLOW_AND_LIMIT = FLOW | {"flow_limit": Column("limit (/h)", ",.0f")}

STRESS = Table(
    "Stress",
    {"fault": Column("faults"), "law": LAW},
    MERGED | SAFETY | {"relaxed_steps": lower("relaxed steps", ",d")},
)
DEFAULTS = Table(
    "At the defaults",
    {"law": LAW, "entry": ENTRY, "demand": DEMAND},
    {
        **SAFETY,
        "mean_wait": lower("wait (s)", ".1f"),
        "mean_travel_time": lower("travel (s)", ".3f"),
        "mean_energy": lower("½∫u²", ".3f"),
    },
)
ENTRY_RULES = Table(
    "Entry rules",
    {"kind": Column("traffic"), "entry": ENTRY},
    FLOW | {"mean_wait": lower("wait (s)", ",.1f")} | VIOLATING,
)
CAPACITY = Table(
    "Capacity",
    {"entry": ENTRY, "v_min": Column("v_min", "d"), "approach": Column("approach (m)", "d")},
    {
        **FLOW_AND_LIMIT,
        "mean_travel_time": lower("travel (s)", ".1f"),
        "entry_misses": lower("entry misses", "d"),
        **VIOLATING,
    },
)
TRIGGER = Table(
    "Event trigger",
    {"demand": DEMAND, "entry": ENTRY, "trigger": Column("trigger (m/s)", "g")},
    {"share": lower("QPs", ".0%"), "cost": lower("cost", "+.1%")} | VIOLATING,
)


def run(law: str, entry: str, demand: float, vehicles: int, more: Keys | None = None) -> Keys:
    settings = {"control.law": law, "traffic.entry": entry, "traffic.vehicles": vehicles}
    settings |= {"traffic.main_rate": demand / 2, "traffic.ramp_rate": demand / 2, **(more or {})}
    summary = run_trial(Trial(load_scenario(overrides=settings)), later_steps=np.inf)
    margins = (summary["min_rear_margin"], summary["min_merge_margin"])
    least = min(margin for margin in margins if margin is not None)
    return summary | {"entry": entry, "demand": demand, "least_margin": least}


def require_guarantee(who: str, rows: list[Keys], vehicles: int) -> None:
    """Require that the runs behind these rows had so many vehicles, and all merged safely."""
    merged = sum(row["merged_vehicles"] for row in rows)
    is_safe = not any(row["violating_vehicles"] or row["infeasible_steps"] for row in rows)
    requirement(
        f"{who}, all {vehicles:,} vehicles merge, with no violation and no infeasible step",
        merged == vehicles and is_safe,
    )


def totals(runs: list[Keys], *more: str) -> Keys:
    """Add up the counts that `require_guarantee` needs, and those named in `more`."""
    names = "merged_vehicles", "violating_vehicles", "infeasible_vehicles", "infeasible_steps"
    return {name: sum(one[name] for one in runs) for name in (*names, *more)}


def random_case(random: np.random.Generator, fault: str) -> tuple[str, float, Keys]:
    """Draw the entry rule, the demand and the other keys of one stress scenario."""
    v_min = random.choice([0, 0, 3, 10])
    settings = {
        "control.dt": random.choice([0.02, 0.05, 0.1, 0.25, 0.5, 1]),
        "control.alpha": random.choice([0.05, 0.25, 0.6]),
        "limits.v_min": v_min,
        "road.length": random.choice([80, 150, 400, 800]),
        "road.approach": random.choice([0, 0, 0, 150]),
        "traffic.speed": [v_min, 30] if random.random() < 0.7 else [15, 20],
        "traffic.seed": random.integers(2**31),
        "plant.governor": random.random() < 0.5,
        **FAULTS[fault],
    }
    # At the top demand, many vehicles are due in the same step.
    demand = random.choice([800, 1400, 3000, 500_000])
    return str(random.choice(["auto", "gap", "paper", "braking"])), float(demand), settings


def stress() -> None:
    rows = []
    for number, fault in enumerate(FAULTS):
        random = np.random.default_rng(number)
        cases = [random_case(random, fault) for _ in range(200)]
        for law in ("ocbf", "fg_ocbf", "certified"):
            runs = [run(law, entry, demand, 250, settings) for entry, demand, settings in cases]
            row = {"law": law, "fault": fault, "least_margin": min(r["least_margin"] for r in runs)}
            rows.append(row | totals(runs, "relaxed_steps"))
    STRESS.check(rows)
    require_guarantee("under certified", [r for r in rows if r["law"] == "certified"], 200_000)


def defaults() -> None:
    cases = [
        ("ocbf", "paper", 1400),
        ("fg_ocbf", "paper", 800),
        ("fg_ocbf", "paper", 1400),
        ("fg_ocbf", "gap", 1400),
        ("certified", "paper", 800),
        ("certified", "braking", 1400),
    ]
    rows = [run(*case, 20_000) for case in cases]
    DEFAULTS.check(rows)
    require_guarantee("under certified", rows[4:], 40_000)
    requirement(
        "fg_ocbf with paper entry is always feasible",
        not any(r["infeasible_steps"] for r in rows[1:3]),
    )
    extra = max(
        abs(rows[4][name] / rows[1][name] - 1) for name in ("mean_travel_time", "mean_energy")
    )
    aim(f"certified is within 1% of fg_ocbf on time and energy ({extra:.3%})", extra <= 0.01)


def capacity() -> None:
    """The road is long, since vehicles that leave soon after merging let too much flow through."""
    road = {"road.downstream": 2000}
    cases = [
        (entry, 0, approach) for entry in ("paper", "auto", "braking") for approach in (0, 200)
    ]
    rows = [
        run(
            "certified",
            entry,
            3000,
            5000,
            road | {"road.approach": approach, "limits.v_min": v_min},
        )
        | {"approach": approach, "v_min": v_min}
        for entry, v_min, approach in (*cases, ("paper", 5, 200))
    ]
    CAPACITY.check(rows)
    require_guarantee("at capacity", rows, 5000 * len(rows))
    requirement("no flow is above the limit", all(r["flow"] <= r["flow_limit"] for r in rows))
    misses = sum(row["entry_misses"] for row in rows if row["entry"] == "paper")
    requirement("the paper's entry conditions hold for every vehicle that enters", not misses)
    aim("braking entry serves 1,800 vehicles an hour", rows[4]["flow"] >= 1800)


def entry_rules() -> None:
    kinds = {
        "the defaults": {},
        "arriving at 27 to 29 m/s": {"traffic.speed": [27, 29]},
        "arriving at 8 to 28 m/s": {"traffic.speed": [8, 28]},
        "a 150 m zone": {"road.length": 150},
        "v_max 20 m/s": {"limits.v_max": 20},
    }
    rows = [
        run("certified", entry, 800, 5000, keys) | {"kind": kind}
        for kind, keys in kinds.items()
        for entry in ("paper", "auto")
    ]
    ENTRY_RULES.check(rows)
    require_guarantee("under both rules", rows, 5000 * len(rows))
    unserved = any(row["unserved"] for row in rows if row["entry"] == "auto")
    requirement("auto entry keeps up with every kind of traffic", not unserved)


def trigger() -> None:
    rows = []
    for entry, demand in (("paper", 800), ("braking", 1400)):
        always = run("certified", entry, demand, 5000)
        for threshold in (0.1, 0.2):
            triggered = run("certified", entry, demand, 5000, {"control.trigger": threshold})
            shares = {
                "share": triggered["qps"] / always["qps"],
                "cost": triggered["mean_cost"] / always["mean_cost"] - 1,
            }
            rows.append(triggered | shares | {"trigger": threshold})
    TRIGGER.check(rows)
    require_guarantee("with the trigger", rows, 5000 * len(rows))
    for pair in (rows[:2], rows[2:]):
        is_met = any(row["share"] <= 1 / 3 and row["cost"] <= 0.02 for row in pair)
        aim(f"at {pair[0]['demand']}/h, a third of the QPs cost at most 2% more", is_met)


if __name__ == "__main__":
    for part in (stress, defaults, entry_rules, capacity, trigger):
        part()
    raise SystemExit(finish())
