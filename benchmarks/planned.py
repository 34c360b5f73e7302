"""The `planned` law: cost, capacity, the ride, safety, and the time that a replan takes.

Usage: planned.py [costs [ARRIVALS.csv ...]] [rivals] [capacity] [ride] [stress] [replanning]
All but the last are seeded, and repeat exactly. `rivals` needs the sumo extra.
"""

import sys
import time
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from cav_controller import Settings
from cav_controller.law.model import MAIN, RAMP, Neighbour
from guarantee import FAULTS, random_case
from merging_coordinator.planning.planner import Planner, Sighting
from merging_sim import load_scenario
from merging_sim.baseline.contest import lower_bound
from merging_sim.extras import require
from merging_sim.inputs.trial import Trial
from merging_sim.pool import cores, process_pool
from merging_sim.simulation import run_trial, warm_up
from targets import finish, table, target

Keys = dict[str, Any]
ASKED = {
    ("motorway", 800): 26.0,
    ("motorway", 1400): 31,
    ("motorway", 1650): 56,
    ("even", 800): 29.9,
    ("even", 1400): 34,
    ("even", 1700): 71,
}
SEEDS = range(1, 6)
DRIVERS = {
    "certified": {"control.law": "certified", "traffic.entry": "braking"},
    "fifo": {"control.order": "fifo"},
    "planned": {},
}


def traffic(kind: str, demand: float) -> Keys:
    share, speeds = (0.25, ([25, 30], [10, 15])) if kind == "motorway" else (0.5, ([15, 20], None))
    rates = {"traffic.main_rate": demand * (1 - share), "traffic.ramp_rate": demand * share}
    return rates | {"traffic.speed": speeds[0], "traffic.ramp_speed": speeds[1]}


def trial_of(keys: Keys) -> Trial:
    usual = {"control.law": "planned", "traffic.vehicles": 1000, "road.downstream": 1000}
    return Trial(load_scenario(overrides=usual | {"control.solver": "exact"} | keys))


def priced(summary: Keys) -> Keys:
    return summary | {"cost": 1.5 * summary["mean_time_to_merge"] + summary["mean_energy"]}


def run(keys: Keys) -> Keys:
    return priced(run_trial(trial_of(keys), later_steps=np.inf))


def cases(files: list[str]) -> dict[str, list[Keys]]:
    if files:
        return {Path(file).stem: [{"traffic.file": file}] for file in files}
    return {
        f"{kind}_{demand}": [traffic(kind, demand) | {"traffic.seed": seed} for seed in SEEDS]
        for kind, demand in ASKED
    }


def costs(files: list[str]) -> None:
    rows, asked = [], {f"{kind}_{demand}": cost for (kind, demand), cost in ASKED.items()}
    for name, runs in cases(files).items():
        row = {d: fmean(run(keys | more)["cost"] for keys in runs) for d, more in DRIVERS.items()}
        bound = fmean(lower_bound(trial_of(keys))["cost"] for keys in runs)
        rows.append(row | {"name": name, "bound": bound, "asked": asked.get(name)})
    columns = {
        "name": ("traffic", ""),
        "certified": ("certified", ".1f"),
        "fifo": ("planned, fifo", ".1f"),
        "planned": ("planned", ".2f"),
        "asked": ("aim", ".1f"),
        "bound": ("lower bound", ".1f"),
    }
    table("Cost", columns, rows)
    for row in (row for row in rows if row["asked"]):
        target(f"{row['name']} costs at most {row['asked']}", row["planned"] <= row["asked"])


def zipper(keys: Keys) -> Keys:
    """SUMO's cheapest gentle driver."""
    from merging_sim.sumo.drivers import Rival, score_drivers

    trial = trial_of(keys | {"control.dt": 0.2, "road.downstream": 300})
    drivers = (("Krauss", 0.6), ("Krauss", 1.0), ("Krauss", 1.5), ("IDM", 1.0))
    runs = [priced(score_drivers(trial, Rival(model, "zipper", u))) for model, u in drivers]
    return min(runs, key=lambda one: one["cost"])


def rivals(files: list[str]) -> None:
    require("sumo")
    firsts = {name: runs[0] for name, runs in cases(files).items()}
    with process_pool(cores()) as pool:
        best = list(pool.map(zipper, firsts.values()))
    rows = [
        theirs | {"name": name, "planned": run(keys)["cost"]}
        for (name, keys), theirs in zip(firsts.items(), best, strict=True)
    ]
    columns = {
        "name": ("traffic", ""),
        "planned": ("planned", ".1f"),
        "cost": ("SUMO's zipper", ".1f"),
        "violating_vehicles": ("its vehicles below the safe gap", "d"),
    }
    table("Beside SUMO, on the first seed", columns, rows)


def capacity(_: list[str]) -> None:
    keys = {"road.downstream": 2000, "traffic.vehicles": 3000}
    rows = [run(traffic(kind, 3000) | keys) | {"kind": kind} for kind in ("motorway", "even")]
    columns = {
        "kind": ("traffic", ""),
        "flow": ("flow (/h)", ",.0f"),
        "flow_limit": ("limit", ",.0f"),
    }
    table("Capacity", columns, rows)
    target(
        "1,750 an hour, and no more than the limit",
        all(1750 <= r["flow"] <= r["flow_limit"] for r in rows),
    )


