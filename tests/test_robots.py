"""`cavmerge robots` end to end, driving simulated cars over the standard topics."""

import cmath
import json
import math
import os
import signal
from ctypes.util import find_library
from importlib.util import find_spec

import pytest
import yaml
from PIL import Image

from cav_controller.ros.topic_table import DIAGNOSTICS, MARKERS, STATES, Topic
from harness import ROOT, settings
from merging_robots.graph import in_the_lab
from merging_robots.track.file import LAB, load_track
from merging_sim.extras import require
from merging_sim.graph.description import Graph
from merging_sim.graph.runner import command_line
from merging_sim.stored.record import read_folder

pytestmark = pytest.mark.ros


@pytest.fixture(autouse=True)
def mujoco():
    require("lab")


def lab_with(folder, *names, **parts):
    values = yaml.safe_load(LAB.read_text())
    values["cars"] = {name: values["cars"][name] for name in names}
    (folder / "track.yaml").write_text(yaml.safe_dump(values | parts))
    return "track.yaml"


def judged(folder):
    return json.loads((folder / "run/lab.json").read_text())


@pytest.mark.slow
def test_cars_merge_though_the_clock_goes_back_and_a_node_is_killed(cavmerge, probe, tmp_path):
    """They have a dead band, other kinds of message, and a tracker whose y points up."""
    values = yaml.safe_load(LAB.read_text())
    cars = {
        "a": values["cars"]["green"] | {"pose": "a/amcl_pose", "heading_offset": 90},
        "b": values["cars"]["grey"] | {"start": [1.8, -2.4, 180]},
        "c": values["cars"]["red"],
    }
    keys = {
        "car": values["car"] | {"min_speed": 0.5},
        "tracker": {"axes": ["x", "-z", "y"], "origin": [1, 2, 30]},
    }
    options = ("--faults", "clock_back=2", "--merges", "3", "--out", "run", "--record", "bag")
    job = cavmerge("robots", "lab", lab_with(tmp_path, cars=cars, **keys), *options)
    watcher = probe(job.domain)
    states, markers = watcher.listen(STATES), watcher.listen(MARKERS)
    twists = watcher.listen(Topic("grey/cmd_vel", "geometry_msgs/msg/TwistStamped", 1))
    watcher.until(lambda: "the clock went back by" in job.output, "the jump")
    states.clear()
    watcher.until(lambda: states and any(car.speed > 0.6 for car in states[-1].vehicles), "speed")
    fastest = max(states[-1].vehicles, key=lambda car: car.speed)
    os.kill(job.pids["car_b" if fastest.road else "car_c"], signal.SIGKILL)
    watcher.until(lambda: markers, "a picture")
    output = job.finish(patience=300)
    assert "not started" not in output
    assert "starting it again" in output and "real cars: " in output and "NOT SAFE" not in output
    truth = judged(tmp_path)
    assert twists[0].header.frame_id == "base_link"
    assert truth["merges"] >= 3 and truth["contacts"] == 0 and truth["least_margin"] > 0
    drawn = [point.y for marker in markers[-1].markers for point in marker.points]
    assert (min(drawn), max(drawn)) == pytest.approx((-2.4, 3), abs=0.4)
    assert " is safe, and " in cavmerge.here("verify", "bag")
    cavmerge.here("report", "run", "bag", "--out", "page.html")


@pytest.mark.plots
@pytest.mark.slow
def test_differential_drive_cars_merge_on_open_lanes_under_certified(cavmerge, tmp_path):
    (tmp_path / "ramp.csv").write_text("x;y\n0,6;-1\n1,4;-1\n2,4;0\n")
    car = {"length": 0.3, "width": 0.25, "wheelbase": 0, "turn_radius": 0, "lane_tolerance": 0.08}
    cars = {
        "a": {"lane": "main", "pose": "a/odom", "drive": "a/cmd_vel", "start": [0.7, 0, 0]},
        "b": {"lane": "ramp", "pose": "b/pose", "drive": "b/go", "drive_type": "twist_stamped"},
    }
    lanes = {"main": [[0, 0], [5, 0]], "ramp": "ramp.csv"}
    track = lab_with(tmp_path, lanes=lanes, car=car, cars=cars)
    options = settings(control__law="certified", limits__v_max=1.1)
    assert "NOT SAFE" not in cavmerge("robots", "lab", track, *options, "--out", "run").finish()
    truth = judged(tmp_path)
    assert (truth["merges"], truth["contacts"]) == (2, 0) and truth["least_margin"] > 0
    assert read_folder(tmp_path / "run").summary["complete"]


