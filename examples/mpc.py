"""A receding-horizon controller on OSQP, for the default road and limits.

./cavmerge baseline --policy examples/mpc.py:Mpc --demand 800 --vehicles 200
"""

import numpy as np
import osqp
from scipy import sparse

from cav_controller import Settings, Situation

SETTINGS = Settings()
LENGTH, LIMITS, SAFETY = SETTINGS.road.length, SETTINGS.limits, SETTINGS.safety
STEPS = 16  # of one second each
TIMES = np.arange(1.0, STEPS + 1)
# What each second's u adds to the speed, and to the position, at the end of each second.
SPEED = np.tri(STEPS)
POSITION = SPEED * (TIMES[:, None] - TIMES + 0.5)


class Mpc:
    """Minimises ½∫u² less the price of the time saved, behind vehicles that keep their speed."""

    def __init__(self) -> None:
        rows = np.vstack([np.eye(STEPS), SPEED, POSITION + SAFETY.reaction_time * SPEED])
        cost, free = sparse.identity(STEPS, format="csc"), np.full(len(rows), np.inf)
        self._solver = osqp.OSQP()
        self._solver.setup(
            cost, np.zeros(STEPS), sparse.csc_matrix(rows), -free, free, verbose=False
        )

    def __call__(self, now: Situation) -> float:
        pace = (now.v + 2 * LIMITS.v_max) / 3  # a guess at its mean speed from here on
        left = max(LENGTH - now.x, 0.0) / pace
        gain = SETTINGS.beta / pace * np.maximum(max(left, 3.0) - TIMES + 0.5, 0.0)
        reach = now.x + now.v * (TIMES + SAFETY.reaction_time) + SAFETY.min_gap
        room = np.full(STEPS, np.inf)
        for other, since in ((now.ahead, 0.0), (now.merging, min(left, STEPS))):
            if other.vehicle >= 0:
                gap = other.x + other.v * (now.time - other.time + TIMES) - reach
                room = np.minimum(room, np.where(since <= TIMES, gap, np.inf))
        self._solver.update(
            q=-gain,
            l=np.repeat([LIMITS.u_min, -now.v, -np.inf], STEPS),
            u=np.append(np.repeat([LIMITS.u_max, LIMITS.v_max - now.v], STEPS), room),
        )
        result = self._solver.solve()
        return float(result.x[0]) if result.info.status == "solved" else LIMITS.u_min
