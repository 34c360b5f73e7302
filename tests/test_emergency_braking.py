"""The guarantee behind leaders that brake beyond their `decel`, and what it costs otherwise."""

import libsumo
import numpy as np
import pytest

from against_sumo import compare
from merging_coordinator.api import OURS
from merging_sim import load_scenario
from merging_sim.inputs.trial import Trial
from merging_sim.plants.sumo.network_plant import NetworkPlant
from merging_sim.plants.sumo.survey import surveyed
from merging_sim.simulation import run_trial
from merging_sim.views.console import verdict
from onramp_cases import our_faults
from ordinary_networks import MODELS, demand, motorway
from test_onramp_driving import vehicle

TYPES = '<vType id="car" speedDev="0"/><vType id="truck" vClass="truck" speedDev="0"/>'
TYPES += '<vType id="leader" speedDev="0" sigma="0" maxSpeed="25"/>'


class SuddenStop(NetworkPlant):
    """From t = 25 s, the leader brakes to a stand. `followed` gets the rows of ours."""

    def __init__(self, trial, decel):
        super().__init__(trial, None)
        self._change, self.followed = decel * trial.scenario.control.dt, []

    def move(self, rows):
        if self.time >= 25:
            libsumo.vehicle.setSpeedMode("leader", 0)
            speed = libsumo.vehicle.getSpeed("leader")
            libsumo.vehicle.setSpeed("leader", max(speed - self._change, 0))
        super().move(rows)
        ours = rows[rows["driver"] == OURS]
        gaps = (rows["x"] - rows["length"])[np.flatnonzero(rows["driver"] == OURS) - 1] - ours["x"]
        self.followed += zip(gaps, ours["v"], ours["u"], strict=True)


def stop_behind(folder, decel, kind="car", keys=None, **options):
    """Return the summary, and the gaps, speeds and accelerations of three of ours in a row."""
    place = "up merge down beyond", 0
    cars = vehicle("leader", "leader", place, 400, 25)
    cars += "".join(vehicle(n, kind, place, 360 - 45 * n, 25) for n in range(3))
    path = motorway(
        folder, lanes=1, down=700, types=TYPES, demand=cars, options={"end": 38}, **options
    )
    keys = {"traffic.automated_types": [kind], "control.solver": "exact"} | (keys or {})
    trial = surveyed(Trial(load_scenario(path, keys)))
    plant = SuddenStop(trial, decel)
    return run_trial(trial, plant=plant), *np.array(plant.followed).T


@pytest.mark.parametrize("euler", [True, False])
@pytest.mark.parametrize("step", [0.2, 1])
@pytest.mark.parametrize("kind", ["car", "truck"])
def test_the_gap_holds_behind_a_leader_at_its_emergency_decel(tmp_path, kind, step, euler):
    summary, gaps, speeds, accelerations = stop_behind(tmp_path, 9, kind, step=step, euler=euler)
    assert verdict(summary).startswith("safe") and not summary["beyond_bounds"]
    assert np.all(gaps >= 2.5 + (1 - step) * speeds - 1e-6) and speeds[-3] < 0.5
    assert summary["emergency_steps"] > 0
    assert accelerations.min() >= -{"car": 9, "truck": 7}[kind] - 1e-6


def test_it_holds_with_late_and_noisy_data(tmp_path):
    faults = {
        "network.delay": 0.2,
        "noise.position": 0.3,
        "noise.speed": 0.2,
        "noise.acceleration": 0.2,
    }
    summary, gaps, speeds, _ = stop_behind(tmp_path, 9, keys=faults, step=0.2)
    assert verdict(summary).startswith("safe") and np.all(gaps >= 2.5 + 0.6 * speeds)


def test_an_ordinary_stop_takes_no_emergency_brake_and_keeps_the_whole_time_gap(tmp_path):
    summary, gaps, speeds, accelerations = stop_behind(tmp_path, 4.5, step=0.2)
    assert summary["emergency_steps"] == 0 and accelerations.min() >= -4.5 - 1e-6
    assert np.all(gaps >= 2.5 + speeds - 1e-6)


def test_with_a_step_as_long_as_tau_ours_follow_about_as_closely_as_sumos_drivers(tmp_path):
    _, gaps, speeds, accelerations = stop_behind(tmp_path, 4.5, step=1)
    assert gaps[3 * 24] == pytest.approx(2.5 + speeds[3 * 24], abs=1.5)
    assert accelerations.min() >= -1.05 * 4.5 and gaps.min() >= 2.5


@pytest.mark.parametrize(("step", "most"), [(0.2, 1e-6), (1, 1)])
def test_the_emergency_margin_keeps_nobody_much_further_back(tmp_path, monkeypatch, step, most):
    from merging_sim.plants.sumo import vehicles

    with_it = stop_behind(tmp_path, 0, step=step)[1]
    monkeypatch.setitem(vehicles._TYPE, "emergency_decel", "getDecel")
    assert with_it == pytest.approx(stop_behind(tmp_path, 0, step=step)[1], abs=most)


@pytest.mark.parametrize(
    "model",
    [m if m in ("IDM", "ACC") else pytest.param(m, marks=pytest.mark.slow) for m in MODELS],
)
def test_the_guarantee_holds_among_each_stock_model(tmp_path, model):
    types = f'<vType id="car" carFollowModel="{model}"/>'
    network = motorway(
        tmp_path,
        lanes=1,
        types=types,
        demand=demand(1400, 600, end=60),
        step=0.5,
        options={"end": 120},
    )
    both = compare(network, {"traffic.automated": 0.5})
    assert both.summary["driven_vehicles"] > 5
    assert both.collisions_of_our_making() == both.summary["beyond_bounds"] == []
    assert our_faults(both.summary) == {}
