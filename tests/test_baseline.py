"""The comparison with SUMO's drivers: who takes part, and that all are measured alike."""

from xml.etree import ElementTree

import numpy as np
import pandas
import pytest
from scipy import stats

import sumo_sites
from harness import ROOT
from merging_coordinator import Advice
from merging_sim import InputError, load_run, load_scenario, run_baseline, run_sweep, simulate
from merging_sim.extras import require
from merging_sim.inputs.trial import Trial
from merging_sim.plants.sumo.survey import surveyed

SMALL = {"traffic.vehicles": 8, "road.length": 250, "road.downstream": 150, "control.dt": 0.5}
SMALL |= {"traffic.automated": 0.5}
NEAREST = f"{ROOT}/examples/nearest_first.py:nearest_first"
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

    bound = lower_bound(trial_of(tmp_path, "0,main,0\n", approach=100, downstream=200))
    # From rest over a distance d, the optimum takes T = (4.5·d²/β)^¼ and costs 4βT/3.
    for name, distance in (("cost", 500), ("trip_cost", 700)):
        assert bound[name] == pytest.approx(4 / 3 * 1.5 * (4.5 * distance**2 / 1.5) ** 0.25)


@pytest.mark.slow
def test_on_the_ideal_road_settings_are_tuned_apart_and_none_beats_the_bound(tmp_path):
    scenario = load_scenario(overrides={"control.dt": 0.5})
    table = run_baseline(scenario, demand=[1400], vehicles=8, seeds=2, out=tmp_path)
    rows, runs = table.set_index("driver"), pandas.read_csv(tmp_path / "settings.csv")
    assert {"all human", "SUMO's best", "SUMO ACC", "SUMO CACC", "ocbf, auto entry"} < {*rows.index}
    assert rows["trip_cost"].idxmin() == "lower bound" and (tmp_path / "fronts.pdf").exists()
    assert rows["violating_vehicles"]["certified, braking entry"] == 0
    reported, tuning = (runs[runs["tuning"] == flag] for flag in (0, 1))
    assert {*reported["seed"]} == {1, 2} and len({*tuning["seed"]} - {1, 2}) == 3
    for driver in ("SUMO's best", "planned, auto entry"):
        costs = tuning[tuning["driver"] == driver].groupby("setting")["trip_cost"]
        assert len(costs) > 4 and rows["setting"][driver] == costs.sum()[costs.size() == 3].idxmin()


@pytest.mark.slow
def test_on_a_network_each_figure_is_a_paired_difference_and_a_new_coordinator_resumes(
    cavmerge, tmp_path
):
    keys = " ".join(f"{key}={value}" for key, value in SMALL.items())
    command = "baseline", "onramp", "--set", keys, "--seeds", 3, "--out", "out", "--warm-up", 2
    printed = cavmerge(*command, "--coordinator", NEAREST).finish()
    rows = pandas.read_csv(tmp_path / "out/baseline.csv").set_index("driver")
    assert list(rows.index) == [
        *("all human", "SUMO's best", "SUMO ACC", "SUMO CACC", "ALINEA", "planned, fifo order"),
        *("planned, chosen order", "nearest_first.py:nearest_first, under planned"),
    ]
    differences = []
    for seed in (1, 2, 3):
        scenario, runs = load_scenario("onramp", SMALL | {"traffic.seed": seed}), []
        for share in (0.5, 0):
            simulate(scenario.changed({"traffic.automated": share}), tmp_path / f"{seed}_{share}")
            runs.append(load_run(tmp_path / f"{seed}_{share}").vehicles.set_index("name"))
        ours = runs[0][runs[0]["arrival_time"] >= runs[0]["arrival_time"].min() + 2]
        gain = ours["trip_cost"] - runs[1]["trip_cost"][ours.index]
        assert 0 < len(ours) < len(runs[0])
        differences.append((gain.mean(), gain[ours["automated"] == 0].mean()))
    row = rows.loc["planned, chosen order"]
    for name, values in zip(
        ("trip_cost", "human_mean_trip_cost"), np.transpose(differences), strict=True
    ):
        half = stats.t.ppf(0.975, 2) * stats.sem(values)
        assert row[[f"{name}_diff", f"{name}_diff_ci95"]].tolist() == pytest.approx(
            [values.mean(), half]
        )
    cell = f"{row['trip_cost_diff']:+.1f} ± {row['trip_cost_diff_ci95']:.1f}"
    assert cell in printed and cell in (tmp_path / "out/baseline.md").read_text()
    assert "its advice was followed" in printed and (tmp_path / "out/baseline.png").exists()

    journal = tmp_path / "out/journal.jsonl"
    before = journal.read_text().count("\n")
    other = "--coordinator", f"{ROOT}/examples/harmonise.py:Harmonise", "--reference", "ALINEA"
    assert "differences from ALINEA" in cavmerge(*command, *other).finish()
    assert journal.read_text().count("\n") == before + 1 + 3
    assert "other settings" in cavmerge.here(*command, "--warm-up", 3, code=2)