@pytest.mark.slow
def test_a_frozen_pose_ends_the_run_and_neither_it_nor_its_bag_is_called_safe(
    cavmerge, probe, tmp_path
):
    options = ("--faults", "green.freeze=3", "--out", "run", "--record", "bag")
    job = cavmerge("robots", "lab", lab_with(tmp_path, "green"), *options)
    watcher = probe(job.domain)
    reports = watcher.listen(DIAGNOSTICS)
    watcher.until(lambda: job.process.poll() is not None, "the end")
    output = job.finish(1)
    assert any("green" in report.status[0].message for report in reports)
    assert read_folder(tmp_path / "run").summary["out_of_bounds"][0].startswith("green, at t = ")
    assert "green, at t = " in output and "green cannot drive on" in output
    assert judged(tmp_path)["contacts"] == 0
    for text in (output, cavmerge.here("verify", "bag")):
        assert "NOT GUARANTEED: a car left its declared bounds (green)" in text
        assert "safe" not in text.replace("safety.", "")


@pytest.mark.slow
def test_a_start_is_refused_with_a_hint_at_frames_and_at_other_computers(
    cavmerge, domain, tmp_path
):
    cars = {
        "a": {"lane": "main", "pose": "a/pose", "drive": "a/go"},
        "b": {"lane": "ramp", "pose": "b/odom", "drive": "b/go", "start": [1.8, -2.4, 180]},
    }
    truth = load_track(str(tmp_path / lab_with(tmp_path, cars=cars)), {})
    where = {"ROS_DOMAIN_ID": str(domain)}
    del cars["b"]["start"]
    run = cavmerge("robots", "run", lab_with(tmp_path, cars=cars), "--use-sim-time", **where)
    run.expect("ready: ")
    assert "--discovery subnet" in cavmerge("robots", "start", **where).finish(1)
    (lab,) = in_the_lab(Graph([], True, []), truth, ["a", "b"], tmp_path / "log").processes
    cavmerge.start(*command_line(lab), **where)
    run.expect("the poses are in different frames: a in map, b in odom")


@pytest.mark.slow
def test_calibration_needs_no_room_to_merge_and_gives_the_labs_bounds(cavmerge, tmp_path):
    track = lab_with(tmp_path, "green", safety={"min_gap": 7})
    assert "needs" in cavmerge.here("robots", "draw", track, code=2)
    output = cavmerge("robots", "calibrate", track, "green", "--lab").finish()
    found, shipped = yaml.safe_load(output[output.index("limits:") :]), load_track("lab", {}).p
    assert found["limits"]["emergency_brake"] == pytest.approx(shipped.brake, rel=0.3)
    assert found["noise"]["position"] == pytest.approx(shipped.position_error, abs=0.02)
    assert 0.1 <= found["limits"]["response_time"] <= 0.8


@pytest.mark.parametrize("cause", ["Ctrl-C", "no poses"])
@pytest.mark.slow
def test_a_car_moves_only_when_started_and_stops_for(cause, cavmerge, probe, domain, tmp_path):
    track, where = lab_with(tmp_path, "red"), {"ROS_DOMAIN_ID": str(domain)}
    loaded = load_track(str(tmp_path / track), {})
    (lab,) = in_the_lab(Graph([], True, []), loaded, ["red"], tmp_path / "log").processes
    cars = cavmerge.start(*command_line(lab), **where)
    run = ("robots", "run", track, "--use-sim-time", "--only")
    roadside, car = cavmerge(*run, "roadside", **where), cavmerge(*run, "red", **where)
    watcher = probe(domain)
    twists = watcher.listen(Topic("red/cmd_vel", "geometry_msgs/msg/Twist", 1))

    def start():
        watcher.until(lambda: cavmerge("robots", "start", **where).process.wait() == 0, "a start")
        watcher.until(lambda: twists[-1].linear.x > 0.4, "speed")

    roadside.expect("ready: ")
    watcher.until(lambda: len(twists) > 50, "the car's node")
    assert not any(twist.linear.x for twist in twists)
    start()
    if cause == "Ctrl-C":
        assert "stopping" in cavmerge("robots", "stop", **where).finish()
        watcher.until(lambda: twists[-1].linear.x == 0, "the stop")
        start()
        os.kill(roadside.pids["controllers"], signal.SIGSTOP)
        watcher.until(lambda: twists[-1].linear.x == 0, "the stop without commands")
        os.kill(roadside.pids["controllers"], signal.SIGCONT)
        watcher.until(lambda: twists[-1].linear.x > 0.4, "speed again")
        os.killpg(car.process.pid, signal.SIGINT)
    else:
        from rosgraph_msgs.msg import Clock

        clocks = watcher.listen(Topic("/clock", "rosgraph_msgs/msg/Clock", 1))
        sender = watcher.node.create_publisher(Clock, "/clock", 1)
        watcher.until(lambda: clocks and sender.get_subscription_count() >= 3, "the clock")
        cars.process.kill()

        def tick():  # keeps /clock going for the dead lab, so that only the poses stop
            clock = clocks[-1].clock
            clock.sec, clock.nanosec = divmod(clock.sec * 10**9 + clock.nanosec + 2 * 10**7, 10**9)
            sender.publish(Clock(clock=clock))

        watcher.node.create_timer(0.02, tick)
    watcher.until(lambda: twists[-1].linear.x == 0, "the car to stop")
    if cause == "no poses":
        watcher.until(lambda: "red is lost" in watcher.health("marshal")["message"], "its name")


