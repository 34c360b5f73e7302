"""A user's coordinator: what it sees, that its advice is followed, and that it can do no harm."""

import json
import math
import random
from itertools import pairwise

import numpy as np
import pytest

from harness import ROOT
from merging_coordinator import Advice
from merging_sim import InputError, load_run, load_scenario, simulate
from merging_sim.compiler.kernel import Kernel
from merging_sim.schemes import SCHEMES
from merging_sim.views.console import describe
from onramp_cases import our_faults

NEAREST = f"{ROOT}/examples/nearest_first.py:nearest_first"
ROADS = {
    "motorway": {"traffic.vehicles": 10, "traffic.ramp_rate": 700, "control.dt": 0.2},
    "onramp": {"traffic.vehicles": 10, "road.lanes": 1, "traffic.main_rate": 900},
    "junction": {"traffic.vehicles": 10, "traffic.ramp_rate": 600},
}
ROADS["onramp"] |= {"traffic.ramp_rate": 700, "road.downstream": 200, "traffic.trucks": 0}
for name in ("onramp", "junction"):
    ROADS[name] |= {"traffic.automated": 1, "control.dt": 0.5}
every_road = pytest.mark.parametrize("name", ROADS)


def run(name, coordinator, out=None, keys=None, **more):
    scenario = load_scenario(name, ROADS.get(name, {}) | (keys or {}))
    summary = simulate(scenario, out, coordinator=coordinator, **more)
    assert summary["violating_vehicles"] == 0 and our_faults(summary) == {}
    assert summary.get("on_ramp") or summary["infeasible_steps"] == summary["close_passes"] == 0
    return summary


def order_of(folder):
    return load_run(folder).vehicles.sort_values("merge_time")["vehicle"].tolist()


def share_followed(summary):
    return summary["advice_followed"] / (summary["advice_followed"] + summary["advice_overruled"])


@every_road
def test_the_built_in_advice_given_back_changes_nothing(name):
    views = []
    own = run(name, lambda view: views.append(view) or dict(view.built_in))
    assert own["mean_trip_cost"] == run(name, None)["mean_trip_cost"]
    assert [view.time for view in views[1:4]] == [math.floor(views[0].time) + n for n in (1, 2, 3)]
    view = max(views, key=lambda view: len({car.lane for car in view.approaching(view.merges[0])}))
    coming = view.approaching(merge := view.merges[0])
    assert [car.distance for car in coming] == sorted(car.distance for car in coming)
    assert {(car.lane, car.is_minor) for car in coming} == {("main", False), ("ramp", True)}
    assert all(car.x + car.distance == pytest.approx(merge.line) for car in coming)
    assert view.built_in.keys() == {car.vehicle for car in view.vehicles}
    assert any(one.after or one.time for seen in views for one in seen.built_in.values())
    with pytest.raises(TypeError):
        view.built_in[0] = Advice()


@every_road
@pytest.mark.parametrize("is_minor_first", [True, False])
def test_vehicles_merge_in_the_order_that_is_advised(name, is_minor_first, tmp_path):
    def one_road_first(view):
        """Each of that road's vehicles goes before all that came at most 4 s before it."""
        cars = view.approaching(view.merges[0])
        for car in cars:
            tickets.setdefault(car.vehicle, car.since - 4 * (car.is_minor == is_minor_first))
        queue = sorted((car.vehicle for car in cars), key=tickets.get)
        return {car: Advice(after=first) for first, car in pairwise(queue)}

    tickets = {}
    summary = run(name, one_road_first, tmp_path)
    assert order_of(tmp_path) == sorted(tickets, key=tickets.get)
    assert share_followed(summary) > 0.95 and not summary.get("left_to_sumo", {}).get("stuck")


@every_road
def test_a_vehicle_passes_at_the_time_and_speed_that_are_advised(name, tmp_path):
    keys = {"traffic.vehicles": 1, "traffic.ramp_rate": 0}
    run(name, None, tmp_path / "alone", keys)
    due = load_run(tmp_path / "alone").vehicles["merge_time"][0] + 8
    summary = run(name, lambda view: {0: Advice(time=due, speed=10)}, tmp_path / "late", keys)
    late = load_run(tmp_path / "late")
    assert late.vehicles["merge_time"][0] == pytest.approx(due, abs=0.6)
    assert np.interp(due, late.trajectories["t"], late.trajectories["v"]) == pytest.approx(
        10, abs=1.5
    )
    assert summary["advice_followed"] > 15


