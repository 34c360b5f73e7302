"""The measures on the ideal road, on motions that are laid out by hand. L is 400 m, and δ 5 m."""

import numpy as np
import pytest

from cav_controller.law.model import NO_VEHICLE
from cav_controller.road.map import MAIN, RAMP
from merging_sim import load_scenario
from merging_sim.inputs.traffic.arrivals import ARRIVAL
from merging_sim.results.ordered.scoring import OrderedScorer
from merging_sim.results.rows import blank_rows
from merging_sim.results.scoring import Roster
from merging_sim.stored.csv_tables import joined


def measured(*cars, seconds, dt=1.0, keys=None):
    """Each car is (road, x, v), and perhaps its u for each step. Return the vehicles and rows."""
    rows = blank_rows(round(seconds / dt) * len(cars)).reshape(-1, len(cars))
    for number, (road, x, v, *pushes) in enumerate(cars):
        own, u = rows[:, number], np.resize(pushes or [0.0], len(rows))
        speeds = np.maximum(v + dt * np.cumsum([0, *u]), 0)
        own["t"], own["dt"], own["u"] = dt * np.arange(len(rows)), dt, u
        own["vehicle"], own["road"], own["lane"], own["v"] = number, road, road, speeds[:-1]
        own["x"] = x + np.cumsum([0, *(dt * (speeds[:-2] + speeds[1:-1]) / 2)])
    arrivals, vehicles = np.array([(0, car[0], car[2], np.nan) for car in cars], ARRIVAL), []
    scenario = load_scenario(overrides=keys)
    scorer = OrderedScorer(scenario, Roster(arrivals), vehicles.append)
    scorer.add(rows.reshape(-1))
    scorer.finish()
    return joined(vehicles), rows


def test_ttc_and_drac_are_taken_between_bumpers_while_the_gap_closes():
    vehicles, rows = measured((MAIN, 105, 10), (MAIN, 40, 20), (MAIN, 0, 15), seconds=5)
    np.testing.assert_allclose(vehicles["min_ttc"], [np.nan, 2, np.nan])
    np.testing.assert_allclose(vehicles["max_drac"], [0, 2.5, 0])
    assert rows["leader"][0].tolist() == [NO_VEHICLE, 0, 1]
    np.testing.assert_allclose(rows["gap"][0], [np.nan, 65, 40])


def test_an_overlap_is_a_ttc_of_zero():
    assert measured((MAIN, 20, 10), (MAIN, 0, 14), seconds=5)[0]["min_ttc"][1] == 0


def test_a_vehicle_of_the_other_road_leads_once_it_has_merged_even_out_of_order():
    vehicles, rows = measured((MAIN, 300, 20), (RAMP, 392, 10), seconds=4)
    assert rows["leader"][:, 0].tolist() == [NO_VEHICLE, 1, 1, 1]
    assert vehicles["min_ttc"][0] == pytest.approx((422 - 5 - 360) / 10)


@pytest.mark.parametrize("dt", [0.1, 1.0, 3.0])
@pytest.mark.parametrize("downstream", [0, 100])
def test_pet_runs_from_one_rear_leaving_the_merging_point_to_the_next_front(dt, downstream):
    cars = (RAMP, 385, 10), (MAIN, 350, 20), (MAIN, 320, 20), (RAMP, 340, 10)
    vehicles, _ = measured(*cars, seconds=9, dt=dt, keys={"road.downstream": downstream})
    np.testing.assert_allclose(vehicles["min_pet"], [np.nan, 2.5 - 2, np.nan, 6 - 4.25])


def test_two_vehicles_on_the_merging_point_at_once_have_a_pet_of_zero():
    for x in (374, 376):  # From 376 m, the second one is even the first to leave it.
        assert np.nanmin(measured((RAMP, 390, 10), (MAIN, x, 20), seconds=4)[0]["min_pet"]) == 0


def test_each_stop_and_each_hard_braking_counts_once_however_long_it_lasts():
    pushes = -4, -4, 0, 0, 4, -4, -4, -4, 0, 0
    vehicles, _ = measured((MAIN, 0, 8, *pushes), (RAMP, 0, 0, -4), seconds=10)
    assert vehicles["stops"].tolist() == vehicles["hard_brakings"].tolist() == [2, 0]


def test_delay_is_the_trip_time_less_that_at_top_speed():
    vehicles, _ = measured((MAIN, 0, 30), (RAMP, 0, 20), seconds=30, keys={"road.downstream": 80})
    np.testing.assert_allclose(vehicles["delay"], [0, 480 / 20 - 480 / 30], atol=1e-9)
