import math

import numpy as np
import pytest
import yaml

from cav_controller import InputError
from merging_robots.track.file import LAB, load_track
from merging_robots.track.picture import draw
from merging_robots.track.room import describe

OPEN = {"main": [[0, 0], [14, 0]], "ramp": [[1, -2], [4, -2], [7, 0]]}
TWO_CARS = {
    "a": {"lane": "main", "pose": "a/odom", "drive": "a/cmd_vel"},
    "b": {"lane": "ramp", "pose": "b/odom", "drive": "b/cmd_vel"},
}


@pytest.fixture
def track(tmp_path):
    def load(lanes=(), **parts):
        values = {"lanes": OPEN | dict(lanes), "cars": TWO_CARS} | parts
        (tmp_path / "track.yaml").write_text(yaml.safe_dump(values))
        return load_track(str(tmp_path / "track.yaml"), {})

    return load


def outline(lane, s, length, width):
    """Return a grid of points that covers a car at s."""
    grid = np.add.outer(np.linspace(-0.5, 0.5, 21) * length, 1j * np.linspace(-0.5, 0.5, 9) * width)
    return lane.point_at(s) + grid.ravel() * lane.tangents[lane.index(s)]


def can_touch(track, main_x, ramp_x):
    length, width = track.body.length, track.body.width + 2 * track.body.lane_tolerance
    (main, ramp), s = track.lanes, main_x - track.starts[0]
    seen = outline(ramp, ramp_x - track.starts[1], length, width) - main.point_at(s)
    seen /= main.tangents[main.index(s)]
    return bool(np.any((np.abs(seen.real) < length / 2) & (np.abs(seen.imag) < width / 2)))


@pytest.mark.parametrize("name", ["open", "lab"])
def test_cars_can_touch_only_past_the_merging_point_and_nearer_than_the_least_gap(track, name):
    loaded = track() if name == "open" else load_track("lab", {})
    length, places = loaded.p.length, np.linspace(-1.5, 1.5, 61)
    touching = np.array(
        [(a, b) for a in places for b in places if can_touch(loaded, length + a, length + b)]
    )
    assert 0 <= touching.min() < 0.2
    assert np.abs(touching[:, 0] - touching[:, 1]).max() < loaded.p.delta


def test_a_ramp_that_ends_on_the_main_lane_goes_on_along_it(track):
    loaded = track()
    assert not loaded.is_loop and loaded.starts[0] != loaded.starts[1]
    assert loaded.lanes[1].points[-1] == pytest.approx(14, abs=0.01)


def test_a_ramp_may_leave_a_loop_and_join_it_again(track):
    main = [[-2, 0], [14, 0], [14, 4], [-2, 4], [-2, 0]]
    loaded = track({"main": main, "ramp": [[2.5, 0], [4, -1.5], [8, -1.5], [9.5, 0]]})
    assert loaded.is_loop and loaded.lanes[1].length > loaded.lanes[0].length


def test_bends_limit_the_speed():
    loaded = load_track("lab", {"car.lateral_acceleration": 0.3})
    assert loaded.speed_limits[1].min() == pytest.approx(math.sqrt(0.3 * 1.2), rel=0.03)
    assert loaded.speed_limits[1].max() > 1.2


@pytest.mark.parametrize(
    ("lanes", "parts", "complaint"),
    [
        ({"ramp": [[1, -3], [5, -3], [5.2, -2.4], [7, 0]]}, {}, r"ramp bends too tightly at \(4\."),
        ({"ramp": [[1, -2], [9, -2]]}, {}, "the lanes never meet"),
        ({"ramp": [[13, -2], [10, -2], [7, 0], [4, 0], [1, -2]]}, {}, "wrong way round"),
        ({"ramp": [[0, -0.3], [14, -0.3]]}, {}, "must be apart before they merge"),
        ({"main": [[0, 0], [8, 0]]}, {"safety": {"min_gap": 2}}, "2 cars need"),
        ({"main": [[0, 0], [14000, 0]]}, {}, "are both in metres"),
        ({"main": [[0, 0], [1]]}, {}, r"lanes.main must be \[\[x, y\]"),
        ({"mian": []}, {}, "lanes.main"),
        ({}, {"safety": {"min_gap": 0.3}}, "safety.min_gap must be at least"),
        ({}, {"control": {"law": "ocbf", "max_jerk": None}}, "real cars need the guarantee"),
        ({}, {"cars": {"a": TWO_CARS["a"], "b": TWO_CARS["a"]}}, "cars.b needs topics of its own"),
        ({}, {"cars": {"a": TWO_CARS["a"] | {"lane": "left"}}}, "cars.a.lane"),
        ({}, {"cars": {}}, "cars must list each car"),
    ],
)
def test_a_track_that_cannot_work_is_refused_with_the_cause(track, lanes, parts, complaint):
    with pytest.raises(InputError, match=complaint):
        track(lanes, **parts)


def test_a_zone_too_short_to_stop_in_is_refused():
    with pytest.raises(InputError, match=r"lanes.ramp is on its own for 9\.\d+ m, .* to stop in"):
        load_track(str(LAB), {"limits.v_max": 4})


def test_a_track_is_described_and_drawn(track, tmp_path):
    assert "main: 14.00 m; merges at (" in describe(track())
    draw(load_track("lab", {}), tmp_path / "track.svg")
    assert "purple" in (tmp_path / "track.svg").read_text()
