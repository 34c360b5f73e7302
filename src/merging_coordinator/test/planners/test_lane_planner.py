"""What the planner among lanes advises in situations that are laid out by hand."""

import math

import pytest

from cav_controller.law.lanes.lane_change import room_needed
from cav_controller.law.model import NO_VEHICLE
from cav_controller.records import dictionaries
from cav_controller.road.map import MAIN, NO_LANE, RAMP, SPARE, merge_at
from merging_coordinator.api import HUMAN
from merging_coordinator.planners.lanes import costs, forecast, room
from merging_coordinator.planners.lanes.planner import advise_lanes, new_lane_planner

A_HUMAN, STANDING = {"driver": HUMAN}, {"v": 0.0}


@pytest.fixture
def plan(on_ramp):
    """Return a function that shows the planner one scene for so many steps, and returns it."""

    def planned(*cars, steps=1, **settings):
        site, planner = on_ramp(**settings), new_lane_planner(dictionaries)
        for _ in range(steps):
            advise_lanes(site.p, planner, site.view(*cars))
        return planner

    return planned


def has_plan(advice):
    return not math.isnan(advice["time"])


def test_a_lone_ramp_vehicle_needs_no_plan_and_changes_lane_once_the_lanes_have_met(plan):
    early, beside = plan((RAMP, 300)).advice[0], plan((RAMP, 420)).advice[0]
    assert not has_plan(early) and not has_plan(beside)
    assert (early["change"], beside["change"]) == (NO_LANE, MAIN)


def test_it_drops_behind_a_human_who_is_level_with_it(plan):
    planner = plan((RAMP, 200), (MAIN, 205, A_HUMAN))
    advice = planner.advice[0]
    assert planner.entries[0]["gap_after"] == 1
    assert 400 < advice["place"] < 650
    assert 20 < 205 + 25 * advice["time"] - advice["place"] < 40
    assert 1 not in planner.advice


def test_it_takes_the_wide_gap_in_a_platoon_of_humans(plan):
    humans = [(MAIN, x, A_HUMAN) for x in (270, 238, 206, 110, 78)]
    assert plan((RAMP, 200), *humans).entries[0]["gap_after"] == 3


def test_in_fifo_order_it_waits_for_whoever_came_sooner(plan):
    cars = (RAMP, 200, {"since": 5.0}), (MAIN, 150, A_HUMAN | {"since": 1.0})
    assert plan(*cars).entries[0]["gap_after"] == NO_VEHICLE
    assert plan(*cars, order="fifo").entries[0]["gap_after"] == 1


def test_two_ramp_vehicles_are_not_sent_to_the_same_place(plan):
    planner = plan((RAMP, 200), (RAMP, 168), (MAIN, 205, A_HUMAN))
    first, second = planner.advice[0], planner.advice[1]
    assert planner.entries[1]["gap_after"] == 0
    ahead = first["place"] + first["speed"] * (second["time"] - first["time"])
    assert ahead - second["place"] > 20


@pytest.mark.parametrize("driver", [{}, A_HUMAN], ids=["ours", "a human"])
def test_ours_on_the_main_lane_drop_back_for_a_ramp_vehicle_just_ahead(plan, driver):
    planner = plan((RAMP, 250, driver), (MAIN, 235))
    advice = planner.advice[1]
    assert planner.entries[1]["yields_to"] == 0
    assert advice["place"] < 235 + 25 * advice["time"] - 5


def test_nobody_yields_to_a_vehicle_that_is_far_ahead(plan):
    assert plan((RAMP, 350), (MAIN, 100)).entries[1]["yields_to"] == NO_VEHICLE


def test_nobody_stands_beside_a_standing_vehicle_to_wait_for_it(plan):
    planner = plan((RAMP, 640, STANDING), (MAIN, 638, STANDING))
    assert planner.entries[1]["yields_to"] == NO_VEHICLE


def test_in_a_jam_a_vehicle_that_has_let_one_in_does_not_wait_for_the_next(on_ramp):
    site, planner, slow = on_ramp(), new_lane_planner(dictionaries), {"v": 2.0}
    advise_lanes(site.p, planner, site.view((RAMP, 620, slow), (MAIN, 605, slow)))
    assert planner.entries[1]["yields_to"] == 0
    advise_lanes(
        site.p, planner, site.view((MAIN, 630, slow), (MAIN, 605, slow), (RAMP, 620, slow))
    )
    assert planner.entries[1]["yields_to"] == NO_VEHICLE


@pytest.mark.parametrize(
    ("other", "lane"),
    [
        ((MAIN, 480), MAIN),
        ((MAIN, 430), NO_LANE),
        ((MAIN, 350), MAIN),
        ((MAIN, 410), NO_LANE),
        ((MAIN, 480, {"v": 5.0}), NO_LANE),
        ((MAIN, 350, {"v": 40.0}), NO_LANE),
    ],
    ids=["ahead", "close ahead", "behind", "close behind", "slow ahead", "fast behind"],
)
def test_a_lane_change_is_advised_only_with_room_on_both_sides(plan, other, lane):
    human = *other[:2], A_HUMAN | dict(*other[2:])
    assert plan((RAMP, 420), human).advice[0]["change"] == lane


