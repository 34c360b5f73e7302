import json
import os
import re
import shutil
import signal
import subprocess
import sys

import pytest

from cav_controller.config.version import VERSION
from harness import CAVMERGE, ROOT, wait_until
from merging_sim.cli.main import main
from merging_sim.stored.record import read_folder


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("sim --set control.gian=2", "unknown key 'control.gian'; did you mean control.gain?"),
        ("run --set limits.u_min=2", "limits.u_min must be a number in [-100, -0.001] m/s²"),
        ("sim --set control.dt=nan", "control.dt must be a number in [0.001, 10] s"),
        ("run --set control.alpha=1", "control.alpha must be a number in [0, 1)"),
        ("sim --set traffic.speed=40", "traffic.speed must be within [0, 30] m/s"),
        ("sim --set dt", "expected KEY=VALUE"),
        ("sim --set control.dt=0.1 --set oops", "expected KEY=VALUE"),
        ("run missing.yaml", "missing.yaml does not exist"),
        ("run --speed 0", "speed must be a number in"),
        ("run --skip first", "skip must be a list"),
        ("run --out taken", "taken is not empty"),
        ("run --record taken", "record must name a new folder"),
        ("run merging --only controllers", "leave out the scenario"),
        ("sim --set plant.model=sumo --set plant.governor=false", "cannot be false with SUMO"),
        ("sim --lockstep", "unrecognized arguments"),
        ("paper --out taken", "taken is not empty"),
        ("replay missing", "missing does not exist"),
        ("verify taken", "is not a bag"),
        ("report taken", "must be a run folder or a bag"),
        ("sweep --vary control.alpha=0.5,1", "control.alpha must be a number in [0, 1)"),
        ("sweep --seeds 0", "seeds must be a whole number"),
        ("sweep --out taken", "taken is not empty"),
        ("", "arguments are required"),
    ],
)
def test_bad_input_gets_one_line_and_exit_2(tmp_path, monkeypatch, capsys, arguments, message):
    (tmp_path / "taken").mkdir()
    (tmp_path / "taken/notes.txt").write_text("mine")
    monkeypatch.chdir(tmp_path)
    assert main(arguments.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["notes.txt", "taken"]


def test_the_command_and_every_manifest_give_the_same_version(cavmerge):
    assert cavmerge("--version").finish() == f"cavmerge {VERSION}\n"
    for files, pattern in {
        "pyproject.toml": r'^version = "(.*)"',
        "CITATION.cff": r"^version: (.*)",
        "src/*/package.xml": r"<version>(.*)</version>",
        "src/*/setup.py": r'\bversion="(.*?)"',
    }.items():
        paths = list(ROOT.glob(files))
        assert paths, files
        for path in paths:
            assert re.findall(pattern, path.read_text(), re.MULTILINE) == [VERSION], path


@pytest.mark.slow
def test_paper_draws_four_figures(cavmerge, tmp_path):
    output = cavmerge("paper", "--out", "out").finish()
    assert "rear_end ocbf     33 infeasible steps, margin -2.69 m" in output
    assert "merging  fg_ocbf   0 infeasible steps, margin +1.03 m" in output
    names = {path.stem for path in (tmp_path / "out").glob("*.png")}
    assert names == {"rear_end_control", "rear_end_margin", "merging_control", "merging_margin"}


def test_the_summary_says_who_was_held_and_what_to_change(cavmerge):
    output = cavmerge.here("sim", "--set", "traffic.main_rate=3000", "--set", "traffic.vehicles=40")
    assert "gap too small" in output
    assert "keeps growing" in output
    assert re.match(r"certified, sim: NOT SERVED: .* at most 1831 .*; try a demand of", output)


@pytest.mark.parametrize("entry", ["paper", "auto"])
def test_entry_misses_are_a_remark_and_no_fault(cavmerge, tmp_path, entry):
    (tmp_path / "s.yaml").write_text("""
        road: {length: 200, approach: 300}
        limits: {u_min: -1, u_max: 2, v_min: 24.975}
        safety: {reaction_time: 3}
        control: {gain: 5}
        traffic: {speed: [25, 30], main_rate: 1800, ramp_rate: 300, seed: 58, vehicles: 15}
    """)
    first, *rest = cavmerge.here("sim", "s.yaml", "--set", f"traffic.entry={entry}").splitlines()
    assert first.endswith(" safe: no violation and no infeasible step")
    assert entry == "auto" or any(line.startswith("  entry misses") for line in rest)


@pytest.mark.parametrize("command", ["sim", pytest.param("run", marks=pytest.mark.ros)])
def test_an_ascii_locale_and_a_users_modules_change_nothing(cavmerge, tmp_path, command):
    for name in ("statistics", "queue", "json", "random", "yaml", "colcon"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the working folder was imported')")
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    start = (os.environ["CAVMERGE_PYTHON"], ROOT / "cavmerge", command, "demo")
    start += ("--set", "control.dt=1")
    options = ("--lockstep", "--view") if command == "run" else ()
    output = cavmerge.start(*start, *options, "--out", "größe", DISPLAY=None, **ascii_only).finish()
    assert " m^2/s^3, fuel" in output
    assert output.isascii()
    assert ("no live view: there is no display" in output) == (command == "run")
    assert read_folder(tmp_path / "größe").summary["merged_vehicles"] == 8


@pytest.mark.ros
def test_a_middleware_that_the_wheels_lack_gets_one_line(cavmerge):
    if "ROS_DISTRO" in os.environ:
        pytest.skip("a sourced ROS 2 has its own middlewares")
    (line,) = cavmerge("run", RMW_IMPLEMENTATION="rmw_cyclonedds_cpp").finish(2).splitlines()
    assert "RMW_IMPLEMENTATION is rmw_cyclonedds_cpp, but the ROS 2 wheels have only" in line


@pytest.mark.plots
def test_ctrl_c_saves_a_sim(cavmerge, tmp_path):
    job = cavmerge("sim", "--set", "traffic.vehicles=100000", "--out", "run")
    table = "trajectories.csv.partial"
    wait_until(lambda: any(p.stat().st_size > 1000 for p in tmp_path.glob(f"run/{table}")), "rows")
    job.process.send_signal(signal.SIGINT)
    job.finish(130)
    assert 0 < read_folder(tmp_path / "run").summary["vehicles"] < 100000


def test_an_unwritable_folder_gives_one_line(cavmerge, tmp_path):
    (tmp_path / "file").touch()
    assert cavmerge.here("sim", "--out", "file/run", code=1) == "error: file/run: Not a directory\n"


def on_a_small_disk(cavmerge, size, arguments, afterwards=":", **environment):
    """Run a command that fails, with a file system of this size at disk/. Return its output."""
    (cavmerge.folder / "disk").mkdir()
    mount = f"mount -t tmpfs -o size={size} tmpfs disk"
    if not shutil.which("unshare") or subprocess.call(
        ["unshare", "-m", "sh", "-c", mount], cwd=cavmerge.folder
    ):
        pytest.skip("a small disk needs a mount namespace, which is not allowed here")
    script = f'{mount}; "$@"; code=$?; {afterwards}; exit $code'
    return cavmerge.start(
        "unshare", "-m", "sh", "-c", script, "sh", *CAVMERGE, *arguments.split(), **environment
    ).finish(1)


def test_a_full_temporary_folder_names_the_file(cavmerge, tmp_path):
    arguments = "run --set traffic.vehicles=1000"
    output = on_a_small_disk(cavmerge, "4k", arguments, TMPDIR=str(tmp_path / "disk"))
    assert re.fullmatch(r"error: \S+/disk/cavmerge-\w+: No space left on device\n", output)


@pytest.mark.slow
def test_output_to_a_full_disk_is_named(cavmerge):
    command = (*CAVMERGE, "sim", "--set", "traffic.vehicles=1")
    job = cavmerge.start("sh", "-c", '"$@" >/dev/full', "sh", *command, PYTHONUNBUFFERED=None)
    assert job.finish(1) == "error: standard output: No space left on device\n"


@pytest.mark.parametrize(
    "arguments",
    ["sim --out disk/run", pytest.param("run --lockstep --out disk/run", marks=pytest.mark.ros)],
)
def test_a_full_disk_gives_one_line_and_nothing_that_looks_complete(cavmerge, tmp_path, arguments):
    output = on_a_small_disk(cavmerge, "100k", arguments, "ls disk/run")
    assert output.splitlines()[-4:] == [
        "error: disk/run/trajectories.csv: No space left on device",
        *("scenario.yaml", "trajectories.csv.partial", "vehicles.csv.partial"),
    ]


def test_the_library_example(cavmerge):
    job = cavmerge.start(sys.executable, ROOT / "examples/library.py")
    job.finish()
    assert 0 <= float(job.expect(r"margin of (\S+) m")[1]) < 5


def test_the_constraint_example(cavmerge, tmp_path):
    cavmerge.start(sys.executable, ROOT / "examples/own_constraint.py", "run").finish()
    rows = read_folder(tmp_path / "run").rows
    assert rows["v"][rows["x"] >= 300].max() < 20.1 < 22 < rows["v"].max()
    assert json.loads((tmp_path / "run/summary.json").read_text())["violating_vehicles"] == 0


@pytest.mark.ros
@pytest.mark.slow
def test_the_own_plant_example_against_the_real_nodes(cavmerge, domain):
    where = {"ROS_DOMAIN_ID": str(domain)}
    nodes = cavmerge("run", "--only", "coordinator,controllers", "--record", "bag", **where)
    plant = cavmerge.start(sys.executable, ROOT / "examples/own_plant.py", **where)
    plant.finish()
    assert float(plant.expect(r"3 cars merged with a least margin of (\S+) m")[1]) >= 0
    nodes.finish()
    output = cavmerge.here("verify", "bag")
    assert "margins are from the measured states" in output
    assert "3 merged" in output
