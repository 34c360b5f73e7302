"""What `planned` and the smooth ride promise; benchmarks/planned.py goes further."""

import math

import numpy as np
import pytest

from merging_sim import InputError, load_scenario, simulate
from merging_sim.inputs.trial import Trial
from merging_sim.simulation import run_trial
from merging_sim.stored.record import read_folder
from test_guarantee import any_legal_settings

NOISE = {"noise.position": 0.5, "noise.speed": 0.3}
FAINT_NOISE = {"noise.position": 1e-9}  # A run with this needs no variant of the engine of its own.
EVEN = {"traffic.speed": [15, 20], "traffic.ramp_speed": None, "share": 0.5}


def run(demand, vehicles=400, out=None, share=0.25, **keys):
    """The shipped motorway, on the compiled engine unless the run is very short."""
    rates = {"traffic.main_rate": demand * (1 - share), "traffic.ramp_rate": demand * share}
    keys = FAINT_NOISE | rates | {"traffic.vehicles": vehicles, "control.solver": "exact"} | keys
    later_steps = 0 if vehicles <= 30 and keys.get("control.law") == "certified" else math.inf
    summary = run_trial(Trial(load_scenario("motorway", keys)), out, later_steps=later_steps)
    counts = [summary[f"{kind}_vehicles"] for kind in ("merged", "violating", "infeasible")]
    assert counts == [vehicles, 0, 0]
    assert summary["law"] != "planned" or summary["close_passes"] == 0
    return summary | {"cost": 1.5 * summary["mean_time_to_merge"] + summary["mean_energy"]}


def test_the_plan_beats_fifo_on_a_motorway_and_the_chosen_order_beats_that():
    certified = run(1400, **{"control.law": "certified", "traffic.entry": "braking"})
    in_turn, chosen = run(1400, **{"control.order": "fifo"}), run(1400)
    assert certified["cost"] > in_turn["cost"] > 1.1 * chosen["cost"]
    assert chosen["cost"] < 31
    assert certified["order_changes"] == in_turn["order_changes"] == 0 < chosen["order_changes"]


@pytest.mark.parametrize("kind", [{}, EVEN], ids=["motorway", "even"])
def test_past_capacity_vehicles_do_not_slow_one_another_into_a_jam(kind, tmp_path):
    summary = run(3000, 300, tmp_path, **kind, **{"road.downstream": 600})
    assert 1750 < summary["flow"] < 1.01 * summary["flow_limit"]
    rows = read_folder(tmp_path).rows
    assert np.quantile(rows["v"][np.isfinite(rows["merge_margin"])], 0.1) > 15


@pytest.mark.parametrize("keys", [{"control.alpha": 0.6}, {"limits.u_min": -5}])
def test_a_high_price_on_time_jams_nothing(keys):
    assert run(1600, 1000, **EVEN, **keys)["mean_time_to_merge"] < 25


def test_a_jam_clears_once_demand_falls(tmp_path):
    rates = {
        "traffic.main_rate": [[0, 2000], [150, 700]],
        "traffic.ramp_rate": [[0, 1200], [150, 300]],
    }
    run(0, 320, tmp_path, **rates)
    times = read_folder(tmp_path).vehicles["time_to_merge"]
    assert times.max() > 90
    assert times[-80:].mean() < 18


def test_merge_speeds_that_are_out_of_reach_jam_nothing():
    """From a crawl on a short road, no vehicle can come near v_max."""
    keys = EVEN | {"traffic.speed": [1, 3], "road.length": 60, "limits.u_max": 1}
    assert run(1100, **keys)["mean_wait"] < 3


def test_a_vehicle_lets_pass_only_those_that_appear_within_30_s_of_it(tmp_path):
    run(2400, 300, tmp_path, share=0.1)
    vehicles = read_folder(tmp_path).vehicles
    entered, merged = vehicles["entry_time"], vehicles["merge_time"]
    passes = (merged[:, None] < merged) & (entered[:, None] > entered)
    assert 15 < (entered[:, None] - entered)[passes].max() <= 30 + 1e-6
    assert passes.sum() <= vehicles["passed"].sum() <= passes.sum() + 10  # some appear together


