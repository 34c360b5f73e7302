"""How our vehicles drive in the situations that can break an on-ramp down."""

import csv

import pytest

import sumo_sites
from merging_sim import load_scenario, simulate
from onramp_cases import our_faults

SHARED = 'tau="1.2" accel="2" decel="4.5" sigma="0" speedDev="0"'
TYPES = (
    f'<vType id="ours" {SHARED}/><vType id="human" {SHARED}/>'
    f'<vType id="slow" {SHARED} maxSpeed="15"/>'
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
    def drive(*vehicles, **shape):
        """Run these vehicles. Return each one's row, in the order of merging."""
        shape = {"lanes": 1, "before": 450, "after": 250, "options": {"end": 150}} | shape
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
    stream = [vehicle(f"main{n}", "ours", MAIN_ROAD, 425, 20, 1.7 * n) for n in range(40)]
    found = drive(vehicle("ramp", kind, ACCELERATION_LANE, 190, 0), *beside, *stream)
    assert list(found).index("ramp") < 30 and float(found["ramp"]["longest_stop"]) < 30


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
    assert 3 <= sum(name.startswith("ramp") for name in list(found)[:8]) <= 5


def test_a_cut_in_that_leaves_room_to_stop_causes_no_hard_braking(drive):
    found = drive(
        vehicle("ramp", "rude", ACCELERATION_LANE, 25, 28), vehicle("main", "ours", BESIDE, 5, 28)
    )
    assert list(found) == ["ramp", "main"]
    assert found["main"]["short_gaps_by_cut_in"] == "1"
    assert float(found["main"]["hardest_braking"]) < 3.5


def test_ours_does_not_move_over_in_front_of_a_faster_vehicle(drive):
    found = drive(
        vehicle("slow", "slow", MAIN_ROAD, 280, 15),
        vehicle("main", "ours", MAIN_ROAD, 247, 15),
        vehicle("fast", "human", ("up merge down", 1), 215, 30),
        lanes=2,
        before=700,
    )
    assert list(found) == ["fast", "main", "slow"]
    assert float(found["fast"]["hardest_braking"]) < 0.1


def test_with_steps_of_a_second_a_vehicle_drops_back_far_enough_to_merge(drive):
    found = drive(
        vehicle("ramp", "ours", RAMP, 100, 15), vehicle("main", "slow", MAIN_ROAD, 310, 15), step=1
    )
    assert float(found["ramp"]["hardest_braking"]) < 2
