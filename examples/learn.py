"""Learn a small policy by the cross-entropy method, and then let it drive the ROS graph.

./cavmerge setup gym
./cavmerge python examples/learn.py
./cavmerge run --lockstep --policy examples/learn.py:Learned
"""

import sys

import numpy as np

FILE = "weights.txt"
WEIGHTS, TRIED, KEPT, EPISODES = 5, 24, 5, 8


class Learned:
    """Linear in a few features. `predict` is as in Stable-Baselines3, which --policy takes."""

    def __init__(self, weights: np.ndarray | None = None) -> None:
        self._weights = np.loadtxt(FILE) if weights is None else weights

    def predict(self, seen: np.ndarray, deterministic: bool = True) -> tuple[np.ndarray, None]:
        x, v, ahead, _, merging, _ = seen.tolist()
        near = [min(max(1 - gap / 60, 0), 1) for gap in (ahead, merging)]
        return np.array([self._weights @ [1, 1 - x / 400, 1 - v / 25, *near]]), None


def mean_cost(env, weights: np.ndarray, seeds: range) -> float:
    policy, total = Learned(weights), 0.0
    for seed in seeds:
        seen, _ = env.reset(seed=seed)
        is_over = False
        while not is_over:
            seen, reward, has_ended, is_cut_off, _ = env.step(policy.predict(seen)[0])
            total, is_over = total - reward, has_ended or is_cut_off
    return total / len(seeds)


def learn(rounds: int) -> None:
    import gymnasium

    env, random = gymnasium.make("merging_sim.learning:cavmerge/Merge-v0"), np.random.default_rng(0)
    mean, spread, unseen = np.zeros(WEIGHTS), np.ones(WEIGHTS), range(10**6, 10**6 + 100)
    print(f"cost at the start: {mean_cost(env, mean, unseen):.1f}")
    for turn in range(rounds):
        seeds = range(turn * EPISODES, (turn + 1) * EPISODES)
        tried = random.normal(mean, spread, (TRIED, WEIGHTS))
        best = tried[np.argsort([mean_cost(env, one, seeds) for one in tried])[:KEPT]]
        mean, spread = best.mean(axis=0), 0.5 * (spread + best.std(axis=0))
    print(f"cost at the end: {mean_cost(env, mean, unseen):.1f}")
    np.savetxt(FILE, mean)


if __name__ == "__main__":
    learn(int(sys.argv[1]) if sys.argv[1:] else 15)
