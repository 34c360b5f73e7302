import cmath

import pytest

from merging_robots.driving.commands import TimedCommand
from merging_robots.driving.supervisor import Supervisor
from merging_robots.driving.tracker import Pose
from merging_robots.track.file import load_track

TRACK = load_track("lab", {})
PLACES = {"red": 9.0, "green": 7.0, "blue": 5.5, "orange": 7.5, "purple": 6.0, "grey": 4.6}


def pose(name, time, s, speed=0.0, aside=0.0, **more):
    lane = TRACK.lanes[TRACK.cars[name].road]
    tangent = lane.tangents[lane.index(s)]
    return Pose(time, lane.point_at(s) + 1j * tangent * aside, cmath.phase(tangent), speed, **more)


def feed_poses(supervisor, time, places, **others):
    for name, s in places.items():
        if seen := others.get(name, pose(name, time, s)):
            supervisor.add_pose(name, seen)
    supervisor.step(time)


def started(**moved):
    supervisor = Supervisor(TRACK)
    feed_poses(supervisor, 1.0, PLACES | moved)
    return supervisor, supervisor.why_not_ready(1.0) or supervisor.start(1.0)


def test_nothing_starts_before_all_are_seen_at_rest_and_far_enough_apart():
    assert "red has not been seen" in Supervisor(TRACK).why_not_ready(1.0)
    assert started(green=8.5)[1].startswith("green is too close behind red; move it back by 0.")
    supervisor, refusal = started()
    assert refusal is None and supervisor.is_driving
    places = [vehicle.x for vehicle in supervisor.on_track.vehicles]
    assert places == sorted(places, reverse=True) and len(places) == 6


def test_cars_may_start_side_by_side_just_past_where_the_lanes_part():
    supervisor, refusal = started(blue=2.0, grey=2.1, green=3.5)
    assert refusal is None
    cars = [vehicle.car for vehicle in supervisor.on_track.vehicles]
    assert cars[:2] == cars[-2:] == ["grey", "blue"]  # in their last lap, and in this one


@pytest.mark.parametrize(
    ("seen", "trouble"),
    [
        (None, "red is lost"),
        (pose("red", 1.6, 9.3, height=0.3), "red is lifted"),
        (pose("red", 1.6, 9.3, tilt=0.6), "red is lifted"),
        (pose("red", 1.6, 9.3, aside=0.3), "red is off its lane at ("),
        (pose("red", 1.6, 3.0), "red has jumped to ("),
        (Pose(1.6, complex("nan"), 0.0), "red has a pose with NaN"),
    ],
)
def test_a_car_in_trouble_is_named_and_stands_where_it_was_last_seen(seen, trouble):
    supervisor, _ = started()
    feed_poses(supervisor, 1.1, PLACES, red=pose("red", 1.1, 9.01, 0.2))
    feed_poses(supervisor, 1.6, PLACES, red=seen)
    (red,) = supervisor.on_track.of_car("red")
    assert (red.x, red.v, red.time) == pytest.approx((9.01 + TRACK.starts[0], 0, 1.6), abs=1e-3)
    assert list(supervisor.halted) == ["red"] and supervisor.incidents[0].startswith(trouble)
    feed_poses(supervisor, 1.7, PLACES | {"red": 9.05})
    assert not supervisor.halted


@pytest.mark.parametrize(
    ("command", "actual", "is_out"), [(0.6, 0.6, False), (0.6, 0.1, False), (0.0, 0.7, True)]
)
def test_a_car_that_leaves_its_bounds_is_named(command, actual, is_out):
    supervisor, _ = started()
    red = supervisor.on_track.of_car("red")[0]
    supervisor.commands.add(red.number, TimedCommand(1.0, 9.0, command, 0))
    for t in (0.05 * step for step in range(1, 25)):
        seen = pose("red", 1 + t, 9 + actual * t * t / 2, actual * t)
        feed_poses(supervisor, 1 + t, PLACES, red=seen)
    assert list(supervisor.out_of_bounds) == ["red"] * is_out


def test_poses_that_are_noisier_than_declared_are_named():
    supervisor, _ = started()
    feed_poses(supervisor, 1.02, PLACES)
    feed_poses(supervisor, 1.04, PLACES | {"red": 8.9})
    assert "check noise.position" in supervisor.out_of_bounds["red"]
