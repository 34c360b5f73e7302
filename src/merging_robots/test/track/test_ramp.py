import numpy as np
import pytest
import yaml

from merging_robots.track.file import load_track
from merging_robots.track.lane import resampled, rounded

BEND = [[0, 0], [8, 0], [8, 8]]
OVAL = [[0, 0], [10, 0], [10, 4], [0, 4], [0, 0]]
SMALL_OVAL = [[3, 0], [6, 0], [6, 4], [0, 4], [0, 0], [3, 0]]


@pytest.fixture
def track(tmp_path):
    def load(main, ramp):
        cars = {"a": {"lane": "main", "pose": "a/pose", "drive": "a/cmd_vel"}}
        values = {"lanes": {"main": main, "ramp": ramp}, "cars": cars}
        (tmp_path / "track.yaml").write_text(yaml.safe_dump(values))
        return load_track(str(tmp_path / "track.yaml"), {}, needs_room=False)

    return load


def recorded(waypoints, seed, bias=0):
    """Return the points that a noisy tracker gives for a car that is pushed along the lane."""
    line = resampled(rounded(np.array(waypoints) @ [1, 1j], waypoints[0] == waypoints[-1]), 0.05)
    noise = np.random.default_rng(seed).normal(bias, 0.005, (len(line), 2))
    return (np.column_stack([line.real, line.imag]) + noise).tolist()


def furthest_from_the_ramp(loaded, first, last):
    """Return how far the main lane strays from the ramp between two places."""
    main, ramp = loaded.lanes
    start, end = main.locate(first)[0], main.locate(last)[0]
    places = np.linspace(start, end + main.length * (end < start), 200)
    return max(abs(ramp.locate(main.point_at(s))[1]) for s in places)


def least_radius(lane):
    return 1 / np.abs(lane.curvatures).max()


@pytest.mark.parametrize(
    ("ramp", "joined"),
    [
        ([[-1, -2], [1, -2], [4, 0]], 5.5 + 0.3j),
        ([[-1, -2], [1, -2], [4, 0], [4.3, 0]], 5.5 + 0.3j),
        ([[-1, -2], [1, -2], [4, 0], [8, 0], [8, 5]], 5.5 + 0.3j),
        ([[-1, -2], [1, -2], [4, 0], [8, 4], [8, 8]], 5.5 + 0.3j),
        ([[0, -3], [6.83, -3], [6.83, 1.17]], 7.8 + 2.7j),
        ([[0, 2.5], [7.7, 2.5]], 8 + 6.5j),
        (recorded([[-1, -2], [1, -2], [4, 0]], 1), 5.5 + 0.3j),
        (recorded([[-3, -2], [-1, -2], [2, 0], [8, 0], [8, 8]], 2, bias=0.04), 5.5 + 0.3j),
    ],
    ids=["end", "short", "corner", "chord", "outside", "inside", "recorded", "recorded along"],
)
def test_a_ramp_follows_the_main_lane_from_the_join_on(track, ramp, joined):
    loaded = track(BEND, ramp)
    assert furthest_from_the_ramp(loaded, joined, 8 + 8j) < 0.001
    assert least_radius(loaded.lanes[1]) > 1.5


@pytest.mark.parametrize(
    ("main", "ramp"),
    [
        (OVAL, [[5, 0], [5, 4]]),
        (OVAL, [[4.5, 0], [5, 0], [5, 4], [4.5, 4]]),
        (OVAL, [[0, 0], [5, 0], [5, 4], [0, 4], [0, 0]]),
        (OVAL, [[2, 4], [0, 2], [2, 0], [5, 0], [5, 4], [2, 4]]),
        (OVAL, [[0, 0], [16, 0], [16, 4], [0, 4], [0, 0]]),
        (SMALL_OVAL, [[2, 0], [3.8, 0], [3.8, 4], [2, 4]]),
        (recorded(OVAL, 3), recorded([[0, 0], [5, 0], [5, 4], [0, 4], [0, 0]], 4, bias=0.03)),
    ],
    ids=["ends", "short", "corners", "fewer points", "longer", "small room", "recorded"],
)
def test_a_ramp_follows_a_loop_until_it_leaves(track, main, ramp):
    loaded = track(main, ramp)
    assert furthest_from_the_ramp(loaded, 1.2 + 3.8j, 1.2 + 0.2j) < 0.001
    assert least_radius(loaded.lanes[1]) > 0.8 * least_radius(loaded.lanes[0])


def test_the_corners_at_the_join_and_the_parting_are_as_wide_as_fits(track):
    assert least_radius(track(OVAL, [[5, 0], [5, 4]]).lanes[1]) == pytest.approx(2, rel=0.03)


def test_a_ramp_may_leave_and_join_in_bends(track):
    loaded = track(OVAL, [[0.6, 0.6], [2, -2.5], [8, -2.5], [9.4, 0.6]])
    assert furthest_from_the_ramp(loaded, 10 + 2j, 2j) < 0.001
    assert least_radius(loaded.lanes[1]) > 1.5


def test_a_ramp_that_is_listed_just_beside_the_main_lane_moves_onto_it(track):
    loaded = track([[0, 0], [14, 0]], [[1, -2], [4, -2], [7, -0.2], [14, -0.2]])
    assert furthest_from_the_ramp(loaded, 10, 14) < 0.001


def test_the_labs_cars_start_on_their_lanes():
    lab = load_track("lab", {})
    for car in lab.cars.values():
        assert abs(lab.lanes[car.road].locate(complex(*car.start[:2]))[1]) < 0.01
