"""The controllers or a car on another host, played by network namespaces that this test makes."""

import os
import shutil
import subprocess
import uuid

import pytest

from cav_controller.ros.discovery import discovery_environment, is_humble
from harness import CAVMERGE, COARSE, wait_until
from merging_sim.stored.record import read_folder
from stock_nodes import COMMAND, one_car_track, server_environment

pytestmark = pytest.mark.ros

ADDRESSES = ("10.99.0.1", "10.99.0.2")


class Machine:
    """Its own network, and its own identity and shared memory, or DDS would bypass the link."""

    def __init__(self, jobs, peer):
        self._jobs, self._peer = jobs, peer
        identity = jobs.folder / uuid.uuid4().hex
        identity.write_text(identity.name + "\n")
        script = (
            "mount -t tmpfs tmpfs /dev/shm && ip link set lo up"
            f" && {{ [ ! -e /etc/machine-id ] || mount --bind {identity} /etc/machine-id; }}"
            " && echo up && exec sleep infinity"
        )
        holder = jobs.start("unshare", "--net", "--mount", "sh", "-c", script)
        wait_until(lambda: holder.output or holder.process.poll() is not None, "the namespace")
        if holder.output != "up\n":
            pytest.skip(f"network namespaces are not allowed here: {holder.output.strip()}")
        self.pid = holder.process.pid
        self._inside = [
            "nsenter",
            "--target",
            str(self.pid),
            "--net",
            "--mount",
            f"--wd={jobs.folder}",
        ]

    def ip(self, arguments):
        return subprocess.check_output([*self._inside, "ip", *arguments.split()], text=True)

    def start(self, *command, **environment):
        return self._jobs.start(*self._inside, *command, **environment)

    def cavmerge(self, *arguments):
        """Without a peer, discovery is by multicast on the link: the one way that Humble has."""
        flags = () if self._peer else ("--discovery", "subnet")
        return self.start(*CAVMERGE, *arguments, *flags, ROS_STATIC_PEERS=self._peer)


def linked_machines(jobs, program, by_peers=False):
    if not shutil.which("unshare") or (by_peers and os.environ.get("ROS_DISTRO") == "humble"):
        pytest.skip("needs unshare; and for peers, a later release than Humble")
    program("ip")
    roadside, vehicles = (Machine(jobs, peer if by_peers else None) for peer in ADDRESSES[::-1])
    roadside.ip(f"link add wire type veth peer name wire netns {vehicles.pid}")
    for machine, address in zip((roadside, vehicles), ADDRESSES, strict=True):
        machine.ip(f"address add {address}/24 dev wire")
        machine.ip("link set wire up")
    # Fast DDS uses only the interfaces that are running when a process starts.
    wait_until(
        lambda: all("state UP" in m.ip("link show wire") for m in (roadside, vehicles)), "the link"
    )
    return roadside, vehicles


@pytest.mark.parametrize("by_peers", [False, True])
@pytest.mark.slow
def test_traffic_stays_safe_while_the_link_is_cut_and_resumes_when_it_heals(
    cavmerge, program, tmp_path, by_peers
):
    roadside, vehicles = linked_machines(cavmerge, program, by_peers)
    plant = roadside.cavmerge(
        "run", *COARSE, "--only", "simulator,coordinator", "--speed", "4", "--out", "run"
    )
    host = vehicles.cavmerge("run", "--only", "controllers")

    def latest_rows():
        table = tmp_path / "run/trajectories.csv.partial"
        lines = table.read_text().splitlines()[1:-1] if table.exists() else []
        return [line.split(",") for line in lines[-3:]]

    wait_until(
        lambda: len({row[1] for row in latest_rows() if row[11] == "solved"}) == 3, "traffic"
    )
    vehicles.ip("link set wire down")
    wait_until(
        lambda: all(row[4] == "0.0" and row[11] == "missed" for row in latest_rows()), "a halt"
    )
    vehicles.ip("link set wire up")
    plant.finish()
    host.finish()
    summary = read_folder(tmp_path / "run").summary
    assert (
        summary["merged_vehicles"],
        summary["violating_vehicles"],
        summary["infeasible_steps"],
    ) == (6, 0, 0)


@pytest.mark.slow
def test_a_car_on_another_computer_is_calibrated(cavmerge, program, tmp_path):
    roadside, vehicle = linked_machines(cavmerge, program)
    car = vehicle.start(*COMMAND, "car", **discovery_environment("subnet"))
    calibration = roadside.cavmerge("robots", "calibrate", one_car_track(tmp_path), "red")
    wait_until(lambda: "moving" in car.output or calibration.process.poll() is not None, "the car")
    assert "moving" in car.output, calibration.output


@pytest.mark.parametrize("by_server", [False, True])
@pytest.mark.slow
def test_a_run_is_started_and_stopped_from_the_cars_computer(
    cavmerge, program, tmp_path, by_server
):
    roadside, vehicle = linked_machines(cavmerge, program)
    flags, client = ("--discovery", "subnet"), {}
    if by_server:
        server = server_environment(tmp_path, ADDRESSES[1], 11811)
        vehicle.start(*COMMAND, "server", **server).expect("up\n")
        client = {"ROS_DISCOVERY_SERVER": ADDRESSES[1], "ROS_SUPER_CLIENT": None}
        flags = flags if is_humble() else ()  # Elsewhere a server needs no flag.
    car = vehicle.start(*COMMAND, "car", **discovery_environment("subnet") | client)
    run = roadside.start(*CAVMERGE, "robots", "run", one_car_track(tmp_path), *flags, **client)
    run.expect("ready: ")
    start = (*CAVMERGE, "robots", "start", *flags)
    wait_until(lambda: vehicle.start(*start, **client).process.wait() == 0, "a start")
    car.expect("moving")
    vehicle.start(*CAVMERGE, "robots", "stop", *flags, **client).finish()
    car.expect("standing")
