"""The launch files under the real `ros2 launch`, where that is installed."""

import os
import re
import shutil
import signal
from importlib.util import find_spec

import psutil
import pytest

from cav_controller.ros.topic_table import COMMANDS, STATES
from harness import ROOT, is_gone, wait_until
from merging_sim.stored.record import read_folder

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


def test_the_on_ramp(cavmerge, tmp_path):
    options = "scenario:=onramp", "set:=traffic.vehicles=15", "lockstep:=true", "out:=run"
    assert "safe: no collision" in cavmerge.start(*LAUNCH, "merge.launch.py", *options).finish()
    assert read_folder(tmp_path / "run").summary["driven_vehicles"] > 0


def test_a_killed_node_is_restarted_and_ctrl_c_saves(cavmerge, probe, tmp_path):
    job = cavmerge.start(*LAUNCH, "merge.launch.py", "scenario:=merging", "out:=run")
    watcher = probe(job.domain)
    states, commands = watcher.listen(STATES), watcher.listen(COMMANDS)
    watcher.until(lambda: sum(bool(message.vehicles) for message in states) > 3, "traffic")
    os.kill(int(job.expect(r"\[host-\d+\]: process started with pid \[(\d+)\]")[1]), signal.SIGKILL)
    job.expect("starting it again")
    last = states[-1].stamp.sec + 2  # no command of the old host is for a later second
    watcher.until(lambda: any(one.valid_from.sec > last for one in commands), "the new host")
    os.killpg(job.process.pid, signal.SIGINT)
    assert "[ERROR]" not in job.finish().partition("starting it again")[2]
    assert read_folder(tmp_path / "run").summary["stopped"] == "interrupted"


def test_a_dead_simulator_fails_the_launch(cavmerge, probe):
    job = cavmerge.start(*LAUNCH, "merge.launch.py")
    watcher = probe(job.domain)
    watcher.until(
        lambda: all(watcher.health(name)["message"] for name in ("controllers", "markers")),
        "the nodes",
    )
    os.kill(
        int(job.expect(r"\[simulator-\d+\]: process started with pid \[(\d+)\]")[1]), signal.SIGKILL
    )
    assert "the simulator process was killed" in job.finish(1)


def test_a_host_that_exits_with_0_fails_the_launch_at_once(cavmerge, tmp_path):
    (tmp_path / "mine.py").write_text("import os\ndef exits(now): os._exit(0)")
    options = ("policy:=mine.py:exits", "lockstep:=true", "out:=run")
    output = cavmerge.start(*LAUNCH, "merge.launch.py", *options).finish(1, patience=40)
    assert "the controllers process exited with code 0 before the run had ended" in output
    assert not read_folder(tmp_path / "run").summary["complete"]


def test_arguments_are_described_and_checked(cavmerge):
    for name in ("merge.launch.py", "replay.launch.py"):
        listing = cavmerge.start(*LAUNCH, name, "--show-args").finish()
        assert "'rviz':" in listing
        assert "no description given" not in listing
    assert "control.law must be one of" in cavmerge.start(
        *LAUNCH, "merge.launch.py", "law:=mpc"
    ).finish(1)
    (line,) = re.findall(r".*ERROR.*", cavmerge.start(*LAUNCH, "replay.launch.py").finish(1))
    assert line.endswith("name the bag to replay, as in bag:=runs/bag")


def test_ctrl_c_while_the_nodes_start_is_no_error(cavmerge):
    job = cavmerge.start(*LAUNCH, "merge.launch.py")
    job.expect(r"\[markers-\d+\]: process started")
    os.killpg(job.process.pid, signal.SIGINT)
    assert "[ERROR]" not in job.finish()


USERS_LAUNCH = """
from launch import LaunchDescription
from launch.actions import ExecuteProcess, GroupAction, IncludeLaunchDescription, Shutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import PushRosNamespace

def merge(name, **arguments):
    ours = PythonLaunchDescriptionSource({ours!r})
    given = dict(scenario="demo", out=name, **arguments).items()
    include = IncludeLaunchDescription(ours, launch_arguments=given)
    return GroupAction([PushRosNamespace(name), include])

def generate_launch_description():
    mine = ExecuteProcess(cmd=["sleep", "600"], name="mine", on_exit=Shutdown())
    return LaunchDescription([mine, merge("a", lockstep="true"), merge("b", speed="{speed}")])
"""


@pytest.fixture
def included(cavmerge, domain, tmp_path):
    def start(speed):
        text = USERS_LAUNCH.format(ours=str(ROOT / "launch/merge.launch.py"), speed=speed)
        (tmp_path / "mine.launch.py").write_text(text)
        job = cavmerge.start("ros2", "launch", "mine.launch.py", ROS_DOMAIN_ID=str(domain))
        job.expect(r"(?s)markers-.*markers-\d+\]: process started")
        pids = re.findall(r"\[(\w+)-\d+\]: process started with pid \[(\d+)\]", job.output)
        return job, {name: int(pid) for name, pid in pids}  # for a shared name, this keeps b's

    return start


