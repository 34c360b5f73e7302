"""A vehicle's facts come from the road users and the map, whatever it was advised."""

import math

import pytest

from cav_controller.law.model import NO_VEHICLE
from cav_controller.road.map import MAIN, NO_LANE, RAMP, SPARE
from merging_coordinator.trusted.surroundings import facts_of


@pytest.mark.parametrize("advised", [MAIN, RAMP, SPARE, NO_LANE, 99])
def test_leaders_neighbours_and_lines_do_not_depend_on_the_advice(on_ramp, advised):
    site = on_ramp()
    cars = (RAMP, 560), (SPARE, 530, {"also": MAIN}), (SPARE, 510), (RAMP, 500), (MAIN, 470)
    facts = facts_of(site.p, site.view(*cars), 3, advised)
    others = [one.report for one in (facts.ahead, facts.beside, facts.behind)]
    assert [(one.vehicle, one.x) for one in others] == [(0, 555), (1, 525), (4, 472.5)]
    assert (facts.change_from, facts.stop_line) == (400, 650)
    assert facts.target == (MAIN if advised == MAIN else NO_LANE)


@pytest.mark.parametrize("car", [(RAMP, 390), (RAMP, 500, {"may_change": 0})])
def test_no_lane_is_offered_that_is_not_there_yet_or_is_forbidden(on_ramp, car):
    site = on_ramp()
    assert facts_of(site.p, site.view(car), 0, MAIN).target == NO_LANE


def test_a_lone_vehicle_on_the_main_road_has_no_leader_and_no_line(on_ramp):
    site = on_ramp()
    facts = facts_of(site.p, site.view((MAIN, 500)), 0, NO_LANE)
    assert (facts.ahead.report.vehicle, facts.stop_line) == (NO_VEHICLE, math.inf)
