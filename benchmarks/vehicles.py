"""The guarantee for vehicles as they are, and what it costs in flow.

Usage: vehicles.py [agreement] [stress] [flow] [latency].
All but the last are seeded, and repeat exactly.
"""

import json
import math
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np

from cav_controller.law.laws import GUARANTEED_LAWS
from deciding_ahead import run_with_link
from guarantee import FAULTS, random_case
from merging_sim.pool import cores, process_pool
from merging_sim.simulation import warm_up
from on_timers import TimedRun
from planned import Keys, run, traffic, trial_of
from targets import finish, table, target

RUNS, VEHICLES = 400, 250
COUNTS = ("merged_vehicles", "violating_vehicles", "infeasible_vehicles")
COLUMNS = {
    "law": ("law", ""),
    "merged_vehicles": ("merged", ",d"),
    "infeasible_vehicles": ("with an infeasible QP", ",d"),
    "violating_vehicles": ("violating", ",d"),
    "worst": ("least margin (m)", ".3g"),
}
FULL = traffic("even", 3000) | {"road.downstream": 2000, "traffic.entry": "braking"}
DRAG = {"plant.rolling_resistance": 0.1, "plant.air_resistance": 2e-4}
SLOW = {"plant.dead_time": 0.2, "plant.lag": 0.3, "limits.response_time": 1.2}
SLOW |= {"noise.acceleration": 0.2}
BRAKES = {"limits.emergency_brake": -4, "limits.hardest_brake": -6}
ALL = SLOW | DRAG | BRAKES | {"plant.fault_share": 0.02}
TOO_SMALL = {
    "no response_time": {"limits.response_time": 0},
    "hardest_brake only -4": {"limits.hardest_brake": -4},
}


def stress_case(law: str, seed: int) -> Keys:
    random = np.random.default_rng(seed)
    entry, demand, keys = random_case(random, list(FAULTS)[seed % 4])
    dt, fault = random.choice([0.1, 0.2]), random.choice([-5, -9, -math.inf])
    dead_time, lag = dt * random.integers(1, 4), random.choice([0.1, 0.25, 0.4])
    keys |= traffic("even", demand) | DRAG | {"traffic.speed": keys["traffic.speed"]}
    return keys | {
        "control.law": law,
        "control.dt": dt,
        "traffic.entry": entry,
        "traffic.vehicles": VEHICLES,
        "road.downstream": 100,
        "limits.v_min": 0,
        "limits.emergency_brake": -4,
        "limits.hardest_brake": fault,
        "limits.response_time": dead_time + 3 * lag,
        "noise.acceleration": 0.3,
        "plant.dead_time": dead_time,
        "plant.lag": lag,
        "plant.fault_share": 0.04,
        "plant.fault_brake": fault,
    }


def linked(keys: Keys, link: float) -> Keys:
    return keys | {"plant.latency": link, "control.latency": link}


def linked_case(law: str, seed: int) -> Keys:
    return linked(stress_case(law, seed), (0.1, 0.3, 0.5)[seed % 3])


def outcome(keys: Keys) -> Keys:
    return run_with_link(trial_of(keys)) if "plant.latency" in keys else run(keys)


def agrees(keys: Keys) -> bool:
    """Steps of 1/8 and 1/4 s add up without rounding, so the two must give the same bits."""
    trial = trial_of(keys | {"control.dt": keys["control.dt"] * 1.25, "traffic.vehicles": 12})
    batches: list[np.ndarray] = []
    run_with_link(trial, batches)
    fields = ["t", "vehicle", "x", "v", "command", "status"]
    return np.array_equal(np.concatenate(batches)[fields], TimedRun(trial).rows()[fields])


def agreement() -> None:
    cases = [linked_case(law, seed) for law in GUARANTEED_LAWS for seed in range(48)]
    with process_pool(cores()) as pool:
        same = sum(pool.map(agrees, cases))
    target(f"{same} of {len(cases)} runs with a link are the nodes' own", same == len(cases))


