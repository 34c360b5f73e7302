"""The measures, held against what SUMO itself writes of the same run."""

import re
from collections import defaultdict
from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import pytest

import sumo_sites
from merging_sim import load_run, load_scenario, simulate

STEP, LIMIT = 0.2, 1000.0
# Types that differ make for closing speeds. All can brake alike, so nobody has to brake harder.
TYPES = (
    '<vTypeDistribution id="mix"><vType id="car" tau="1.2" probability="4"/>'
    '<vType id="truck" vClass="truck" tau="1.2" decel="4.5" length="14" maxSpeed="22"/>'
    "</vTypeDistribution>"
)
OUTPUTS = {
    "precision": 6,
    "device.ssm.probability": 1,
    "device.ssm.measures": "TTC DRAC BR SGAP",
    "device.ssm.thresholds": f"{LIMIT} 0 0 {LIMIT}",
    "device.ssm.range": LIMIT,
    "device.ssm.trajectories": "true",
    "device.ssm.file": "ssm.xml",
    "device.emissions.probability": 1,
    "tripinfo-output": "trips.xml",
    "lanechange-output": "changes.xml",
    "fcd-output": "fcd.xml",
    "fcd-output.max-leader-distance": LIMIT,
}
# The whole of this network is on the site, so that we watch all that SUMO's devices do.
SITE = {"lanes": 1, "before": 300, "ramp": 200, "beside": 90, "after": 300}
SITE |= {"internal": False, "types": TYPES}


def run_on(folder, keys=None, **site):
    demand = sumo_sites.flows(1700, 800, 45, "mix")
    network = sumo_sites.on_ramp(folder, **(SITE | {"demand": demand} | site))
    simulate(load_scenario(network, {"traffic.automated": 0.4} | (keys or {})), folder / "run")
    return load_run(folder / "run")


def elements(folder, name, tag):
    return list(ElementTree.parse(folder / "run/sumo" / name).iter(tag))


def numbers(element, span):
    return np.array(element.find(span).get("values").replace("NA", "nan").split(), float)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("measures")


@pytest.fixture(scope="module")
def run(folder):
    return run_on(folder, options=OUTPUTS)


@pytest.fixture(scope="module")
def vehicles(run):
    return run.vehicles.set_index("name")


@pytest.fixture(scope="module")
def states(folder, run):
    """SUMO's floating car data, by step and by name."""
    return {
        (round(float(step.get("time")) / STEP), one.get("id")): one.attrib
        for step in elements(folder, "fcd.xml", "timestep")
        for one in step
    }


def follows_a_tail(states, step, name):
    """SUMO also takes a vehicle for a leader on the ramp when only its rear is left there."""
    own = states[step, name]
    return own["lane"] == "ramp_0" and states.get((step, own["leaderID"]), own)["lane"] == "merge_1"


def test_the_leader_and_the_gap_are_sumos(run, states):
    names = dict(zip(run.vehicles["vehicle"], run.vehicles["name"], strict=True))
    rows = run.trajectories
    assert len(rows) == len(states)
    keys = [(round(t / STEP), names[n]) for t, n in zip(rows.t, rows.vehicle, strict=True)]
    rows = rows[[not follows_a_tail(states, *key) for key in keys]]
    theirs = [states[keys[place]] for place in rows.index]
    assert [names.get(n, "") for n in rows["leader"]] == [one["leaderID"] for one in theirs]
    gaps = [float(one["leaderGap"]) if one["leaderID"] else np.nan for one in theirs]
    np.testing.assert_allclose(rows["gap"], gaps, atol=1e-4)


def test_ttc_and_drac_are_those_of_sumos_safety_device(folder, vehicles, states):
    """The device misses some pairs that are on different edges. SUMO's gaps fill those steps in."""
    found, by_device = {}, 0
    for key, one in states.items():
        closing = float(one["speed"]) - float(one["leaderSpeed"])
        if one["leaderID"] and closing > 1e-3 and not follows_a_tail(states, *key):
            gap = float(one["leaderGap"])
            found[key] = gap / closing, closing**2 / (2 * gap)
    for pair in elements(folder, "ssm.xml", "conflict"):
        spans = (numbers(pair, span) for span in ("timeSpan", "TTCSpan", "DRACSpan"))
        for time, ttc, drac in zip(*spans, strict=True):
            key = round(time / STEP), pair.get("ego")
            if ttc > 0 and key in found and states[key]["leaderID"] == pair.get("foe"):
                found[key], by_device = (ttc, drac), by_device + 1
    assert by_device > 0.7 * len(found)
    for name, ours in vehicles.iterrows():
        theirs = np.array([(LIMIT, 0), *(found[key] for key in found if key[1] == name)])
        assert np.fmin(ours["min_ttc"], LIMIT) == pytest.approx(theirs[:, 0].min(), rel=1e-3)
        assert ours["max_drac"] == pytest.approx(theirs[:, 1].max(), abs=1e-4)
    assert vehicles["min_ttc"].min() < 4 and vehicles["max_drac"].max() > 1


def test_hard_brakings_are_the_runs_of_sumos_brake_rate(folder, vehicles):
    theirs = {
        one.get("ego"): np.sum(np.diff((numbers(one, "BRSpan") > 3.5).astype(int), prepend=0) > 0)
        for one in elements(folder, "ssm.xml", "globalMeasures")
    }
    assert vehicles["hard_brakings"].to_dict() == theirs
    assert max(theirs.values()) > 1


