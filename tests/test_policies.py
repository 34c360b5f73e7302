"""Users' own policies and constraints, behind the guarantee."""

import json
import math
import random
import re
import sys

import numpy as np
import pandas
import pytest

from harness import COARSE, DENSE, ROOT, settings
from merging_sim import InputError, load_scenario, simulate
from merging_sim.stored.record import read_folder

CODE = """\
import math
from cav_controller import Row

def eager(now):
    return 3.0

def raises(now):
    if now.ahead.vehicle >= 0 and 6 < now.time < 7:
        raise KeyError("oh")
    return 1.0

def nan(now):
    return math.nan if 6 < now.time < 7 else 1.0

def hangs(now):
    while 6.05 < now.time < 6.25 and now.ahead.vehicle == now.merging.vehicle == -1: pass
    return 1.0

def slow_zone(now):
    return Row(1.0, 21 - now.v)

def forgets_to_return(now):
    0.3 * (25 - now.v)

def exits(now):
    import os
    return os._exit(0) if now.time > 3 else 1.0
"""
LOGGING = """\
shared = open("shared.log", "w")

class Logger:
    def __init__(self):
        self.own = open("own.log", "a")

    def __call__(self, now):
        shared.write("x")
        self.own.write("x")
        return 1.0
"""
BUSY = {"traffic.main_rate": 1500, "traffic.ramp_rate": 1500, "traffic.entry": "braking"}


@pytest.fixture(autouse=True)
def code(tmp_path):
    (tmp_path / "mine.py").write_text(CODE)


def hostile(now):
    """Run at whoever is ahead, and now and then stamp on the brake."""
    return -1e9 if now.time % 9 < 2 else 1e9


@pytest.mark.parametrize("law", ["certified", "planned"])
@pytest.mark.parametrize("kind", ["random", "full throttle", "hostile"])
def test_no_policy_breaks_the_gap_until_the_shield_is_off(law, kind):
    dice = random.Random(0)
    policies = {"random": lambda _: dice.uniform(-3, 4), "full throttle": lambda _: 3.0}
    policy = policies.get(kind, hostile)
    keys = {"control.law": law, "control.dt": 0.25, "traffic.speed": [5, 28]}
    scenario = load_scenario(overrides=BUSY | keys | {"traffic.vehicles": 24, "road.length": 150})
    shielded = simulate(scenario, policy=policy)
    assert [shielded[f"{k}_vehicles"] for k in ("merged", "violating", "infeasible")] == [24, 0, 0]
    assert 0 < shielded["overruled_steps"] < shielded["policy_steps"]
    bare = simulate(scenario.changed({"control.shield": False}), policy=policy)
    assert bare["violating_vehicles"] > 0 == bare["overruled_steps"]


def test_the_summary_counts_what_was_overruled_and_a_free_vehicle_gets_its_wish(tmp_path):
    scenario = load_scenario(overrides=BUSY | {"traffic.vehicles": 6})
    summary = simulate(scenario, tmp_path / "run", policy=lambda now: 0.25)
    record = read_folder(tmp_path / "run")
    gaps = np.abs(record.rows["command"] - 0.25)
    assert np.allclose(record.track(0)["command"], 0.25)
    assert summary["overruled_steps"] == np.sum(gaps > 1e-4) > 0
    assert summary["max_overrule"] == pytest.approx(gaps.max())
    assert summary["mean_overrule"] == pytest.approx(gaps[gaps > 1e-4].mean())


@pytest.mark.parametrize("keys", [{"control.law": "planned"}, {"control.trigger": 0.2}], ids=str)
def test_returning_the_nominal_control_leaves_the_step_to_the_law(keys):
    scenario = load_scenario(overrides=BUSY | keys | {"traffic.vehicles": 6, "road.length": 150})
    alone, left = simulate(scenario), simulate(scenario, policy=lambda now: now.nominal)
    assert [key for key in alone if alone[key] != left[key]] == ["policy", "shield"]


