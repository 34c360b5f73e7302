"""Nothing that a policy does may lose a run, or hide its own fault."""

import csv
import gc
import os
import signal
from pathlib import Path

import pytest

from merging_sim import InputError, RunError, load_scenario, simulate
from merging_sim.cli.main import main

KEYS = {"traffic.vehicles": 1, "control.dt": 1, "road.length": 100}
SMALL = [f"--set={key}={value}" for key, value in KEYS.items()]
ERRORS = """\
import asyncio

class Broken(BaseException):
    def __repr__(self):
        raise GeneratorExit
    __bool__ = __repr__

"""
RAISED = ["asyncio.CancelledError", "GeneratorExit", "KeyboardInterrupt", "SystemExit", "Broken"]
WANDERS = """\
import os
os.chdir("data")

def policy(now):
    with open("wish") as file:
        os.chdir("../data2" if os.getcwd().endswith("data") else "../data")
        return float(file.read())
"""


@pytest.fixture(autouse=True)
def in_a_folder_and_with_ctrl_c(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, handler)


def run(code):
    Path("mine.py").write_text(code)
    return simulate(load_scenario(overrides=KEYS), policy="mine.py:policy")


@pytest.mark.parametrize("error", RAISED)
def test_any_exception_in_a_call_brakes_the_vehicle_and_is_reported(error):
    summary = run(f"{ERRORS}def policy(now):\n    if now.x == 0: raise {error}\n    return 1")
    assert f"mine.py, line 9 raised {error.split('.')[-1]}" in summary["code_faults"]
    assert (summary["merged_vehicles"], summary["policy_failures"]) == (1, 1)


@pytest.mark.parametrize("error", RAISED)
@pytest.mark.parametrize("where", ["", "def __getattr__(name): "])
def test_any_exception_at_load_is_bad_input(where, error):
    with pytest.raises(InputError, match=f"loaded: {error.split('.')[-1]}.* mine.py, line 8"):
        run(f"{ERRORS}{where}raise {error}")


def test_a_result_that_cannot_be_shown_is_reported_by_its_type():
    summary = run(f"{ERRORS}def policy(now): return Broken() if now.x == 0 else 1")
    assert "line 8 returned Broken" in summary["code_faults"]


@pytest.mark.parametrize("when", ["", "policy(None)"], ids=["in a call", "at load"])
def test_a_real_ctrl_c_gets_through_even_if_the_policy_catches_it(when):
    code = "import signal\ndef policy(now):\n try: signal.raise_signal(2)\n except: return 1\n"
    with pytest.raises(KeyboardInterrupt):
        run(code + when)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_no_garbage_collection_takes_a_policys_time():
    """In a large program, one collection can last longer than a call may."""
    kept, collections, in_calls = [], [], []

    def hoards(now):
        before = len(collections)
        kept.append([[] for _ in range(2 * gc.get_threshold()[0])])
        in_calls.append(len(collections) - before)
        return 1 / len(kept[1:])  # The first call raises.

    gc.callbacks.append(lambda phase, info: collections.append(phase))
    try:
        summary = simulate(load_scenario(overrides=KEYS), policy=hoards)
    finally:
        gc.callbacks.pop()
    assert summary["policy_failures"] == 1 and set(in_calls) == {0}
    assert gc.isenabled() and len(collections) >= len(in_calls)


def test_a_missing_return_is_named_when_the_run_stalls():
    with pytest.raises(RunError, match=r"never end.* mine.py, line 2 returned None .*`return`"):
        run("\ndef policy(now):\n    0.3 * (25 - now.v)")


@pytest.mark.parametrize(
    ("command", "table"),
    [
        ("sim --out out", "out/vehicles.csv"),
        ("sim", "runs/sim-*/vehicles.csv"),
        ("sweep --seeds 2 --jobs 1 --out out", "out/runs.csv"),
    ],
)
def test_a_policy_keeps_its_own_working_folder_and_we_keep_ours(tmp_path, capsys, command, table):
    Path("mine.py").write_text(WANDERS)
    for name in ("data", "data2"):
        os.mkdir(name)
        Path(name, "wish").write_text("1")
    assert main([*command.split(), *SMALL, "--policy", "mine.py:policy"]) == 0
    assert "your code failed" not in capsys.readouterr().out
    assert len(list(tmp_path.glob(table))) == 1
    assert os.listdir("data") == os.listdir("data2") == ["wish"]


def test_a_callers_constraint_that_changes_folder_loses_nothing(tmp_path):
    os.mkdir("data")
    constraints = [lambda now: os.chdir(tmp_path / "data")]
    simulate(load_scenario(overrides=KEYS), "out", constraints=constraints)
    assert (tmp_path / "out/summary.json").exists()


def test_a_sweep_shows_the_fault_that_stalls_a_run(capsys):
    Path("mine.py").write_text("def policy(now): pass")
    assert main(["sweep", *SMALL, "--seeds=1", "--policy=mine.py:policy"]) == 1
    assert "mine.py, line 1 returned None" in capsys.readouterr().err


def test_a_policys_name_is_no_formula_in_a_sweeps_table():
    Path("=1+1.py").write_text("def policy(now): return 1")
    options = ["--seeds=1", "--vary=limits.u_min=-2", "--policy==1+1.py:policy", "--out=out"]
    assert main(["sweep", *SMALL, *options]) == 0
    (row,) = csv.DictReader(Path("out/runs.csv").read_text().splitlines())
    assert row["policy"].startswith("'=1+1.py") and float(row["limits.u_min"]) == -2
