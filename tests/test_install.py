"""Setting up from nothing: the entry script in a new clone, and pip into an empty venv."""

import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from harness import DENSE, ROOT, wait_until

# What a new user's shell does not have.
CLEAN = dict.fromkeys(
    name
    for name in os.environ
    if re.match(r"PYTHON|LD_LIBRARY_PATH|AMENT_|CMAKE_|COLCON_|CAVMERGE_|_ROS_|ROS_DISTRO", name)
) | {"PATH": os.defpath}
PYTHON = os.environ.get("CAVMERGE_PYTHON", sys.executable)
SLOW = 600  # s


@pytest.fixture
def wheel(cavmerge, tmp_path):
    """A wheel that is built from the sdist, which tests both."""
    cavmerge.start(sys.executable, "-m", "build", "--no-isolation", "--outdir", ".", ROOT).finish()
    return next(tmp_path.glob("*.whl")).as_uri()


@pytest.mark.slow
def test_pip_install(cavmerge, wheel, tmp_path):
    """uv fetches the libraries, since it links them from its cache and pip would unpack 1 GB."""
    pins = (ROOT / "requirements/core.txt").read_text()
    (tmp_path / "pins").write_text("\n".join(re.findall(r"^[\w.-]+==[^\\\n]+", pins, re.MULTILINE)))
    uv = Path(sys.executable).with_name("uv"), "--system-certs"
    pip = sys.executable, "-m", "pip", "--python", "venv"

    def run(*arguments, code=0, **environment):
        variables = CLEAN | {"XDG_CACHE_HOME": str(tmp_path / "cache")} | environment
        return cavmerge.start("venv/bin/cavmerge", *arguments, **variables).finish(code, SLOW)

    def install(*command):
        cavmerge.start(*command, **CLEAN | {"PATH": os.environ["PATH"]}).finish(0, SLOW)

    install(PYTHON, "-m", "venv", "--without-pip", "venv")
    install(*uv, "pip", "install", "--python", "venv", "-c", "pins", f"cavmerge @ {wheel}")
    assert "6 merged" in run("sim", "rear_end", "--out", "run")
    assert "verified: the recording is safe" in run("verify", ROOT / "tests/format_1/bag")
    run("report", "run")
    assert "a loop of" in run("robots", "draw", "lab")
    assert "pip install mujoco" in run("robots", "lab", code=1)
    assert "the [ros] extra" in run("run", code=1)
    install(*uv, "pip", "install", "--python", "venv", "-c", "pins", f"cavmerge[ros] @ {wheel}")
    assert "needs a C++ compiler" in run("run", code=1, PATH=str(tmp_path))
    small = *DENSE, "--set", "traffic.vehicles=2", "--lockstep"
    first = run("run", *small, "--record", "bag")
    assert "colcon build" in first and "safe: no violation" in first
    assert "setting up" not in run("run", "--record", "run/plot.png/bag", code=1)
    source = f"git+{ROOT.as_uri()}" if (ROOT / ".git").exists() else wheel
    install(*pip, "install", "--force-reinstall", "--no-deps", "--no-compile", source)
    assert "6 merged" in run("sim", "merging")
    shutil.rmtree(tmp_path / "venv")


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
