"""The audit among lanes, on motions that are laid out by hand, so that the blame is known."""

from typing import NamedTuple

import numpy as np
import pytest

from cav_controller.law.model import Status
from cav_controller.road.map import FORK, JOIN, MAIN, RAMP
from merging_coordinator.api import AUTOMATED, HUMAN, OURS
from merging_sim import load_scenario
from merging_sim.results.lanes.scoring import LaneScorer
from merging_sim.results.rows import blank_rows
from merging_sim.results.scoring import Roster

DT, END, SPARE, EXIT = 0.2, 600, 2, 3


def lane(level, start=0, end=900):
    line = [[start, start, 0], [end, end, 0]]
    return {"name": f"{level}", "width": 3.2, "level": level, "line": line, "pieces": []}


MERGE = {"edge": "a", "kind": "on-ramp", "minor": RAMP, "major": MAIN, "start": 400, "line": END}
SITE = {
    "euler": False,
    "change_time": 0,
    "types": ["car"],
    "merges": [MERGE | {"lanes": [0, 1, 2]}],
}
SITE |= {"lanes": [lane(0), lane(-1, end=END), lane(1), lane(-1, start=750)]}
SITE |= {"links": [[MAIN, EXIT, FORK, 750, 760, 0], [RAMP, MAIN, JOIN, END, END, 0]]}
TYPE = {"length": 5.0, "min_gap": 2.5, "tau": 1.0, "accel": 2.0, "decel": 4.5}
TYPE |= {"emergency_decel": 9.0}
SPACING = 27.5  # m between fronts, for a whole time gap at 20 m/s


class Car(NamedTuple):
    """It brakes at `decel` from `brakes_at`. A pair is the value before and from t = 1 s."""

    driver: int | tuple
    x: float
    lane: int | tuple = MAIN
    v: float = 20.0
    decel: float = 0.0
    brakes_at: float = 1.0
    status: int | tuple = Status.SOLVED
    turn: int = -1  # With 0 it takes the exit.
    new_leader: int = 0


def audited(*cars, seconds=6):
    """Return the summary of these motions."""
    steps, states = [], [(car.x, car.v) for car in cars]
    for step in range(round(seconds / DT)):
        rows, time = blank_rows(len(cars), DT), step * DT
        for number, (row, car, (x, v)) in enumerate(zip(rows, cars, states, strict=True)):
            u = max(-car.decel * (time >= car.brakes_at), -v / DT)
            values = TYPE | {"t": time, "x": x, "v": v, "u": u, "vehicle": number, "slot": number}
            for name in ("driver", "lane", "status", "turn", "new_leader"):
                value = getattr(car, name)
                values[name] = value[time >= 1] if isinstance(value, tuple) else value
            values["line"] = END if values["lane"] == RAMP else np.inf
            if car.turn == 0 and x > 750:
                values |= {"lane": EXIT, "turn": -1}
            for name, value in values.items():
                row[name] = value
            states[number] = x + v * DT + u * DT * DT / 2, v + u * DT
        steps.append(rows[np.argsort(-rows["x"])])
    scorer = LaneScorer(load_scenario("onramp", {"road.site": SITE}), Roster())
    scorer.add(np.concatenate(steps))
    return scorer.finish()


def blame(*cars, seconds=6):
    counts = audited(*cars, seconds=seconds).items()
    return {key for key, count in counts if ("_by_" in key or "among" in key) and count}


def test_following_at_a_whole_time_gap_is_nobodys_fault():
    assert blame(Car(HUMAN, 100 + SPACING + 2), Car(OURS, 100)) == set()


def test_not_braking_for_a_leader_that_brakes_as_declared_is_ours():
    cars = Car(HUMAN, 100 + SPACING + 2, decel=4.5), Car(OURS, 100)
    assert blame(*cars) == {"short_gaps_by_ours", "collisions_by_ours"}


def test_a_leader_that_brakes_beyond_its_bound_is_blamed_and_named():
    cars = Car(HUMAN, 100 + SPACING + 2, decel=15), Car(OURS, 100, decel=4.5, brakes_at=1.2)
    assert blame(*cars) == {"short_gaps_by_human", "collisions_by_human"}
    assert audited(*cars)["beyond_bounds"][0].startswith("0 braked harder than declared")


def test_not_braking_enough_for_a_leader_within_its_emergency_decel_is_ours():
    leader = Car(HUMAN, 100 + SPACING + 2, decel=9)
    assert blame(leader, Car(OURS, 100, decel=4.5, brakes_at=1.2)) == {
        *("short_gaps_by_ours", "collisions_by_ours")
    }
    assert blame(leader, Car(OURS, 100, decel=9, brakes_at=1.2)) == set()


def test_only_a_human_is_called_one():
    cars = Car(AUTOMATED, 100 + SPACING + 2, decel=15), Car(OURS, 100, decel=4.5, brakes_at=1.2)
    assert blame(*cars) == {"short_gaps_by_automated", "collisions_by_automated"}
    assert blame(Car(HUMAN, 450, v=10), Car(AUTOMATED, 420)) == {"collisions_by_automated"}
    assert blame(Car(AUTOMATED, 450, v=10), Car(HUMAN, 420)) == {"collisions_by_human"}