def test_delay_stops_and_emissions_are_those_of_sumos_trips(folder, vehicles):
    """A vehicle has left SUMO before its last step can be read, which the tolerances allow for."""
    trips = elements(folder, "trips.xml", "tripinfo")
    assert len(trips) == len(vehicles) and vehicles["stops"].sum() > 0
    for trip in trips:
        ours = vehicles.loc[trip.get("id")]
        delay = float(trip.get("timeLoss")) + float(trip.get("departDelay"))
        assert ours["delay"] == pytest.approx(delay, abs=STEP / 2)
        assert ours["stops"] == int(trip.get("waitingCount"))
    for column, attribute in (("co2", "CO2_abs"), ("sumo_fuel", "fuel_abs")):
        grams = [float(trip.find("emissions").get(attribute)) / 1000 for trip in trips]
        ours = vehicles[column][[trip.get("id") for trip in trips]]
        np.testing.assert_allclose(ours, grams, rtol=0.03)
        assert ours.sum() == pytest.approx(sum(grams), rel=0.005)


def test_pet_of_a_lane_change_follows_from_sumos_gaps_and_speeds(folder, vehicles, states):
    """SUMO's device gives no PET at a merge. So each follower here drives SUMO's gap to its end."""
    theirs, mergers = defaultdict(list), set()
    for change in elements(folder, "changes.xml", "change"):
        step, name = round(float(change.get("time")) / STEP), change.get("id")
        mergers.add(name)
        behind = [n for (s, n), one in states.items() if s == step and one["leaderID"] == name]
        # SUMO also names it as the leader on the ramp, while its rear is still there.
        for follower in (name, *(n for n in behind if states[step, n]["lane"] != "ramp_0")):
            left, later = float(states[step, follower]["leaderGap"]), step + 1
            while left > 0 and (later, follower) in states:
                speed = float(states[later, follower]["speed"])
                left, later = left - speed * STEP, later + 1
                if left <= 0:
                    theirs[follower].append((later - 1 - step) * STEP + left / speed)
    assert mergers == set(vehicles.index[vehicles["road"] == "ramp"])
    least = {name: min(times) for name, times in theirs.items()}
    assert vehicles["min_pet"].dropna().to_dict() == pytest.approx(least, abs=1e-3)


def test_pet_at_a_zipper_is_the_time_between_two_vehicles_on_sumos_loop(tmp_path):
    keeps_lane = TYPES.replace("tau=", 'lcSpeedGain="0" lcKeepRight="0" lcStrategic="0" tau=')
    loop = '<instantInductionLoop id="loop" lane="down_0" pos="0" file="loop.xml"/>'
    site = {"zipper": True, "beside": 200, "types": keeps_lane, "additional": loop}
    site["options"] = {"precision": 6}
    vehicles = run_on(tmp_path, {"traffic.automated": 0}, **site).vehicles.set_index("name")
    times = defaultdict(dict)
    for event in elements(tmp_path, "loop.xml", "instantOut"):
        times[event.get("state")][event.get("vehID")] = float(event.get("time"))
    order = list(times["enter"])
    theirs = {
        second: times["enter"][second] - times["leave"][first]
        for first, second in pairwise(order)
        if vehicles["road"][first] != vehicles["road"][second]
    }
    assert len(theirs) > 10
    assert vehicles["min_pet"].dropna().to_dict() == pytest.approx(theirs, abs=1e-3)


def test_the_summary_has_each_measure_by_road_and_by_driver(run):
    every = run.vehicles
    groups = {"": every, "our_": every[every.automated == 1], "human_": every[every.automated == 0]}
    groups |= {f"{road}_": every[every.road == road] for road in ("main", "ramp")}
    for prefix, group in groups.items():
        expected = {"min_ttc": group.min_ttc.min(), "max_drac": group.max_drac.max()}
        expected["min_pet"] = group.min_pet.min()
        for name in ("delay", "stops", "hard_brakings", "co2", "sumo_fuel"):
            expected[f"mean_{name}"] = group[name].mean()
        assert {key: run.summary[prefix + key] for key in expected} == pytest.approx(expected)


def test_fuel_by_volume_is_not_passed_off_as_grams(tmp_path):
    site = {"demand": sumo_sites.flows(end=2), "options": {"emissions.volumetric-fuel": "true"}}
    summary = run_on(tmp_path, types=sumo_sites.CAR, **site).summary
    assert summary["mean_co2"] > 50 and summary["mean_sumo_fuel"] is None


def test_on_the_ideal_road_sumo_as_the_plant_adds_its_emissions(tmp_path, monkeypatch):
    from merging_sim.plants.sumo import network

    exact, usual = simulate(load_scenario("merging")), network.our_options
    output = {"emission-output": tmp_path / "emissions.xml"}
    monkeypatch.setattr(network, "our_options", lambda scenario: usual(scenario) | output)
    simulate(load_scenario("merging", {"plant.model": "sumo"}), tmp_path / "run")
    run, text = load_run(tmp_path / "run"), (tmp_path / "emissions.xml").read_text()
    for vehicle, co2, fuel in run.vehicles[["vehicle", "co2", "sumo_fuel"]].itertuples(index=False):
        rates = re.findall(rf'id="{vehicle}" .*CO2="(.*?)" .*fuel="(.*?)"', text)
        grams = np.array(rates, float).sum(axis=0) * load_scenario("merging").control.dt / 1000
        assert [co2, fuel] == pytest.approx(grams, rel=0.01)
    assert exact["mean_co2"] is None
    assert run.summary["min_pet"] == pytest.approx(exact["min_pet"])
