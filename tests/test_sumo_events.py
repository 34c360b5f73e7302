"""Verdicts and counts are true of what SUMO did, and its own driving is left as it is."""

import re
import subprocess

import libsumo
import pytest

import sumo_sites
from against_sumo import compare, elements
from merging_coordinator.api import OURS
from merging_sim import load_run, load_scenario, simulate
from merging_sim.inputs.trial import Trial
from merging_sim.plants.sumo.network_plant import NetworkPlant
from merging_sim.plants.sumo.survey import surveyed
from merging_sim.report.analysis import analyse
from merging_sim.report.moments import incident_groups
from merging_sim.simulation import run_trial
from merging_sim.stored.record import read_folder
from merging_sim.views.console import describe, verdict
from onramp_cases import our_faults
from ordinary_networks import TYPES, calibrator, demand, motorway
from test_onramp_driving import vehicle

FEW = demand(900, 300, end=30)


def bus(lane, duration):
    stop = f'<stop lane="{lane}" endPos="200" duration="{duration}"/>'
    return f'<vehicle id="bus" type="truck" route="main" depart="0">{stop}</vehicle>'


def finished(outputs):
    return {name for name, trip in outputs.trips.items() if not trip["vaporized"]}


def lines_of(path):
    """Leave out the header, which has the options, and the times that the computer took."""
    text = re.sub(r"<!--.*?-->|<performance .*?/>", "", path.read_text(), flags=re.DOTALL)
    return text.split("\n")


BLUE_LIGHTS = TYPES.replace(
    '"car"/>', '"car"><param key="has.bluelight.device" value="true"/></vType>'
)


@pytest.mark.parametrize(
    ("keys", "types"),
    [({}, BLUE_LIGHTS), ({"traffic.automated": 0}, TYPES)],
    ids=["all automated", "none automated"],
)
def test_with_nobody_driven_every_output_is_plain_sumos(tmp_path, keys, types):
    both = compare(motorway(tmp_path, types=types, demand=demand(end=60), down=700), keys)
    written = [path.name for path in both.ours.folder.iterdir()]
    assert len(written) == 6 and both.summary["driven_vehicles"] == 0
    for name in written:
        assert lines_of(both.ours.folder / name) == lines_of(tmp_path / name), name
    assert both.summary["merged_vehicles"] == len(both.plain.trips)
    assert both.summary["left_to_sumo"] == ({} if keys else {"own_ways": 1})


def test_sumo_drives_an_automated_vehicle_as_its_type_says(tmp_path):
    car = '<vehicle id="a" type="car" route="main" depart="0" departSpeed="max"/>'
    keys = {"traffic.automated_types": ["car"], "road.merge_edge": "merge"}
    both = compare(motorway(tmp_path, demand=car, down=700), keys)
    own, plain = list(both.ours.states()), list(both.plain.states())
    first = min(both.driven["a"])
    assert first > 3 and own[:first] == plain[:first]
    assert len({speed for _, _, speed, _, _ in own[-10:]}) == 10  # It dawdles again.
    assert {kind for *_, kind in own} == {both.ours.trips["a"]["vType"]} == {"car"}


def test_a_vehicle_that_is_handed_back_gets_all_its_own_settings_back(tmp_path):
    class Watching(NetworkPlant):
        def move(self, rows):
            for slot in rows["slot"][rows["driver"] != OURS].tolist():
                name, asked = self.register.names[slot], libsumo.vehicle
                modes.add((asked.getSpeedMode(name), asked.getLaneChangeMode(name)))
            super().move(rows)

    modes = set()
    path = motorway(tmp_path, demand=demand(trucks=400, end=60))
    trial = surveyed(Trial(load_scenario(path, {"road.merge_edge": "merge"})))
    summary = run_trial(trial, plant=Watching(trial, None))
    assert summary["lane_changes"] > 10 and modes == {(31, 1621)}  # These are SUMO's defaults.


REMOVALS = {
    "jam": {
        "demand": bus("up_0", 300) + FEW,
        "options": {"time-to-teleport": 20, "time-to-teleport.remove": "true"},
    },
    "calibrator": {"additional": calibrator("down", 'vehsPerHour="200"', 100)},
    "calibrator on the last edge": {"additional": calibrator("beyond", 'vehsPerHour="200"', 100)},
    "vaporizer": {"additional": '<vaporizer id="down" begin="35" end="50"/>'},
}


@pytest.mark.parametrize("network", REMOVALS.values(), ids=REMOVALS)
def test_a_removed_vehicle_has_not_finished_its_trip(tmp_path, network):
    path = motorway(tmp_path, **{"lanes": 1, "demand": demand(end=40)} | network)
    outputs = compare(path, {"traffic.automated": 0.5}).ours
    summary = simulate(load_scenario(path, {"traffic.automated": 0.5}), tmp_path / "run")
    vehicles = load_run(tmp_path / "run").vehicles
    assert set(vehicles["name"][vehicles["trip_time"].notna()]) == finished(outputs)
    assert (
        summary["removed"]
        == summary["unfinished"]
        == len(outputs.trips) - len(finished(outputs))
        > 0
    )
    (counts,) = elements(outputs.folder / "statistics.xml", "teleports")
    assert summary["teleports"] == int(counts["total"]) and our_faults(summary) == {}
    assert re.search(rf"removed .* {summary['removed']}\n", describe(summary))


