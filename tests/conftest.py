import fcntl
import gc
import os
import shutil
import signal
import subprocess

import pytest

from cav_controller.ros.discovery import discovery_environment
from harness import DENSE, ROOT, Jobs
from merging_sim import simulation
from merging_sim.graph.domain import claim_domain

os.environ.update(discovery_environment("localhost"))
gc.set_threshold(100_000)  # A worker holds many objects, which makes each collection slow.


def pytest_addoption(parser):
    parser.addoption("--all", action="store_true", help="run the slow tests too")


def is_slow(item):
    """A test is slow if it is marked so, or is any case but the first of a `ros` matrix."""
    is_later_case = hasattr(item, "callspec") and any(item.callspec.indices.values())
    return item.get_closest_marker("slow") or (is_later_case and item.get_closest_marker("ros"))


def pytest_collection_modifyitems(config, items):
    slow = list(filter(is_slow, items))
    quick = [item for item in items if item not in slow]
    items[:] = slow + quick  # the longest go first
    if not config.getoption("--all"):
        config.hook.pytest_deselected(items=slow)
        items[:] = quick


def pytest_terminal_summary(terminalreporter, config):
    if not config.getoption("--all"):
        terminalreporter.line("slow tests are left out; --all runs them too")


@pytest.fixture(autouse=True)
def no_plots(request, monkeypatch):
    """A test's runs draw plot.png only if it is marked `plots`. Shared runs always do."""
    if not request.node.get_closest_marker("plots"):
        monkeypatch.setattr(simulation, "draw_overview", lambda path, *_: path.touch())
        monkeypatch.setenv("PYTHONPATH", str(ROOT / "tests/quick_start"), prepend=os.pathsep)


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


@pytest.fixture
def watch(probe):
    """Connect a probe to a run before its first step, as discovery can outlast a short run."""

    def connect(job):
        pids = job.pids
        held = pids.pop("controllers")  # the plant waits for them
        os.kill(held, signal.SIGSTOP)
        watcher = probe(job.domain)
        for name in pids:
            watcher.until(lambda name=name: watcher.health(name)["message"], f"the {name}")
        os.kill(held, signal.SIGCONT)
        return watcher

    return connect


@pytest.fixture(scope="session")
def made_once(tmp_path_factory):
    """Return a function that gives the folder `name`, which the first worker to ask fills."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if os.environ.get("PYTEST_XDIST_WORKER") else base

    def folder_of(name, fill):
        with (shared / f"{name}.lock").open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not (shared / name).exists():
                with Jobs(tmp_path_factory.mktemp("making")) as jobs:
                    fill(jobs)
                (shared / name).symlink_to(jobs.folder)
        return (shared / name).resolve()

    return folder_of


@pytest.fixture(scope="session")
def recording(made_once):
    """A folder with `run` and `bag`, from one lockstep run under faults."""
    faults = ("--set", "network.loss=0.2 noise.position=0.1")
    command = ("run", *DENSE, *faults, "--lockstep", "--out", "run", "--record", "bag")
    return made_once("recording", lambda jobs: jobs(*command).finish())


@pytest.fixture(scope="session")
def program():
    """Find a program. Its test is skipped without it, except in CI, which installs them all."""

    def find(*names):
        path = next(filter(None, map(shutil.which, names)), None)
        return path or pytest.skip(f"{names[0]} is not installed")

    return find


@pytest.fixture
def display(program):
    reader, writer = os.pipe()
    options = f"-displayfd {writer} -screen 0 1280x700x24 -noreset -nolisten tcp".split()
    with subprocess.Popen(
        [program("Xvfb"), *options], pass_fds=[writer], stderr=subprocess.DEVNULL
    ) as server:
        os.close(writer)
        with os.fdopen(reader) as number:
            yield f":{number.readline().strip()}"
        server.terminate()
