"""A vehicle's facts come from the road users and the map, whatever it was advised."""

import math

import pytest

from cav_controller.law.lanes.guidance import is_there
from cav_controller.law.model import NO_VEHICLE
from cav_controller.road.map import LEFT, MAIN, NO_LANE, RAMP, RIGHT
from merging_coordinator.api import HUMAN
from merging_coordinator.trusted.surroundings import facts_of

FAST, EXIT, LEAVING, STANDING = 2, 3, {"turn": 0}, {"v": 0.0}


@pytest.fixture
def facts(on_ramp):
    """Return a function that gives the first car's facts."""

    def of_the_first(*cars, side=0, lets_in=NO_VEHICLE):
        site = on_ramp()
        view = site.view(*cars)
        place = [user["vehicle"] for user in view.users].index(0)
        return facts_of(site.p, view, place, side, lets_in)

    return of_the_first


def seen(other):
    return other.report.vehicle, other.report.x


@pytest.mark.parametrize("side", [LEFT, RIGHT, 0, 99])
@pytest.mark.parametrize("lets_in", [NO_VEHICLE, 0, 2, 99])
def test_leaders_neighbours_and_lines_do_not_depend_on_the_advice(facts, side, lets_in):
    others = (RAMP, 560), (FAST, 530, {"also": MAIN}), (FAST, 510), (MAIN, 470)
    found = facts((RAMP, 500), *others, side=side, lets_in=lets_in)
    assert list(map(seen, (found.ahead, found.beside, found.behind))) == [
        (1, 555),
        (2, 525),
        (4, 472.5),
    ]
    assert (found.stop_line, found.target) == (650, MAIN if side == LEFT else NO_LANE)


def test_no_lane_is_offered_that_the_rules_do_not_allow(facts):
    assert facts((RAMP, 390), side=LEFT).target == facts((MAIN, 500), side=RIGHT).target == NO_LANE


def test_a_lone_vehicle_on_a_ring_has_no_leader_and_no_line(facts):
    found = facts((MAIN, 900))
    assert (found.ahead.report.vehicle, found.stop_line) == (NO_VEHICLE, math.inf)


def test_at_a_fork_the_leader_is_the_one_on_its_own_route(facts):
    others = (MAIN, 860), (EXIT, 900)
    assert seen(facts((MAIN, 750), *others).ahead) == (1, 855)
    assert seen(facts((MAIN, 750, LEAVING), *others).ahead) == (2, 895)


@pytest.mark.parametrize(("own", "other"), [({}, EXIT), (LEAVING, MAIN)])
def test_one_that_goes_the_other_way_counts_until_the_lanes_have_parted(facts, own, other):
    assert seen(facts((MAIN, 700, own), (other, 803)).ahead) == (1, 798)
    assert facts((MAIN, 700, own), (other, 820)).beyond.report.x == 815
    found = facts((MAIN, 700, own), (other, 840))
    assert not is_there(found.ahead) and not is_there(found.beyond)


def test_one_that_is_level_with_it_past_the_fork_does_not_hide_the_next(facts):
    assert facts((MAIN, 810), (EXIT, 812), (EXIT, 825, STANDING)).beyond.report.x == 820


def test_a_leader_that_will_turn_off_does_not_hide_a_vehicle_that_stands(facts):
    found = facts((MAIN, 760), (MAIN, 795, LEAVING), (MAIN, 815, STANDING))
    assert (seen(found.ahead), found.beyond.report.x) == ((1, 790), 810)
    assert not is_there(facts((MAIN, 760), (MAIN, 795, LEAVING), (MAIN, 830)).beyond)


def test_positions_run_on_along_its_route_where_x_jumps(facts):
    found = facts((MAIN, 980, {"shift": 3000.0, "line": 1200.0}), (MAIN, 30))
    assert (seen(found.ahead), found.stop_line) == ((1, 4025), 4200)


@pytest.mark.parametrize(
    ("other", "makes_room"),
    [((RAMP, 480), True), ((RAMP, 480, {"driver": HUMAN}), False), ((EXIT, 900), False)],
)
def test_it_keeps_room_only_for_one_of_ours_that_may_come_into_its_lane(facts, other, makes_room):
    found = facts((MAIN, 450), other, lets_in=0)
    assert (found.makes_room, is_there(found.beside)) == (makes_room, makes_room)