def test_alinea_lets_vehicles_go_at_its_rate_unless_its_queue_reaches_the_entrance(tmp_path):
    from merging_sim.baseline.metering import MeteredPlant
    from merging_sim.baseline.rivals import score_by_sumo

    def headways(target, rate):
        network = sumo_sites.on_ramp(
            tmp_path / f"{target}_{rate}",
            lanes=1,
            before=500,
            step=1,
            demand=sumo_sites.flows(1200, rate, 500),
            options={"lanechange-output": "changes.xml"},
        )
        trial, outputs = surveyed(Trial(load_scenario(network))), network.parent / "outputs"
        plant = MeteredPlant(trial, target, outputs)
        assert not score_by_sumo(trial, plant, lambda vehicles: None, 0)["sumo_collisions"]
        changes = ElementTree.parse(outputs / "changes.xml").iter("change")
        times = [float(one.get("time")) for one in changes if one.get("id").startswith("r")]
        return np.diff([time for time in times if 300 < time < 500])

    assert headways(100, 520).mean() == pytest.approx(3600 / 520, abs=0.6)
    assert headways(0, 520).mean() == pytest.approx(3600 / 400, abs=0.6)
    assert headways(0, 1100).mean() < 6


@pytest.mark.parametrize("flaw", ["collisions", "unfinished", "never_in", "teleports"])
def test_a_cheaper_setting_that_collides_or_leaves_vehicles_behind_is_not_the_best(flaw):
    from merging_sim.baseline.cases import rank

    sound = dict.fromkeys(("collisions", "unfinished", "never_in", "teleports"), 0)
    dear, cheap = (sound | {"trip_cost": cost} for cost in (100, 50))
    assert rank([cheap]) < rank([dear]) < rank([cheap | {flaw: 1}]) < rank([{"stopped": "a jam"}])


def test_the_traffic_flags_change_only_what_they_name_and_not_a_users_network(tmp_path):
    from merging_sim.baseline.on_ramp import traffic

    flags = {"demand": [1000], "vehicles": None, "ramp_share": None}
    rates = {"traffic.main_rate": 800, "traffic.ramp_rate": 200}
    assert traffic(load_scenario("onramp"), flags) == {1000: rates}
    with pytest.raises(InputError, match=r"leave out --vehicles: .* has its own demand"):
        run_baseline(sumo_sites.on_ramp(tmp_path), vehicles=1000)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--jobs", "0"), "must be a whole number in [1, 1024]"),
        (("--reference", "me"), "--reference must be one of"),
        (("--coordinator", NEAREST), "needs the law planned"),
        (("default", "default"), "named twice"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(cavmerge, tmp_path, flags, words):
    assert words in cavmerge.here("baseline", *flags, "--out", "out", code=2)
    assert not (tmp_path / "out").exists()


def crawl(view):
    return dict.fromkeys(view.built_in, Advice(max_speed=15))


def test_a_sweep_gives_a_data_frame_and_takes_a_function(tmp_path):
    scenario = load_scenario("motorway", {"traffic.vehicles": 3, "control.dt": 0.5})
    runs = run_sweep(scenario, {"control.gain": np.array([1, 2])}, seeds=2, coordinator=crawl)
    assert runs[["control.gain", "seed"]].values.tolist() == [[1, 1], [1, 2], [2, 1], [2, 2]]
    alone = simulate(scenario.changed({"control.gain": 2, "traffic.seed": 2}), coordinator=crawl)
    assert runs["mean_trip_cost"].iloc[-1] == alone["mean_trip_cost"]
    with pytest.raises(InputError, match="define it with def or class at the top level"):
        run_sweep(scenario, coordinator=lambda view: {})