@pytest.mark.parametrize("lane", ["up_0", "down_0", "beyond_0"])
def test_a_teleported_vehicle_has_not_finished_its_trip(tmp_path, lane):
    path = motorway(
        tmp_path, lanes=1, demand=bus(lane, 200) + FEW, options={"time-to-teleport": 30}
    )
    both = compare(path, {})
    summary, teleported = both.summary, both.ours.stranded
    assert summary["vehicles"] == len(both.ours.trips)
    assert summary["teleported"] == summary["unfinished"] == len(teleported) > 0
    times = [
        float(trip["duration"]) + float(trip["departDelay"])
        for name, trip in both.ours.trips.items()
        if name not in teleported
    ]
    assert summary["mean_trip_time"] == pytest.approx(sum(times) / len(times), abs=0.01)
    assert our_faults(summary) == {}


def test_those_who_pass_a_merge_that_ends_in_a_light_are_counted(tmp_path):
    path = sumo_sites.on_ramp(tmp_path, beside=400, step=0.5, demand=sumo_sites.flows(end=10))
    network = path.with_name("site.net.xml")
    command = [
        sumo_sites.program("netconvert"),
        "-s",
        network,
        "-o",
        network,
        "--tls.set",
        "narrows",
    ]
    subprocess.run(command, check=True, capture_output=True)
    summary = simulate(load_scenario(path))
    assert summary["merged_vehicles"] == summary["vehicles"] == 6


def test_a_saved_state_runs_on(tmp_path):
    path = motorway(tmp_path, demand=bus("down_0", 100) + demand(end=90))
    saving = "--save-state.times", "60", "--save-state.files", tmp_path / "state.xml"
    subprocess.run(
        [sumo_sites.program("sumo"), "-c", path, *saving], check=True, capture_output=True
    )
    options = {"load-state": "state.xml", "begin": 60}
    both = compare(motorway(tmp_path, demand=demand(end=90), options=options), {})
    loaded = {one["id"] for one in elements(tmp_path / "state.xml", "vehicle")}
    assert both.summary["vehicles"] == len(both.ours.trips) and len(loaded & both.driven.keys()) > 5
    assert both.faults() == our_faults(both.summary) == {}
    assert both.summary["unfinished"] == 0 and both.summary["mean_wait"] < 2


def test_vehicles_that_park_jump_or_arrive_at_once_are_all_accounted_for(tmp_path):
    trips = (
        '<vehicle id="parks" route="main" depart="0">'
        '<stop lane="merge_1" endPos="100" duration="700" parking="true"/></vehicle>'
        '<vehicle id="jumps" depart="1"><route edges="up beyond"/>'
        '<stop lane="up_0" endPos="400" duration="1" jump="20"/></vehicle>'
        '<vehicle id="brief" depart="2" departPos="100" arrivalPos="100">'
        '<route edges="down"/></vehicle>'
    )
    both = compare(motorway(tmp_path, demand=FEW + trips), {})
    assert both.summary["vehicles"] == len(both.ours.trips)
    assert (
        both.summary["complete"] and both.summary["unfinished"] == both.summary["teleported"] <= 1
    )


@pytest.mark.parametrize("action", ["teleport", "remove", "warn", "none"])
@pytest.mark.parametrize(
    ("automated", "key"),
    [("ours", "collisions_among_humans"), ("car", "collisions_by_automated")],
)
def test_a_collision_is_seen_whatever_sumo_does_about_it(tmp_path, action, automated, key):
    """The car is put down too fast and too close to stop, and so never becomes ours."""
    place = "up merge down beyond", 0
    cars = vehicle("slow", "slow", place, 330, 1) + vehicle("fast", "car", place, 300, 30)
    path = motorway(
        tmp_path,
        lanes=1,
        types=f'{TYPES}<vType id="ours"/><vType id="slow" maxSpeed="5"/>',
        demand=cars,
        step=0.2,
        options={"collision.action": action, "end": 10},
    )
    scenario = load_scenario(path, {"traffic.automated_types": [automated]})
    summary = simulate(scenario, tmp_path / "run")
    assert {name: n for name, n in summary.items() if name.startswith("collisions_") and n} == {
        key: 1
    }
    assert summary["sumo_collisions"] == (action != "none")
    assert verdict(summary).startswith("NOT SAFE: 1 collision")
    assert summary["removed"] == 2 * (action == "remove")
    collisions = incident_groups(*analyse([read_folder(tmp_path / "run")], ["run"]))[0]
    assert "collision" in collisions.heading
    assert [0.5 < link.time < 2 for link in collisions.links] == [True]


@pytest.mark.parametrize("action", ["teleport", "remove"])
def test_a_collision_of_ours_is_ours_even_if_sumo_takes_the_vehicle_away(tmp_path, action):
    place = "up merge down beyond", 0
    cars = vehicle("slow", "truck", place, 400, 0) + vehicle("fast", "car", place, 200, 30)
    path = motorway(tmp_path, lanes=1, demand=cars, step=0.2, options={"collision.action": action})
    keys = {"traffic.automated_types": ["car"], "control.shield": False}
    summary = simulate(load_scenario(path, keys), policy=lambda now: 2.0)
    assert summary["collisions_by_ours"] == summary["sumo_collisions_with_ours"] == 1


def test_a_step_in_which_sumo_overrules_us_is_never_safe(tmp_path, monkeypatch):
    from merging_sim.plants.sumo import steering

    monkeypatch.setattr(steering, "_NO_CHECKS", 31)  # SUMO then keeps its speed limits.
    path = motorway(tmp_path, demand=FEW, options={"end": 60})
    summary = simulate(load_scenario(path, {"control.shield": False}), policy=lambda now: 2.0)
    assert re.match(r"NOT SAFE: .*\d+ commands? that SUMO did not carry out", verdict(summary))


def test_the_programs_and_the_library_are_of_one_release():
    printed = subprocess.check_output([sumo_sites.program("netconvert"), "--version"], text=True)
    assert libsumo.getVersion()[1].removeprefix("SUMO ") in printed.splitlines()[0]
