"""The `planned` law: trip cost, capacity, ride comfort, safety, and the time that a replan takes.

Usage: planned.py [costs] [capacity] [ride] [stress] [replanning] [ARRIVALS.csv ...]
All parts but the last are seeded, and repeat exactly.
Arrival files take the place of the random traffic in `costs`, and are not checked.
"""

import sys
import time
from pathlib import Path
from statistics import fmean

import numpy as np

from cav_controller import Settings
from cav_controller.law.model import Neighbour
from cav_controller.road.map import MAIN, RAMP
from guarantee import (
    FAULTS,
    FLOW_AND_LIMIT,
    MARGIN,
    MERGED,
    VIOLATING,
    Keys,
    random_case,
    require_guarantee,
    totals,
)
from merging_coordinator.roadside import Roadside, Sighting
from merging_coordinator.trusted.network import Faults
from merging_sim import load_scenario
from merging_sim.baseline.ideal_road import lower_bound
from merging_sim.inputs.trial import Trial
from merging_sim.pool import cores, process_pool
from merging_sim.simulation import run_trial
from targets import Column, Table, aim, finish, lower, requirement

# The trip costs of the second release, c3aa474, which `planned` aims not to exceed.
COST_AIMS = {
    ("motorway", 800): 76.39,
    ("motorway", 1400): 82.67,
    ("motorway", 1650): 101.92,
    ("even", 800): 81.41,
    ("even", 1400): 85.45,
    ("even", 1700): 106.13,
}
SEEDS = range(1, 6)
LAWS = {
    "certified": {"control.law": "certified", "traffic.entry": "braking"},
    "fifo": {"control.order": "fifo"},
    "planned": {},
}

TRAFFIC = {"traffic": Column("traffic")}
COSTS = Table(
    "Trip cost",
    TRAFFIC,
    {
        "certified": lower("certified", ".1f"),
        "fifo": lower("planned, fifo", ".1f"),
        "planned": lower("planned", ".2f"),
        "aim": Column("aim", ".2f"),
        "bound": Column("lower bound", ".1f"),
    },
)
CAPACITY = Table("Capacity of the planned merge", TRAFFIC, FLOW_AND_LIMIT)
COMFORT = Table(
    "Ride comfort",
    {"law": Column("law")} | TRAFFIC,
    {
        "energy": lower("½∫u², no faults", ".2f"),
        "noise": lower("noise: jerky steps", ".2%"),
        "noise_energy": lower("noise: energy", "+.0%"),
        "bad_network": lower("bad_network: jerky steps", ".2%"),
        "bad_network_energy": lower("bad_network: energy", "+.0%"),
    },
)
STRESS = Table(
    "Changes of order under stress",
    {"fault": Column("faults")},
    {
        **MERGED,
        "infeasible_steps": lower("infeasible steps", ",d"),
        **VIOLATING,
        **MARGIN,
        "order_changes": Column("changes of order", ",d"),
    },
)
REPLANNING = Table(
    "Replanning",
    {"vehicles": Column("vehicles", "d")},
    {"median": Column("median (ms)", ".0f"), "longest": Column("longest (ms)", ".0f")},
)


def traffic(kind: str, demand: float) -> Keys:
    share, speeds = (0.25, ([25, 30], [10, 15])) if kind == "motorway" else (0.5, ([15, 20], None))
    rates = {"traffic.main_rate": demand * (1 - share), "traffic.ramp_rate": demand * share}
    return rates | {"traffic.speed": speeds[0], "traffic.ramp_speed": speeds[1]}


def trial_of(keys: Keys) -> Trial:
    usual = {"control.law": "planned", "traffic.vehicles": 1000, "road.downstream": 1000}
    return Trial(load_scenario(overrides=usual | {"control.solver": "exact"} | keys))


def run(keys: Keys) -> Keys:
    return run_trial(trial_of(keys), later_steps=np.inf)


def cases(files: list[str]) -> dict[str, list[Keys]]:
    if files:
        return {Path(file).stem: [{"traffic.file": file}] for file in files}
    return {
        f"{kind}_{demand}": [traffic(kind, demand) | {"traffic.seed": seed} for seed in SEEDS]
        for kind, demand in COST_AIMS
    }


