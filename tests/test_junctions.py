"""Ours merge at junctions and go round roundabouts, among humans. SUMO is the judge."""

import math

import libsumo
import numpy as np
import pytest

import junctions
from against_sumo import compare
from cav_controller.law.lanes import vehicle
from cav_controller.road.map import MAIN, pose
from merging_sim import load_run, load_scenario, simulate
from merging_sim.inputs.trial import Trial
from merging_sim.plants.sumo.network_plant import NetworkPlant
from merging_sim.plants.sumo.survey import surveyed
from merging_sim.simulation import run_trial
from merging_sim.stored.record import read_folder
from merging_sim.views.console import describe
from merging_sim.views.scene import Scene
from onramp_cases import at_junctions, our_faults, run_case
from ordinary_networks import TYPES
from test_corridors import BAD_LINK, KEYS, well

MIXED = {"traffic.automated": 0.5}


def kinds(summary):
    return [merge["kind"] for merge in summary["merges"]]


@pytest.mark.parametrize(
    "shape",
    [{}, {"euler": False, "internal": False}, {"step": 1}, {"lefthand": True, "sublane": True}],
    ids=["Euler", "no internal lanes", "long steps", "left-hand with sublanes"],
)
def test_ours_drive_through_every_kind_of_merging_point(tmp_path, shape):
    side = 1 if shape.get("lefthand") else -1
    site = junctions.junctions("priority", "zipper", "right_before_left", between=200, side=side)
    network = site.written(tmp_path, demand=site.flows(1000, 80), **{"step": 0.5} | shape)
    summary = well(network, MIXED).summary
    assert kinds(summary) == ["junction", "zipper", "junction"]
    assert "junction" not in summary["left_to_sumo"] and summary["driven_share"] > 0.9


@pytest.mark.parametrize(("share", "link"), [(1, {}), (0.5, BAD_LINK)], ids=["ours", "a bad link"])
def test_a_ring_with_a_blocked_exit_does_not_lock_up(tmp_path, share, link):
    site = junctions.roundabout(radius=14, ring_speed=6, exit_speed=3)
    demand = site.flows(1800, 70) + site.flows(300, 70, "truck").replace('id="', 'id="t')
    network = site.written(tmp_path, step=0.5, types=TYPES, demand=demand)
    summary = well(network, {"traffic.automated": share} | link).summary
    assert kinds(summary) == ["roundabout"] * 4 and summary["driven_share"] > 0.7


def waiting_for_a_stream(folder):
    """One of ours comes to its line while humans pass it in a stream without a gap."""
    types = f'{TYPES}<vType id="human" speedDev="0" sigma="0"/>'
    stream = '<flow id="m" type="human" from="m0" to="m1" end="30" period="2" departSpeed="max"/>'
    car = '<trip id="a" type="car" from="on1" to="m1" depart="5"/>'
    site = junctions.junctions("priority", speed=14)
    return site.written(folder, step=0.5, types=types, demand=stream + car)


def test_ours_give_way_to_humans_who_lose_no_time(tmp_path):
    trips = well(waiting_for_a_stream(tmp_path), {"traffic.automated_types": ["car"]}).ours.trips
    arrival = float(trips.pop("a")["arrival"])
    assert arrival > max(float(trip["arrival"]) for trip in trips.values())
    assert max(float(trip["timeLoss"]) for trip in trips.values()) < 0.5


