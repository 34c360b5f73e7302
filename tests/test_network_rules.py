"""Ours keep the rules of a user's network. SUMO's own outputs are the judge."""

from collections import Counter

import pytest

from against_sumo import compare, run_random_network
from merging_sim.views.console import verdict
from onramp_cases import our_faults
from ordinary_networks import TYPES, calibrator, closure, demand, motorway, sign

EXACT = '<vType id="car" speedDev="0"/><vType id="truck" vClass="truck" speedDev="0"/>'
RIGHT_LANES = {"up_0", "merge_1", "down_0", "beyond_0"}
BANS_TRUCKS = '<lane index="{}" disallow="truck"/>'


@pytest.fixture
def run(tmp_path):
    def run(keys=None, driven=10, **network):
        """Compare us with plain SUMO. We must drive so many vehicles, and all must be well."""
        both = compare(motorway(tmp_path, **network), keys or {})
        summary = both.summary
        assert both.faults() == our_faults(summary) == {}
        assert both.ours.emergency_stops == both.ours.collisions == []
        assert summary["driven_vehicles"] >= driven
        assert summary["unfinished"] == 0 and summary["vehicles"] == len(both.plain.trips)
        # With old data, a human's cut-in may leave one of ours an infeasible step.
        assert verdict(summary).startswith("safe") or "network.delay" in (keys or {})
        return both

    return run


def fastest(both, edges, kind=None, after=0):
    """Return the highest speed at which we drove a vehicle on these edges."""
    return max(
        speed
        for time, name, speed, lane, own in both.ours.states()
        if lane.rpartition("_")[0] in edges
        and kind in (None, own)
        and time > after
        and both.drove(name, time)
    )


def our_changes(both, kind=None):
    """Return the lanes that we have moved vehicles to."""
    changes = (one for one in both.ours.changes if "traci" in one["reason"])
    return {one["to"] for one in changes if kind in (None, one["type"])}


def test_a_class_keeps_its_own_limit_and_the_others_do_not(run):
    both = run(types=EXACT, demand=demand(trucks=400), truck_limit=("merge|down", 22.22))
    assert fastest(both, ("merge", "down"), "truck") == pytest.approx(22.22, abs=0.01)
    assert fastest(both, ("up",), "truck") > 25 and fastest(both, ("down",), "car") > 29


def test_a_sign_below_a_class_limit_binds_even_a_fast_driver(run):
    both = run(
        types=EXACT.replace('vClass="truck"', 'vClass="truck" speedFactor="1.2"'),
        demand=demand(trucks=400),
        truck_limit=("merge|down", 22.22),
        additional=sign("down_0 down_1", (0, 15)),
    )
    assert fastest(both, ("down",), "truck") == pytest.approx(15, abs=0.01)


@pytest.mark.parametrize("step", [1, 0.2])
def test_a_desired_top_speed_is_kept(run, step):
    both = run(
        types='<vType id="car" speedDev="0" desiredMaxSpeed="24"/>',
        demand=demand(end=40),
        step=step,
    )
    assert fastest(both, ("up", "ramp", "merge", "down")) == pytest.approx(24, abs=0.01)


def test_a_sign_is_obeyed_as_quickly_as_by_sumos_drivers(run):
    lanes = "merge_0 merge_1 merge_2 down_0 down_1"
    both = run(types=EXACT, additional=sign(lanes, (62, 16.67)))
    assert fastest(both, ("merge", "down")) > 29
    assert fastest(both, ("merge", "down"), after=63) < 25
    assert fastest(both, ("merge", "down"), after=66) < 16.68


@pytest.mark.parametrize(
    "keys",
    [{}, {"network.delay": 0.5, "noise.speed": 0.3, "noise.acceleration": 0.2}],
    ids=["exact", "late and noisy"],
)
def test_a_slower_edge_is_entered_at_its_limit(run, keys):
    both = run(keys, types=EXACT, speeds={"up": 33.33, "merge": 33.33, "down": 22.22}, down=700)
    assert 21 < fastest(both, ("down",)) <= 22.22 + 0.01


def test_nobody_is_moved_over_into_a_slower_lane(run):
    slow = '<lane index="{}" speed="17"/>'
    inside = dict.fromkeys(("up", "down", "beyond"), slow.format(1)) | {"merge": slow.format(2)}
    assert our_changes(run(inside=inside, demand=demand(trucks=200))) <= RIGHT_LANES


@pytest.mark.parametrize(("step", "share"), [(1, 1.0), (0.5, 0.7)])
def test_ours_leave_a_closed_lane_in_time(run, step, share):
    both = run({"traffic.automated": share}, additional=closure("down_0", 50, 100), step=step)
    assert both.summary["driven_share"] > 0.95


@pytest.mark.parametrize("depart", range(17, 23))
def test_ours_is_never_caught_by_a_lane_that_closes_before_it(run, depart):
    car = f'<vehicle id="a" type="car" route="main" depart="{depart}" departSpeed="max"/>'
    run(driven=1, types=EXACT, demand=car, additional=closure("down_0", 50, 100))


@pytest.mark.parametrize(("edge", "lane"), [("down", 0), ("down", 1), ("merge", 2)])
def test_a_truck_is_never_sent_to_a_lane_that_bans_it(run, edge, lane):
    both = run(inside={edge: BANS_TRUCKS.format(lane)}, demand=demand(trucks=300), step=0.5)
    on_it = {kind for _, _, _, where, kind in both.ours.states() if where == f"{edge}_{lane}"}
    assert on_it == {"car"}