def test_ours_move_over_to_pass_unless_they_would_hold_the_other_lane_up(plan):
    cars = (MAIN, 200), (MAIN, 260, A_HUMAN | {"v": 18.0})
    assert plan(cars[0]).advice[0]["change"] == NO_LANE
    assert plan(*cars).advice[0]["change"] == SPARE
    assert plan(*cars, (SPARE, 20, A_HUMAN | {"v": 30.0})).advice[0]["change"] == NO_LANE


def test_a_slow_lane_change_is_not_begun_at_a_crawl(plan):
    cars = (MAIN, 200, {"v": 8.0}), (MAIN, 230, A_HUMAN | STANDING)
    assert plan(*cars).advice[0]["change"] == SPARE
    assert plan(*cars, site={"change_time": 3}).advice[0]["change"] == NO_LANE


def test_a_second_is_dearer_for_a_vehicle_that_holds_others_up_or_has_waited(plan):
    def price(*cars, steps=1):
        return plan(*cars, steps=steps).advice[0]["price"]

    alone = price((RAMP, 200))
    assert price((RAMP, 200), (RAMP, 170), (RAMP, 140)) == pytest.approx(2 * alone)
    assert price((RAMP, 200), (RAMP, 100)) == alone
    assert price((RAMP, 640, STANDING), steps=50) > 3 * alone


def test_a_slot_that_a_new_vehicle_takes_over_starts_afresh(on_ramp):
    site, planner = on_ramp(), new_lane_planner(dictionaries)
    for number in [0] * 50 + [7]:
        advise_lanes(site.p, planner, site.view((RAMP, 640, STANDING | {"vehicle": number})))
    assert planner.entries[0]["waited"] == site.p.dt


@pytest.mark.parametrize("speed", [0.0, 10.0, 25.0])
def test_a_free_run_reaches_a_place_when_it_says_and_never_exceeds_the_top_speed(on_ramp, speed):
    site = on_ramp()
    (car,) = site.view((MAIN, 100, {"v": speed})).users
    run = forecast.free_run(site.p, merge_at(site.road, 0), car, 1.5)
    for place in (130, 400, 2000):
        x, v = forecast.state_at(run, forecast.time_at(run, place))
        assert x == pytest.approx(place, abs=0.05) and speed <= v <= 25 + 1e-6
    assert v == pytest.approx(25)


def test_a_slow_ramp_holds_a_free_run_back_until_the_lanes_meet(on_ramp):
    site = on_ramp()
    (car,) = site.view((RAMP, 200, {"v": 12.0, "top_meet": 12.0})).users
    run = forecast.free_run(site.p, merge_at(site.road, 0), car, 1.5)
    assert (run.time, run.x, run.v) == pytest.approx((200 / 12, 400, 12))


def test_the_forecast_lets_nobody_pass_and_leaves_out_the_other_lanes(on_ramp):
    site, members = on_ramp(), dictionaries(forecast.Member)
    truck = A_HUMAN | {"v": 15.0, "top_ahead": 15.0}
    users = site.view((MAIN, 200, truck), (SPARE, 190), (RAMP, 180), (MAIN, 150)).users
    assert forecast.forecast_main_lane(site.p, merge_at(site.road, 0), users, members) == 2
    assert members[1]["speed"] == members[0]["speed"] == pytest.approx(15)
    assert members[0]["x0"] - members[1]["x0"] >= 5 + 2.5 + 15


def test_the_room_that_is_planned_is_never_less_than_the_lane_change_needs(on_ramp):
    site = on_ramp()
    car, follower = site.view((RAMP, 450), (MAIN, 400, A_HUMAN)).users
    for v, speed in ((25, 25), (15, 25), (25, 10), (0, 0)):
        rooms = [room.room_for(site.p, car, v, follower, speed, share) for share in (0, 0.8, 1.3)]
        assert rooms == sorted(rooms)
        assert rooms[0] >= 5 + 2.5 + room_needed(v, 4.5, speed, 4.5, site.p.dt)


def test_the_cost_onwards_is_that_of_the_free_run(on_ramp):
    site, price, end = on_ramp(), 1.5, 3000.0
    (car,) = site.view((MAIN, 100, {"v": 10.0})).users
    run = forecast.free_run(site.p, merge_at(site.road, 0), car, price)
    energy = run.u * (25 - 10) / 3  # u falls evenly to 0.
    saved = costs.cost_onwards(price, car, 100, 10) - costs.cost_onwards(price, car, end, 25)
    assert saved == pytest.approx(price * forecast.time_at(run, end) + energy)