@pytest.mark.parametrize("law", ["certified", "planned"])
def test_a_policy_can_take_one_road_and_start_from_what_the_law_would_do(law, tmp_path):
    nominals = {}

    def gentler_on_the_ramp(now):
        time, x, *_ = now
        assert len(now) == 7  # It unpacks as it did before it had a road.
        nominals[round(time, 6), x] = now.nominal
        return 0.9 * now.nominal if now.road == "ramp" else now.nominal

    keys = BUSY | {"control.law": law, "traffic.vehicles": 8}
    summary = simulate(load_scenario(overrides=keys), tmp_path / "run", policy=gentler_on_the_ramp)
    rows = read_folder(tmp_path / "run").rows
    assert summary["policy_failures"] == 0
    assert np.array_equal(np.isnan(rows["wish"]), rows["road"] == 0)
    is_free = (rows["lower"] + 1e-9 < rows["command"]) & (rows["command"] < rows["upper"] - 1e-9)
    free = rows[is_free & (rows["road"] == 0)]
    assert len(free) > 100
    np.testing.assert_allclose(
        free["command"], [nominals[round(t, 6), x] for t, x in free[["t", "x"]].tolist()]
    )


def test_a_number_that_only_equals_the_nominal_control_is_a_wish():
    scenario = load_scenario(overrides={"traffic.vehicles": 1, "control.dt": 1})
    summary = simulate(scenario, policy=lambda now: now.nominal + 0.0)
    assert summary["policy_steps"] == summary["vehicle_steps"]


def test_a_class_has_an_instance_for_each_vehicle():
    trails = []

    class Mine:
        def __init__(self):
            trails.append(trail := [])
            self.trail = trail

        def __call__(self, now):
            self.trail.append(now.x)
            return np.array([0.5])

    simulate(load_scenario(overrides=BUSY | {"traffic.vehicles": 4}), policy=Mine)
    assert len(trails) == 4
    assert all(trail == sorted(trail) and trail[0] == 0 for trail in trails)


@pytest.mark.parametrize(
    ("name", "report"),
    [
        ("raises", "mine.py, line 9 raised KeyError('oh')"),
        ("nan", "mine.py, line 12 returned nan"),
        ("hangs", "mine.py, line 16 took over 1 s"),
    ],
)
def test_a_policy_that_fails_brakes_its_vehicle_and_is_reported(tmp_path, name, report):
    scenario = load_scenario(overrides=BUSY | {"traffic.vehicles": 8})
    summary = simulate(scenario, tmp_path / "run", policy=f"{tmp_path}/mine.py:{name}")
    assert report in summary["code_faults"]
    assert (summary["merged_vehicles"], summary["violating_vehicles"]) == (8, 0)
    rows = read_folder(tmp_path / "run").rows
    failed = rows[rows["wish"] == -math.inf]
    assert len(failed) == summary["policy_failures"] > 0
    assert set(failed["command"]) == {-2}


@pytest.mark.parametrize(
    ("name", "complaint"),
    [
        ("mine.py", "must be FILE.py:NAME or MODULE:NAME"),
        ("other.py:eager", "other.py does not exist"),
        ("mine.py:keen", "has no function or class named keen"),
        ("math:pi", "must be a function or a class"),
        ("broken.py:eager", "SyntaxError.* at broken.py, line 2"),
    ],
)
def test_code_that_cannot_be_loaded_is_refused(tmp_path, monkeypatch, name, complaint):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "broken.py").write_text("\ndef eager(:\n")
    with pytest.raises(InputError, match=complaint):
        simulate(load_scenario(), policy=name)


def test_no_scenario_or_run_folder_loads_code(cavmerge, tmp_path):
    (tmp_path / "scenario.yaml").write_text("control: {policy: 'mine.py:eager'}")
    assert "control.policy" in cavmerge.here("sim", "scenario.yaml", code=2)
    cavmerge.here("sim", *DENSE, "--policy", "mine.py:eager", "--out", "run")
    output = cavmerge.here("sim", "run", "--out", "again")
    assert read_folder(tmp_path / "again").summary["policy"] is None
    assert re.search(r"note .*had --policy mine\.py:eager", output)


@pytest.mark.slow
def test_a_sweep_takes_a_policy_and_does_not_mix_it_with_another(cavmerge, tmp_path):
    options = ("sweep", *DENSE, "--vary", "control.shield=true,false", "--seeds", "2", "--out", "s")
    cavmerge(*options, "--policy", "mine.py:eager").finish()
    journal = (tmp_path / "s/runs.csv").read_text()
    assert journal.count("mine.py:eager") == 4
    assert "error:" in cavmerge(*options, "--policy", "mine.py:nan").finish(2)


