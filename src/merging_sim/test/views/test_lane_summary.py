import pytest

from merging_sim import load_scenario
from merging_sim.results.lanes.scoring import LaneScorer
from merging_sim.results.scoring import Roster
from merging_sim.views import console

LINE = {"width": 3.2, "line": [[0, 0, 0], [900, 900, 0]]}
SITE = {"first": [0, 0], "meet": 400, "end": 600, "release": [800, 900], "last": 900}
SITE |= {"spare": None, "euler": False, "change_time": 0, "lanes": [LINE, LINE]}


def summary(**changes):
    """A summary without SUMO's own counts, as of a bag."""
    figures = LaneScorer(load_scenario("onramp", {"road.site": SITE}), Roster()).finish()
    counts = {"vehicles": 50, "our_vehicles": 20, "human_vehicles": 30, "vehicle_steps": 900}
    run = {"law": "planned", "mode": "sim", "notes": [], "stopped": None}
    return figures | counts | run | changes


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"collisions_by_ours": 2}, "NOT SAFE: 2 collisions (2 ours)"),
        ({"collisions_by_cut_in": 1}, "NOT SAFE: 1 collision (1 after a cut-in)"),
        ({"collisions_by_hand_over": 1}, "NOT SAFE: 1 collision (1 after a hand-over)"),
        ({"collisions_by_human": 1}, "NOT SAFE: 1 collision (1 by a human)"),
        ({"collisions_among_humans": 1, "vehicle_steps": 0}, "NOT SAFE: 1 collision (1 among"),
        ({"sumo_collisions": 3, "sumo_collisions_with_ours": 1}, "NOT SAFE: SUMO counts 3 coll"),
        ({"short_gaps_by_ours": 1}, "NOT SAFE: 1 short gap of ours"),
        ({"infeasible_steps": 5, "infeasible_steps_by_ours": 2}, "NOT SAFE: 2 infeasible steps of"),
        ({"collisions_by_automated": 1}, "NOT SAFE: 1 collision (1 by an automated vehicle)"),
        ({"our_emergency_stops": 2}, "NOT SAFE: 2 emergency stops of ours"),
        ({"refused_commands": 1}, "NOT SAFE: 1 command that SUMO did not carry out"),
        ({"solver_failures": 1}, "NOT SAFE: 1 solver failure"),
        ({"infeasible_steps": 5}, "NOT GUARANTEED: 5 infeasible steps after a cut-in"),
        ({"short_gaps_by_cut_in": 4, "short_gaps_by_hand_over": 2}, "safe: no collision, and no"),
        ({"vehicle_steps": 0}, "SUMO drove all vehicles"),
    ],
)
def test_the_verdict_says_what_went_wrong_and_whose_it_is(changes, words):
    assert console.verdict(summary(**changes)).startswith(words)
    assert console.is_clean(summary(**changes)) == (not words.startswith("NOT"))


def test_the_summary_has_each_group_and_names_what_the_means_leave_out():
    assert "left out" not in console.describe(summary(unfinished=4))
    counts = {"unfinished": 4, "never_in": 10, "sumo_collisions": 0, "teleports": 2}
    words = {"traffic_file": "on-ramp on edge 'e'", "beyond_bounds": ["bus.1 braked"]}
    lines = [" ".join(x.split()) for x in console.describe(summary(**counts, **words)).splitlines()]
    assert {
        "network on-ramp on edge 'e'",
        "ours humans all",
        "vehicles 20 30 50",
        "never got in - - 10",
        "collisions none; SUMO counts 0, and 2 teleports",
        "beyond bounds bus.1 braked",
    } <= set(lines)
    assert lines[-1].startswith("left out 14 of 60 vehicles never got in or did not finish")
