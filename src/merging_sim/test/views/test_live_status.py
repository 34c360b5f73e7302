from dataclasses import replace

import pytest

from cav_controller.config.sections import Road
from merging_sim.results.rows import blank_rows
from merging_sim.views.live_status import LiveStatus

SHORT = Road(length=10, downstream=0)
OUTLINE = {"main": [[0, 0, 0], [14, 14, 0]], "ramp": [[0, 0, -2], [14, 14, 0]], "car": [0.5, 0.3]}
TRACK = replace(SHORT, downstream=4, outline=OUTLINE)


def merged(road, steps):
    """Each step lists the positions of the vehicles that are on the road."""
    status = LiveStatus("planned", road.map)
    for time, positions in enumerate(steps):
        rows = blank_rows(len(positions))
        rows["t"], rows["vehicle"], rows["x"] = time, range(len(positions)), positions
        status.add(time, rows)
    return status.frame.merged


def test_a_vehicle_that_leaves_at_the_merging_point_has_merged():
    assert merged(SHORT, [[8], [9.5], []]) == 1


def test_real_cars_that_are_stopped_short_of_it_have_not():
    assert merged(TRACK, [[9, 5, 2], [11, 6, 3], []]) == 1


@pytest.mark.parametrize("road", [replace(SHORT, downstream=4), TRACK])
def test_one_that_noise_puts_on_either_side_of_it_counts_once(road):
    assert merged(road, [[9], [10.01], [9.99], [10.01], [9.99], []]) == 1
