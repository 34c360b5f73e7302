"""The engine drives any plant that has the interface, among vehicles that are long or not ours."""

import numpy as np
import pytest

from cav_controller.law.model import MAIN, NO_VEHICLE
from merging_sim import load_scenario
from merging_sim.engine.plant import APPEARED, DEPARTED, NEXT, STEP, empty_state, on_road
from merging_sim.inputs.trial import Trial
from merging_sim.results.record import read_folder
from merging_sim.results.tables import ADMISSION
from merging_sim.simulation import run_trial

TRUCK, DT = 16.0, 0.2


class TruckAhead:
    """A truck that is not ours brakes to a stand, waits, and drives on. Our car follows it."""

    def __init__(self, trial, stated_length):
        self.state, self.arrivals = empty_state(2), trial.arrivals
        self.admissions, self.sumo_trips = np.zeros(2, ADMISSION), {}
        cars = self.state.vehicles
        cars["vehicle"] = cars["serial"] = self.state.lineup[:] = 0, 1
        cars["road"], cars["in_zone"], cars["v"], cars["entry_speed"] = MAIN, True, 15, 15
        cars["x"], cars["is_ours"], cars["length"] = (70, 0), (False, True), (stated_length, 0)
        self.state.counters[[APPEARED, NEXT]] = 2

    def skip_idle_time(self):
        pass

    def begin_step(self):
        cars = self.state.vehicles
        cars["measured_x"], cars["measured_v"] = cars["x"], cars["v"]

    def move(self, rows):
        assert len(rows) == on_road(self.state) == 2
        cars, time = self.state.vehicles, self.state.counters[STEP] * DT
        assert np.isnan(rows["command"][0])
        wanted = np.array([-2 if time < 30 else 1, rows["command"][1]])
        cars["u"] = np.maximum(wanted, -cars["v"] / DT) * ((cars["v"] > 0) | (wanted > 0))
        rows["t"], rows["dt"], rows["length"] = time, DT, (TRUCK, 0)
        for name in ("vehicle", "road", "x", "v", "u"):
            rows[name] = cars[name]
        cars["x"] += (cars["v"] + cars["u"] * DT / 2) * DT
        cars["v"] = np.maximum(cars["v"] + cars["u"] * DT, 0)
        self.state.counters[STEP] += 1
        if cars["x"][1] > 250:
            cars["serial"], self.state.counters[DEPARTED] = NO_VEHICLE, 2

    def close(self):
        return None


def follow_the_truck(law, stated_length, folder=None):
    keys = {"road.length": 200, "control.dt": DT, "control.law": law, "traffic.vehicles": 2}
    trial = Trial(load_scenario(overrides=keys | {"noise.position": 0.05}))
    return run_trial(trial, folder, plant=TruckAhead(trial, stated_length))


@pytest.mark.parametrize("law", ["certified", "planned"])
def test_our_vehicle_keeps_its_gap_to_the_rear_of_one_that_is_not_ours(law, tmp_path):
    summary = follow_the_truck(law, TRUCK, tmp_path)
    assert (summary["merged_vehicles"], summary["infeasible_steps"]) == (2, 0)
    assert 0 <= summary["min_rear_margin"] < 2
    assert summary["qps"] == read_folder(tmp_path).vehicles["steps"][1]
    waiting = read_folder(tmp_path).rows[2 * 145 :][:2]
    assert waiting["x"][0] - waiting["x"][1] == pytest.approx(TRUCK + 5, abs=2)


def test_the_audit_finds_a_length_that_the_controller_was_not_told():
    assert follow_the_truck("certified", 0.0)["min_rear_margin"] == pytest.approx(-TRUCK, abs=1)
