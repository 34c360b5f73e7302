"""Ours drive whole motorways, and go back to SUMO only where they must. SUMO is the judge."""

import pytest

import sumo_sites
from against_sumo import compare
from cav_controller import Row
from corridors import Motorway, motorway_of
from merging_sim import load_run, load_scenario, simulate
from merging_sim.views.console import describe
from onramp_cases import our_faults
from ordinary_networks import TYPES
from test_onramp_driving import vehicle

KEYS = {"control.solver": "exact"}
EVERY_PIECE = ("ramp", "weave", "left ends", "exit", "widening", "left fork")
BAD_LINK = {"network.delay": 0.5, "network.loss": 0.4}


def well(network, keys=None):
    """Compare us with plain SUMO. Every vehicle must arrive where it does there, unharmed."""
    both = compare(network, keys or {}, later_steps=1e9)
    assert both.faults() == our_faults(both.summary) == {}
    assert both.ours.emergency_stops == both.ours.collisions == [] and not both.ours.stranded

    def arrivals(outputs):
        return {name: trip["arrivalLane"][:-2] for name, trip in outputs.trips.items()}

    assert arrivals(both.ours) == arrivals(both.plain)
    return both


@pytest.mark.parametrize(
    ("shape", "share"),
    [
        ({}, 1),
        ({"euler": False, "internal": False}, 0.4),
        ({"sublane": True}, 0.5),
        ({"change_duration": 2}, 1),
    ],
    ids=["Euler", "ballistic", "sublanes", "slow changes"],
)
def test_ours_drive_every_piece_of_a_motorway(tmp_path, shape, share):
    road = motorway_of(*EVERY_PIECE, lanes=3, between=300, bend=1 / 2000)
    network = road.written(tmp_path, step=0.5, demand=road.flows(2200, 400, 60), **shape)
    both = well(network, {"traffic.automated": share})
    assert both.summary["driven_share"] > 0.98
    assert [merge["kind"] for merge in both.summary["merges"]] == ["on-ramp", "weave", "lane drop"]
    assert {one["dir"] for one in both.ours.changes if "traci" in one["reason"]} == {"1", "-1"}


def jammed_weave(folder, step):
    road = motorway_of("weave", lanes=1, between=250)
    demand = road.flows(1900, 1200, 60, leaving=0.5)
    return road.written(folder, step=step, types=TYPES, demand=demand)


@pytest.mark.parametrize(("step", "share"), [(0.5, 1), (1, 0.5)])
def test_a_jammed_weave_clears(tmp_path, step, share):
    well(jammed_weave(tmp_path, step), {"traffic.automated": share})


def test_it_does_so_with_long_steps_and_a_bad_link_too(tmp_path):
    """The guarantee does not cover a cut-in of which all news is lost."""
    both = compare(jammed_weave(tmp_path, 1), BAD_LINK, later_steps=1e9)
    assert both.faults().keys() <= {"collisions"} and our_faults(both.summary) == {}
    assert len(both.ours.collisions) == both.summary["collisions_by_cut_in"] <= 1
    assert not both.ours.stranded and both.ours.trips.keys() == both.plain.trips.keys()


def test_a_vehicle_that_is_bound_for_an_exit_keeps_out_of_the_acceleration_lane_before_it(tmp_path):
    road = Motorway(1)
    for piece in ("ramp", "weave"):
        road.road(80)
        road.add(piece, 120)
    road.road(200)
    demand = road.flow("m0", next(iter(road.exits)), 900, 40)
    both = well(road.written(tmp_path, step=0.5, demand=demand))
    assert len(both.ours.changes) == len(both.ours.trips) > 5


def test_on_a_ring_ours_follow_each_other_round_and_round(tmp_path):
    road = Motorway(2, speed=20, bend=1 / 150)
    for _ in range(3):
        road.road(235)
    road.close_ring(235)
    cars = "".join(
        f'<vehicle id="v{n}" type="{"car" if n % 3 else "slow"}" depart="{3 * n}" route="ring"/>'
        for n in range(12)
    )
    types = (
        f'{TYPES}<vType id="slow" maxSpeed="12"/><route id="ring" edges="m0 m1 m2 m3" repeat="2"/>'
    )
    both = well(road.written(tmp_path, step=0.5, types=types, demand=cars), {"network.delay": 0.5})
    assert both.summary["driven_share"] > 0.99 and both.summary["merges"] == []


