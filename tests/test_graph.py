import json
import os
import re
import signal
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest

from cav_controller.ros.topic_table import CLOCK, ORDER, STATES
from cav_controller.ros.wire import seconds
from harness import BRIEF, COARSE, DENSE, ENDLESS, is_gone, settings, wait_until
from merging_sim.stored.record import read_folder

pytestmark = pytest.mark.ros

HUMBLE = {"ROS_DISTRO": "humble", "ROS_AUTOMATIC_DISCOVERY_RANGE": None}
EVERYTHING = settings(
    network__delay=0.1,
    network__jitter=0.3,
    network__loss=0.3,
    noise__position=0.2,
    noise__speed=0.1,
    noise__acceleration=0.1,
    road__approach=80,
    control__trigger=0.1,
    traffic__entry="paper",
    traffic__u_min="[-3, -1.8]",
)


@pytest.mark.parametrize(
    "scenario",
    [
        ["merging", "--law", "fg_ocbf", "--set", "control.dt=0.25"],
        [*DENSE, *EVERYTHING, "--set", "control.solver=exact"],
    ],
    ids=["osqp", "faults"],
)
def test_lockstep_and_sim_give_the_same_trajectories(cavmerge, tmp_path, scenario):
    cavmerge("run", *scenario, "--lockstep", "--out", "graph").finish()
    cavmerge.here("sim", "graph/scenario.yaml", "--out", "sim")
    graph, sim = read_folder(tmp_path / "graph"), read_folder(tmp_path / "sim")
    assert graph.scenario.control.solver == ("osqp" if "merging" in scenario else "exact")
    assert graph.summary["merged_vehicles"] == 6
    for column in graph.rows.dtype.names:
        np.testing.assert_allclose(graph.rows[column], sim.rows[column], rtol=0, atol=1e-9)


@pytest.mark.releases
def test_real_time_run_gives_vehicles_nodes_and_reuses_them(cavmerge, watch, tmp_path):
    spaced = settings(
        control__dt=0.2,
        road__length=80,
        road__downstream=0,
        traffic__vehicles=12,
        traffic__main_rate=1800,
        traffic__entry="braking",
    )
    job = cavmerge("run", *spaced, "--speed", "4", "--out", "run")
    watcher = watch(job)
    clock = watcher.listen(CLOCK)
    watcher.until(lambda: "controller_1" in watcher.node.get_node_names(), "a vehicle's node")
    for name in ("simulator", "coordinator", "controllers"):
        watcher.until(lambda name=name: watcher.health(name)["message"] == "running", name)
    listeners = watcher.node.get_subscriptions_info_by_topic("/clock")
    assert [listener.node_name for listener in listeners] == ["probe"]  # a fast clock costs nothing
    watcher.until(lambda: job.process.poll() is not None, "the end")
    assert "certified, real time: safe" in job.finish()
    record = read_folder(tmp_path / "run")
    assert record.summary["merged_vehicles"] == 12
    assert 0 < watcher.health("controllers")["nodes"] < 12
    assert seconds(clock[-1].clock) >= record.rows["t"][-1]


@pytest.mark.slow
def test_a_real_time_run_makes_its_nodes_beforehand_and_gives_a_pipe_plain_lines(cavmerge, watch):
    job = cavmerge("run", *DENSE)
    watcher = watch(job)
    watcher.until(lambda: watcher.health("controllers")["message"] == "running", "the host")
    ready = watcher.health("controllers")["nodes"]
    watcher.until(lambda: watcher.health("controllers")["vehicles"] >= 3, "traffic")
    assert ready == watcher.health("controllers")["nodes"] > 6
    job.expect(r"\nt = [\d.]+ s, \d merged, least margin .*\n")
    job.process.terminate()
    assert not re.search(r"[\x1b\r]", job.finish(130))


@pytest.mark.slow
def test_two_runs_at_once_do_not_disturb_each_other(cavmerge, tmp_path):
    jobs = [cavmerge("run", *BRIEF, "--lockstep", "--seed", seed) for seed in (1, 2)]
    assert jobs[0].domain != jobs[1].domain
    for job in jobs:
        job.finish()
    for number, job in enumerate(jobs):
        folder = tmp_path / job.expect(r"saved in +(\S+)")[1]
        cavmerge.here("sim", folder, "--out", number)
        alone = (tmp_path / str(number) / "trajectories.csv").read_text()
        assert (folder / "trajectories.csv").read_text() == alone


@pytest.mark.parametrize("how", ["ctrl-c", "sigkill"])
def test_a_stopped_run_saves_what_it_has_and_leaves_no_process(cavmerge, probe, tmp_path, how):
    job = cavmerge("run", *ENDLESS, "--out", "run")
    watcher = probe(job.domain)
    states = watcher.listen(STATES)
    watcher.until(lambda: sum(bool(message.vehicles) for message in states) > 3, "traffic")
    if how == "ctrl-c":
        os.killpg(job.process.pid, signal.SIGINT)
    else:
        job.process.kill()
    job.finish(-9 if how == "sigkill" else 130)
    record = read_folder(tmp_path / "run")
    assert (record.summary["complete"], record.summary["stopped"]) == (False, "interrupted")
    assert len(record.rows) >= 3


def test_ctrl_c_during_start_up_gives_no_traceback(cavmerge):
    job = cavmerge("run")
    pids = job.pids
    os.killpg(job.process.pid, signal.SIGINT)
    job.finish(130)
    assert all(map(is_gone, pids.values()))


