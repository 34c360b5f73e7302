"""The launch files under the real `ros2 launch`, where that is installed."""

import os
import shutil
import signal
from importlib.util import find_spec

import pytest

from cav_controller.ros.topic_table import STATES
from merging_sim.results.record import read_folder

pytestmark = [
    pytest.mark.ros,
    pytest.mark.skipif(
        not (shutil.which("ros2") and find_spec("launch_ros")),
        reason="ros2 launch comes with a ROS 2 installation, and is not among the wheels",
    ),
]
LAUNCH = ("ros2", "launch", "merging_sim")


def test_merge_and_replay(cavmerge, tmp_path):
    options = (
        "scenario:=merging",
        "law:=ocbf",
        "seed:=3",
        "lockstep:=true",
        "speed:=30",
        "out:=007",
    )
    changes = "set:=control.gain=2 traffic.speed=[10, 12]"
    cavmerge.start(*LAUNCH, "merge.launch.py", *options, changes, "record:=bag").finish()
    record = read_folder(tmp_path / "007")
    control = record.scenario.control
    assert (record.summary["merged_vehicles"], control.law, control.gain) == (6, "ocbf", 2)
    assert (record.scenario.traffic.seed, record.scenario.traffic.speed) == (3, [10, 12])
    output = cavmerge.start(
        *LAUNCH, "replay.launch.py", "bag:=bag", "live:=true", "rate:=100"
    ).finish()
    assert f"0 of {len(record.rows)} differ" in output


def test_a_killed_node_is_restarted_and_ctrl_c_saves(cavmerge, probe, tmp_path):
    job = cavmerge.start(*LAUNCH, "merge.launch.py", "scenario:=merging", "out:=run")
    watcher = probe(job.domain)
    states = watcher.listen(STATES)
    watcher.until(lambda: sum(bool(message.vehicles) for message in states) > 3, "traffic")
    os.kill(int(job.expect(r"\[host-\d+\]: process started with pid \[(\d+)\]")[1]), signal.SIGKILL)
    job.expect("starting it again")
    watcher.until(lambda: watcher.health("controllers")["message"] == "starting", "the new host")
    os.killpg(job.process.pid, signal.SIGINT)
    job.finish()
    assert read_folder(tmp_path / "run").summary["stopped"] == "interrupted"


def test_a_dead_simulator_fails_the_launch(cavmerge, probe):
    job = cavmerge.start(*LAUNCH, "merge.launch.py")
    watcher = probe(job.domain)
    watcher.until(
        lambda: all(watcher.health(role)["message"] for role in ("controllers", "markers")),
        "the nodes",
    )
    os.kill(
        int(job.expect(r"\[simulator-\d+\]: process started with pid \[(\d+)\]")[1]), signal.SIGKILL
    )
    assert "the simulator process was killed" in job.finish(1)


def test_arguments_are_described_and_checked(cavmerge):
    for name in ("merge.launch.py", "replay.launch.py"):
        listing = cavmerge.start(*LAUNCH, name, "--show-args").finish()
        assert "'rviz':" in listing
        assert "no description given" not in listing
    assert "control.law must be one of" in cavmerge.start(
        *LAUNCH, "merge.launch.py", "law:=mpc"
    ).finish(1)
