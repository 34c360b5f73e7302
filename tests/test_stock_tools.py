"""What `ros2 param`, `ros2 bag`, `ros2 launch` and RViz need of the nodes, over the real topics."""

import json
import re
import signal
from collections import deque
from itertools import pairwise

import numpy as np
import pytest
import yaml

from bag_tools import read_messages
from cav_controller import Settings
from cav_controller.ros.topic_table import DIAGNOSTICS, ON_RAMP_TOPICS, PICTURE, RECORDED, STATES
from harness import ROOT
from merging_sim import InputError, RunError, load_scenario
from merging_sim.graph.description import Graph, replay_graph
from merging_sim.graph.domain import network_environment
from merging_sim.graph.options import REPLAY_OPTIONS
from merging_sim.inputs.options import check_options
from merging_sim.results.rows import blank_rows
from merging_sim.stored.record import read_folder
from merging_sim.views.drawing import FittedDrawing

pytestmark = pytest.mark.ros

RVIZ = yaml.safe_load((ROOT / "launch/merge.rviz").read_text())


@pytest.mark.parametrize("mode", [(), ("--lockstep", "--skip", "0")], ids=["real time", "lockstep"])
@pytest.mark.releases
def test_every_node_shows_the_values_in_force_and_says_why_they_cannot_be_set(
    cavmerge, probe, mode
):
    from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters, SetParameters
    from rclpy.parameter import Parameter, parameter_value_to_python

    job = cavmerge("run", "rush_hour", "--set", "control.gain=2", "--record", "bag", *mode)
    watcher = probe(job.domain)
    main_nodes = ("simulator", "coordinator", "controllers", "markers", "recorder")
    watcher.until(
        lambda: all(watcher.health(r)["message"] not in ("", "starting") for r in main_nodes), "all"
    )

    def values(node, *names):
        answer = watcher.call(GetParameters, f"/{node}/get_parameters", names=list(names))
        return list(map(parameter_value_to_python, answer.values))

    for node in (*main_nodes, "controller_0"):
        names = watcher.call(ListParameters, f"/{node}/list_parameters").result.names
        assert len(values(node, *names)) == len(names) > 20  # as `dump` asks
        assert values(node, "control.gain", "traffic.entry", "control.solver") == [
            2,
            "braking",
            "osqp",
        ]
        described = watcher.call(
            DescribeParameters, f"/{node}/describe_parameters", names=["control.dt"]
        )
        assert described.descriptors[0].description == "Control step."
        changes = [Parameter("control.gain", value=3.0), Parameter("use_sim_time", value=True)]
        request = [change.to_parameter_msg() for change in changes]
        gain, clock = watcher.call(
            SetParameters, f"/{node}/set_parameters", parameters=request
        ).results
        assert not gain.successful and not clock.successful
        assert "start the run again with set:=control.gain=VALUE" in gain.reason
        assert values(node, "control.gain") == [2]
    assert json.loads(values("simulator", "traffic.main_rate")[0])[1] == [120, 1300]


def test_bad_ros_arguments_get_a_plain_line(cavmerge, domain):
    missing = cavmerge.executable("cav_controller", "host", domain, "--params-file", "none.yaml")
    assert missing.finish(2) == "error: --params-file must be a file; none.yaml does not exist\n"
    unknown = cavmerge.executable("cav_controller", "host", domain, "--oops").finish(2)
    assert unknown.splitlines()[-1].startswith("error: ROS 2 cannot start with these arguments")
    with pytest.raises(InputError, match=r"^name the bag to replay, as in bag:=runs/bag$"):
        replay_graph(check_options(REPLAY_OPTIONS, {}))


@pytest.mark.plots
def test_under_launch_an_interrupted_simulator_saves_and_exits_with_0(
    cavmerge, probe, domain, tmp_path, monkeypatch
):
    monkeypatch.setenv("CAVMERGE_LAUNCH", "1")
    job = cavmerge.executable("merging_sim", "simulator", domain, out="run")
    watcher = probe(domain)
    watcher.until(lambda: watcher.health("simulator")["message"], "the simulator")
    job.process.send_signal(signal.SIGINT)
    job.finish(0)
    assert read_folder(tmp_path / "run").summary["stopped"] == "interrupted"


@pytest.mark.slow
def test_merges_in_namespaces_share_a_domain_and_wait_each_for_its_own_nodes(
    cavmerge, probe, domain, tmp_path
):
    def start(namespace, package, name, **parameters):
        return cavmerge.executable(package, name, domain, "-r", f"__ns:=/{namespace}", **parameters)

    def nodes(namespace):
        return [
            start(namespace, "merging_coordinator", "coordinator"),
            start(namespace, "cav_controller", "host"),
        ]

    options = {"scenario": "demo", "lockstep": "true", "set": "control.dt=1"}
    plants = {name: start(name, "merging_sim", "simulator", out=name, **options) for name in "ab"}
    watcher = probe(domain)
    waiting = watcher.listen(STATES._replace(name="/b/merge/states"))
    for job in (*nodes("a"), plants["a"]):
        watcher.until(lambda job=job: job.process.poll() is not None, "the first merge")
        job.finish()
    assert watcher.health("/b/simulator")["message"]
    assert waiting and not any(message.vehicles for message in waiting)
    for job in (*nodes("b"), plants["b"]):
        job.finish()
    assert read_folder(tmp_path / "a").summary == read_folder(tmp_path / "b").summary