def test_included_merges_share_the_domain_and_end_separately(included, probe, tmp_path):
    job, pids = included(speed=2)
    watcher = probe(job.domain)
    both = {("simulator", "/a"), ("simulator", "/b")}
    watcher.until(lambda: both <= set(watcher.node.get_node_names_and_namespaces()), "both")
    watcher.until(lambda: watcher.health("/b/controllers")["vehicles"], "traffic in b")
    os.kill(pids["host"], signal.SIGKILL)  # it must come back in its own namespace
    wait_until(lambda: job.output.count("process has finished cleanly") == 8, "both to end")
    assert [read_folder(tmp_path / name).summary["complete"] for name in "ab"] == [True, True]
    assert not is_gone(pids["mine"])
    os.killpg(job.process.pid, signal.SIGINT)
    job.finish()


@pytest.mark.parametrize(
    ("victim", "message"),
    [("mine", "shut down before the run had ended"), ("simulator", "was killed")],
)
def test_an_included_run_that_is_cut_off_or_fails_makes_the_launch_fail(
    included, tmp_path, victim, message
):
    job, pids = included(speed=0.1)
    wait_until((tmp_path / "b/trajectories.csv.partial").exists, "b to start")
    if victim == "simulator":
        os.kill(pids[victim], signal.SIGKILL)
    wait_until((tmp_path / "a/summary.json").exists, "the other merge to go on to its end")
    assert not is_gone(pids["mine"])
    os.kill(pids["mine"], signal.SIGTERM)
    assert re.search(f"the merge in /b: .*{message}", job.finish(1))


GROUP_LAUNCH = """
from launch import LaunchDescription
from launch.actions import GroupAction, IncludeLaunchDescription, SetEnvironmentVariable
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import PushRosNamespace, SetParameter, SetRemap

def generate_launch_description():
    ours = PythonLaunchDescriptionSource({ours!r})
    group = [
        PushRosNamespace("lab"),
        SetRemap("merge/commands", "wheels"),
        SetParameter("use_sim_time", False),
        SetEnvironmentVariable("LAB", "inside"),
        IncludeLaunchDescription(ours, launch_arguments=dict(scenario="merging").items()),
    ]
    before = [SetRemap("a", "b"), SetEnvironmentVariable("LAB", "outside")]
    after = [SetRemap("merge/qp", "c"), SetParameter("d", 1), SetEnvironmentVariable("LATER", "1")]
    return LaunchDescription([*before, GroupAction(group), *after])
"""


@pytest.mark.slow
def test_a_restarted_node_keeps_what_its_group_set(cavmerge, probe, domain, tmp_path):
    text = GROUP_LAUNCH.format(ours=str(ROOT / "launch/merge.launch.py"))
    (tmp_path / "mine.launch.py").write_text(text)
    job = cavmerge.start("ros2", "launch", "mine.launch.py", ROS_DOMAIN_ID=str(domain))
    watcher = probe(domain)
    states = watcher.listen(STATES._replace(name="/lab/merge/states"))
    commands = watcher.listen(COMMANDS._replace(name="/lab/wheels"))
    started = r"\[host-\d+\]: process started with pid \[(\d+)\]"

    def set_up_of(host):
        """Return the ROS arguments without the temporary file's name, and the environment."""
        wait_until(lambda: "python" in host.exe(), "the prefix to start the host")
        return re.sub(r"\S*launch_params_\S+", "", " ".join(host.cmdline())), host.environ()

    watcher.until(lambda: commands and states, "commands on the remapped topic")
    old = psutil.Process(int(job.expect(started)[1]))
    arguments, environment = set_up_of(old)
    for argument in ("__ns:=/lab", "a:=b", "merge/commands:=wheels", "use_sim_time:=False"):
        assert argument in arguments
    assert environment["LAB"] == "inside"
    old.kill()
    new = psutil.Process(int(job.expect(f"(?s)starting it again.*{started}")[1]))
    wait_until(lambda: new.cmdline()[:1] == [arguments.split()[0]], "the new host's program")
    assert set_up_of(new) == (arguments, environment)
    last = states[-1].stamp.sec + 2  # no command of the old host is for a later second
    watcher.until(lambda: any(one.valid_from.sec > last for one in commands), "the new host")
    os.killpg(job.process.pid, signal.SIGINT)
    job.finish()


def test_robots_wait_for_the_stock_service_call(cavmerge, domain, tmp_path):
    where = {"ROS_DOMAIN_ID": str(domain)}
    launch = ("ros2", "launch", "merging_robots", "robots.launch.py")
    job = cavmerge.start(*launch, "track:=lab", "only:=roadside,red", "out:=run", **where)
    job.expect("ready: ")
    call = ("ros2", "service", "call", "/merge/start", "std_srvs/srv/Trigger")
    assert "red has no publisher on /red/odom" in cavmerge.start(*call, **where).finish()
    os.killpg(job.process.pid, signal.SIGINT)
    assert "[ERROR]" not in job.finish()
    assert read_folder(tmp_path / "run").summary["mode"] == "real cars"


def test_a_policy_is_named_at_launch(cavmerge, tmp_path):
    (tmp_path / "mine.py").write_text("def eager(now):\n    return 3.0\n")
    options = ("scenario:=merging", "lockstep:=true", "policy:=mine.py:eager", "out:=run")
    cavmerge.start(*LAUNCH, "merge.launch.py", *options).finish()
    summary = read_folder(tmp_path / "run").summary
    assert summary["policy"].startswith("mine.py:eager") and summary["overruled_steps"] > 0
