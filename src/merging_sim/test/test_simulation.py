import json

import numpy as np
import pytest

from cav_controller import Row, Status
from merging_sim import InputError, RunError, load_scenario, simulate
from merging_sim.stored.record import read_folder


def test_folder_holds_exact_dynamics_and_repeats_the_run(tmp_path):
    summary = simulate(load_scenario("merging"), tmp_path / "a")
    record = read_folder(tmp_path / "a")
    assert json.loads((tmp_path / "a/summary.json").read_text()) == summary
    assert (tmp_path / "a/plot.png").read_bytes().startswith(b"\x89PNG")
    for vehicle in range(6):
        t, x, v, u = (record.track(vehicle)[name] for name in ("t", "x", "v", "u"))
        assert np.diff(t) == pytest.approx(0.1)
        assert x[1:] == pytest.approx((x + v * 0.1 + u * 0.005)[:-1], abs=1e-9)
        assert v[1:] == pytest.approx((v + u * 0.1)[:-1], abs=1e-9)
        assert x[0] == 0
        assert 497 < x[-1] < 500
    simulate(load_scenario(tmp_path / "a/scenario.yaml"), tmp_path / "b")
    for name in ("trajectories.csv", "vehicles.csv", "scenario.yaml"):
        assert (tmp_path / "a" / name).read_text() == (tmp_path / "b" / name).read_text()


@pytest.mark.parametrize(
    ("case", "column", "steps", "margin"),
    [("rear_end", "min_rear_margin", 33, -2.7), ("merging", "min_merge_margin", 32, -1.0)],
)
def test_ocbf_fails_in_the_case_studies_and_fg_ocbf_does_not(tmp_path, case, column, steps, margin):
    for law in ("ocbf", "fg_ocbf"):
        simulate(load_scenario(case, {"control.law": law}), tmp_path / law)
    plain, guaranteed = read_folder(tmp_path / "ocbf"), read_folder(tmp_path / "fg_ocbf")
    assert plain.vehicles["infeasible_steps"][5] == steps
    assert plain.vehicles[column][5] == pytest.approx(margin, abs=0.05)
    assert set(plain.rows["u"][plain.rows["status"] == Status.INFEASIBLE]) == {-2}
    assert guaranteed.summary["infeasible_steps"] == guaranteed.summary["held_vehicles"] == 0
    assert guaranteed.vehicles[column][5] > 1
    assert -0.05 < guaranteed.summary["min_rear_margin"] < 0  # the sampling dip, of others


def test_a_run_folder_is_not_overwritten_unasked(tmp_path):
    scenario = load_scenario(overrides={"traffic.vehicles": 1})
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="not empty"):
        simulate(scenario, tmp_path)
    summary = simulate(scenario, tmp_path, overwrite=True)
    assert (tmp_path / "notes.txt").read_text() == "mine"
    assert summary["min_rear_margin"] is summary["flow"] is None


@pytest.mark.parametrize(("entry", "held"), [("none", 0), ("gap", 1), ("paper", 1), ("braking", 0)])
def test_entry_rules_on_simultaneous_arrivals(tmp_path, entry, held):
    (tmp_path / "t.csv").write_text("time,road,speed\n1,ramp,15\n1,main,15\n")
    overrides = {"traffic.file": tmp_path / "t.csv", "traffic.entry": entry, "control.law": "ocbf"}
    summary = simulate(load_scenario(overrides=overrides), tmp_path / "run")
    vehicles = read_folder(tmp_path / "run").vehicles
    assert vehicles["road"].tolist() == [0, 1]
    assert summary["held_vehicles"] == held == np.sum(vehicles["wait"] > 0)


def test_the_merging_rule_is_kept_and_audited_without_a_downstream_stretch(tmp_path):
    summary = simulate(load_scenario("merging", {"road.downstream": 0}), tmp_path)
    assert 0 <= summary["min_merge_margin"] < 0.1
    assert read_folder(tmp_path).rows["x"].max() < 400


def test_the_fleet_keeps_to_its_weakest_brake(tmp_path):
    rows = "time,road,speed,u_min\n0,main,15,-6\n0,ramp,20,-1.5\n1,main,20,-4\n"
    (tmp_path / "t.csv").write_text(rows)
    overrides = {"traffic.file": tmp_path / "t.csv", "limits.u_min": -8, "traffic.entry": "braking"}
    summary = simulate(load_scenario(overrides=overrides), tmp_path / "run")
    record = read_folder(tmp_path / "run")
    assert summary["common_u_min"] == record.rows["u"].min() == -1.5
    assert record.vehicles["u_min"].tolist() == [-6, -1.5, -4]
    assert summary["violating_vehicles"] == 0


def test_a_run_that_cannot_end_is_stopped_and_saved(tmp_path):
    scenario = load_scenario(overrides={"traffic.vehicles": 1, "control.dt": 1})
    with pytest.raises(RunError, match="never end: vehicle 0 has stood"):
        simulate(scenario, tmp_path, constraints=[lambda now: Row(1, -now.v)])
    assert read_folder(tmp_path).summary["complete"] is False
