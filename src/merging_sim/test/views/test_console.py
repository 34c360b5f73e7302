import re

import pytest

from merging_sim import load_scenario, simulate
from merging_sim.views.console import headlines


def test_an_energy_as_small_as_a_robot_s_is_not_shown_as_zero():
    gentle = {"traffic.vehicles": 1, "control.alpha": 0.005}
    summary = simulate(load_scenario("default", gentle))
    assert 0 < summary["mean_energy"] < 0.005
    shown = re.search(r"energy (\S+)", headlines(summary)["means"])[1]
    assert float(shown) == pytest.approx(summary["mean_energy"], rel=0.005)