def totals_of(runs: list[Keys]) -> Keys:
    totals = {name: sum(one[name] for one in runs) for name in COUNTS}
    return totals | {"worst": min(one["min_rear_margin"] for one in runs)}


def stress() -> None:
    kinds = [("true bounds", "none", stress_case), ("true bounds", "0.1 to 0.5", linked_case)]
    kinds += [(declared, "0.1 to 0.5", linked_case) for declared in TOO_SMALL]
    rows = []
    with process_pool(cores()) as pool:
        for (declared, link, case), law in product(kinds, GUARANTEED_LAWS):
            seeds = range(RUNS // 10 if declared in TOO_SMALL else RUNS)
            cases = [case(law, seed) | TOO_SMALL.get(declared, {}) for seed in seeds]
            totals = totals_of(list(pool.map(outcome, cases)))
            rows.append(totals | {"declared": declared, "link": link, "law": law})
    table("Real vehicles", {"declared": ("declared", ""), "link": ("link (s)", "")} | COLUMNS, rows)
    for how, pair in (("without", rows[:2]), ("with", rows[2:4])):
        counts = [sum(row[name] for row in pair) for name in COUNTS]
        target(f"200,000 get through {how} a link, safe and feasible", counts == [200_000, 0, 0])
    target("bounds that are too small do not", all(row["violating_vehicles"] for row in rows[4:]))


def flow() -> None:
    kinds = {
        "ideal vehicles": {},
        "a link of 0.3 s": linked({}, 0.3),
        "rolling and air resistance": DRAG | {"limits.hardest_brake": -2.3},
        "0.5 s of dead time": {"plant.dead_time": 0.5, "limits.response_time": 0.5},
        "0.2 s of it, and 0.3 s of lag": SLOW,
        "others may brake at 4 m/s²": {"limits.hardest_brake": -4},
        "all can": {"limits.emergency_brake": -4},
        "others at 6, and all at 4": BRAKES,
        "others may stop dead, and all brake at 4": BRAKES | {"limits.hardest_brake": -math.inf},
        "resistance, lag, 6 and 4": SLOW | DRAG | BRAKES,
        "and 2% of vehicles brake to a stand": ALL,
        "and a link of 0.3 s": linked(ALL, 0.3),
    }
    full = FULL | {"traffic.vehicles": 2000}
    rows = [
        {"kind": kind}
        | {law: outcome(full | keys | {"control.law": law})["flow"] for law in GUARANTEED_LAWS}
        for kind, keys in kinds.items()
    ]
    columns = {"kind": ("vehicles", "")} | {law: (f"{law} (/h)", ",.0f") for law in GUARANTEED_LAWS}
    table("Flow past capacity", columns, rows)


def latency() -> None:
    """The same in the ROS graph, at twice real time. The stated latency covers the nodes too."""
    keys = ALL | {"plant.latency": 0.3, "control.latency": 0.4, "traffic.vehicles": 20}
    keys |= traffic("even", 1400) | {"plant.fault_share": 0.1, "traffic.ramp_speed": "null"}
    for law in GUARANTEED_LAWS:
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "merging_sim", "run", "--law", law, "--speed", "2"]
            command += ["--set", " ".join(f"{key}={value}" for key, value in keys.items())]
            subprocess.run([*command, "--out", folder], check=True, stderr=subprocess.DEVNULL)
            summary = json.loads(Path(folder, "summary.json").read_text())
        target(f"{law} is safe with a late link too", [summary[n] for n in COUNTS] == [20, 0, 0])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (agreement, stress, flow, latency)}
    for chosen in GUARANTEED_LAWS:
        single = trial_of({"control.law": chosen, "traffic.vehicles": 1})
        warm_up(single.scenario.control)
        run_with_link(single)
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
    raise SystemExit(finish())
