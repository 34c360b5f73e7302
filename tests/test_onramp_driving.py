"""How our vehicles drive in the situations that can break an on-ramp down."""

import csv
import itertools

import pytest

import sumo_sites
from merging_sim import load_scenario, simulate
from onramp_cases import our_faults

SHARED = 'tau="1.2" accel="2" decel="4.5" sigma="0" speedDev="0"'
TYPES = (
    f'<vType id="ours" {SHARED}/><vType id="human" {SHARED}/>'
    f'<vType id="rude" {SHARED} lcCooperative="0" lcAssertive="4"/>'
)
MAIN_ROAD, ACCELERATION_LANE = ("up merge down", 0), ("merge down", 0)
RAMP, BESIDE = ("ramp merge down", 0), ("merge down", 1)


def vehicle(name, kind, where, x, v, time=0):
    edges, lane = where
    return (
        f'<vehicle id="{name}" type="{kind}" depart="{time}" departLane="{lane}" departPos="{x}"'
        f' departSpeed="{v}" insertionChecks="none"><route edges="{edges}"/></vehicle>'
    )


def platoon(kind, count, x=300, time=0):
    """Return vehicles at 30 m/s, whose gaps are too short for any other to take."""
    return [vehicle(f"main{n}", kind, MAIN_ROAD, x, 30, time + 1.6 * n) for n in range(count)]


@pytest.fixture
def drive(tmp_path):
    def drive(*vehicles):
        """Run these vehicles on one lane. Return each one's row, in the order of merging."""
        shape = {"lanes": 1, "before": 450, "after": 250, "options": {"end": 150}}
        network = sumo_sites.on_ramp(
            tmp_path / "site", types=TYPES, demand="".join(vehicles), **shape
        )
        keys = {"control.solver": "exact", "traffic.automated_types": ["ours"]}
        summary = simulate(load_scenario(network, keys), tmp_path / "run")
        assert our_faults(summary) == {}
        assert summary["unfinished"] == summary["sumo_collisions"] == summary["teleports"] == 0
        rows = csv.DictReader((tmp_path / "run/vehicles.csv").read_text().splitlines())
        found = {row.pop("name"): row for row in sorted(rows, key=lambda r: float(r["merge_time"]))}
        assert len(found) == len(vehicles)
        return found

    return drive


def test_with_a_gap_in_hand_a_vehicle_does_not_brake_for_the_end_of_its_lane(drive):
    found = drive(vehicle("ramp", "ours", RAMP, 100, 30))
    assert float(found["ramp"]["hardest_braking"]) < 0.1


def test_ours_finds_a_gap_among_drivers_who_never_make_room_without_stopping(drive):
    found = drive(vehicle("ramp", "ours", RAMP, 0, 15), *platoon("rude", 4, x=100))
    assert float(found["ramp"]["longest_stop"]) == 0
    assert max(float(row["hardest_braking"]) for row in found.values()) < 3.5


@pytest.mark.parametrize("kind", ["human", "ours"])
def test_our_platoon_gently_lets_a_ramp_vehicle_in(drive, kind):
    found = drive(vehicle("ramp", kind, RAMP, 0, 12), *platoon("ours", 9, x=200))
    assert list(found).index("ramp") < 8
    assert float(found["ramp"]["longest_stop"]) == 0
    assert max(float(found[f"main{n}"]["hardest_braking"]) for n in range(9)) < 3.5


@pytest.mark.parametrize("kind", ["human", "ours"])
def test_a_vehicle_that_stands_at_the_end_of_the_lane_is_let_in(drive, kind):
    beside = [vehicle(f"near{n}", "ours", BESIDE, 185 - 35 * n, 20) for n in range(6)]
    stream = [vehicle(f"main{n}", "ours", MAIN_ROAD, 425, 20, 1.7 * n) for n in range(14)]
    found = drive(vehicle("ramp", kind, ACCELERATION_LANE, 190, 0), *beside, *stream)
    assert list(found).index("ramp") < 16


@pytest.mark.parametrize("kind", ["human", "ours"])
def test_ours_does_not_stand_beside_the_vehicle_that_it_would_let_in(drive, kind):
    found = drive(
        vehicle("ramp", kind, ACCELERATION_LANE, 190, 0), vehicle("main", "ours", BESIDE, 187, 0)
    )
    assert list(found) == ["main", "ramp"]
    assert float(found["ramp"]["longest_stop"]) < 10


@pytest.mark.parametrize("kind", ["human", "ours"])
def test_in_a_jam_the_two_lanes_take_turns(drive, kind):
    found = drive(
        *(vehicle(f"ramp{n}", kind, ACCELERATION_LANE, 190 - 8 * n, 0) for n in range(8)),
        *(vehicle(f"main{n}", "ours", BESIDE, 186 - 8 * n, 0) for n in range(8)),
    )
    turns = [len(list(run)) for _, run in itertools.groupby(name[:4] for name in found)]
    assert max(turns) <= 4


def test_a_cut_in_that_leaves_room_to_stop_causes_no_hard_braking(drive):
    found = drive(
        vehicle("ramp", "rude", ACCELERATION_LANE, 25, 28), vehicle("main", "ours", BESIDE, 5, 28)
    )
    assert list(found) == ["ramp", "main"]
    assert found["main"]["short_gaps_by_cut_in"] == "1"
    assert float(found["main"]["hardest_braking"]) < 3.5
