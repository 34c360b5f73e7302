"""Whether `OnRamp-v0` is worth learning: constant actions, our law, and the trained examples.

Usage: learning.py [numpy] [ppo]. It needs the gym and sumo extras; `ppo` also stable-baselines3.
"""

import os
import runpy
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from merging_sim.pool import cores, process_pool
from merging_sim.sweep.statistics import mean_and_interval
from targets import Column, Table, finish, lower, requirement

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
# Each example's file and the class of its model, by its name in the table.
WEIGHTS, PPO = "`learn_onramp.py`", "`ppo.py`"
MODELS = {WEIGHTS: ("learn_onramp.py", "Learned"), PPO: ("ppo.py", "Trained")}
LAW, BEST = "`planned`", "the best constant"
CONSTANTS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1.0)  # With 0 or less, most never get to merge.
SEEDS = range(10**6, 10**6 + 200)  # No training sees any of these.
COSTS = Table(
    "OnRamp-v0",
    {"name": Column("driver")},
    {
        "cost": lower("mean cost", ".1f"),
        "interval": Column("±", ".1f"),
        "median": Column("median", ".1f"),
        "cut_off": Column("cut off", ".1%"),
        "shielded": Column("actions shielded", ".1%"),
    },
    unchecked=[PPO, BEST],  # PyTorch's results differ between machines, and a constant is a rival.
)


def _driver(name: str | float) -> Callable[[Any], Any]:
    if name not in MODELS:
        return lambda _: None if name == LAW else [name]
    file, model_class = MODELS[name]
    model = runpy.run_path(str(EXAMPLES / file))[model_class]()
    return lambda seen: model.predict(seen)[0]


def evaluated(name: str | float) -> dict[str, Any]:
    import gymnasium

    act, costs, shielded, cut_off = _driver(name), [], [], 0
    with gymnasium.make("merging_sim.learning:cavmerge/OnRamp-v0") as env:
        for seed in SEEDS:
            (seen, _), total, is_over = env.reset(seed=seed), 0.0, False
            while not is_over:
                seen, reward, has_ended, is_cut_off, info = env.step(act(seen))
                total, is_over = total - reward, has_ended or is_cut_off
                shielded.append(info["shielded"])
            costs.append(total)
            cut_off += is_cut_off
    cost, interval = mean_and_interval(costs)
    print(f"{name}: {cost:.1f}", flush=True)
    figures = {"cost": cost, "interval": interval, "median": np.median(costs), "costs": costs}
    return figures | {"name": name, "cut_off": cut_off / len(SEEDS), "shielded": np.mean(shielded)}


def main(names: list[str]) -> None:
    for name in names:
        started = time.perf_counter()
        subprocess.run([sys.executable, EXAMPLES / MODELS[name][0]], check=True)
        print(f"{name} trained in {time.perf_counter() - started:.0f} s", flush=True)
    with process_pool(cores()) as pool:
        law, *rest = pool.map(evaluated, (LAW, *names, *CONSTANTS))
    trained, best = rest[: len(names)], min(rest[len(names) :], key=lambda one: one["cost"])
    COSTS.check([best | {"name": BEST}, *trained, law])
    requirement("each constant costs twice as much as the law", best["cost"] > 2 * law["cost"])
    for row in trained:
        gain, interval = mean_and_interval(np.subtract(best["costs"], row["costs"]).tolist())
        print(f"on the same episodes, {row['name']} saves {gain:.1f} ± {interval:.1f}")
        if row["name"] == WEIGHTS:
            requirement("it beats each constant by more than chance would", gain > interval)


if __name__ == "__main__":
    os.environ["OMP_NUM_THREADS"] = "1"  # PPO's network is too small to gain from more.
    parts = {"numpy": WEIGHTS, "ppo": PPO}
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        main([parts[part] for part in sys.argv[1:] or parts])
    raise SystemExit(finish())