@every_road
def test_vehicles_keep_to_an_advised_speed_along_the_whole_road(name, tmp_path):
    summary = run(name, lambda view: dict.fromkeys(view.built_in, Advice(max_speed=10)), tmp_path)
    rows = load_run(tmp_path).trajectories
    settled = rows[rows["t"] > rows.groupby("vehicle")["t"].transform("min") + 22]
    assert 9.8 < settled["v"].max() < 10.2 and share_followed(summary) > 0.95


def test_a_lane_change_is_made_once_if_there_is_a_lane_and_is_else_overruled(tmp_path):
    keys = {"road.lanes": 3, "traffic.vehicles": 1, "traffic.ramp_rate": 0, "road.downstream": 900}
    summary = run("onramp", lambda view: {0: Advice(change=1)}, tmp_path, keys)
    lanes = load_run(tmp_path).trajectories["sumo_lane"].astype(str)
    assert lanes.iloc[-1] == "down_2"
    assert summary["advice_followed"] == summary["lane_changes"] > 0 < summary["advice_overruled"]
    words = f"followed {summary['advice_followed']} times and overruled"
    assert words in describe(summary) and summary["coordinator"].startswith("<lambda> (sha256")


def hostile(seed):
    draw = random.Random(seed)

    def advise(view):
        numbers = [car.vehicle for car in view.vehicles]
        choices = (
            [None, *numbers, -5, 10**9],
            [None, None, view.time + 0.01, view.time + 20 * draw.random(), -1, 1e300],
            [None, None, 0, 20, 99, -3],
            [None, -1, 0, 1, 7, 0.5],
            [None, None, 0, 15, 1e9, -1],
        )
        wild = {one: Advice(*map(draw.choice, choices)) for one in (*numbers, -1, 999)}
        circle = {a: Advice(after=b) for a, b in zip(numbers, np.roll(numbers, 1), strict=True)}
        return draw.choice([wild, wild, circle]) if view.time < 70 else {}

    return advise


BAD_LINK = {"network.delay": 0.2, "network.loss": 0.2, "noise.position": 0.2, "noise.speed": 0.1}
MIXED = {"traffic.vehicles": 14, "traffic.automated": 0.7, "control.dt": 0.5}


@pytest.mark.parametrize("link", [{}, BAD_LINK], ids=["exact", "bad link"])
@pytest.mark.parametrize("name", [*ROADS, "roundabout", "corridor"])
def test_random_circular_and_absurd_advice_is_safe(name, link):
    summary = run(name, hostile(1), keys=link | ({} if name == "motorway" else MIXED))
    assert summary["advice_overruled"] > 20 and summary["code_faults"] is None
    assert not summary.get("unfinished") and not summary["sumo_collisions"]


FAULTY = {
    "return 1 / 0": "line 4 raised ZeroDivisionError",
    "raise SystemExit": "line 4 raised SystemExit",
    "return {0: Advice(time=float('nan'))}": "line 3 returned time=nan for vehicle 0",
    "return {0: Advice(after='x')}": "line 3 returned after='x' for vehicle 0",
    "return {0: 3.0}": "line 3 returned float for vehicle 0, and not an Advice",
    "pass": "line 3 returned None (is its `return` missing?)",
    "view.time = 0": "line 4 raised FrozenInstanceError",
    "time.sleep(60 * (view.time < 9)); return {}": "line 4 took over 0.05 s",
}


@pytest.mark.parametrize("line", FAULTY)
def test_a_fault_is_reported_with_its_line_and_the_built_in_advice_stands_in(
    line, tmp_path, capsys, monkeypatch
):
    monkeypatch.setattr("merging_sim.engine.loop.PATIENCE", 0.05 if "sleep" in line else 10)
    source = f"import time\nfrom merging_coordinator import Advice\ndef f(view):\n    {line}\n"
    (tmp_path / "mine.py").write_text(source)
    keys = {"traffic.vehicles": 4}
    summary = run("motorway", f"{tmp_path}/mine.py:f", keys=keys)
    assert summary["code_faults"].startswith(f"mine.py, {FAULTY[line]}")
    assert "the built-in advice stands in" in capsys.readouterr().err
    assert summary["mean_trip_cost"] == run("motorway", None, keys=keys)["mean_trip_cost"]