@pytest.mark.ros
@pytest.mark.slow
def test_the_nodes_run_the_same_code_and_verify_needs_none_of_it(cavmerge, tmp_path):
    code = ("--policy", "mine.py:raises", "--constraints", "mine.py:slow_zone")
    options = (*COARSE, "--law", "planned", *code)
    output = cavmerge("run", *options, "--lockstep", "--out", "run", "--record", "bag").finish()
    assert "mine.py, line 9 raised" in output
    cavmerge.here("sim", "run", *code, "--out", "sim")
    graph, alone = (read_folder(tmp_path / name) for name in ("run", "sim"))
    assert np.array_equal(graph.rows["u"], alone.rows["u"])
    assert 20.5 < graph.rows["v"].max() < 21.3
    for key in ("policy", "constraints", "overruled_steps", "policy_failures"):
        assert graph.summary[key] == alone.summary[key]
    (tmp_path / "mine.py").write_text("open('was run', 'w')")
    verified = cavmerge.here("verify", "--strict", "bag")
    assert graph.summary["policy"] in verified and "verified: the recording is safe" in verified
    assert not (tmp_path / "was run").exists()


@pytest.mark.ros
@pytest.mark.slow
def test_in_real_time_a_policy_that_hangs_holds_up_nobody_for_long(cavmerge, tmp_path):
    options = ("--policy", "mine.py:hangs", "--speed", "2", "--out", "run")
    output = cavmerge("run", *DENSE, *settings(traffic__vehicles=3), *options).finish()
    assert "safe: no violation" in output and "mine.py, line 16 took over" in output
    assert json.loads((tmp_path / "run/summary.json").read_text())["merged_vehicles"] == 3


@pytest.mark.ros
@pytest.mark.slow
def test_what_a_policy_writes_to_its_open_files_is_kept_by_the_nodes(cavmerge, tmp_path):
    (tmp_path / "log.py").write_text(LOGGING)
    options = ("--policy", "log.py:Logger", "--lockstep", "--out", "run")
    cavmerge(
        "run", *settings(traffic__vehicles=2, road__length=100, control__dt=0.5), *options
    ).finish()
    own, shared = ((tmp_path / f"{name}.log").read_text() for name in ("own", "shared"))
    assert len(own) == len(shared) >= len(read_folder(tmp_path / "run").rows)


@pytest.mark.ros
@pytest.mark.slow
def test_a_host_that_exits_with_0_ends_the_run_at_once(cavmerge, tmp_path):
    job = cavmerge("run", *DENSE, "--policy", "mine.py:exits", "--lockstep", "--out", "run")
    output = job.finish(1, patience=40)  # Lockstep itself would wait for 60 s.
    assert "error: the controllers process exited with code 0 before the run had ended" in output
    assert read_folder(tmp_path / "run").summary["vehicle_steps"] > 0


@pytest.mark.ros
@pytest.mark.slow
def test_lockstep_names_a_missing_return_and_saves_where_asked(cavmerge, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "mine.py").write_text(f"{CODE}import os; os.chdir('data')")
    options = ("--policy", "mine.py:forgets_to_return", "--out", "run", "--record", "bag")
    small = settings(traffic__vehicles=1, control__dt=10)
    output = cavmerge("run", *small, "--lockstep", *options).finish(1)
    assert re.search(r"error: .*never end.* mine.py, line 22 returned None", output)
    assert (tmp_path / "run/summary.json").exists() and (tmp_path / "bag/metadata.yaml").exists()


@pytest.mark.slow
def test_one_command_compares_the_mpc_example_with_our_laws(cavmerge, tmp_path):
    options = ("--demand", "800", "--vehicles", "4", "--seeds", 1, "--out", "out")
    cavmerge.here("baseline", "--policy", f"{ROOT}/examples/mpc.py:Mpc", "--jobs", 1, *options)
    mpc, *_, bound = pandas.read_csv(tmp_path / "out/baseline.csv").to_dict("records")
    assert "mpc.py:Mpc" in mpc["driver"] and mpc["violating_vehicles"] == 0
    assert bound["cost"] < mpc["cost"] < 1.2 * bound["cost"]


@pytest.mark.slow
def test_the_learning_example_gets_cheaper_and_drives_a_run(cavmerge, tmp_path):
    from merging_sim.extras import require

    require("gym")
    example = ROOT / "examples/learn.py"
    output = cavmerge.start(sys.executable, example, "3").finish()
    before, after = map(float, re.findall(r"cost at the \w+: (\S+)", output))
    assert after < 0.9 * before
    options = (*settings(traffic__vehicles=2), "--out", "run")
    cavmerge("sim", "--policy", f"{example}:Learned", *options).finish()
    summary = read_folder(tmp_path / "run").summary
    assert (summary["merged_vehicles"], summary["policy_failures"]) == (2, 0)
    assert summary["mean_cost"] < 0.9 * before