def costs(files: list[str]) -> None:
    rows, aims = [], {f"{kind}_{demand}": cost for (kind, demand), cost in COST_AIMS.items()}
    for name, runs in cases(files).items():
        row = {
            law: fmean(run(keys | more)["mean_trip_cost"] for keys in runs)
            for law, more in LAWS.items()
        }
        bound = fmean(lower_bound(trial_of(keys))["trip_cost"] for keys in runs)
        rows.append(row | {"traffic": name, "bound": bound, "aim": aims.get(name)})
    if files:
        COSTS.show(rows)
        return
    COSTS.check(rows)
    for row in rows:
        is_met = round(row["planned"], 2) <= row["aim"]
        aim(f"the trip cost of {row['traffic']} is at most {row['aim']}", is_met)


def capacity(_: list[str]) -> None:
    keys = {"road.downstream": 2000, "traffic.vehicles": 3000}
    rows = [run(traffic(kind, 3000) | keys) | {"traffic": kind} for kind in ("motorway", "even")]
    CAPACITY.check(rows)
    require_guarantee("at capacity", rows, 3000 * len(rows))
    requirement("no flow is above the limit", all(r["flow"] <= r["flow_limit"] for r in rows))
    aim("planned serves 1,750 vehicles an hour", all(row["flow"] >= 1750 for row in rows))


def jerk_and_energy(keys: Keys) -> tuple[float, float]:
    runs = [run(keys | {"traffic.seed": seed, "traffic.vehicles": 3000}) for seed in SEEDS]
    return fmean(one["jerky_share"] for one in runs), fmean(one["mean_energy"] for one in runs)


def ride(_: list[str]) -> None:
    shipped = load_scenario("bad_network").to_dict()
    faults = {
        "noise": {"noise.position": 0.5, "noise.speed": 0.3},
        "bad_network": {f"{p}.{k}": v for p in ("network", "noise") for k, v in shipped[p].items()},
    }
    smooth = LAWS["certified"] | {"control.max_jerk": 2}
    setups = [
        ("certified", "even", LAWS["certified"]),
        ("certified, max_jerk 2", "even", smooth),
    ]
    setups += [("planned", kind, {}) for kind in ("even", "motorway")]
    rows = []
    for law, kind, more in setups:
        for demand in (800, 1400):
            keys = traffic(kind, demand) | more | {"road.downstream": 300}
            _, faultless = jerk_and_energy(keys)
            row = {"law": law, "traffic": f"{kind}_{demand}", "energy": faultless}
            for name, fault in faults.items():
                row[name], energy = jerk_and_energy(keys | fault)
                row[f"{name}_energy"] = energy / faultless - 1
            rows.append(row)
    COMFORT.check(rows)
    for row in rows[2:]:
        is_met = all(row[name] < 0.005 and row[f"{name}_energy"] <= 0.3 for name in faults)
        case = f"{row['law']}, {row['traffic']}"
        aim(f"{case}: under 0.5% of steps are jerky, and faults add at most 30% of energy", is_met)


def stress_run(fault: str, seed: int) -> Keys:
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
    with process_pool(cores()) as pool:
        for fault in FAULTS:
            runs = list(pool.map(stress_run, [fault] * 1000, range(1000), chunksize=10))
            least = min(one["min_rear_margin"] for one in runs)
            rows.append(
                totals(runs, "order_changes", "close_passes")
                | {"fault": fault, "least_margin": least}
            )
    STRESS.check(rows)
    require_guarantee("under planned", rows, 10**6)
    requirement("there is no close pass", not any(row["close_passes"] for row in rows))


def replanning(_: list[str]) -> None:
    """Time the worst case, a new vehicle that may pass 49 others, in plain Python like the node."""
    p = Settings.read({"road": {"length": 800}, "control": {"law": "planned"}}).parameters
    times = []
    for _repeat in range(21):
        roadside = Roadside(p, Faults(0.0, 0.0, 0.0, 1))
        for count in range(1, 51):
            now = 0.1 * count
            cars = [(n, RAMP, 600 - 12.0 * n, 4.0) for n in range(min(count, 49))]
            cars += [(49, MAIN, 0.0, 30.0)] * (count == 50)
            seen = [
                Sighting(Neighbour(now, x, v, 0.0, n), road, n, 0.1 * (n + 1), True)
                for n, road, x, v in cars
            ]
            started = time.perf_counter()
            roadside.see(now, seen)
            roadside.brief()
        times.append(time.perf_counter() - started)
    REPLANNING.check(
        [{"vehicles": 50, "median": 1000 * np.median(times), "longest": 1000 * max(times)}]
    )
    aim("every replan takes under half a step", max(times) < p.dt / 2)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (costs, capacity, ride, stress, replanning)}
    for chosen in [word for word in sys.argv[1:] if word in parts] or parts:
        parts[chosen]([word for word in sys.argv[1:] if word not in parts])
    raise SystemExit(finish())