def test_a_class_gets_one_instance_and_may_ask_to_be_called_more_often():
    class Counting:
        period, made = 0, []

        def __init__(self):
            self.made.append(self)
            self.times = []

        def __call__(self, view):
            self.times.append(view.time)
            return {}

    run("motorway", Counting, keys={"traffic.vehicles": 1})
    (one,) = Counting.made
    assert np.diff(one.times) == pytest.approx(0.2)


@pytest.mark.parametrize("law", ["ocbf", "fg_ocbf", "certified"])
def test_the_laws_that_fix_the_order_refuse_one(law, tmp_path):
    with pytest.raises(InputError, match="needs the law planned"):
        simulate(load_scenario(overrides={"control.law": law}), tmp_path / "a", coordinator=NEAREST)
    assert not (tmp_path / "a").exists()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["motorway", "onramp"])
def test_the_engine_stays_compiled_and_gives_the_same_bits(name, monkeypatch):
    pytest.importorskip("numba")
    monkeypatch.setattr(Kernel, "pays", lambda kernel, steps: False)
    plain = run(name, hostile(2))
    monkeypatch.setattr(Kernel, "pays", lambda kernel, steps: True)
    for key in SCHEMES:  # Without its plain round, only a compiled engine can run.
        monkeypatch.setitem(
            SCHEMES, key, SCHEMES[key]._replace(round=SCHEMES[key].round._replace(run=None))
        )
    assert run(name, hostile(2)) == plain


@pytest.mark.slow
@pytest.mark.ros
@pytest.mark.parametrize("name", ["motorway", "onramp"])
def test_the_node_gives_the_same_run_and_its_bag_verifies(name, cavmerge, tmp_path):
    keys = ROADS[name] | {"traffic.vehicles": 5, "control.solver": "exact", "control.dt": 0.5}
    (tmp_path / "mine.py").write_text(
        (ROOT / "examples/nearest_first.py").read_text().replace("after=", "max_speed=22, after=")
    )
    flags = "--set", " ".join(f"{key}={value}" for key, value in keys.items()), "--out", "out"
    flags += "--coordinator", "mine.py:nearest_first", "--lockstep", "--record", "bag"
    assert "its advice was followed" in cavmerge("run", name, *flags).finish()
    node = json.loads((tmp_path / "out/summary.json").read_text())
    alone = run(name, f"{tmp_path}/mine.py:nearest_first", keys=keys)
    assert alone["mean_trip_cost"] != run(name, None, keys=keys)["mean_trip_cost"]
    for key in ("mean_trip_cost", "coordinator", "advice_followed", "advice_overruled"):
        assert node[key] == alone[key] == pytest.approx(load_run(tmp_path / "bag").summary[key])
    cavmerge.here("verify", "bag", "--strict")
    assert "had --coordinator mine.py" in cavmerge.here("sim", "out", "--out", "again")
    live = "replay", "bag", "--live", "--rate", "100"
    assert "had --coordinator mine.py" in cavmerge(*live).finish()
    if name == "motorway":
        output = cavmerge(*live, "--coordinator", "mine.py:nearest_first").finish()
        assert "had --coordinator" not in output
        assert "infeasible; 0 of " in output


@every_road
def test_a_situation_has_the_vehicle_its_lane_limits_and_follower(name, tmp_path):
    def note(now):
        seen[round(now.time, 3), now.vehicle] = now.road, now.lane, now.limits, now.follower, now.x

    seen = {}
    run(name, None, tmp_path, constraints=[note])
    rows, scenario = load_run(tmp_path).trajectories, load_scenario(name)
    followers = 0
    for row in rows[::7].itertuples():
        road, lane, limits, follower, x = seen[round(row.t, 3), row.vehicle]
        assert (road, limits.min_gap > 0, limits.u_max > 0) == (row.road, True, True)
        assert limits.v_max <= scenario.limits.v_max
        assert lane == getattr(row, "lane", "main" if row.x >= scenario.road.length else row.road)
        if follower.vehicle != -1:
            (other,) = rows[
                (rows["t"] == row.t) & (rows["vehicle"] == follower.vehicle)
            ].itertuples()
            assert (x - follower.x, follower.v) == pytest.approx(
                (row.x - other.x, other.v), abs=1e-3
            )
            followers += row.x > other.x
    assert followers > 20
