"""Learn five weights for a ramp vehicle among humans by the cross-entropy method, in NumPy alone.

./cavmerge setup gym sumo
./cavmerge python examples/learn_onramp.py
./cavmerge sim onramp --policy examples/learn_onramp.py:on_the_ramp
"""

import functools
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from cav_controller import Situation

FILE = "onramp_weights.txt"
WEIGHTS, ROUNDS, TRIED, KEPT, EPISODES = 5, 6, 18, 4, 20


class Learned:
    """Linear in the speed, and in how tight the main lane is behind the vehicle and ahead of it."""

    def __init__(self, weights: np.ndarray | None = None) -> None:
        self._weights = np.loadtxt(FILE) if weights is None else weights

    def predict(self, seen: np.ndarray, deterministic: bool = True) -> tuple[np.ndarray, None]:
        is_on_ramp, speed = seen[0], (seen[3] - 18) / 10
        gap_ahead, leader_gains, gap_behind, follower_gains = seen[10:]
        # These are the gaps once the vehicle has matched the follower's speed, and in 3 s.
        behind = gap_behind - max(follower_gains, 0) ** 2 / 3
        ahead = gap_ahead + 3 * leader_gains
        tight_behind, tight_ahead = is_on_ramp * np.clip(
            [(25 - behind) / 20, (30 - ahead) / 20], 0, 1
        )
        features = [1, speed, tight_behind, tight_behind * speed, tight_ahead]
        return np.clip([self._weights @ features], -1, 1), None


@functools.cache
def environment():
    import gymnasium

    return gymnasium.make("merging_sim.learning:cavmerge/OnRamp-v0", period=1.0)


def mean_cost(seeds: range, weights: np.ndarray) -> float:
    env, policy, total = environment(), Learned(weights), 0.0
    for seed in seeds:
        (seen, _), is_over = env.reset(seed=seed), False
        while not is_over:
            seen, reward, has_ended, is_cut_off, _ = env.step(policy.predict(seen)[0])
            total, is_over = total - reward, has_ended or is_cut_off
    return total / len(seeds)


def learn(rounds: int) -> None:
    random, mean, spread = np.random.default_rng(0), np.zeros(WEIGHTS), np.full(WEIGHTS, 0.6)
    with ProcessPoolExecutor() as pool:
        for turn in range(rounds):
            seeds = range(turn * EPISODES, (turn + 1) * EPISODES)
            tried = random.normal(mean, spread, (TRIED, WEIGHTS))
            costs = list(pool.map(functools.partial(mean_cost, seeds), tried))
            best = tried[np.argsort(costs)[:KEPT]]
            mean, spread = best.mean(axis=0), 0.6 * spread + 0.4 * best.std(axis=0)
            print(f"round {turn + 1}: the median cost is {np.median(costs):.1f}", flush=True)
    np.savetxt(FILE, mean)


learned = functools.cache(Learned)


def on_the_ramp(now: Situation) -> float:
    """The model has only ever come by the ramp, so the law drives the main road's vehicles."""
    return now.wish_of(learned()) if now.road == "ramp" else now.nominal


if __name__ == "__main__":
    learn(int(sys.argv[1]) if sys.argv[1:] else ROUNDS)
