"""What the laws promise, over thousands of vehicles; benchmarks/guarantee.py goes further."""

import math
import sys

import numpy as np
import pytest

from harness import ROOT, settings
from merging_sim import load_scenario, simulate
from merging_sim.inputs.trial import Trial
from merging_sim.simulation import run_trial
from merging_sim.stored.record import read_folder

FAULTS = {
    "network.delay": 0.25,
    "network.jitter": 0.25,
    "network.loss": 0.5,
    "noise.position": 0.5,
    "noise.speed": 0.3,
    "noise.acceleration": 0.3,
}


def run(law, entry, demand, vehicles=2000, out=None, **more):
    rates = {"traffic.main_rate": demand / 2, "traffic.ramp_rate": demand / 2}
    rest = {"control.law": law, "traffic.entry": entry, "traffic.vehicles": vehicles}
    return simulate(load_scenario(overrides=rates | rest | more), out)


@pytest.mark.parametrize("demand", [800, 1400])
@pytest.mark.slow
def test_fg_ocbf_is_always_feasible_and_its_dips_are_reported(demand):
    summary = run("fg_ocbf", "paper", demand)
    assert summary["infeasible_steps"] == 0
    assert -0.1 < summary["min_rear_margin"] < -0.01
    assert summary["violating_vehicles"] > 200


@pytest.mark.parametrize("seed", range(16))
def test_certified_is_safe_and_gets_everyone_through(seed):
    random = np.random.default_rng(seed)
    v_min, u_min = random.choice([0, 5]), random.choice([-1, -2, -6])
    more = {
        "control.dt": random.choice([0.02, 0.1, 0.3, 1]),
        "control.trigger": random.choice([0, 0.3]),
        "limits.v_min": v_min,
        "limits.u_min": -6,
        "traffic.u_min": [-6, u_min],
        "road.length": random.choice([80, 400, 800]),
        "road.approach": random.choice([0, 100]),
        "traffic.speed": [v_min, 30],
        "traffic.seed": seed,
        **(FAULTS if seed % 2 else {}),
    }
    entry, demand = str(random.choice(["none", "paper", "braking"])), random.choice([1400, 200_000])
    summary = run("certified", entry, demand, **more)
    assert summary["merged_vehicles"] == 2000
    assert summary["violating_vehicles"] == summary["infeasible_steps"] == 0
    assert summary["min_rear_margin"] >= 0


def test_safety_is_not_bought_by_crawling():
    ours, papers = run("certified", "paper", 800), run("fg_ocbf", "paper", 800)
    for name in ("mean_travel_time", "mean_energy"):
        assert ours[name] == pytest.approx(papers[name], rel=0.01)
    assert run("certified", "braking", 3000)["flow"] >= 1800


def test_a_growing_queue_is_told_from_a_busy_one():
    assert run("certified", "paper", 1700)["queue_growing"]
    assert not run("certified", "braking", 1700)["queue_growing"]


@pytest.mark.parametrize(("entry", "demand"), [("paper", 800), ("braking", 1400)])
def test_the_trigger_skips_two_thirds_of_the_qps_at_little_cost(entry, demand):
    always = run("certified", entry, demand)
    held = run("certified", entry, demand, **{"control.trigger": 0.1})
    assert held["qps"] <= always["qps"] / 3
    assert held["mean_cost"] == pytest.approx(always["mean_cost"], rel=0.02)
    assert held["violating_vehicles"] == 0


@pytest.mark.slow
def test_the_approach_brings_about_the_papers_entry_conditions(tmp_path):
    summary = run("fg_ocbf", "paper", 3000, 120, tmp_path, **{"road.approach": 200})
    record, last_on_road, checked = read_folder(tmp_path), {}, 0
    assert summary["entry_misses"] == summary["infeasible_steps"] == 0
    assert np.nanmin(record.rows["rear_margin"][record.rows["x"] < 0]) >= 0
    assert record.rows["u"].min() >= -2
    assert len(np.unique(record.rows["vehicle"])) == len(record.vehicles["road"])

    def state(vehicle, time):
        track = record.rows[record.rows["vehicle"] == vehicle]  # `track` would reread the file.
        row = track[track["t"] <= time][-1]
        pushed = time - row["t"] if row["u"] >= 0 else min(time - row["t"], -row["v"] / row["u"])
        return row["x"] + row["v"] * pushed + row["u"] * pushed**2 / 2, row["v"] + row["u"] * pushed

    for vehicle, (road, time) in enumerate(
        zip(record.vehicles["road"], record.vehicles["entry_time"], strict=True)
    ):
        (x, v), ahead = state(vehicle, time), last_on_road.get(road)
        assert x == pytest.approx(0, abs=1e-6)
        if ahead is not None:
            x_p, v_p = state(ahead, time)
            assert min(x_p - 1.8 * v - 5, v_p - v + 3.6) > -1e-6
        if vehicle and ahead != vehicle - 1:
            x_m, v_m = state(vehicle - 1, time)
            assert min(x_m - 5, v_m - v - 1.8 / 400 * v * v) > -1e-6
            checked += 1
        last_on_road[road] = vehicle
    assert checked > 30
    assert summary["flow"] > 1.1 * run("fg_ocbf", "paper", 3000, 120)["flow"]


