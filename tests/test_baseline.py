"""The comparison with SUMO's drivers: who takes part, and that all are measured alike."""

import csv

import pytest

from merging_sim import load_scenario
from merging_sim.extras import require
from merging_sim.inputs.trial import Trial

JUNCTIONS = ["zipper", "priority", "acceleration lane"]


@pytest.fixture(autouse=True)
def sumo():
    require("sumo")


def trial_of(tmp_path, arrivals, **road):
    (tmp_path / "t.csv").write_text(f"time,road,speed\n{arrivals}")
    keys = {f"road.{key}": value for key, value in road.items()}
    return Trial(load_scenario(overrides=keys | {"traffic.file": tmp_path / "t.csv"}))


def test_a_stock_driver_has_sumos_own_settings_and_our_top_speed(tmp_path):
    import libsumo

    from merging_sim.baseline.sumo_drivers import STOCK, SumoDriver, start_drivers

    start_drivers(trial_of(tmp_path, "0,main,15\n"), SumoDriver(STOCK, "zipper"))
    try:
        for name in ("Tau", "Accel", "Decel", "EmergencyDecel", "Imperfection", "Length", "MinGap"):
            setting = getattr(libsumo.vehicletype, f"get{name}")
            assert setting("car") == setting("DEFAULT_VEHTYPE"), name
        assert libsumo.vehicletype.getMaxSpeed("car") == 30
    finally:
        libsumo.close()


@pytest.mark.parametrize("junction", JUNCTIONS)
def test_sumos_drivers_are_measured_over_the_whole_trip(tmp_path, junction):
    from merging_sim.baseline.sumo_drivers import SumoDriver, score_drivers

    trial = trial_of(tmp_path, "2,main,15\n", approach=50, downstream=1000)
    summary = score_drivers(trial, SumoDriver("Krauss", junction, 3))
    # Alone, it takes 5 s and 112.5 m at 3 m/s² to reach 30 m/s.
    assert summary["mean_trip_time"] == pytest.approx(5 + (1450 - 112.5) / 30)
    assert summary["mean_trip_energy"] == pytest.approx(9 / 2 * 5)


def test_the_lower_bound_covers_the_whole_trip(tmp_path):
    from merging_sim.baseline.ideal_road import lower_bound

    (bound,) = lower_bound(trial_of(tmp_path, "0,main,0\n", approach=100, downstream=200))
    # From rest over a distance d, the optimum takes T = (4.5·d²/β)^¼ and costs 4βT/3.
    for name, distance in (("cost", 500), ("trip_cost", 700)):
        assert bound[name] == pytest.approx(4 / 3 * 1.5 * (4.5 * distance**2 / 1.5) ** 0.25)


@pytest.mark.slow
def test_every_driver_is_ranked_by_trip_cost_and_none_beats_the_bound(tmp_path):
    from merging_sim.baseline.command import compare
    from merging_sim.baseline.ideal_road import scenarios_at
    from merging_sim.inputs.options import CodeNames

    flags = {"demand": [1400], "vehicles": 6, "ramp_share": 0.5}
    trials = scenarios_at(load_scenario(overrides={"control.dt": 0.5}), flags, flags)
    assert "trip cost" in compare(trials, tmp_path, CodeNames(), jobs=1)
    best, (*runs, bound) = (
        list(csv.DictReader((tmp_path / name).read_text().splitlines()))
        for name in ("baseline.csv", "settings.csv")
    )
    assert {f"SUMO stock, {junction}" for junction in JUNCTIONS} < {row["driver"] for row in best}
    assert all(float(run["trip_cost"]) > float(bound["trip_cost"]) for run in runs)
    for row in best[:-1]:
        own = [float(run["trip_cost"]) for run in runs if run["driver"] == row["driver"]]
        assert float(row["trip_cost"]) == min(own)


def test_a_number_of_jobs_that_is_not_legal_is_refused(cavmerge):
    assert "must be a whole number in [1, 1024]" in cavmerge("baseline", "--jobs", "0").finish(2)