def test_ours_stop_behind_a_vehicle_that_their_leader_hides_by_turning_off(tmp_path):
    road = motorway_of("fork", lanes=1)
    stopped = '<stop lane="m1_0" endPos="8" duration="30"/></vehicle>'
    cars = vehicle("broken", "truck", ("m1", 0), 8, 0).replace("</vehicle>", stopped)
    cars += vehicle("leaving", "truck", ("m0 off1", 0), 130, 25)
    cars += vehicle("ours", "car", ("m0 m1", 0), 90, 25)
    types = '<vType id="car"/><vType id="truck" length="5"/>'
    well(road.written(tmp_path, types=types, demand=cars), {"traffic.automated_types": ["car"]})


@pytest.mark.parametrize("shape", [{}, {"step": 1}, {"sublane": True}], ids=str)
def test_humans_make_room_for_one_of_ours_that_signals(tmp_path, shape):
    types = f'{TYPES}<vType id="human" speedDev="0" sigma="0" maxSpeed="8"/>'
    stream = '<flow id="m" type="human" route="main" end="90" period="2" departSpeed="max"/>'
    car = '<vehicle id="a" type="car" route="ramp" depart="35"/>'
    network = sumo_sites.on_ramp(
        tmp_path, lanes=1, before=200, after=100, types=types, demand=stream + car, **shape
    )
    both = well(network, {"traffic.automated_types": ["car"]})
    assert (
        "stuck" not in both.summary["left_to_sumo"]
        and float(both.ours.trips["a"]["waitingTime"]) < 10
    )


def test_ours_pass_a_car_that_has_broken_down(tmp_path):
    road = motorway_of("ramp")
    stop = '<stop lane="m2_0" endPos="150" duration="150"/>'
    broken = f'<vehicle id="b" depart="0"><route edges="m2"/>{stop}</vehicle>'
    both = well(road.written(tmp_path, step=0.5, demand=broken + road.flows(1200, 200, 60)))
    assert max(float(trip["waitingTime"]) for trip in both.ours.trips.values()) < 10


@pytest.mark.parametrize("options", [{"light_after": 300}, {"meter": 100}], ids=str)
def test_sumo_drives_near_a_light_and_the_summary_says_so(tmp_path, options):
    both = well(sumo_sites.on_ramp(tmp_path, step=0.5, demand=sumo_sites.flows(end=30), **options))
    summary = both.summary
    assert 0.5 < summary["driven_share"] < 1 - summary["left_to_sumo"]["light"] + 1e-9 < 0.995
    assert summary["driven_share"] + sum(summary["left_to_sumo"].values()) == pytest.approx(1)
    assert all(both.drove(name, float(trip["arrival"])) for name, trip in both.ours.trips.items())
    assert "at traffic lights" in describe(summary)


def test_a_vehicle_is_ours_until_near_its_stop_and_again_after_it(tmp_path):
    stop = '<stop lane="down_0" endPos="300" duration="5"/>'
    car = f'<vehicle id="a" type="car" route="ramp" depart="0">{stop}</vehicle>'
    both = well(sumo_sites.on_ramp(tmp_path, step=0.5, demand=car))
    assert float(both.ours.trips["a"]["stopTime"]) == 5
    assert 0.1 < both.summary["left_to_sumo"]["stop"] < 0.4 and both.summary["lane_changes"]


def test_tables_name_each_vehicles_sumo_lane_and_type(tmp_path):
    road = motorway_of("weave", "exit", "right ends")
    trucks = road.flow("m0", "off4", 600, 20, "truck").replace("m0_", "t")
    network = road.written(tmp_path, step=1, types=TYPES, demand=road.flows(1200, 400, 20) + trucks)
    states = compare(network, {}).ours.states()
    simulate(load_scenario(network, KEYS), tmp_path / "run")
    run = load_run(tmp_path / "run")
    rows = run.trajectories.merge(run.vehicles[["vehicle", "name", "type"]], on=["vehicle", "type"])
    found = set(rows[["t", "name", "sumo_lane", "type"]].itertuples(index=False, name=None))
    assert found == {(time, name, lane, kind) for time, name, _, lane, kind in states}


def test_a_constraint_holds_on_every_lane_of_the_corridor(tmp_path):
    keys = KEYS | {
        "traffic.vehicles": 8,
        "traffic.automated": 1,
        "traffic.speed": 20,
        "control.dt": 1,
    }
    limit = [lambda now: Row(1.0, 22 - now.v)]
    summary = simulate(load_scenario("corridor", keys), tmp_path / "run", constraints=limit)
    rows = load_run(tmp_path / "run").trajectories
    assert rows["lane"].nunique() > 3 and 21.9 < rows["v"].max() <= 22 + 1e-6
    assert our_faults(summary) == {} and "lane drop on narrowing" in describe(summary)
