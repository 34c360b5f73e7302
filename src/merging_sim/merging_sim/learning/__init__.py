"""The Gymnasium environment: `gymnasium.make("merging_sim.learning:cavmerge/Merge-v0")`."""

from ..extras import require

require("gym")

import gymnasium  # noqa: E402

gymnasium.register("cavmerge/Merge-v0", "merging_sim.learning.environment:MergeEnv")
