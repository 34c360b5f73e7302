import numpy as np
import pytest

from merging_sim import load_scenario, simulate
from merging_sim.inputs.traffic.arrivals import ARRIVAL
from merging_sim.results.ordered.scoring import OrderedScorer
from merging_sim.results.rows import blank_rows
from merging_sim.results.scoring import Roster
from merging_sim.stored.csv_tables import joined

TRIP = ("trip_time", "trip_energy", "trip_cost")


def journey():
    """Return one vehicle that appears at 7 s and x = −50 m, and gains 0.5 m/s² from 10 m/s."""
    rows, t = blank_rows(34), np.arange(34.0)
    rows["t"], rows["dt"], rows["u"] = 7 + t, 1, 0.5
    rows["x"], rows["v"] = -50 + 10 * t + t * t / 4, 10 + t / 2
    return rows


def scored(rows, downstream=100, outline=None):
    road = {"road.approach": 50, "road.downstream": downstream, "road.outline": outline}
    scenario = load_scenario(overrides=road)
    arrivals, vehicles = np.array([(2, 0, 10, np.nan)], ARRIVAL), []
    scorer = OrderedScorer(scenario, Roster(arrivals), vehicles.append)
    scorer.add(rows)
    return scorer.finish(), joined(vehicles)


@pytest.mark.parametrize("downstream", [0, 75, 100])  # With 75 m, a step ends just at the end.
def test_the_trip_runs_from_arrival_to_the_end_of_the_road(downstream):
    summary, vehicles = scored(journey(), downstream)
    driven = 2 * (np.sqrt(100 + 450 + downstream) - 10)
    expected = [5 + driven, driven / 8, 1.5 * (5 + driven) + driven / 8]
    assert [vehicles[name][0] for name in TRIP] == pytest.approx(expected)
    assert [summary[f"mean_{name}"] for name in TRIP] == pytest.approx(expected)
    in_zone = 2 * (np.sqrt(550) - np.sqrt(150))
    assert summary["mean_cost"] == pytest.approx((1.5 + 1 / 8) * in_zone)


@pytest.mark.parametrize("lost", [[0, 1], [29], [31], [30, 31, 32, 33]], ids=str)
def test_a_trip_that_is_recorded_only_in_part_is_unknown(lost):
    summary, vehicles = scored(np.delete(journey(), lost), downstream=110)
    assert summary["mean_cost"] > 0
    assert all(summary[f"mean_{name}"] is None and np.isnan(vehicles[name][0]) for name in TRIP)


def test_a_trip_ends_though_a_measured_position_jumps_past_the_end():
    rows = journey()
    rows["x"][31:] += 1
    assert scored(rows, downstream=100.5)[0]["mean_trip_time"] == 36


def test_on_a_robot_track_a_trip_may_begin_anywhere_before_the_zone():
    line = [[-50, -450, 0], [500, 100, 0]]
    summary, _ = scored(journey()[2:], outline={"main": line, "ramp": line, "car": [4, 2]})
    assert summary["mean_trip_energy"] == pytest.approx((2 * (np.sqrt(650) - 10) - 2) / 8)


@pytest.mark.slow
def test_planned_has_no_close_pass_on_a_short_ramp():
    traffic = {"main_rate": 1050, "ramp_rate": 350, "speed": [25, 30], "ramp_speed": [10, 15]}
    keys = {f"traffic.{key}": value for key, value in traffic.items()}
    keys |= {
        "traffic.vehicles": 60,
        "control.dt": 0.2,
        "road.ramp_length": 60,
        "control.law": "planned",
    }
    summary = simulate(load_scenario(overrides=keys))
    assert (summary["merged_vehicles"], summary["close_passes"]) == (60, 0)
