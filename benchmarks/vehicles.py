"""The guarantee for vehicles with lag, resistance, faults and a slow link, and its cost in flow.

Usage: vehicles.py [stress] [flow] [latency]
All parts but the last are seeded, and repeat exactly.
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
from guarantee import FAULTS, MERGED, SAFETY, Keys, random_case, require_guarantee, totals
from merging_sim.pool import cores, process_pool
from merging_sim.simulation import run_trial
from planned import run, traffic, trial_of
from targets import Column, Table, finish, higher, requirement

RUNS, VEHICLES = 400, 250
SATURATED = traffic("even", 3000) | {"road.downstream": 2000, "traffic.entry": "braking"}
DRAG = {"plant.rolling_resistance": 0.1, "plant.air_resistance": 2e-4}
SLOW = {"plant.dead_time": 0.2, "plant.lag": 0.3, "limits.response_time": 1.2}
SLOW |= {"noise.acceleration": 0.2}
BRAKES = {"limits.emergency_brake": -4, "limits.hardest_brake": -6}
COMBINED = SLOW | DRAG | BRAKES | {"plant.fault_share": 0.02}
FALSE_BOUNDS = {
    "no response_time": {"limits.response_time": 0},
    "hardest_brake only -4": {"limits.hardest_brake": -4},
}

STRESS = Table(
    "Real vehicles",
    {"declared": Column("declared"), "link": Column("link (s)"), "law": Column("law")},
    MERGED | SAFETY,
    unchecked=list(FALSE_BOUNDS),
)
FLOW = Table(
    "Flow of real vehicles",
    {"kind": Column("vehicles")},
    {law: higher(f"{law} (/h)", ",.0f") for law in GUARANTEED_LAWS},
)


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
    """Run a case. Only real time has a link, so there the engine decides ahead as the nodes do."""
    if "plant.latency" in keys:
        return run_trial(trial_of(keys), real_time=True, later_steps=math.inf)
    return run(keys)


def stress() -> None:
    kinds = [("true bounds", "none", stress_case), ("true bounds", "0.1 to 0.5", linked_case)]
    kinds += [(declared, "0.1 to 0.5", linked_case) for declared in FALSE_BOUNDS]
    rows = []
    with process_pool(cores()) as pool:
        for (declared, link, case), law in product(kinds, GUARANTEED_LAWS):
            seeds = range(RUNS // 10 if declared in FALSE_BOUNDS else RUNS)
            cases = [case(law, seed) | FALSE_BOUNDS.get(declared, {}) for seed in seeds]
            runs = list(pool.map(outcome, cases))
            row = totals(runs) | {"least_margin": min(one["min_rear_margin"] for one in runs)}
            rows.append(row | {"declared": declared, "link": link, "law": law})
    STRESS.check(rows)
    require_guarantee("without a link", rows[:2], 200_000)
    require_guarantee("with a link", rows[2:4], 200_000)
    requirement("false bounds lead to violations", all(r["violating_vehicles"] for r in rows[4:]))


def flow() -> None:
    kinds = {
        "ideal vehicles": {},
        "a link of 0.3 s": linked({}, 0.3),
        "rolling and air resistance": DRAG | {"limits.hardest_brake": -2.3},
        "0.5 s of dead time": {"plant.dead_time": 0.5, "limits.response_time": 0.5},
        "0.2 s of dead time and 0.3 s of lag": SLOW,
        "others may brake at 4 m/s²": {"limits.hardest_brake": -4},
        "all can brake at 4 m/s²": {"limits.emergency_brake": -4},
        "others may brake at 6 m/s², and all can at 4": BRAKES,
        "others may stop dead, and all can brake at 4 m/s²": BRAKES
        | {"limits.hardest_brake": -math.inf},
        "combined": SLOW | DRAG | BRAKES,
        "combined, and 2% brake to a stand": COMBINED,
        "combined, 2% brake to a stand, and a link of 0.3 s": linked(COMBINED, 0.3),
    }
    saturated = SATURATED | {"traffic.vehicles": 2000}
    rows = [
        {"kind": kind}
        | {law: outcome(saturated | keys | {"control.law": law})["flow"] for law in GUARANTEED_LAWS}
        for kind, keys in kinds.items()
    ]
    FLOW.check(rows)


def latency() -> None:
    """Run the ROS graph over a link, at twice real time. `control.latency` covers the nodes too."""
    keys = COMBINED | {"plant.latency": 0.3, "control.latency": 0.4, "traffic.vehicles": 20}
    keys |= traffic("even", 1400) | {"plant.fault_share": 0.1, "traffic.ramp_speed": "null"}
    for law in GUARANTEED_LAWS:
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "merging_sim", "run", "--law", law, "--speed", "2"]
            command += ["--set", " ".join(f"{key}={value}" for key, value in keys.items())]
            subprocess.run([*command, "--out", folder], check=True, stderr=subprocess.DEVNULL)
            summary = json.loads(Path(folder, "summary.json").read_text())
        require_guarantee(f"in the graph under {law}", [summary], 20)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (stress, flow, latency)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
    raise SystemExit(finish())
