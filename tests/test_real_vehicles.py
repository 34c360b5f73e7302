"""The guarantee with two brakes, slow actuators, faults and late commands.

These runs are too short to compile for. benchmarks/vehicles.py goes further.
"""

import math

import numpy as np
import pytest

from harness import settings
from merging_sim import load_scenario, simulate
from merging_sim.stored.record import read_folder
from test_guarantee import FAULTS

VEHICLES = 15
SLOW = {"plant.dead_time": 0.2, "plant.lag": 0.3}
COVERS_SLOW = {"limits.response_time": 1.2, "noise.acceleration": 0.3}
DRAG = {"plant.rolling_resistance": 0.1, "plant.air_resistance": 2e-4}
HARD = {"plant.fault_share": 0.2, "plant.fault_brake": -6}
DEAD = {"plant.fault_share": 0.2, "plant.fault_brake": -math.inf}
LAWS = pytest.mark.parametrize("law", ["certified", "planned"])


def run(law, keys, out=None):
    rates = {"traffic.main_rate": 900, "traffic.ramp_rate": 900, "traffic.vehicles": VEHICLES}
    rest = {"control.law": law, "traffic.entry": "braking", "control.dt": 0.2}
    return simulate(load_scenario(overrides=rates | rest | keys), out)


def outcome(summary):
    return [summary[f"{kind}_vehicles"] for kind in ("merged", "violating", "infeasible")]


@LAWS
@pytest.mark.parametrize(
    ("plant", "bounds"),
    [
        ({"plant.dead_time": 1.5}, {"limits.response_time": 1.5}),
        (HARD, {"limits.hardest_brake": -6}),
        (HARD, {"limits.hardest_brake": -6, "limits.emergency_brake": -4}),
        (DEAD, {"limits.hardest_brake": -math.inf, "limits.emergency_brake": -5}),
    ],
)
def test_what_breaks_the_gap_undeclared_is_safe_once_declared(law, plant, bounds):
    undeclared, declared = run(law, plant), run(law, plant | bounds)
    assert undeclared["violating_vehicles"] > 0
    assert "the plant can" in " ".join(undeclared["notes"])
    assert outcome(declared) == [VEHICLES, 0, 0]
    assert not declared["notes"]


@LAWS
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_all_of_it_at_once_is_safe(law, seed):
    brakes = {"limits.hardest_brake": -8, "limits.emergency_brake": -4, "traffic.seed": seed}
    more = [{}, FAULTS | {"plant.governor": False}, FAULTS | {"road.approach": 150}][seed]
    assert outcome(run(law, SLOW | COVERS_SLOW | DRAG | HARD | brakes | more)) == [VEHICLES, 0, 0]


@LAWS
@pytest.mark.slow
def test_the_emergency_brake_is_for_emergencies(law, tmp_path):
    keys = {"limits.hardest_brake": -6, "limits.emergency_brake": -6}
    run(law, keys, tmp_path / "calm")
    run(law, keys | {"plant.fault_share": 0.2}, tmp_path / "faults")
    calm, faults = (read_folder(tmp_path / name).rows["command"] for name in ("calm", "faults"))
    assert calm.min() >= -2
    assert -6 <= faults.min() < -2.5


def test_the_plant_follows_its_commands_as_the_keys_say(tmp_path):
    run("certified", SLOW | DRAG | {"traffic.vehicles": 1, "control.dt": 0.1}, tmp_path)
    rows, lagged, expected = read_folder(tmp_path).rows, 0.0, []
    for command, v in zip([0, 0, *rows["command"]], rows["v"], strict=False):
        lagged += (command - lagged) * (1 - math.exp(-0.1 / 0.3))
        expected.append(lagged - 0.1 - 2e-4 * v * v)
    assert np.allclose(rows["u"], expected)


@pytest.mark.ros
@pytest.mark.slow
def test_nodes_and_engine_agree_and_the_bag_verifies(cavmerge, tmp_path):
    keys = SLOW | COVERS_SLOW | DRAG | {"limits.emergency_brake": -4, "plant.fault_share": 0.4}
    keys |= {"limits.hardest_brake": "-.inf", "traffic.vehicles": 3, "road.length": 200}
    keys["control.dt"] = 0.2
    options = settings(**keys, traffic__main_rate=1500, traffic__ramp_rate=1500)
    cavmerge(
        "run", "--law", "planned", *options, "--lockstep", "--out", "a", "--record", "bag"
    ).finish()
    assert "safe: no violation" in cavmerge.here("sim", "a", "--out", "b")
    first, second = (read_folder(tmp_path / name).rows for name in "ab")
    assert np.array_equal(first["x"], second["x"]) and first["v"].min() == 0
    assert "verified: the recording is safe" in cavmerge.here("verify", "--strict", "bag")


@pytest.mark.ros
@pytest.mark.slow
def test_late_commands_get_a_warning_and_a_stated_latency_cures_them(cavmerge, tmp_path):
    road = settings(road__length=100, road__downstream=0, traffic__vehicles=1, traffic__speed=8)
    options = ("run", *road, *settings(plant__latency=0.6, control__dt=0.2), "--speed", "2")
    late = cavmerge(*options)
    cured = cavmerge(*options, *settings(control__latency=0.8), "--out", "cured")
    late.expect(r"too late.*control\.latency")
    assert "safe: no violation" in cured.finish()
    assert read_folder(tmp_path / "cured").summary["merged_vehicles"] == 1
