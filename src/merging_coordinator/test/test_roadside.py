import pytest

from cav_controller import Settings
from cav_controller.law.model import Neighbour
from cav_controller.law.ordered.pledge import KEEP, UNBOUND
from cav_controller.road.map import MAIN, RAMP
from merging_coordinator.roadside import Roadside, Sighting
from merging_coordinator.trusted.network import Faults

P = Settings.read({"control": {"law": "planned"}}).parameters
PERFECT = Faults(0.0, 0.0, 0.0, seed=1)


def sighting(vehicle, road, x, v, time, entry_time):
    return Sighting(Neighbour(time, x, v, 0.0, vehicle), road, entry_time, entry_time, True)


def slow_ramp_and_fast_main(time, ramp_x=10.0):
    return [sighting(7, RAMP, ramp_x, 10.0, time, 0.0), sighting(3, MAIN, 0.0, 30.0, time, 1.0)]


def offers(planner):
    return {vehicle: one.offered.vehicle for vehicle, one in planner.brief().items()}


@pytest.fixture
def planner():
    planner = Roadside(P, PERFECT)
    planner.see(0.0, slow_ramp_and_fast_main(0.0)[:1])
    planner.brief()
    planner.see(1.0, slow_ramp_and_fast_main(1.0))
    return planner


def test_the_faster_vehicle_goes_first_but_only_once_the_other_has_pledged(planner):
    briefings = planner.brief()
    assert list(briefings) == [3, 7]
    assert briefings[3].admits and briefings[7].merge_time > briefings[3].merge_time + 1.5
    planner.see(1.1, slow_ramp_and_fast_main(1.1))
    assert offers(planner) == {3: 7, 7: 3}
    planner.see(1.2, slow_ramp_and_fast_main(1.2))
    planner.add_pledge(7, 1.1, 1.0, 3)
    assert offers(planner) == {3: -1, 7: 3}


def test_a_change_that_can_no_longer_finish_is_undone(planner):
    planner.brief()
    planner.see(2.0, slow_ramp_and_fast_main(2.0, ramp_x=390.0))
    assert list(offers(planner).items()) == [(7, -1), (3, 7)]


def test_a_restarted_planner_learns_the_order_from_the_pledges():
    planner = Roadside(P, PERFECT)
    planner.see(5.0, slow_ramp_and_fast_main(5.0))
    assert offers(planner) == {3: KEEP, 7: KEEP}
    planner.see(5.1, slow_ramp_and_fast_main(5.1))
    # This answers the last coordinator, whose offers may still arrive.
    planner.add_pledge(3, 5.0, 4.9, -1)
    assert offers(planner) == {3: KEEP, 7: KEEP}
    planner.see(5.2, slow_ramp_and_fast_main(5.2))
    planner.add_pledge(3, 5.1, 5.1, 7)
    planner.add_pledge(7, 5.1, 5.1, -1)
    assert list(offers(planner).items()) == [(7, -1), (3, 7)]


def test_if_nobody_knows_the_order_a_vehicle_that_cannot_stop_goes_first():
    planner = Roadside(P, PERFECT)

    def step(time, *pledges):
        planner.see(time, [sighting(0, RAMP, 390, 1, time, 0), sighting(1, MAIN, 300, 30, time, 1)])
        for vehicle, *pledge in pledges:
            planner.add_pledge(vehicle, time - P.dt, *pledge)
        return offers(planner)

    assert step(5.0, (0, 0.0, UNBOUND), (1, 0.0, UNBOUND)) == {0: 1, 1: KEEP}
    assert step(5.1, (0, 5.0, 1)) == {0: 1, 1: -1}


def test_newcomers_on_one_road_keep_their_order_whenever_each_was_measured():
    planner = Roadside(P, PERFECT)
    planner.see(1.0, [])
    front, back = sighting(0, MAIN, 90.0, 0.0, 2.0, 2.0), sighting(1, MAIN, 10.0, 0.0, 1.9, 1.9)
    planner.see(2.0, [front, back._replace(arrival_time=2.0)])
    assert {vehicle: one.ahead.vehicle for vehicle, one in planner.brief().items()} == {0: -1, 1: 0}
