"""Setting up from nothing: the entry script in a new clone, and pip into an empty venv."""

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


@pytest.mark.slow
def test_pip_install(cavmerge, sources, tmp_path):
    """The sources take turns in one venv, since its libraries take a minute to install."""

    def run(*command, code=0, **environment):
        variables = CLEAN | {"XDG_CACHE_HOME": str(tmp_path / "cache")} | environment
        return cavmerge.start(*command, **variables).finish(code, SLOW)

    def install(requirement):
        pip = ("venv/bin/pip", "install", "--no-compile", "-c", sources["pins"], requirement)
        run(*pip, XDG_CACHE_HOME=os.environ.get("XDG_CACHE_HOME"), PATH=os.environ["PATH"])

    run(PYTHON, "-m", "venv", "venv")
    installed = "venv/bin/cavmerge"
    for source in ("git", "sdist", "wheel") if (ROOT / ".git").exists() else ("sdist", "wheel"):
        run("venv/bin/pip", "uninstall", "--yes", "cavmerge")
        assert not (tmp_path / installed).exists()
        install(sources[source] if source == "git" else f"cavmerge @ {sources[source]}")
        assert "6 merged" in run(installed, "sim", "rear_end", "--out", source)
        assert "verified" in run(installed, "verify", ROOT / "tests/format_1/bag")
        run(installed, "report", source)
    assert "33 infeasible" in run(installed, "paper")
    assert "saved in" in run(installed, "sweep", "merging", "--seeds", "2")
    assert "a loop of" in run(installed, "robots", "draw", "lab")
    assert "pip install mujoco" in run(installed, "robots", "lab", code=1)
    assert "the [ros] extra" in run(installed, "run", code=1)
    install(f"cavmerge[ros] @ {sources['wheel']}")
    assert "needs a C++ compiler" in run(installed, "run", code=1, PATH=str(tmp_path))
    assert "colcon build" in run(installed, "run", *DENSE, "--lockstep", "--record", "bag")
    again = run(installed, "run", *DENSE, "--lockstep")
    assert "setting up" not in again
    assert "safe: no violation" in again
    shutil.rmtree(tmp_path / "venv")  # a gigabyte


@pytest.fixture
def clone(tmp_path):
    """The entry script, with one package for its core."""
    shutil.copy(ROOT / "cavmerge", tmp_path)
    (tmp_path / "requirements").mkdir()
    shutil.copy(ROOT / "requirements/installer.txt", tmp_path / "requirements")
    pins = (ROOT / "requirements/core.txt").read_text()
    (tmp_path / "requirements/core.txt").write_text(
        re.search(r"^pyyaml==.*\n(?: .*\n)+", pins, re.MULTILINE)[0]
    )
    return tmp_path


@pytest.mark.slow
def test_a_package_with_another_hash_is_refused_by_both_installers(cavmerge, clone):
    pins = clone / "requirements/core.txt"
    pins.write_text(re.sub(r"sha256:\w+", "sha256:" + "0" * 64, pins.read_text()))
    assert "the core packages failed" in cavmerge.start(
        PYTHON, "cavmerge", "setup", **CLEAN
    ).finish(1)
    log = next(clone.glob(".cavmerge/*/core.log")).read_text()
    assert "Hash mismatch" in log
    assert "DO NOT MATCH THE HASHES" in log


@pytest.mark.slow
def test_pip_alone_is_used_where_it_has_been_told_of_another_source(cavmerge, clone):
    pins = [f"-r{clone}/requirements/{part}.txt" for part in ("installer", "core")]
    cavmerge.start(sys.executable, "-m", "pip", "download", "-d", "wheels", *pins).finish()
    offline = CLEAN | {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": str(clone / "wheels")}
    cavmerge.start(PYTHON, "cavmerge", "setup", **offline).finish()
    (installer,) = clone.glob(".cavmerge/*/lib/*/site-packages/pyyaml-*/INSTALLER")
    assert installer.read_text().strip() == "pip"


@pytest.mark.slow
def test_an_interrupted_set_up_recovers_and_is_then_skipped(cavmerge, clone, tmp_path):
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
