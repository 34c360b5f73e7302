"""Watch a run in the real sumo-gui, on a virtual screen."""

import numpy as np
import psutil
import pytest
from PIL import ImageGrab

from harness import ROOT, settings, wait_until
from ordinary_networks import random_network

pytestmark = pytest.mark.slow
NETWORK = ROOT / "examples/network/my.sumocfg", *settings(traffic__automated=0.5)


def test_ours_have_their_own_colour_and_the_end_of_the_window_ends_the_run(cavmerge, display):
    job = cavmerge("sim", *NETWORK, "--gui", "--out", "run", DISPLAY=display)

    def shows_both():
        screen = np.array(ImageGrab.grab(xdisplay=display))[310:420, 170:730]  # SUMO's map
        return all((screen == one).all(axis=2).any() for one in ((0, 200, 255), (255, 255, 0)))

    wait_until(shows_both, "one of ours and a human")
    (window,) = (one for one in psutil.Process(job.process.pid).children() if "gui" in one.name())
    window.kill()
    assert "sumo-gui has ended" in job.finish(1)


@pytest.mark.ros
def test_the_window_changes_no_result(cavmerge, display, tmp_path):
    network, share = random_network(5, tmp_path, 20)  # Here one signals with nobody ahead of it.
    given = network, *settings(traffic__automated=share, control__solver="exact")
    cavmerge("run", *given, "--lockstep", "--gui", "--out", "a", DISPLAY=display).finish()
    cavmerge.here("sim", *given, "--out", "b")
    for name in ("trajectories.csv", "vehicles.csv"):
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()


@pytest.mark.parametrize(("name", "reason"), [("onramp", "DISPLAY"), ("demo", "plant.model=sumo")])
def test_it_is_refused_where_nothing_can_be_shown(cavmerge, tmp_path, monkeypatch, name, reason):
    monkeypatch.delenv("DISPLAY", raising=False)
    assert reason in cavmerge.here("sim", name, "--gui", "--out", "run", code=2)
    assert not (tmp_path / "run").exists()