def test_a_ramp_too_short_to_stop_on_is_not_shut_out_by_a_full_main_road(tmp_path):
    keys = {"road.ramp_length": 40, "traffic.ramp_speed": 15, "traffic.ramp_rate": 40}
    run(3000, 300, tmp_path, **keys)
    record = read_folder(tmp_path)
    ramp = record.vehicles["road"] == 1
    assert record.rows["x"][record.rows["road"] == 1].min() == 360
    assert record.vehicles["travel_time"][ramp].max() < 6
    # It waits for those that arrived before it, or in the 30 s after, and for no others.
    arrived, entered = record.vehicles["arrival_time"], record.vehicles["entry_time"]
    for vehicle in np.flatnonzero(ramp):
        assert arrived[entered < entered[vehicle]].max() < arrived[vehicle] + 31


def test_a_held_vehicle_does_not_block_the_other_road(tmp_path):
    table = tmp_path / "arrivals.csv"
    table.write_text("time,road,speed\n0,ramp,2\n0.1,ramp,25\n0.2,main,25\n")
    simulate(load_scenario("motorway", {"traffic.file": str(table)}), tmp_path / "run")
    waits = read_folder(tmp_path / "run").vehicles["wait"]
    assert waits[1] > 3 and waits[2] < 0.1


@pytest.mark.parametrize("law", ["planned", pytest.param("certified", marks=pytest.mark.slow)])
def test_under_noise_the_ride_is_smooth_and_hardly_dearer(law, tmp_path):
    keys = EVEN | {"control.law": law, "control.max_jerk": 2}
    count = 100 if law == "planned" else 30
    clean, noisy = run(800, count, **keys), run(800, count, tmp_path, **keys, **NOISE)
    assert noisy["jerky_share"] < 0.005
    assert noisy["mean_energy"] < 1.3 * clean["mean_energy"]
    rows = read_folder(tmp_path).rows
    rows = rows[np.argsort(rows["vehicle"], kind="stable")]
    changes = np.diff(rows["command"])[np.diff(rows["vehicle"]) == 0]
    assert changes.max() <= 0.2 + 1e-9


def test_without_a_limit_on_jerk_the_summary_shows_the_rough_ride():
    assert simulate(load_scenario("noisy", {"control.max_jerk": None}))["jerky_share"] > 0.3


@pytest.mark.slow
def test_every_vehicle_gets_through_safely_at_any_scale():
    for seed in range(200):
        keys = FAINT_NOISE | any_legal_settings(seed)
        keys |= {"control.trigger": 0, "control.solver": "exact"}
        keys["control.max_jerk"] = -keys["limits.u_min"] * 10.0 ** (seed % 5 / 2 - 1)
        keys["control.law"] = "planned" if seed % 3 else "certified"
        keys["road.ramp_length"] = max(0.1, 0.3 * keys["road.length"]) if seed % 3 == 1 else None
        summary = run_trial(Trial(load_scenario(overrides=keys)), later_steps=math.inf)
        counts = [summary[f"{kind}_vehicles"] for kind in ("merged", "violating", "infeasible")]
        assert counts == [12, 0, 0], seed


def test_vehicles_that_cannot_stop_keep_their_order():
    assert run(1400, **{"limits.v_min": 10})["order_changes"] == 0


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"road.ramp_length": 100}, "road.ramp_length must be unset with control.law certified"),
        ({"road.ramp_length": 500, "control.law": "planned"}, "up to road.length"),
        ({"control.max_jerk": 2, "control.law": "ocbf"}, "which is the paper's"),
        ({"control.max_jerk": 2, "control.trigger": 1}, "control.trigger must be 0"),
        ({"traffic.ramp_speed": 40}, "traffic.ramp_speed must be within"),
    ],
)
def test_keys_that_cannot_work_are_refused(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        simulate(load_scenario(overrides=keys))
