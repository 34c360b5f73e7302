"""No advice can do harm, on either road. It can only cost time."""

import math

import numpy as np
import pytest

from cav_controller.law.lanes.guidance import NO_OTHER
from merging_coordinator.api import INTO_ITS_GAP
from merging_coordinator.trusted import surroundings
from merging_coordinator.trusted.leaders import Leaders
from merging_sim import load_scenario, simulate
from merging_sim.engine import lane_round, ordered_round
from onramp_cases import our_faults
from test_guarantee import FAULTS

ABSURD = (0, -50, 1e12, -1e12, math.nan, math.inf, -math.inf)
HOSTILE_UNTIL = 50  # s; after that the planner's own advice lets everybody through.


def spoil(advice, random, time):
    """Mostly send the vehicle flat out at whoever is in its way, and else talk nonsense."""
    advice["rank"] = random.choice([random.random(), random.choice(ABSURD)])
    advice["change"] = random.choice([1, 1, -1, -1, INTO_ITS_GAP, INTO_ITS_GAP, 0, 99, -7])
    advice["lets_in"] = random.integers(-3, 30)
    hurry = {"place": 2000, "time": time + 0.5, "speed": 60, "price": 5000}
    for name, value in hurry.items():
        advice[name] = value if random.random() < 0.9 else random.choice(ABSURD)


def run_hostile(monkeypatch, name, keys):
    random = np.random.default_rng(keys["traffic.seed"])
    advise, advise_lanes = ordered_round.advise, lane_round.advise_lanes

    def at_a_point(p, planner, table, time):
        advise(p, planner, table, time)
        for slot in table.order[: table.size] if time < HOSTILE_UNTIL else ():
            spoil(planner.advice[slot], random, time)

    def among_lanes(p, planner, view):
        advise_lanes(p, planner, view)
        for slot in view.users["slot"] if view.time < HOSTILE_UNTIL else ():
            spoil(planner.advice[slot], random, view.time)

    monkeypatch.setattr(ordered_round, "advise", at_a_point)
    monkeypatch.setattr(lane_round, "advise_lanes", among_lanes)
    # A constraint keeps the engine in plain Python, where the planner can be replaced.
    return simulate(load_scenario(name, keys), constraints=[lambda now: None])


@pytest.mark.parametrize("seed", [0, 1, 3, 5])
def test_at_a_merging_point(monkeypatch, seed):
    keys = {"traffic.main_rate": 1500, "traffic.ramp_rate": 1500, "traffic.vehicles": 14}
    keys |= {"traffic.seed": seed, "control.dt": 0.2, "control.max_jerk": 50}
    summary = run_hostile(monkeypatch, "motorway", keys | (FAULTS if seed > 1 else {}))
    counts = [summary[f"{kind}_vehicles"] for kind in ("merged", "violating", "infeasible")]
    assert counts == [14, 0, 0]
    assert summary["order_changes"] > 0 == summary["close_passes"]


ON_RAMP = {"traffic.vehicles": 20, "traffic.automated": 0.7, "traffic.ramp_rate": 900}
ON_RAMP |= {"road.length": 350, "road.downstream": 250, "road.lanes": 2}
LATE = {"network.delay": 0.2, "network.loss": 0.2, "noise.position": 0.2, "noise.speed": 0.1}


@pytest.mark.parametrize("seed", range(4))
def test_among_humans_on_an_on_ramp(monkeypatch, seed):
    keys = ON_RAMP | {"traffic.seed": seed} | (LATE if seed > 1 else {})
    summary = run_hostile(monkeypatch, "onramp", keys)
    assert our_faults(summary) == {}
    assert summary["sumo_collisions"] == summary["unfinished"] == 0
    assert summary["lane_changes"] > 0


@pytest.mark.parametrize(("name", "link"), [("junction", LATE), ("roundabout", {})])
def test_among_humans_at_merging_points(monkeypatch, name, link):
    keys = {"traffic.vehicles": 14, "traffic.automated": 0.7, "traffic.seed": 1, "control.dt": 0.5}
    summary = run_hostile(monkeypatch, name, keys | {"traffic.ramp_rate": 900} | link)
    assert our_faults(summary) == {}
    assert summary["sumo_collisions"] == summary["unfinished"] == 0


def test_the_same_advice_does_harm_once_the_facts_lack_the_leaders(monkeypatch):
    monkeypatch.setattr(surroundings, "leaders_along", lambda *_: Leaders(*[NO_OTHER] * 3, 0.0))
    summary = run_hostile(monkeypatch, "onramp", ON_RAMP | {"traffic.seed": 0})
    assert summary["short_gaps_by_ours"] > 0 < summary["sumo_collisions"]
