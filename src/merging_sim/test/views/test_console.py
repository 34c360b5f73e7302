import re

import pytest

from merging_sim import load_scenario, simulate
from merging_sim.views.console import headlines, is_clean, verdict


def test_an_energy_as_small_as_a_robot_s_is_not_shown_as_zero():
    gentle = {"traffic.vehicles": 1, "control.alpha": 0.005}
    summary = simulate(load_scenario("default", gentle))
    for line, name in (("means", "mean_trip_energy"), ("in the zone", "mean_energy")):
        assert 0 < summary[name] < 0.005
        shown = re.search(r"energy (\S+)", headlines(summary)[line])[1]
        assert float(shown) == pytest.approx(summary[name], rel=0.005)


@pytest.fixture(scope="module")
def clean():
    return simulate(load_scenario("default", {"traffic.vehicles": 2}))


def test_a_run_with_close_passes_is_not_called_safe(clean):
    close = clean | {"close_passes": 2}
    assert verdict(clean).startswith("safe") and "close passes" not in headlines(clean)
    assert "safe" not in verdict(close).lower() and "gap rules held" in verdict(close)
    assert is_clean(close) and headlines(close)["close passes"].startswith("2 crossed")
    broken = verdict(close | {"violating_vehicles": 1})
    assert broken.startswith("NOT SAFE") and "2 close passes" in broken and "held" not in broken


def test_on_a_robot_track_close_passes_are_shown_and_leave_the_verdict(clean):
    on_track = clean | {"close_passes": 2, "on_track": True}
    assert verdict(on_track) == verdict(clean)
    assert "still apart" in headlines(on_track)["close passes"]


def test_a_long_wait_off_the_road_is_pointed_out(clean):
    rush = {"traffic.vehicles": 12, "traffic.main_rate": 20_000, "control.dt": 0.5}
    assert "no real queue" in headlines(simulate(load_scenario("default", rush)))["waiting"]
    assert "waiting" not in headlines(clean)
