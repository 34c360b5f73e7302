"""Setting up from nothing: the entry script in a new clone, and pip into empty venvs."""

import os
import re
import shutil
import signal
import subprocess
import sys

import pytest

from harness import DENSE, ROOT, Jobs, wait_until

# What a new user's shell does not have.
CLEAN = dict.fromkeys(
    name
    for name in os.environ
    if re.match(r"PYTHON|LD_LIBRARY_PATH|AMENT_|CMAKE_|COLCON_|CAVMERGE_|_ROS_|ROS_DISTRO", name)
) | {"PATH": os.defpath}
PYTHON = os.environ.get("CAVMERGE_PYTHON", sys.executable)
SLOW = 600  # s


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """A wheel built from the sdist, the sdist, and a git URL."""
    with Jobs(tmp_path_factory.mktemp("dist")) as jobs:
        jobs.start(sys.executable, "-m", "build", "--no-isolation", "--outdir", ".", ROOT).finish()
    pins = re.findall(
        r"^[\w.-]+==[^\\\n]+", (ROOT / "requirements/core.txt").read_text(), re.MULTILINE
    )
    (jobs.folder / "pins.txt").write_text("\n".join(pins))
    return {
        "wheel": next(jobs.folder.glob("*.whl")).as_uri(),
        "sdist": next(jobs.folder.glob("*.tar.gz")).as_uri(),
        "git": f"git+{ROOT.as_uri()}",
        "pins": jobs.folder / "pins.txt",
    }


@pytest.mark.parametrize("source", ["wheel", "sdist", "git"])
def test_pip_install(cavmerge, sources, tmp_path, source):
    if source == "git" and not (ROOT / ".git").exists():
        pytest.skip("this is not a git clone")

    def run(*command, code=0, **environment):
        variables = CLEAN | {"XDG_CACHE_HOME": str(tmp_path / "cache")} | environment
        return cavmerge.start(*command, **variables).finish(code, SLOW)

    def install(name):
        pip = ("venv/bin/pip", "install", "--no-compile", "-c", sources["pins"])
        run(
            *pip,
            sources[source] if source == "git" else f"{name} @ {sources[source]}",
            XDG_CACHE_HOME=os.environ.get("XDG_CACHE_HOME"),
            PATH=os.environ["PATH"],
        )

    run(PYTHON, "-m", "venv", "venv")
    install("cavmerge")
    installed = "venv/bin/cavmerge"
    assert "6 merged" in run(installed, "sim", "rear_end", "--out", "run")
    assert "verified" in run(installed, "verify", ROOT / "tests/format_1/bag")
    run(installed, "report", "run")
    if source == "wheel":
        assert "33 infeasible" in run(installed, "paper")
        assert "saved in" in run(installed, "sweep", "merging", "--seeds", "2")
        assert "the [ros] extra" in run(installed, "run", code=1)
        install("cavmerge[ros]")
        assert "needs a C++ compiler" in run(installed, "run", code=1, PATH=str(tmp_path))
        assert "colcon build" in run(installed, "run", *DENSE, "--lockstep", "--record", "bag")
        again = run(installed, "run", *DENSE, "--lockstep")
        assert "setting up" not in again
        assert "safe: no violation" in again
    shutil.rmtree(tmp_path / "venv")  # a gigabyte


def test_an_interrupted_set_up_recovers_and_is_then_skipped(cavmerge, tmp_path):
    shutil.copy(ROOT / "cavmerge", tmp_path)
    (tmp_path / "requirements").mkdir()
    pins = (ROOT / "requirements/core.txt").read_text()
    (tmp_path / "requirements/core.txt").write_text(
        re.search(r"^pyyaml==.*\n(?: .*\n)+", pins, re.MULTILINE)[0]
    )
    set_up = (PYTHON, "cavmerge", "setup")
    for step, how in (
        ("a virtual environment", signal.SIGINT),
        ("the core packages", signal.SIGKILL),
    ):
        job = cavmerge.start(*set_up, **CLEAN)
        job.expect(step)
        wait_until(lambda: any(tmp_path.glob(".cavmerge/*/bin")), "a half-made venv")
        os.killpg(job.process.pid, how)
        job.finish(130 if how == signal.SIGINT else -9)
    assert cavmerge.start(*set_up, **CLEAN).finish() == "setting up: the core packages\n"
    assert cavmerge.start(*set_up, **CLEAN).finish() == ""
    (python,) = tmp_path.glob(".cavmerge/*/bin/python")
    assert (
        subprocess.check_output([python, "-Ic", "import yaml; print(yaml.safe_load('1'))"])
        == b"1\n"
    )
