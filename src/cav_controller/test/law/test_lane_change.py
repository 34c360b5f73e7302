"""The room that a lane change leaves its new follower, against the stop played through."""

import numpy as np
import pytest

from cav_controller.law.lanes.lane_change import room_needed


def distance(v, decel, time):
    braking = np.clip(time, 0, v / decel)
    return v * braking - decel * braking**2 / 2


def test_the_room_is_the_most_that_a_late_follower_gains_on_full_braking():
    draw, time = np.random.default_rng(1), np.linspace(0, 30, 30_001)
    for _ in range(500):
        (v, behind), (decel, its_decel) = draw.uniform(0, 35, 2), draw.uniform(2, 8, 2)
        reaction = draw.uniform(0.1, 2)
        follower = behind * np.minimum(time, reaction) + distance(
            behind, its_decel, time - reaction
        )
        gained = (follower - distance(v, decel, time)).max()
        assert room_needed(v, decel, behind, its_decel, reaction) == pytest.approx(gained, abs=1e-3)