@pytest.mark.slow
def test_without_the_compiler_the_results_are_the_same_bits(cavmerge, tmp_path):
    keys = {"road.approach": 100, "control.trigger": 0.1, "control.solver": "exact"}
    run_trial(Trial(load_scenario("bad_network", keys)), later_steps=math.inf)  # It compiles.
    options = [
        "sim",
        "bad_network",
        *settings(road__approach=100, control__trigger=0.1, traffic__vehicles=60),
    ]
    script = "import sys; {}from merging_sim.cli.main import main; main()"
    script += "; print('numba.core' in sys.modules)"
    hidden = "sys.modules['numba'] = None; "
    for name, prelude, used in (("compiled", "", "True"), ("plain", hidden, "False")):
        job = cavmerge.start(sys.executable, "-c", script.format(prelude), *options, "--out", name)
        assert job.finish().split()[-1] == used
    for name in ("trajectories.csv", "vehicles.csv", "summary.json"):
        assert (tmp_path / "plain" / name).read_bytes() == (
            tmp_path / "compiled" / name
        ).read_bytes()


def test_the_maths_and_the_engine_import_no_ros(cavmerge):
    script = "import sys, merging_sim.cli.main; print(*sys.modules)"
    modules = cavmerge.start(sys.executable, "-c", script).finish().split()
    assert "cav_controller.law.step" in modules
    assert not [name for name in modules if "rclpy" in name or "_msgs" in name]
    for package in ("cav_controller", "merging_coordinator"):
        assert not any(
            "merging_sim" in path.read_text() for path in (ROOT / "src" / package).rglob("*.py")
        )


def any_legal_settings(seed):
    """From a robot at 0.1 m/s to a train at 200, and each other key over decades."""
    random = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    v_max, dt = between(0.1, 200), between(0.02, 10)
    brake, length = between(max(v_max / 60, 0.02), min(100, 3 * v_max)), v_max * between(1, 60)
    u_max = min(100, brake * between(0.3, 10))
    v_min = random.choice([0, 0, 0.9 * random.random()]) * v_max
    slowest = random.choice([v_min, random.uniform(v_min, v_max)])
    keys = {
        "limits": {"v_max": v_max, "v_min": v_min, "u_min": -brake, "u_max": u_max},
        "road": {
            "length": length,
            "downstream": length * random.choice([0, 0.3]),
            "approach": length * random.choice([0, 0, 0.5]),
        },
        "safety": {
            "reaction_time": between(0.01, 20),
            "min_gap": min(1000, length * random.choice([0, between(0.003, 0.3)])),
        },
        "control": {
            "alpha": between(0.001, 0.999),
            "dt": dt,
            "gain": between(0.02, 1000),
            "clf_rate": between(0.01, 1000),
            "clf_weight": between(0.01, 1e6),
            "trigger": between(0.001, 100) * (seed % 4 > 0),
        },
        "traffic": {
            "speed": [slowest, random.uniform(slowest, v_max)],
            "vehicles": 12,
            "seed": seed,
            "main_rate": between(100, 1e4),
            "ramp_rate": between(100, 1e4),
            "entry": str(random.choice(["auto", "paper", "braking", "none"])),
        },
        "plant": {"governor": random.random() < 0.6},
    }
    if random.random() < 0.4:
        keys["network"] = {"delay": dt * random.uniform(0, 5), "loss": random.uniform(0, 0.6)}
        keys["noise"] = {
            "position": min(100, length * between(1e-4, 0.01)),
            "speed": v_max * between(1e-3, 0.05),
            "acceleration": min(brake, u_max, v_max / dt) * random.uniform(0, 0.5),
        }
    return {f"{name}.{key}": value for name, part in keys.items() for key, value in part.items()}


@pytest.mark.slow
def test_every_vehicle_gets_through_safely_at_any_scale_and_trigger():
    for seed in range(400):
        summary = run_trial(
            Trial(load_scenario(overrides=any_legal_settings(seed))), later_steps=math.inf
        )
        counts = [summary[f"{kind}_vehicles"] for kind in ("merged", "violating", "infeasible")]
        assert counts == [12, 0, 0], seed


def test_a_trigger_wider_than_the_throttle_gets_everyone_through():
    summary = simulate(load_scenario(overrides={"control.gain": 5, "control.trigger": 1}))
    assert (summary["merged_vehicles"], summary["violating_vehicles"]) == (20, 0)


def test_without_a_governor_the_law_keeps_to_v_max(tmp_path):
    keys = FAULTS | {"plant.governor": False, "traffic.speed": [25, 30], "control.alpha": 0.6}
    assert run("certified", "auto", 1200, 30, tmp_path / "ours", **keys)["violating_vehicles"] == 0
    assert 29 < read_folder(tmp_path / "ours").rows["v"].max() <= 30
    run("ocbf", "auto", 1200, 30, tmp_path / "papers", **keys)
    assert read_folder(tmp_path / "papers").rows["v"].max() > 30  # so the plant really has none


@pytest.mark.parametrize(
    "keys",
    [
        {"traffic.speed": [27, 29]},
        {"traffic.speed": [8, 28]},
        {"road.length": 150},
        {"limits.v_max": 20},
    ],
)
def test_auto_serves_the_ordinary_traffic_that_the_papers_rule_does_not(keys):
    ours, papers = (run("certified", entry, 800, **keys) for entry in ("auto", "paper"))
    assert (ours["unserved"], ours["violating_vehicles"], ours["infeasible_steps"]) == (None, 0, 0)
    assert ours["mean_wait"] < 6
    assert ours["flow"] > 780 > 700 > papers["flow"]
    same = [run("fg_ocbf", entry, 800, 100, **keys)["mean_wait"] for entry in ("auto", "paper")]
    assert same[0] == same[1]


def test_flow_on_a_long_road_stays_under_the_gap_rules_limit():
    summary = run("certified", "braking", 3000, 1000, **{"road.downstream": 2000})
    assert summary["flow_limit"] == pytest.approx(3600 / (1.8 + 5 / 30))
    assert 1790 < summary["flow"] < summary["flow_limit"]
