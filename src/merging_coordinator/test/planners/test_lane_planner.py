"""What the planner among lanes advises in situations that are laid out by hand."""

import math

import numpy as np
import pytest

from cav_controller.law.model import NO_VEHICLE
from cav_controller.records import dictionaries
from cav_controller.road.map import LEFT, MAIN, RAMP, RIGHT
from merging_coordinator.api import HUMAN, OURS
from merging_coordinator.planners.lanes import easing
from merging_coordinator.planners.lanes.planner import advise_lanes, new_lane_planner

FAST, A_HUMAN, STANDING = 2, {"driver": HUMAN}, {"v": 0.0}
LEAVING = {"line": 800.0, "changes": -1, "goal": MAIN, "change_from": 0.0}


@pytest.fixture
def plan(on_ramp):
    """Return a function that shows the planner one scene for so many steps, and returns it."""

    def planned(*cars, steps=1, **settings):
        site, planner = on_ramp(**settings), new_lane_planner(dictionaries)
        for step in range(1 - steps, 1):
            advise_lanes(site.p, planner, site.view(*cars, time=step * site.p.dt))
        return planner

    return planned


def slows(advice, v=25):
    return advice["time"] >= 0 and advice["speed"] < v - 0.1


def test_a_lone_ramp_vehicle_needs_no_plan_and_changes_lane_once_the_lanes_have_met(plan):
    early, beside = plan((RAMP, 300)).advice[0], plan((RAMP, 420)).advice[0]
    assert math.isnan(early["time"]) and math.isnan(beside["time"])
    assert (early["change"], beside["change"]) == (0, LEFT)


def test_it_drops_behind_a_human_who_is_level_with_it(plan):
    planner = plan((RAMP, 200), (MAIN, 205, A_HUMAN))
    assert slows(planner.advice[0]) and planner.entries[0]["gap_before"] == NO_VEHICLE
    assert 1 not in planner.advice


def test_it_takes_the_wide_gap_in_a_platoon_of_humans(plan):
    humans = [(MAIN, x, A_HUMAN) for x in (270, 238, 206, 110, 78)]
    assert plan((RAMP, 200), *humans).entries[0]["gap_before"] == 4


def test_in_fifo_order_it_passes_nobody(plan):
    cars = (RAMP, 200), (MAIN, 205, A_HUMAN | {"v": 18.0})
    assert plan(*cars).entries[0]["gap_before"] == 1
    assert plan(*cars, order="fifo").entries[0]["gap_before"] == NO_VEHICLE


def test_two_ramp_vehicles_are_not_sent_to_the_same_place(plan):
    entries = plan((RAMP, 200), (RAMP, 185), (MAIN, 205, A_HUMAN)).entries
    first, second = (entries[n]["x"] + 10 * entries[n]["v"] for n in (0, 1))
    assert first - second > 15


@pytest.mark.parametrize("driver", [{}, A_HUMAN], ids=["ours", "a human"])
def test_ours_on_the_main_lane_drop_back_for_a_ramp_vehicle_just_ahead(plan, driver):
    assert slows(plan((RAMP, 400, driver), (MAIN, 388)).advice[1])
    assert not slows(plan((RAMP, 400, driver), (MAIN, 200)).advice[1])


def test_a_human_is_left_the_whole_gap_that_it_insists_on(plan):
    assert slows(plan((RAMP, 420, A_HUMAN), (MAIN, 388)).advice[1])
    assert not slows(plan((RAMP, 420), (MAIN, 388)).advice[1])


@pytest.mark.parametrize("lead", [-3, 0, 3])
def test_of_two_that_swap_lanes_only_one_drops_back(plan, lead):
    leaving = {"line": 650.0, "changes": -1, "goal": RAMP, "change_from": 400.0, "right": RAMP}
    advice = plan((RAMP, 404), (MAIN, 404 + lead, leaving)).advice
    assert (slows(advice[0]), slows(advice[1])) == (lead > 0, lead <= 0)


def test_in_a_weave_the_two_directions_stop_at_different_places(plan):
    cars = (FAST, 700, LEAVING), (MAIN, 700, LEAVING | {"changes": 1, "goal": FAST})
    entries = plan(*cars).entries
    a_car_and_its_gap = 7.5
    assert entries[0]["halt"] + a_car_and_its_gap < entries[1]["halt"] < 800 - a_car_and_its_gap


def test_nobody_stands_beside_a_standing_vehicle_to_wait_for_it(plan):
    assert plan((RAMP, 640, STANDING), (MAIN, 638, STANDING)).entries[1]["most"] == math.inf


def test_in_a_jam_a_vehicle_that_has_let_one_in_does_not_wait_for_the_next(on_ramp):
    site, planner, slow = on_ramp(), new_lane_planner(dictionaries), {"v": 2.0}
    advise_lanes(site.p, planner, site.view((RAMP, 620, slow), (MAIN, 605, slow)))
    assert planner.entries[1]["most"] < math.inf
    cars = (MAIN, 640, slow), (MAIN, 605, slow), (RAMP, 620, slow)
    advise_lanes(site.p, planner, site.view(*cars))
    assert planner.entries[1]["most"] == math.inf