def test_a_solid_line_for_one_class_is_kept(run):
    line = '<lane index="{}" changeLeft="truck"/>'
    inside = {"up": line.format(0), "merge": line.format(1), "down": line.format(0)}
    changed_to = our_changes(run(inside=inside, demand=demand(trucks=300)), "car")
    assert "merge_1" in changed_to and changed_to <= RIGHT_LANES | {"beyond_1"}


def test_nobody_is_moved_over_into_a_lane_that_ends(run):
    both = run(then="left ends", down=100, demand=demand(1000, 400), step=0.5)
    assert our_changes(both).isdisjoint({"merge_2", "down_1"})
    assert max(Counter(one["id"] for one in both.ours.changes).values()) <= 4


def test_ours_cross_every_lane_to_reach_their_exit(run):
    both = run(lanes=3, then="left exit", demand=demand(leaving=400))
    left = [name for name, trip in both.ours.trips.items() if trip["arrivalLane"] == "exit_0"]
    assert len(left) == sum(name.startswith("exit") for name in both.ours.trips) > 5
    assert {both.ours.trips[name]["waitingCount"] for name in left} == {"0"}
    assert both.summary["driven_share"] > 0.98


@pytest.mark.parametrize("share", [0.5, 1.0])
def test_a_vehicle_drives_by_its_new_type(run, share):
    lorries = '<vType id="lorry" length="16" decel="3" maxSpeed="20"/>'
    both = run(
        {"traffic.automated": share},
        lanes=1,
        step=0.25,
        demand=demand(900, 300, end=100),
        additional=lorries + calibrator("merge", 'type="lorry"'),
    )
    assert fastest(both, ("down",), "lorry") <= 20.001


def test_a_late_type_with_action_steps_does_not_change_how_ours_move(run):
    cars = "".join(
        f'<vehicle id="v{n}" type="car" route="{"ramp" if n % 4 == 0 else "main"}" depart="{2 * n}"'
        ' departSpeed="10"/>'
        for n in range(140)
    )
    late = '<vType id="late" actionStepLength="2" tau="2"/>'
    late += '<vehicle id="z" type="late" route="ramp" depart="281"/>'
    both = run(lanes=1, demand=cars + late)
    assert "ballistic" in both.summary["traffic_file"]
    assert any(one["id"] == "z" and "traci" in one["reason"] for one in both.ours.changes)


def test_a_vehicle_that_states_its_arrival_speed_keeps_it(run):
    cars = "".join(
        f'<vehicle id="{name}" type="car" route="short" depart="{time}" {arrival}/>'
        for name, time, arrival in (("free", 0, ""), ("slow", 9, 'arrivalSpeed="5"'))
    )
    both = run(driven=1, down=100, demand=f'<route id="short" edges="up merge down beyond"/>{cars}')
    assert float(both.ours.trips["slow"]["arrivalSpeed"]) <= 5.01


def test_sumo_gets_a_vehicle_that_no_human_lets_in_before_it_is_teleported(run):
    types = f'{TYPES}<vType id="human" speedDev="0" sigma="0" maxSpeed="15" lcCooperative="0"/>'
    stream = '<flow id="m" type="human" route="main" end="150" period="1.6" departSpeed="max"/>'
    car = '<vehicle id="a" type="car" route="ramp" depart="50"/>'
    both = run(
        {"traffic.automated_types": ["car"]},
        driven=1,
        lanes=1,
        types=types,
        demand=stream + car,
        options={"time-to-teleport": 80},
    )
    assert 15 < float(both.ours.trips["a"]["waitingTime"]) < 80


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(n, marks=pytest.mark.slow) for n in range(4, 8))]
)
def test_on_a_random_network_nothing_goes_wrong_that_would_not_without_us(seed):
    faults, summary, _ = run_random_network(seed, seconds=80)
    assert faults == our_faults(summary) == {}
    assert summary["driven_vehicles"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "seed",
    [1069, 1252, 1264, 3098, 3158, 4141],
    ids=[
        "action steps at a lane's end",
        "a fork in the next lane",
        "a rear in the main lane",
        "best lanes from before a closure",
        "a gap taken from both sides",
        "a lane that closes under a vehicle",
    ],
)
def test_nor_on_networks_that_have_a_rare_hazard(seed):
    faults, summary, _ = run_random_network(seed, later_steps=1e9)
    assert faults == our_faults(summary) == {}


def test_the_judge_finds_speeding_and_emergency_stops(tmp_path, monkeypatch):
    from merging_sim.plants.sumo import courses, rules

    monkeypatch.setattr(rules, "fastest", lambda *_: 30.0)
    monkeypatch.setattr(rules.raw, "vehicle_getAllowedSpeed", lambda _: 99.0)
    monkeypatch.setattr(courses.Courses, "_leads_to", lambda *_: True)
    network = motorway(
        tmp_path,
        demand=demand(0, 0, trucks=400, end=30),
        inside={"down": BANS_TRUCKS.format(0)},
        truck_limit=("up|merge", 17),
        options={"end": 120},
    )
    both = compare(network, {})
    assert both.faults().keys() >= {"emergency stops", "speeding"}
    assert both.summary["our_emergency_stops"] == len(both.ours.emergency_stops)
    assert "emergency stops of ours" in verdict(both.summary)
    assert "commands that SUMO did not carry out" in verdict(both.summary)
