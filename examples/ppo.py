"""Train a ramp vehicle with Stable-Baselines3, and then let the model drive an on-ramp.

./cavmerge setup gym sumo && ./cavmerge python -m pip install stable-baselines3
./cavmerge python examples/ppo.py
./cavmerge sim onramp --policy examples/ppo.py:OnTheRamp
"""

import functools
import pickle
import sys

import gymnasium
import numpy as np
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv, VecNormalize

from cav_controller import Situation

MODEL, SCALES = "ppo.zip", "ppo_scales.pkl"
ACTIONS = 40_000
DISCOUNT = 0.95


def new_env() -> gymnasium.Env:
    # With few, long actions it is easier to tell which of them led to a gap. An episode is decided
    # in its first half minute, so the rest is cut off.
    name = "merging_sim.learning:cavmerge/OnRamp-v0"
    return gymnasium.make(name, period=2.0, max_episode_steps=16)


def train(actions: int) -> None:
    envs = VecNormalize(make_vec_env(new_env, 2, seed=0, vec_env_cls=SubprocVecEnv), gamma=DISCOUNT)
    model = PPO(
        "MlpPolicy",
        envs,
        learning_rate=lambda share_left: 0.002 * share_left,
        n_steps=512,
        batch_size=256,
        gamma=DISCOUNT,
        gae_lambda=0.8,
        policy_kwargs={"log_std_init": -0.7},
        seed=0,
    )
    model.learn(actions).save(MODEL)
    envs.save(SCALES)
    envs.close()


class Trained:
    """The model learned on observations that VecNormalize had scaled, so it must get them so."""

    def __init__(self) -> None:
        self._model = PPO.load(MODEL, device="cpu")
        with open(SCALES, "rb") as file:
            self._scales = pickle.load(file)

    def predict(self, seen: np.ndarray, deterministic: bool = True) -> tuple[np.ndarray, None]:
        return self._model.predict(self._scales.normalize_obs(seen), deterministic=deterministic)


trained = functools.cache(Trained)  # All vehicles share one.


class OnTheRamp:
    """The model has only ever come by the ramp, so the law drives the main road's vehicles."""

    def __init__(self) -> None:
        self._model = trained()  # Loading it takes longer than a step may.

    def __call__(self, now: Situation) -> float:
        return now.wish_of(self._model) if now.road == "ramp" else now.nominal


if __name__ == "__main__":
    train(int(sys.argv[1]) if sys.argv[1:] else ACTIONS)
