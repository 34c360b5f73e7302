import numpy as np
import pytest

from cav_controller import Settings
from merging_sim.results.ordered.states import STATE, audited_rows


@pytest.mark.parametrize("law", ["certified", "planned"])
@pytest.mark.parametrize("position", [100, 410])
def test_measured_states_give_the_margin_of_the_instant_on_either_side_of_the_merge(law, position):
    states = np.zeros(2, STATE)
    states["vehicle"] = states["arrival_time"] = 0, 1
    states["position"], states["speed"] = (position + 30, position), (10, 20)
    settings = Settings.read({"control": {"law": law}})
    rows = audited_rows(settings, states, np.zeros(2), are_true=False)
    assert rows["rear_margin"][1] == pytest.approx(30 - 1.8 * 20 - 5, abs=1e-6)