def test_a_collision_just_after_we_have_moved_a_vehicle_over_is_not_among_humans():
    ours = Car((OURS, AUTOMATED), 420, (MAIN, SPARE))
    assert blame(Car(HUMAN, 450, SPARE, decel=15), ours) == {"collisions_by_hand_over"}


def test_a_cut_in_with_no_room_to_stop_is_the_cause_of_all_that_follows():
    ours = Car(OURS, 400, decel=4.5, status=(Status.SOLVED, Status.INFEASIBLE))
    cars = Car(HUMAN, 442, (RAMP, MAIN), v=5), ours
    assert blame(*cars, seconds=4.4) == {"short_gaps_by_cut_in", "collisions_by_cut_in"}


def test_a_cut_in_with_room_to_stop_excuses_no_collision():
    cars = Car(HUMAN, 420, (RAMP, MAIN), decel=4, brakes_at=2), Car(OURS, 400)
    assert blame(*cars) == {"short_gaps_by_cut_in", "short_gaps_by_ours", "collisions_by_ours"}


def test_a_short_gap_that_sumo_leaves_us_is_the_hand_overs():
    assert blame(Car(HUMAN, 120), Car((AUTOMATED, OURS), 100)) == {"short_gaps_by_hand_over"}


@pytest.mark.parametrize("side", [1, -1], ids=["leader", "follower"])
@pytest.mark.parametrize(("gap", "found"), [(10.5, set()), (8, {"short_gaps_by_ours"})])
@pytest.mark.parametrize("lanes", [(RAMP, MAIN), (SPARE, MAIN)])
def test_our_lane_change_must_leave_half_a_time_gap_on_each_side(side, gap, found, lanes):
    assert blame(Car(HUMAN, 440 + side * (7.5 + gap)), Car(OURS, 440, lanes)) == found


def test_a_human_who_runs_into_ours_is_blamed_unless_ours_has_cut_in():
    cars = Car(OURS, 450, v=10), Car(HUMAN, 420)
    assert blame(*cars) == {"collisions_by_human", "short_gaps_by_human"}
    cars = Car(OURS, 450, (RAMP, MAIN), v=10), Car(HUMAN, 420)
    assert blame(*cars, seconds=2.8) == {"short_gaps_by_ours", "collisions_by_ours"}


def test_a_collision_counts_once_even_if_one_drives_through_the_other():
    assert audited(Car(HUMAN, 450, v=10), Car(HUMAN, 420))["collisions_among_humans"] == 1


def test_a_vehicle_that_zips_in_past_one_that_waits_has_not_touched_it():
    assert blame(Car(HUMAN, END - 2, (RAMP, MAIN), v=2.2), Car(HUMAN, END - 0.1, v=0)) == set()


def test_driving_off_the_end_of_the_lane_is_ours():
    assert blame(Car(OURS, END - 50, RAMP)) == {"short_gaps_by_ours"}


def test_an_infeasible_step_that_nothing_explains_is_ours():
    assert blame(Car(OURS, 100, status=Status.INFEASIBLE)) == {"infeasible_steps_by_ours"}


def test_a_vehicle_that_a_leader_uncovers_is_no_excuse():
    cars = Car(HUMAN, 790, v=0), Car(HUMAN, 600 + SPACING + 2, turn=0), Car(OURS, 600)
    assert blame(*cars, seconds=10) == {"short_gaps_by_ours", "collisions_by_ours"}


def test_only_a_queue_on_its_own_route_counts():
    queue = Car(HUMAN, 790, v=0, turn=0)
    assert blame(queue, Car(OURS, 700)) == set()
    assert blame(queue, Car(OURS, 700, turn=0)) == {"short_gaps_by_ours", "collisions_by_ours"}
    assert audited(Car(OURS, 700, turn=0))["lane_changes"] == 0


def test_two_of_ours_that_enter_one_gap_from_both_sides_are_both_ours_to_answer_for():
    cars = Car(OURS, 446, (RAMP, MAIN)), Car(OURS, 440, (SPARE, MAIN))
    assert blame(*cars) == {"short_gaps_by_ours"}


def test_a_follower_that_is_already_braking_enough_needs_no_time_to_react():
    ours = Car(OURS, 440, (RAMP, MAIN))
    assert blame(Car(HUMAN, 427, decel=4.5, brakes_at=0.7), ours) == set()
    assert blame(Car(HUMAN, 427), ours) == {"short_gaps_by_ours"}


def test_each_merge_has_its_own_measures_and_distance_is_shared_out():
    cars = Car(OURS, 560), Car(AUTOMATED, 520), Car(HUMAN, 100, SPARE, v=4, decel=4)
    summary = audited(*cars)
    (merge,) = summary["merges"]
    assert (merge["vehicles"], merge["stops"], merge["hard_brakings"]) == (2, 1, 1)
    assert merge["flow"] == pytest.approx(1800) and merge["mean_speed"] == pytest.approx(246 / 18)
    assert (summary["driven_share"], summary["left_to_sumo"]) == (0.5, {"other": 0.5})