def test_a_namespace_keeps_the_users_domain_and_only_one_merge_has_the_clock(domain, monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", str(domain))  # which another run holds
    graph = Graph([], True, [])
    assert network_environment(graph, None, "/second")["ROS_DOMAIN_ID"] == str(domain)
    assert graph.has_own_clock
    with pytest.raises(RunError, match="another merge is running in /second"):
        network_environment(graph, None, "/second")


def test_our_bags_have_the_file_name_that_reindex_looks_for(recording):
    names = {path.name for path in (recording / "bag").iterdir()} - {"metadata.yaml"}
    assert [bool(re.fullmatch(r".+_(\d+)\.[a-zA-Z0-9]+", name)) for name in names] == [True]


def test_the_qos_overrides_match_our_publishers():
    overrides = yaml.safe_load((ROOT / "launch/record_qos.yaml").read_text())
    assert {name: (one["durability"], one["depth"] >= 5000) for name, one in overrides.items()} == {
        f"/{topic.name}": ("transient_local" if topic.latched else "volatile", True)
        for topic in (*RECORDED, *ON_RAMP_TOPICS)
        if topic.name.startswith("merge/")
    }


def pictures_in(watcher, namespace=""):
    """Listen as RViz does, when it is started in this namespace with our layout."""
    from cav_controller.ros.topics import LATCHED

    name = RVIZ["Visualization Manager"]["Displays"][0]["Topic"]["Value"]
    return watcher.listen(PICTURE._replace(name=f"{namespace}/{name}"), LATCHED)


def named(picture, namespace):
    return [marker for marker in picture.markers if marker.ns == namespace]


def test_a_lockstep_bag_draws_from_an_offset_and_through_a_pause(
    cavmerge, probe, domain, recording
):
    from cav_controller.ros.topics import publisher

    messages = sorted(read_messages(recording / "bag"), key=lambda message: message[2])
    setups = [stamp / 1e9 for topic, _, stamp, _ in messages if topic == "/merge/setup"]
    assert max(later - earlier for earlier, later in pairwise(setups)) <= 1 + 1e-6
    markers = cavmerge.executable("merging_sim", "markers", domain, "-r", "__ns:=/lab", timeout=0.5)
    watcher = probe(domain)
    senders = {
        f"/{t.name}": publisher(watcher.node, t._replace(name=f"/lab/{t.name}"))
        for t in RECORDED
        if t.name[0] != "/"
    }
    pictures, coming = pictures_in(watcher, "/lab"), deque(m for m in messages if m[2] > 8.25e9)
    watcher.until(senders["/merge/truth"].get_subscription_count, "the markers")

    def play():
        stamp = coming[0][2]
        while coming[0][2] == stamp:
            topic, _, _, data = coming.popleft()
            if topic in senders:
                senders[topic].publish(data)

    player = watcher.node.create_timer(0.1, play)
    picture = watcher.until(
        lambda: pictures and named(pictures[-1], "vehicles") and pictures[-1], "cars"
    )
    assert "since t = " in named(picture, "status")[0].text
    player.cancel()
    health = watcher.listen(DIAGNOSTICS)
    watcher.until(lambda: len(health) >= 3 or markers.process.poll() is not None, "a long silence")
    assert markers.process.poll() is None, markers.output


LAB = {"road.length": 6, "road.downstream": 2.5, "safety.min_gap": 0.4}


@pytest.mark.slow
def test_the_status_ends_on_the_audits_own_figures(cavmerge, watch, tmp_path):
    options = "--law", "ocbf", "--set", "control.dt=0.25", "--speed", "8", "--out", "run"
    job = cavmerge("run", "rear_end", *options)
    watcher = watch(job)
    pictures = pictures_in(watcher)
    watcher.until(lambda: job.process.poll() is not None, "the end")
    job.finish()
    summary = read_folder(tmp_path / "run").summary
    figures = "least margin {min_rear_margin:.3g} m, {infeasible_steps} infeasible steps"
    status = named(pictures[-1], "status")[0].text
    assert re.fullmatch(rf"ocbf, t = \S+ s, 6 merged, {figures.format(**summary)}", status)
    assert any(len(named(picture, "vehicles")) > 2 for picture in pictures)


@pytest.mark.parametrize("road", [LAB, {"road.length": 800, "road.downstream": 2000}, {}])
def test_the_picture_fills_the_shipped_view_and_reads_on_any_road(road):
    from visualization_msgs.msg import MarkerArray

    from merging_sim.ros.shapes import Shapes

    settings = Settings.read(load_scenario(overrides=road).to_dict())
    shapes, rows = Shapes(FittedDrawing(settings)), blank_rows(3)
    rows["vehicle"], rows["lane"] = range(3), (0, 1, 0)
    rows["x"] = settings.road.length * np.array([1.1, 0.5, 0])
    picture = MarkerArray(markers=shapes.background + shapes.cars(shapes.scene.cars(rows)))
    assert len(named(picture, "vehicles")) == 3
    manager, window = RVIZ["Visualization Manager"], RVIZ["Window Geometry"]
    camera = manager["Views"]["Current"]
    assert {m.header.frame_id for m in picture.markers} == {
        manager["Global Options"]["Fixed Frame"]
    }
    points = [point for m in picture.markers for point in m.points or [m.pose.position]]
    pixels = camera["Scale"] * np.abs([(p.x - camera["X"], p.y - camera["Y"]) for p in points]).max(
        axis=0
    )
    assert 0.4 * window["Width"] < pixels[0] < 0.48 * window["Width"]
    assert pixels[1] < 0.42 * window["Height"]
    for car, label in zip(named(picture, "vehicles"), named(picture, "fifo"), strict=True):
        assert min(car.scale.x / 2, car.scale.y) * camera["Scale"] >= 15
        assert label.scale.z * camera["Scale"] >= 20
        assert label.text == str(car.id)
