"""Our nodes as clients of a real Fast DDS discovery server, beside a car that is a plain client."""

import socket

import pytest

from harness import BRIEF, ENDLESS, wait_until
from stock_nodes import COMMAND, one_car_track, server_environment

pytestmark = [pytest.mark.ros, pytest.mark.slow]


@pytest.fixture
def client(cavmerge, domain, tmp_path):
    """Start a server, and return the variables that a user sets to be its client."""
    with socket.socket(type=socket.SOCK_DGRAM) as free:
        free.bind(("127.0.0.1", 0))
        address, port = free.getsockname()
    where = {"ROS_DOMAIN_ID": str(domain)}
    server = server_environment(tmp_path, address, port)
    cavmerge.start(*COMMAND, "server", **server, **where).expect("up\n")
    return where | {"ROS_DISCOVERY_SERVER": f"{address}:{port}", "ROS_SUPER_CLIENT": None}


@pytest.fixture
def car(cavmerge, client):
    return cavmerge.start(*COMMAND, "car", **client)


def test_a_node_that_is_started_by_itself_finds_its_car(
    cavmerge, client, car, tmp_path, monkeypatch
):
    """`ros2 run` passes on the user's variables alone. Here they deny being a super client."""
    monkeypatch.setenv("ROS_DISCOVERY_SERVER", client["ROS_DISCOVERY_SERVER"])
    monkeypatch.setenv("ROS_SUPER_CLIENT", "False")
    where = ("merging_robots", "calibrator", client["ROS_DOMAIN_ID"])
    calibrator = cavmerge.executable(*where, track=one_car_track(tmp_path), car="red")
    wait_until(lambda: "moving" in car.output or calibrator.process.poll() is not None, "the car")
    assert "moving" in car.output, calibrator.output


def test_a_simulated_run_is_recorded_whole(cavmerge, client):
    output = cavmerge("run", *BRIEF, "--lockstep", "--record", "bag", **client).finish()
    assert "6 merged" in output
    assert "verified: the recording is safe" in cavmerge.here("verify", "--strict", "bag")


def test_a_second_run_does_not_mix_with_the_first_in_any_domain(cavmerge, client):
    """A server joins its clients whatever their domains."""
    first = cavmerge("run", *ENDLESS, **client)
    first.expect("t = ")
    assert "as a client of the server" in first.output
    second = cavmerge(
        "run", *BRIEF, "--lockstep", "--record", "bag", **client | {"ROS_DOMAIN_ID": "21"}
    )
    output = second.finish()
    assert "6 merged" in output and "without the server" in output
    assert "verified: the recording is safe" in cavmerge.here("verify", "--strict", "bag")
    assert first.process.poll() is None