def test_ours_stay_behind_a_truck_that_changes_lane_with_its_rear_in_the_junction(tmp_path):
    class Swerving(NetworkPlant):
        def move(self, rows):
            if "truck" in self.register.slots and libsumo.vehicle.getRoadID("truck") == "m1":
                libsumo.vehicle.setLaneChangeMode("truck", 0)
                libsumo.vehicle.changeLane("truck", 1, 99)
                libsumo.vehicle.setSpeed("truck", 0)
            super().move(rows)

    types = '<vType id="car"/><vType id="long" length="18" maxSpeed="3"/>'
    demand = '<trip id="truck" type="long" from="on1" to="m1" depart="0" departPos="-20"/>'
    demand += '<trip id="a" type="car" from="m0" to="m1" depart="10" departLane="0"/>'
    options = {"end": 70, "collision.check-junctions": "true"}
    site = junctions.junctions("zipper", lanes=2)
    network = site.written(tmp_path, step=0.5, types=types, demand=demand, options=options)
    trial = surveyed(Trial(load_scenario(network, {"traffic.automated_types": ["car"]})))
    summary = run_trial(trial, plant=Swerving(trial, None))
    assert (summary["driven_vehicles"], summary["sumo_collisions"]) == (1, 0)


def test_the_audit_blames_one_of_ours_that_does_not_give_way(tmp_path, monkeypatch):
    blind = {"stop_line": math.inf, "give_way": math.inf}
    monkeypatch.setattr(vehicle, "heeded", lambda p, now, facts: facts._replace(**blind))
    scenario = load_scenario(waiting_for_a_stream(tmp_path), {"traffic.automated_types": ["car"]})
    # A policy keeps it at speed, and the engine in plain Python.
    summary = simulate(scenario, policy=lambda now: 2.0)
    assert summary["short_gaps_by_ours"] + summary["collisions_by_ours"] > 0


@pytest.mark.parametrize(
    "site",
    [junctions.junctions("priority_stop"), junctions.roundabout(lanes=2)],
    ids=["a stop sign", "a ring of two lanes"],
)
def test_what_is_no_plain_merge_stays_with_sumo(tmp_path, site):
    both = compare(site.written(tmp_path, step=0.5, demand=site.flows(900, 40)), {}, 1e9)
    assert both.faults() == our_faults(both.summary) == {} and kinds(both.summary) == []
    assert both.summary["left_to_sumo"]["junction"] > 0.02
    on_a_ring = [(name, time) for time, name, _, lane, _ in both.ours.states() if "ring" in lane]
    assert not any(both.drove(*one) for one in on_a_ring)
    assert "at junctions" in describe(both.summary)


# These have a fork and a join at one x under noise, a leader that changes lane before a zipper, and
# a driver that creeps up to its line.
@pytest.mark.slow
@pytest.mark.parametrize("seed", [28, 84, 73])
def test_random_junctions_show_no_fault_of_ours(seed):
    summary = run_case(seed, later_steps=math.inf, site=at_junctions)
    assert our_faults(summary) == {} and summary["driven_vehicles"] > 100


@pytest.mark.parametrize(("name", "merges"), [("junction", 1), ("roundabout", 4)])
def test_with_all_automated_nobody_stops_at_the_shipped_ones(tmp_path, name, merges):
    keys = KEYS | {"traffic.vehicles": 12, "traffic.automated": 1, "control.dt": 0.5}
    summary = simulate(load_scenario(name, keys), tmp_path / "run")
    assert kinds(summary) == [name] * merges and our_faults(summary) == {}
    assert load_run(tmp_path / "run").vehicles["stops"].tolist() == [0] * 12
    assert ("s from the main road" in describe(summary)) == (name == "junction")


def test_the_views_draw_the_cars_of_a_roundabout_on_its_ring(tmp_path):
    keys = KEYS | {"traffic.vehicles": 4, "control.dt": 1}
    simulate(load_scenario("roundabout", keys), tmp_path / "run")
    record = read_folder(tmp_path / "run")
    scene = Scene(record.scenario.road.map)
    cars = scene.cars(record.rows[record.rows["lane"] == MAIN])
    places = np.array([complex(car.x, car.y) for car in cars])
    points = [pose(scene.road, major, x)[:2] for _, major, _, x in scene.road.merges.tolist()]
    middle = complex(*np.mean(points, axis=0))
    assert len(places) > 10 and np.abs(places - middle) == pytest.approx(28, abs=3)
