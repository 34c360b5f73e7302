import numpy as np
import pytest

from merging_sim import load_scenario, simulate
from merging_sim.inputs.trial import Trial
from merging_sim.stored.record import read_folder


@pytest.mark.parametrize("rate", [200, 700, 3000])
def test_crowd_estimates_the_most_vehicles_on_the_road_at_once(rate, tmp_path):
    rates = {f"traffic.{road}_rate": rate for road in ("main", "ramp")}
    scenario = load_scenario(overrides={"traffic.vehicles": 100, "control.dt": 0.5, **rates})
    simulate(scenario, tmp_path / "run")
    most = np.unique(read_folder(tmp_path / "run").rows["t"], return_counts=True)[1].max()
    assert 0.8 * most <= Trial(scenario).crowd <= 2 * most