def test_a_gap_is_kept_though_another_has_become_a_little_cheaper(on_ramp):
    site, planner, kept, afresh = on_ramp(), new_lane_planner(dictionaries), [], []
    for x in np.arange(170.0, 230.0, 0.5):
        view = site.view((RAMP, 200), (MAIN, x))
        for one, chosen in ((planner, kept), (new_lane_planner(dictionaries), afresh)):
            advise_lanes(site.p, one, view)
            chosen.append(one.entries[0]["gap_before"])
    assert kept.index(NO_VEHICLE) > afresh.index(NO_VEHICLE) > 0


@pytest.mark.parametrize(
    ("other", "side"),
    [
        ((MAIN, 480), LEFT),
        ((MAIN, 430), 0),
        ((MAIN, 350), LEFT),
        ((MAIN, 410, {"driver": OURS}), 0),
        ((MAIN, 480, {"v": 5.0}), 0),
        ((MAIN, 350, {"v": 40.0}), 0),
    ],
    ids=["ahead", "close ahead", "behind", "close behind", "slow ahead", "fast behind"],
)
def test_a_lane_change_is_advised_only_with_room_on_both_sides(plan, other, side):
    human = *other[:2], A_HUMAN | dict(*other[2:])
    assert plan((RAMP, 420), human).advice[0]["change"] == side


def test_beside_its_gap_it_signals_for_a_human_to_open_that(plan):
    planner = plan((RAMP, 420), (MAIN, 400, A_HUMAN))
    assert (planner.entries[0]["gap_before"], planner.advice[0]["change"]) == (1, LEFT)


def test_after_a_long_wait_it_gets_the_first_gap_that_one_of_ours_can_open(plan):
    cars = (RAMP, 645, STANDING), *((MAIN, x, {"v": 20.0}) for x in range(600, 400, -34))
    assert plan(*cars).entries[0]["gap_before"] == NO_VEHICLE  # It waits for all to pass.
    later = plan(*cars, steps=100)
    assert slows(later.advice[later.entries[0]["gap_before"]], 20)


def test_it_signals_without_a_gap_once_it_must_brake_for_its_line(plan):
    assert plan((RAMP, 560), (MAIN, 555, A_HUMAN)).advice[0]["change"] == LEFT


def test_ours_pass_a_slow_vehicle_and_keep_right_otherwise(plan):
    def side(*cars):
        return plan(*cars, steps=40).advice[0]["change"]

    cars = (MAIN, 100), (MAIN, 160, A_HUMAN | {"v": 18.0})
    assert (side(cars[0]), side(*cars), side((FAST, 100))) == (0, LEFT, RIGHT)
    assert side((MAIN, 100, {"left_line": 700.0}), cars[1]) == 0


def test_ours_do_not_pass_on_the_inside_unless_the_traffic_is_slow(plan):
    assert slows(plan((MAIN, 100), (FAST, 115, A_HUMAN | {"v": 20.0})).advice[0])
    assert not slows(plan((MAIN, 100), (FAST, 115, A_HUMAN | {"v": 10.0})).advice[0])


def test_ours_slow_early_for_a_wave_beyond_their_leader(plan):
    assert slows(
        plan((FAST, 100), (FAST, 140, A_HUMAN), (FAST, 250, A_HUMAN | {"v": 8.0})).advice[0]
    )


def test_only_over_a_slow_link_is_the_follower_asked_for_its_word(plan):
    cars = (RAMP, 450), (MAIN, 400)
    assert plan(*cars).advice[1]["lets_in"] == NO_VEHICLE
    assert plan(*cars, network={"delay": 0.2}).advice[1]["lets_in"] == 0


def test_a_second_is_dearer_for_a_vehicle_that_holds_others_up_or_has_waited(plan):
    def price(*cars, steps=1):
        return plan(*cars, steps=steps).advice[0]["price"]

    alone = price((RAMP, 200))
    assert price((RAMP, 200), (RAMP, 170), (RAMP, 140)) > 1.5 * alone
    assert price((RAMP, 200), (RAMP, 100)) == alone
    assert price((RAMP, 640, STANDING), steps=50) > 3 * alone


def test_a_slot_that_a_new_vehicle_takes_over_starts_afresh(on_ramp):
    site, planner = on_ramp(), new_lane_planner(dictionaries)
    for number in [0] * 50 + [7]:
        advise_lanes(site.p, planner, site.view((RAMP, 640, STANDING | {"vehicle": number})))
    assert planner.entries[0]["waited"] == site.p.dt


@pytest.mark.parametrize("w", [5.0, 20.0, 30.0])
def test_easing_ends_with_just_the_room_that_is_needed(on_ramp, w):
    site, run = on_ramp(), easing.Run(100.0, 25.0)
    (car,) = site.view((MAIN, 100)).users
    u = easing.easing(site.p, car, run, 6.0, easing.Run(260.0, w), 0.9, 1.0)
    x, car["v"] = easing.eased(run, u, 6.0)
    assert 260 - x - 2.5 - 1 == pytest.approx(easing.room_for(site.p, car, 0.9, 1.0, w))


def test_the_cost_onwards_is_that_of_the_free_control():
    price, x, v, cost = 1.5, 100.0, 10.0, 0.0
    while x < 3000:
        u = math.sqrt(2 * price * max(1 - v / 25, 0))
        x, v, cost = x + 0.01 * v, v + 0.01 * u, cost + 0.01 * (price + u * u / 2)
    saved = easing.cost_onwards(price, 25, 100, 10) - easing.cost_onwards(price, 25, x, 25)
    assert saved == pytest.approx(cost, abs=0.05)
