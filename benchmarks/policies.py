"""Users' policies behind the shield, and the speed of the Gymnasium environment.

Usage: policies.py [shield] [speed]. `speed` needs the gym extra, and highway-env from pip.
"""

import random
import sys
import time
from statistics import median
from typing import Any

import numpy as np

from cav_controller import Situation
from cav_controller.law.laws import GUARANTEED_LAWS
from guarantee import FAULTS, random_case
from merging_sim import load_scenario, simulate
from merging_sim.pool import cores, process_pool
from planned import Keys, traffic
from targets import finish, table, target

RUNS, VEHICLES = 340, 100
COUNTS = ("merged_vehicles", "violating_vehicles", "infeasible_steps")


class Hostile:
    """Stamps on the brake, to be run into, and otherwise runs at the vehicle ahead."""

    def __call__(self, now: Situation) -> float:
        is_near = now.ahead.vehicle >= 0 and now.ahead.x - now.x < 60
        return -1e9 if now.time % 8 < 2.5 and not is_near else 1e9


POLICIES = {
    "random": lambda _: random.uniform(-2, 4),
    "full throttle": lambda _: 3.0,
    "hostile": Hostile,
}


def driven(name: str, shield: bool, seed: int) -> Keys:
    """Policies run in plain Python, so the roads are short and the steps long."""
    random.seed(seed)
    dice = np.random.default_rng([len(name), seed])
    entry, demand, keys = random_case(dice, list(FAULTS)[seed % 4])
    keys = traffic("even", demand) | keys | {"traffic.entry": entry, "control.shield": shield}
    keys |= {"control.law": GUARANTEED_LAWS[seed % 5 == 0], "traffic.vehicles": VEHICLES}
    keys |= {"road.length": dice.choice([80, 150]), "road.approach": 0, "road.downstream": 0}
    keys |= {"control.dt": dice.choice([0.1, 0.25, 0.5, 0.5, 1])}
    return simulate(load_scenario(overrides=keys), policy=POLICIES[name])


def shield() -> None:
    rows = []
    with process_pool(cores()) as pool:
        for is_on, name in ((is_on, name) for is_on in (True, False) for name in POLICIES):
            count = RUNS if is_on else RUNS // 17
            runs = list(pool.map(driven, [name] * count, [is_on] * count, range(count)))
            row = {key: sum(one[key] for one in runs) for key in (*COUNTS, "overruled_steps")}
            row["share"] = row["overruled_steps"] / sum(one["policy_steps"] for one in runs)
            rows.append(row | {"name": name, "shield": "on" if is_on else "off"})
    columns = {
        "shield": ("shield", ""),
        "name": ("policy", ""),
        "merged_vehicles": ("merged", ",d"),
        "violating_vehicles": ("violating", ",d"),
        "infeasible_steps": ("infeasible steps", ",d"),
        "share": ("steps overruled", ".0%"),
    }
    table("The shield", columns, rows)
    totals = [sum(row[key] for row in rows[:3]) for key in COUNTS]
    target("with it, 100,000 get through safely", totals == [3 * RUNS * VEHICLES, 0, 0])
    target("without it, each policy violates", all(row["violating_vehicles"] for row in rows[3:]))


def pace(env: Any, action: Any, period: float, seconds: float) -> float:
    """Return simulated seconds of the agent's driving for each real one, resets included."""
    started = time.perf_counter()
    env.reset(seed=0)
    for _ in range(round(seconds / period)):
        if any(env.step(action)[2:4]):
            env.reset()
    return seconds / (time.perf_counter() - started)


def speed() -> None:
    import gymnasium

    ours, gentle = "merging_sim.learning:cavmerge/Merge-v0", np.array([0.5], np.float32)
    theirs = gymnasium.make("highway_env:merge-v0")
    entrants = {
        "highway-env's merge-v0": (theirs, 1, 1 / theirs.unwrapped.config["policy_frequency"]),
        "ours, as often": (gymnasium.make(ours, period=1.0), gentle, 1.0),
        "ours, at its default": (gymnasium.make(ours), gentle, 0.5),
        "ours, `motorway`": (gymnasium.make(ours, scenario="motorway"), gentle, 0.5),
    }
    for entrant in entrants.values():
        pace(*entrant, 10)  # compiles
    rounds = [[pace(*entrant, 600) for entrant in entrants.values()] for _ in range(5)]
    rows = [
        {"name": name, "period": period, "pace": median(one[place] for one in rounds)}
        | {"ratio": median(one[place] / one[0] for one in rounds)}
        for place, (name, (_, _, period)) in enumerate(entrants.items())
    ]
    columns = {
        "name": ("environment", ""),
        "period": ("s for each action", "g"),
        "pace": ("simulated s in each s", ",.0f"),
        "ratio": ("ratio", ".0f"),
    }
    table("Gymnasium", columns, rows)
    target("20 times highway-env", all(row["ratio"] >= 20 for row in rows[1:]))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (shield, speed)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
    raise SystemExit(finish())
