import os
import shutil

import pytest

from harness import DENSE, Jobs
from merging_sim.graph.domain import claim_domain

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.name != "test_install.py")  # the longest go first


@pytest.fixture
def cavmerge(tmp_path):
    with Jobs(tmp_path) as jobs:
        yield jobs


@pytest.fixture
def domain():
    """A ROS domain that no run will take."""
    return next(filter(claim_domain, range(50, 101)))


@pytest.fixture
def probe(cavmerge):
    from probe import Probe

    def connect(domain):
        connected = Probe(domain)
        cavmerge.callback(connected.close)
        return connected

    return connect


@pytest.fixture(scope="session")
def recording(tmp_path_factory):
    """A folder with `run` and `bag`, from one lockstep run under faults."""
    with Jobs(tmp_path_factory.mktemp("recording")) as jobs:
        options = ("--set", "network.loss=0.2", "--set", "noise.position=0.1", "--lockstep")
        jobs("run", *DENSE, *options, "--out", "run", "--record", "bag").finish()
    return jobs.folder


@pytest.fixture
def program():
    """Find a program. Its test is skipped without it, except in CI, which installs them all."""

    def find(*names):
        path = next(filter(None, map(shutil.which, names)), None)
        if not path and os.environ.get("CAVMERGE_TEST_ALL"):
            pytest.fail(f"{names[0]} is not installed")
        return path or pytest.skip(f"{names[0]} is not installed")

    return find
