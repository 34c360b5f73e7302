"""The controllers on another host, played by network namespaces that this test makes."""

import os
import shutil
import subprocess
import uuid

import pytest

from harness import CAVMERGE, DENSE, wait_until
from merging_sim.results.record import read_folder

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

    def cavmerge(self, *arguments):
        """Without a peer, discovery is by multicast on the link: the one way that Humble has."""
        flags = () if self._peer else ("--discovery", "subnet")
        command = (*self._inside, *CAVMERGE, *arguments, *flags)
        return self._jobs.start(*command, ROS_STATIC_PEERS=self._peer)


@pytest.mark.parametrize("by_peers", [False, True])
@pytest.mark.slow
def test_traffic_stays_safe_while_the_link_is_cut_and_resumes_when_it_heals(
    cavmerge, program, tmp_path, by_peers
):
    if not shutil.which("unshare") or (by_peers and os.environ.get("ROS_DISTRO") == "humble"):
        pytest.skip("needs unshare; and for peers, a later release than Humble")
    program("ip")
    roadside, vehicles = (Machine(cavmerge, peer if by_peers else None) for peer in ADDRESSES[::-1])
    roadside.ip(f"link add wire type veth peer name wire netns {vehicles.pid}")
    for machine, address in zip((roadside, vehicles), ADDRESSES, strict=True):
        machine.ip(f"address add {address}/24 dev wire")
        machine.ip("link set wire up")
    # Fast DDS uses only the interfaces that are running when a process starts.
    wait_until(
        lambda: all("state UP" in m.ip("link show wire") for m in (roadside, vehicles)), "the link"
    )
    plant = roadside.cavmerge(
        "run", *DENSE, "--only", "simulator,coordinator", "--speed", "4", "--out", "run"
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
