import os

import pytest

from cav_controller.ros.discovery import unseen_hint

SERVER = {"ROS_DISCOVERY_SERVER": "10.0.0.1:11811"}
HUMBLE = {"ROS_DISTRO": "humble", "ROS_LOCALHOST_ONLY": "1"}
OPEN_IT = ("--discovery subnet", "discovery:=subnet", "CAVMERGE_DISCOVERY=subnet")


@pytest.mark.parametrize(
    ("environment", "advice"),
    [
        ({}, OPEN_IT),
        ({"ROS_DISTRO": "jazzy", "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}, OPEN_IT),
        ({"CAVMERGE_DISCOVERY": "subnet", "ROS_DOMAIN_ID": "7"}, ("ROS_DOMAIN_ID 7", "subnet?")),
        ({"ROS_STATIC_PEERS": "10.0.0.2"}, ("ROS_DOMAIN_ID 0", "ROS_STATIC_PEERS")),
        (SERVER, ("discovery server 10.0.0.1:11811",)),
        (HUMBLE | SERVER, OPEN_IT),
        (HUMBLE | {"ROS_LOCALHOST_ONLY": "0"}, ("ROS_DOMAIN_ID 0", "subnet?")),
    ],
)
def test_the_hint_fits_how_this_process_discovers(monkeypatch, environment, advice):
    with monkeypatch.context() as patch:
        patch.setattr(os, "environ", environment)
        hint = unseen_hint()
    assert hint.startswith("; ") and all(part in hint for part in advice)
    assert ("--discovery" in hint) == (advice == OPEN_IT)
