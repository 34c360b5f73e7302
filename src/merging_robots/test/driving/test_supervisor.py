import cmath
import math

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
            supervisor.add_pose(name, seen, time)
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


def test_a_pose_stamped_a_hair_after_a_step_gives_no_second_state_for_that_step():
    supervisor, _ = started()
    supervisor.step(1.0)
    (red,) = supervisor.on_track.of_car("red")
    before = red.time, red.x
    supervisor.add_pose("red", pose("red", math.nextafter(1.0, 2), 9.0018), 1.05)
    supervisor.step(1.1)
    assert (red.time, red.x) == before


def test_the_place_that_a_pose_has_jumped_to_does_not_become_true_with_time():
    supervisor, _ = started()
    for time in (1.02, 1.5, 2.0, 5.0):
        feed_poses(supervisor, time, PLACES | {"red": 10.0})
    assert supervisor.halted["red"].startswith("has jumped") and "red" in supervisor.out_of_bounds


@pytest.mark.parametrize("comes_back", [True, False])
def test_a_lost_car_voids_the_guarantee_unless_it_is_seen_again(comes_back):
    supervisor, _ = started()
    feed_poses(supervisor, 1.6, PLACES, red=None)
    feed_poses(supervisor, 1.7, PLACES, **({} if comes_back else {"red": None}))
    supervisor.note_still_unseen(1.7)
    assert bool(supervisor.out_of_bounds) != comes_back


def test_when_a_car_is_blind_all_stop_but_those_in_its_way():
    supervisor, _ = started()
    (green,) = supervisor.on_track.of_car("green")
    supervisor.note_blind("green", green.number, "is blind", 1.0)
    assert not supervisor.is_driving and {one.car for one in supervisor.permitted()} == {"red"}
    for step in range(1, 25):
        feed_poses(
            supervisor, 1 + step / 10, PLACES, red=pose("red", 1 + step / 10, 9 + step / 10, 1.0)
        )
    assert not supervisor.permitted() and supervisor.out_of_bounds["green"].endswith("is blind")
    feed_poses(supervisor, 4.0, PLACES | {"red": 11.4})
    assert not (supervisor.why_not_ready(4.0) or supervisor.start(4.0))
    supervisor.note_blind("green", green.number, "is blind", 4.0)  # This report is an old one.
    assert len(supervisor.permitted()) == 6


def refusal_with(change, now=1.0):
    supervisor = Supervisor(TRACK)
    for name, s in PLACES.items():
        supervisor.add_pose(name, change(pose(name, 1.0, s)), now)
    return supervisor.why_not_ready(now)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda at: {"point": at.point + 20}, "tracker.origin"),
        (lambda at: {"point": at.point.conjugate()}, "mirrored; set tracker.axes: [x, -y, z]"),
        (
            lambda at: {
                "point": at.point.real + 0.1j,
                "height": at.point.imag,
                "tilt": 3,
                "heading": 1.5,
            },
            "Y up and mirrored",
        ),
        (lambda at: {"point": at.point * 1000}, "in millimetres"),
        (lambda at: {"point": 0j}, "odometry needs cars.NAME.start"),
        (lambda at: {"heading": at.heading - math.pi / 2}, "cars.red.heading_offset: 90"),
    ],
)
def test_when_all_cars_are_off_their_lanes_the_likely_cause_is_named(change, words):
    assert words in refusal_with(lambda at: at._replace(**change(at)))


@pytest.mark.parametrize(
    ("now", "words"),
    [
        (1.52, "0.52 s old on arrival, and 0.35 s is the most; set control.latency to 0.45"),
        (0.2, "0.80 s in the future"),
        (1.7e9, "use_sim_time"),
    ],
)
def test_wrong_stamps_are_reported_with_their_error(now, words):
    assert words in refusal_with(lambda at: at, now)
