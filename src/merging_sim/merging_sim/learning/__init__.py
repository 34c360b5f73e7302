"""The learning environments. docs/learning.md describes them.

Importing this registers `cavmerge/Merge-v0` and `cavmerge/OnRamp-v0` with Gymnasium. The one name
that it exports is `parallel_env`, for PettingZoo.
"""

from typing import Any

from ..extras import require

require("gym")

import gymnasium  # noqa: E402

__all__ = ["parallel_env"]

gymnasium.register("cavmerge/Merge-v0", "merging_sim.learning.environment:MergeEnv")
gymnasium.register("cavmerge/OnRamp-v0", "merging_sim.learning.onramp_env:OnRampEnv")


def parallel_env(scenario: Any = "onramp", **arguments: Any) -> Any:
    """Return a PettingZoo parallel environment, in which each of our vehicles is an agent."""
    require("pettingzoo")
    from .onramp_parallel_env import OnRampParallelEnv

    return OnRampParallelEnv(scenario, **arguments)