@pytest.mark.slow
def test_a_car_whose_node_stalled_starts_again_from_rest(cavmerge, probe, tmp_path):
    job = cavmerge("robots", "lab", lab_with(tmp_path, "red"), "--out", "run")
    watcher = probe(job.domain)
    poses = watcher.listen(Topic("red/odom", "nav_msgs/msg/Odometry", 1))
    watcher.until(lambda: poses and poses[-1].twist.twist.linear.x > 0.7, "speed")
    twists = watcher.listen(Topic("red/cmd_vel", "geometry_msgs/msg/Twist", 1))
    watcher.until(lambda: twists, "a command")
    os.kill(job.pids["car_red"], signal.SIGSTOP)
    watcher.until(lambda: abs(poses[-1].twist.twist.linear.x) < 0.05, "its base to stop it")
    twists.clear()
    os.kill(job.pids["car_red"], signal.SIGCONT)
    watcher.until(lambda: len(twists) > 5 and twists[-1].linear.x > 0.5, "speed again")
    assert min(twist.linear.x for twist in twists[:3]) < 0.1  # one may have been half sent


class Bicycle:
    """A car on the wall clock, whose odometry starts at zero and comes at 10 Hz, best effort."""

    def __init__(self, node, kind):
        from nav_msgs.msg import Odometry
        from rclpy.qos import qos_profile_sensor_data

        self._node, self._message, self._time = node, Odometry(), node.get_clock().now()
        self.point, self.heading, self.speed, self._curvature = 0j, 0.0, 0.0, 0.0
        self._sender = node.create_publisher(Odometry, "red/odom", qos_profile_sensor_data)
        node.create_subscription(kind, "red/cmd_vel", self._obey, 1)
        node.create_timer(0.1, self._report)

    def _move(self):
        before, self._time = self._time, self._node.get_clock().now()
        travel = self.speed * (self._time - before).nanoseconds / 1e9
        self.point += cmath.rect(travel, self.heading)
        self.heading += travel * self._curvature

    def _obey(self, message):
        self._move()
        if drive := getattr(message, "drive", None):
            self.speed, self._curvature = drive.speed, math.tan(drive.steering_angle) / 0.32
        else:
            self.speed = message.linear.x
            self._curvature = message.angular.z / (self.speed or 1)

    def _report(self):
        self._move()
        message, pose = self._message, self._message.pose.pose
        message.header.stamp, message.twist.twist.linear.x = self._time.to_msg(), self.speed
        pose.position.x, pose.position.y = self.point.real, self.point.imag
        turn = cmath.rect(1, self.heading / 2)
        pose.orientation.w, pose.orientation.z = turn.real, turn.imag
        self._sender.publish(message)


@pytest.mark.parametrize("kind", ["geometry_msgs.Twist", "ackermann_msgs.AckermannDriveStamped"])
@pytest.mark.slow
def test_on_the_wall_clock_a_car_is_steered_round_a_bend(cavmerge, probe, domain, tmp_path, kind):
    package, name = kind.split(".")
    watcher = probe(domain)
    car = Bicycle(watcher.node, getattr(pytest.importorskip(f"{package}.msg"), name))
    options = ("--start", "--merges", "1", *settings(car__pose_offset=0.16), "--out", "run")
    job = cavmerge("robots", "run", lab_with(tmp_path, "red"), *options, ROS_DOMAIN_ID=str(domain))
    watcher.until(lambda: job.process.poll() is not None, "the merge")
    assert "1 merged" in job.finish()
    assert car.speed == 0 and 2 < car.heading < 3.3 and 2.5 < car.point.imag < 3.1


@pytest.mark.skipif(bool(find_spec("ackermann_msgs")), reason="it is installed")
@pytest.mark.slow
def test_ackermann_without_its_package_gets_a_clear_error(cavmerge, domain, tmp_path):
    cars = {"red": {"lane": "main", "pose": "odom", "drive": "drive", "drive_type": "ackermann"}}
    job = cavmerge("robots", "run", lab_with(tmp_path, cars=cars), ROS_DOMAIN_ID=str(domain))
    assert "needs ackermann_msgs, which is not installed" in job.finish(2)


@pytest.mark.slow
def test_the_docs_own_track_drives_and_is_filmed(cavmerge, tmp_path):
    if not find_library("OSMesa"):
        pytest.skip("OSMesa is not installed")
    page = (ROOT / "docs/robots.md").read_text()
    (tmp_path / "track.yaml").write_text(page.split("```yaml")[1].split("```")[0])
    options = ("--merges", "1", "--out", "run", "--gif", "a.gif")
    cavmerge("robots", "lab", "track.yaml", *options, DISPLAY=None).finish(patience=300)
    assert judged(tmp_path)["merges"] >= 1
    with Image.open(tmp_path / "a.gif") as film:
        assert film.n_frames > 20
