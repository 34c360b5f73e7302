"""Recording and replaying in the graph, and what viewers get."""

import os
import signal

import numpy as np
import pytest
from PIL import ImageGrab

from cav_controller.ros.topic_table import CLOCK, MARKERS, SETUP, STATES
from cav_controller.ros.wire import seconds
from harness import COARSE, wait_until
from merging_sim.stored.record import read_folder
from merging_sim.views import style

pytestmark = pytest.mark.ros


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_a_killed_recorder_leaves_a_bag_that_verifies(cavmerge, watch, tmp_path, storage):
    job = cavmerge(
        "run", *COARSE, "--speed", "4", "--record", "bag", "--storage", storage, "--out", "run"
    )
    watcher = watch(job)
    watcher.until(lambda: watcher.health("recorder")["messages"] > 200, "a recording")
    seen = watcher.health("recorder")["messages"]
    watcher.until(lambda: watcher.health("recorder")["messages"] > seen, "it to reach the disk")
    os.kill(job.pids["recorder"], signal.SIGKILL)
    assert "the recorder process was killed" in job.finish(1)
    assert read_folder(tmp_path / "run").summary["complete"]
    output = cavmerge.here("verify", "bag")
    assert "metadata.yaml is missing" in output
    assert "verified: what was recovered is safe" in output


@pytest.mark.slow
def test_a_bag_that_cannot_be_written_ends_the_run_with_one_line(cavmerge, tmp_path):
    (tmp_path / "file").touch()
    output = cavmerge("run", "--record", "file/bag").finish(1)
    assert [line for line in output.splitlines() if "error" in line] == [
        f"error: {tmp_path}/file/bag: Not a directory"
    ]


def test_live_controllers_reproduce_a_recording_and_changed_ones_do_not(cavmerge, recording):
    steps = len(read_folder(recording / "run").rows)
    live = ("replay", recording / "bag", "--live", "--rate", "100")
    assert f"{steps} live commands, 0 infeasible; 0 of {steps} differ" in cavmerge(*live).finish()
    changed = cavmerge(*live, "--set", "control.alpha=0.05")
    changed.finish()
    assert int(changed.expect(r"(\d+) of \d+ differ")[1]) > steps / 4


@pytest.mark.slow
def test_a_loop_from_an_offset_serves_a_late_joiner(cavmerge, probe, recording):
    from cav_controller.ros.topics import LATCHED

    job = cavmerge("replay", recording / "bag", "--loop", "--start", "12", "--rate", "10", "--live")
    watcher, start = probe(job.domain), read_folder(recording / "run").rows["t"][0] + 12
    states, clock = watcher.listen(STATES), watcher.listen(CLOCK)
    watcher.until(lambda: states and seconds(states[-1].stamp) > 15, "the replay to be under way")
    setups, pictures = watcher.listen(SETUP, LATCHED), watcher.listen(MARKERS, LATCHED)

    def jumps():
        return np.sum(np.diff([seconds(tick.clock) for tick in clock]) < 0)

    watcher.until(lambda: jumps() >= 2, "two jumps back")
    watcher.until(
        lambda: any(seconds(message.stamp) < start + 0.05 for message in states), "the start"
    )
    pictures.clear()
    watcher.until(lambda: any(m.ns == "vehicles" for p in pictures for m in p.markers), "cars")
    assert '"loss": 0.2' in setups[0].scenario
    assert min(seconds(message.stamp) for message in states) == pytest.approx(start)
    os.killpg(job.process.pid, signal.SIGINT)
    job.finish(130)


@pytest.mark.releases
def test_markers_are_fit_for_rviz(cavmerge, probe, recording):
    from visualization_msgs.msg import Marker

    from cav_controller.ros.topics import LATCHED

    job = cavmerge("replay", recording / "bag", "--loop", "--start", "6", "--rate", "4")
    watcher = probe(job.domain)
    pictures = watcher.listen(MARKERS, LATCHED)

    def busy():
        return pictures and sum(m.ns == "links" for m in pictures[-1].markers) == 2 and pictures[-1]

    clear, *markers = watcher.until(busy, "a picture with both kinds of link").markers
    assert (clear.action, clear.header.frame_id) == (Marker.DELETEALL, "merge")
    assert len({(marker.ns, marker.id) for marker in markers}) == len(markers)
    assert all(
        m.header.frame_id == "merge" and m.color.a == 1 and m.scale.x + m.scale.z > 0
        for m in markers
    )
    named = {}
    for marker in markers:
        named.setdefault(marker.ns, []).append(marker)
    assert set(named) == {"roads", "zone", "merging_point", "vehicles", "fifo", "links"}
    ramp = np.array([complex(point.x, point.y) for point in named["zone"][1].points])
    assert (np.abs(np.diff(ramp)).sum(), ramp[-1]) == pytest.approx((200, 0), abs=0.01)
    assert np.degrees(np.angle(np.diff(ramp)))[[0, -1]] == pytest.approx([15, 0], abs=0.5)
    cars = {(m.pose.position.x, m.pose.position.y) for m in named["vehicles"]}
    assert {(point.x, point.y) for link in named["links"] for point in link.points} <= cars
    assert any(label.text.startswith("1 #") for label in named["fifo"])


@pytest.mark.parametrize("command", ["run", "replay"])
@pytest.mark.slow
def test_the_live_window_shows_cars(cavmerge, recording, display, command):
    pytest.importorskip("tkinter")
    what = COARSE if command == "run" else [recording / "bag", "--loop"]
    job = cavmerge(command, *what, "--view", DISPLAY=display)

    def pixels(colour):
        screen = np.array(ImageGrab.grab(xdisplay=display))
        return np.all(screen == list(bytes.fromhex(colour[1:])), axis=2).sum()

    wait_until(lambda: pixels(style.ZONE) > 1000 and pixels(style.SAFE) > 50, "a car on the road")
    os.killpg(job.process.pid, signal.SIGINT)
    job.finish(130)
