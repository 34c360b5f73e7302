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
from guarantee import FAULTS, MERGED, VIOLATING, Keys, random_case, require_guarantee, totals
from merging_sim import load_scenario, simulate
from merging_sim.pool import cores, process_pool
from planned import traffic
from targets import TIMING, Column, Table, aim, finish, higher, lower, requirement

RUNS, VEHICLES = 340, 100
RIVAL = "highway-env's merge-v0"
SHIELD = Table(
    "The shield",
    {"shield": Column("shield"), "name": Column("policy")},
    {
        **MERGED,
        **VIOLATING,
        "infeasible_steps": lower("infeasible steps", ",d"),
        "share": lower("steps overruled", ".0%"),
    },
    unchecked=["off"],
)
SPEED = Table(
    "Gymnasium",
    {"name": Column("environment"), "period": Column("s for each action", "g")},
    {"speed": Column("simulated s in each s", ",.0f"), "ratio": higher("ratio", ".0f", TIMING)},
    unchecked=[RIVAL],
)


class Hostile:
    """A policy that seeks a crash: full throttle, and sudden braking when nobody is near ahead."""

    def __call__(self, now: Situation) -> float:
        is_near = now.ahead.vehicle >= 0 and now.ahead.x - now.x < 60
        return -1e9 if now.time % 8 < 2.5 and not is_near else 1e9


POLICIES = {
    "random": lambda _: random.uniform(-2, 4),
    "full throttle": lambda _: 3.0,
    "hostile": Hostile,
}


def policy_run(name: str, shield: bool, seed: int) -> Keys:
    """Policies run in plain Python, so the roads are short and the steps long."""
    random.seed(seed)
    generator = np.random.default_rng([len(name), seed])
    entry, demand, keys = random_case(generator, list(FAULTS)[seed % 4])
    keys = traffic("even", demand) | keys | {"traffic.entry": entry, "control.shield": shield}
    keys |= {"control.law": GUARANTEED_LAWS[seed % 5 == 0], "traffic.vehicles": VEHICLES}
    keys |= {"road.length": generator.choice([80, 150]), "road.approach": 0, "road.downstream": 0}
    keys |= {"control.dt": generator.choice([0.1, 0.25, 0.5, 0.5, 1])}
    return simulate(load_scenario(overrides=keys), policy=POLICIES[name])


def shield() -> None:
    rows = []
    with process_pool(cores()) as pool:
        for is_on, name in ((is_on, name) for is_on in (True, False) for name in POLICIES):
            count = RUNS if is_on else RUNS // 17
            runs = list(pool.map(policy_run, [name] * count, [is_on] * count, range(count)))
            row = totals(runs, "overruled_steps")
            row["share"] = row["overruled_steps"] / sum(one["policy_steps"] for one in runs)
            rows.append(row | {"name": name, "shield": "on" if is_on else "off"})
    SHIELD.check(rows)
    require_guarantee("with the shield", rows[:3], 3 * RUNS * VEHICLES)
    requirement("without it, each policy violates", all(r["violating_vehicles"] for r in rows[3:]))


def simulated_rate(env: Any, action: Any, period: float, seconds: float) -> float:
    """Return how many seconds the agent drives in each second of wall time, resets included."""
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
    setups = {
        RIVAL: (theirs, 1, 1 / theirs.unwrapped.config["policy_frequency"]),
        "ours, as often": (gymnasium.make(ours, period=1.0), gentle, 1.0),
        "ours, at its default": (gymnasium.make(ours), gentle, 0.5),
        "ours, `motorway`": (gymnasium.make(ours, scenario="motorway"), gentle, 0.5),
    }
    for setup in setups.values():
        simulated_rate(*setup, 10)  # compiles the engine
    rounds = [[simulated_rate(*setup, 600) for setup in setups.values()] for _ in range(5)]
    rows = [
        {"name": name, "period": period, "speed": median(one[place] for one in rounds)}
        | {"ratio": median(one[place] / one[0] for one in rounds)}
        for place, (name, (_, _, period)) in enumerate(setups.items())
    ]
    SPEED.check(rows)
    aim("ours is 20 times as fast as highway-env", all(row["ratio"] >= 20 for row in rows[1:]))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (shield, speed)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
    raise SystemExit(finish())