def roughness(keys: Keys) -> tuple[float, float]:
    runs = [run(keys | {"traffic.seed": seed, "traffic.vehicles": 3000}) for seed in SEEDS]
    return fmean(one["jerky_share"] for one in runs), fmean(one["mean_energy"] for one in runs)


def ride(_: list[str]) -> None:
    shipped = load_scenario("bad_network").to_dict()
    faults = {
        "noise": {"noise.position": 0.5, "noise.speed": 0.3},
        "bad_network": {f"{p}.{k}": v for p in ("network", "noise") for k, v in shipped[p].items()},
    }
    smooth = DRIVERS["certified"] | {"control.max_jerk": 2}
    entrants = [
        ("certified", "even", DRIVERS["certified"]),
        ("certified, max_jerk 2", "even", smooth),
    ]
    entrants += [("planned", kind, {}) for kind in ("even", "motorway")]
    rows = []
    for law, kind, more in entrants:
        for demand in (800, 1400):
            keys = traffic(kind, demand) | more | {"road.downstream": 300}
            row, (_, clean) = {"law": law, "traffic": f"{kind}_{demand}"}, roughness(keys)
            for name, fault in faults.items():
                row[name], energy = roughness(keys | fault)
                row[f"{name}_energy"] = energy / clean - 1
            rows.append(row | {"energy": clean})
    columns = {"law": ("law", ""), "traffic": ("traffic", ""), "energy": ("½∫u², no faults", ".2f")}
    for name in faults:
        columns |= {name: (f"{name}: jerky steps", ".2%"), f"{name}_energy": ("energy", "+.0%")}
    table("The ride", columns, rows)
    for row in rows[2:]:
        is_met = all(row[name] < 0.005 and row[f"{name}_energy"] <= 0.3 for name in faults)
        target(f"{row['law']}, {row['traffic']}: under 0.5% of steps, and 30% of energy", is_met)


def stressed(fault: str, seed: int) -> Keys:
    random = np.random.default_rng([len(fault), seed])
    entry, demand, keys = random_case(random, fault)
    keys |= traffic(str(random.choice(["even", "motorway"])), demand) | {
        "traffic.speed": keys["traffic.speed"],
        "traffic.entry": entry,
        "traffic.vehicles": 250,
        "road.downstream": 100,
        "road.ramp_length": keys["road.length"] * random.choice([1, 1, 0.4]),
        "control.max_jerk": random.choice([1, 2, 2, 10]),
    }
    if keys["limits.v_min"] and random.random() < 0.6:  # vehicles that cannot stop cannot yield
        keys["limits.v_min"] = 0
    return run(keys)


def stress(_: list[str]) -> None:
    rows = []
    counts = "merged_vehicles", "infeasible_steps", "violating_vehicles", "order_changes"
    with process_pool(cores()) as pool:
        for fault in FAULTS:
            runs = list(pool.map(stressed, [fault] * 1000, range(1000), chunksize=10))
            worst = min(one["min_rear_margin"] for one in runs)
            rows.append(
                {name: sum(one[name] for one in runs) for name in counts}
                | {"fault": fault, "worst": worst}
            )
    columns = {
        "fault": ("faults", ""),
        "merged_vehicles": ("merged", ",d"),
        "infeasible_steps": ("infeasible steps", ",d"),
        "violating_vehicles": ("violating", ",d"),
        "worst": ("least margin (m)", ".3g"),
        "order_changes": ("changes of order", ",d"),
    }
    table("Stress", columns, rows)
    totals = [sum(row[name] for row in rows) for name in counts[:3]]
    target("a million vehicles get through, safe and feasible", totals == [10**6, 0, 0])


def replanning(_: list[str]) -> None:
    """The worst case, in plain Python as in the node: a newcomer that may pass all 49 others."""
    p = Settings.read({"road": {"length": 800}, "control": {"law": "planned"}}).parameters
    times = []
    for _repeat in range(21):
        planner = Planner(p)
        for count in range(1, 51):
            now = 0.1 * count
            cars = [(n, RAMP, 600 - 12.0 * n, 4.0) for n in range(min(count, 49))]
            cars += [(49, MAIN, 0.0, 30.0)] * (count == 50)
            seen = [
                Sighting(Neighbour(now, x, v, 0.0, n), road, n, 0.1 * (n + 1), True)
                for n, road, x, v in cars
            ]
            started = time.perf_counter()
            planner.see(now, seen)
            planner.brief()
        times.append(time.perf_counter() - started)
    middle, most = 1000 * np.median(times), 1000 * max(times)
    print(f"\nThe slowest replan at 50 vehicles takes {middle:.0f} ms, and at most {most:.0f}\n")
    target("it is within half a step", max(times) < p.dt / 2)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (costs, rivals, capacity, ride, stress, replanning)}
    warm_up(trial_of({}).scenario.control)
    for chosen in [word for word in sys.argv[1:] if word in parts] or parts:
        parts[chosen]([word for word in sys.argv[1:] if word not in parts])
    raise SystemExit(finish())
