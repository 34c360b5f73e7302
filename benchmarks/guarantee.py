"""Safety and its price, by the independent audit. Every figure is seeded and repeats exactly."""

from typing import Any

import numpy as np

from merging_sim import load_scenario
from merging_sim.inputs.trial import Trial
from merging_sim.simulation import run_trial
from targets import finish, table, target

Settings = dict[str, Any]
FAULTS = {
    "none": {},
    "network": {"network.delay": 0.25, "network.jitter": 0.25, "network.loss": 0.5},
    "noise": {"noise.position": 0.5, "noise.speed": 0.3, "noise.acceleration": 0.3},
}
FAULTS["both"] = FAULTS["network"] | FAULTS["noise"]


def run(
    law: str, entry: str, demand: float, vehicles: int, more: Settings | None = None
) -> Settings:
    settings = {"control.law": law, "traffic.entry": entry, "traffic.vehicles": vehicles}
    settings |= {"traffic.main_rate": demand / 2, "traffic.ramp_rate": demand / 2, **(more or {})}
    summary = run_trial(Trial(load_scenario(overrides=settings)), later_steps=np.inf)
    margins = (summary["min_rear_margin"], summary["min_merge_margin"])
    worst = min(margin for margin in margins if margin is not None)
    return summary | {"entry": entry, "demand": demand, "worst": worst}


def random_case(random: np.random.Generator, fault: str) -> tuple[str, float, Settings]:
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
            counts = (
                "merged_vehicles",
                "infeasible_vehicles",
                "violating_vehicles",
                "relaxed_steps",
            )
            totals = {name: sum(one[name] for one in runs) for name in counts}
            rows.append(
                {"law": law, "fault": fault, "worst": min(r["worst"] for r in runs), **totals}
            )
    columns = {
        "fault": ("faults", ""),
        "law": ("law", ""),
        "merged_vehicles": ("merged", ",d"),
        "infeasible_vehicles": ("with an infeasible QP", ",d"),
        "violating_vehicles": ("violating", ",d"),
        "worst": ("least margin (m)", ".3g"),
        "relaxed_steps": ("relaxed steps", ",d"),
    }
    table("Stress", columns, rows)
    ours = [row for row in rows if row["law"] == "certified"]
    target("certified gets all 200,000 through", sum(r["merged_vehicles"] for r in ours) == 200_000)
    faults = sum(row["infeasible_vehicles"] + row["violating_vehicles"] for row in ours)
    target("certified has no violation and no infeasible step", faults == 0)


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
    columns = {
        "law": ("law", ""),
        "entry": ("entry", ""),
        "demand": ("demand (/h)", ",d"),
        "infeasible_vehicles": ("with an infeasible QP", ",d"),
        "violating_vehicles": ("violating", ",d"),
        "worst": ("least margin (m)", ".3g"),
        "mean_wait": ("wait (s)", ".1f"),
        "mean_travel_time": ("travel (s)", ".3f"),
        "mean_energy": ("½∫u²", ".3f"),
    }
    table("At the defaults", columns, rows)
    target(
        "fg_ocbf with paper entry is always feasible",
        not any(r["infeasible_steps"] for r in rows[1:3]),
    )
    extra = max(
        abs(rows[4][name] / rows[1][name] - 1) for name in ("mean_travel_time", "mean_energy")
    )
    target(f"certified is within 1% of fg_ocbf on time and energy ({extra:.3%})", extra <= 0.01)


def capacity() -> None:
    """On a long road: where vehicles vanish soon after merging, followers close up too fast."""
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
    columns = {
        "entry": ("entry", ""),
        "v_min": ("v_min", "d"),
        "approach": ("approach (m)", "d"),
        "flow": ("flow (/h)", ",.0f"),
        "flow_limit": ("limit (/h)", ",.0f"),
        "mean_travel_time": ("travel (s)", ".1f"),
        "entry_misses": ("entry misses", "d"),
        "violating_vehicles": ("violating", "d"),
    }
    table("Capacity", columns, rows)
    target("braking entry serves 1,800 an hour", rows[4]["flow"] >= 1800)
    target("no flow is above the gap rule's limit", all(r["flow"] <= r["flow_limit"] for r in rows))
    by_paper = [row for row in rows if row["entry"] == "paper"]
    target("the entry conditions hold at the line", not any(r["entry_misses"] for r in by_paper))


def ordinary_traffic() -> None:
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
    columns = {
        "kind": ("traffic", ""),
        "entry": ("entry", ""),
        "flow": ("flow (/h)", ",.0f"),
        "mean_wait": ("wait (s)", ",.1f"),
        "violating_vehicles": ("violating", "d"),
    }
    table("Entry rules", columns, rows)
    target("auto serves all of them", not any(r["unserved"] for r in rows if r["entry"] == "auto"))


def trigger() -> None:
    rows = []
    for entry, demand in (("paper", 800), ("braking", 1400)):
        always = run("certified", entry, demand, 5000)
        for threshold in (0.1, 0.2):
            held = run("certified", entry, demand, 5000, {"control.trigger": threshold})
            shares = {
                "share": held["qps"] / always["qps"],
                "cost": held["mean_cost"] / always["mean_cost"] - 1,
            }
            rows.append(held | shares | {"trigger": threshold})
    columns = {
        "demand": ("demand (/h)", ",d"),
        "entry": ("entry", ""),
        "trigger": ("trigger (m/s)", "g"),
        "share": ("QPs", ".0%"),
        "cost": ("cost", "+.1%"),
        "violating_vehicles": ("violating", "d"),
    }
    table("Event trigger", columns, rows)
    for pair in (rows[:2], rows[2:]):
        is_met = any(
            r["share"] <= 1 / 3 and r["cost"] <= 0.02 and not r["violating_vehicles"] for r in pair
        )
        target(f"a third of the QPs within 2% of the cost at {pair[0]['demand']}/h", is_met)


if __name__ == "__main__":
    for part in (stress, defaults, ordinary_traffic, capacity, trigger):
        part()
    raise SystemExit(finish())