def test_the_installed_executables_make_a_run_and_exit_by_themselves(cavmerge, domain, tmp_path):
    options = {"scenario": "merging", "lockstep": "true", "out": "run", "speed": 30}  # 30 for 30.0
    options["set"] = "control.dt=0.5"
    jobs = [
        cavmerge.executable("merging_sim", "simulator", domain, **options),
        cavmerge.executable("merging_coordinator", "coordinator", domain, timeout=30),
        cavmerge.executable("cav_controller", "host", domain),
    ]
    for job in jobs:
        job.finish()
    assert json.loads((tmp_path / "run/summary.json").read_text())["merged_vehicles"] == 6


@pytest.mark.slow
def test_a_vehicle_whose_own_controller_dies_stops_and_those_behind_stay_safe(
    cavmerge, watch, tmp_path
):
    job = cavmerge("run", *COARSE, "--skip", "0", "--speed", "4", "--out", "run")
    single = cavmerge.executable("cav_controller", "controller", job.domain, vehicle=0)
    watcher = watch(job)
    orders = watcher.listen(ORDER)

    def states():
        return [place.state for place in orders[-1].places] if orders else []

    watcher.until(lambda: states() and states()[0].acceleration > 0, "vehicle 0 to be driven")
    single.process.kill()
    watcher.until(lambda: len(states()) > 2 and all(s.speed < 1 for s in states()[:3]), "a queue")
    assert states()[0].vehicle == 0
    single = cavmerge.executable("cav_controller", "controller", job.domain, vehicle=0)
    wait_until(lambda: job.process.poll() is not None, "the end")
    assert "safe: no violation" in job.finish()
    single.finish()
    assert read_folder(tmp_path / "run").vehicles["missed_steps"][0] > 12


@pytest.mark.parametrize(
    ("environment", "flags", "expected"),
    [
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": None}, None, "LOCALHOST"),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_DISTRO": "jazzy"}, None, "LOCALHOST"),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_DISTRO": None}, None, "SUBNET"),
        ({}, "subnet", "SUBNET"),
        (HUMBLE | {"ROS_LOCALHOST_ONLY": "0"}, None, "SUBNET"),
        (HUMBLE | {"ROS_LOCALHOST_ONLY": "0"}, "localhost", "LOCALHOST"),
        (HUMBLE | {"ROS_LOCALHOST_ONLY": "1"}, None, "LOCALHOST"),
        (HUMBLE | {"ROS_LOCALHOST_ONLY": None}, None, "LOCALHOST"),
    ],
)
def test_discovery_stays_on_localhost_unless_opened(monkeypatch, environment, flags, expected):
    from merging_sim.graph.description import Graph
    from merging_sim.graph.domain import network_environment

    for name, value in {"CAVMERGE_DISCOVERY": None, **environment}.items():
        monkeypatch.setenv(name, value) if value else monkeypatch.delenv(name, raising=False)
    variables = network_environment(Graph([], False, []), flags)
    assert variables["ROS_AUTOMATIC_DISCOVERY_RANGE"] == expected
    if environment.get("ROS_DISTRO") == "humble":
        assert variables["ROS_LOCALHOST_ONLY"] == str(int(expected == "LOCALHOST"))


@pytest.mark.parametrize("choice", [None, "FASTDDS", "FASTRTPS", "transports"])
@pytest.mark.releases
def test_nodes_avoid_shared_memory_and_type_lookup_unless_the_user_sets_up_dds(
    cavmerge, domain, probe, tmp_path, choice
):
    has_lookup = any(Path(sys.prefix, "lib").glob("libfastdds.so.3*"))
    environment = {f"{name}_DEFAULT_PROFILES_FILE": None for name in ("FASTDDS", "FASTRTPS")}
    if choice == "transports":
        environment["FASTDDS_BUILTIN_TRANSPORTS"] = "DEFAULT"
    elif choice:
        profile = tmp_path / "mine.xml"
        profile.write_text(
            '<profiles><participant profile_name="a"><rtps/></participant></profiles>'
        )
        environment[f"{choice}_DEFAULT_PROFILES_FILE"] = str(profile)
    job = cavmerge("run", "--only", "controllers", ROS_DOMAIN_ID=str(domain), **environment)
    watcher = probe(domain)
    watcher.until(lambda: watcher.health("controllers")["message"], "the host")
    host = psutil.Process(job.pids["controllers"])
    # Whoever listens on a port in shared memory holds its exclusive lock.
    locks = [file for file in host.open_files() if re.search(r"_port\d+_el$", file.path)]
    assert bool(locks) == bool(choice)
    if has_lookup or not choice:
        threads = [path.read_text() for path in Path(f"/proc/{host.pid}/task").glob("*/comm")]
        assert any(name.startswith("dds.tls") for name in threads) == bool(choice)
    assert choice or "deprecated" not in job.output


@pytest.mark.slow
def test_an_odd_path_reaches_the_simulator_which_reads_no_input_again(cavmerge, tmp_path):
    table = tmp_path / "day #2 a=1.csv"
    os.mkfifo(table)  # it can be read only once
    options = ("--set", f"traffic.file={table.name}", "--set", "control.dt=1", "--no-steps")
    job = cavmerge("run", *options, "--lockstep", "--out", "run", "--record", "run/bag")
    table.write_text("time,road,speed\n0,main,20\n1,ramp,15\n")
    assert "2 merged" in job.finish()
    assert not (tmp_path / "run/trajectories.csv").exists()
