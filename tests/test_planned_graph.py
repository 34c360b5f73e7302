"""`planned` through the real nodes, bags and views."""

import os
import signal

import numpy as np
import pytest

from bag_tools import read_messages, write_bag
from cav_controller.ros.topic_table import ORDER, PICTURE, PLAN
from harness import settings
from merging_sim.stored.bags.schema import typestore
from merging_sim.stored.record import read_folder

pytestmark = pytest.mark.ros

# Each fast vehicle on the main road gets ahead of a slow one that entered the ramp before it.
ARRIVALS = "time,road,speed\n0,ramp,6\n2,main,22\n4.5,main,22\n5,ramp,6\n7,main,22\n9.5,main,22\n"
FAULTS = settings(
    network__delay=0.1,
    network__jitter=0.3,
    network__loss=0.3,
    noise__position=0.2,
    noise__speed=0.1,
)


def passing(folder):
    (folder / "arrivals.csv").write_text(ARRIVALS)
    keys = settings(traffic__file="arrivals.csv", road__length=300, road__downstream=60)
    keys += settings(control__dt=0.25)
    return ["--law", "planned", *keys]


@pytest.fixture(scope="module")
def recorded(made_once):
    def record(jobs):
        keys = (*FAULTS, *settings(road__approach=30, road__ramp_length=250))
        outputs = ("--out", "run", "--record", "bag")
        jobs("run", *passing(jobs.folder), *keys, "--lockstep", *outputs).finish()

    return made_once("planned", record)


@pytest.mark.slow
def test_lockstep_sim_verify_report_and_live_replay_agree(cavmerge, tmp_path, recorded):
    assert read_folder(recorded / "run").summary["order_changes"] >= 3
    simulated = cavmerge.here("sim", recorded / "run", "--out", "sim")
    replayed = cavmerge("replay", recorded / "bag", "--live", "--rate", "100").finish()
    verified = cavmerge.here("verify", "--strict", recorded / "bag")
    film = "--gif", "a.gif", "--window", "14:15"
    cavmerge.here("report", recorded / "bag", "--out", "page.html", *film)
    steps = (recorded / "run/trajectories.csv").read_text()
    assert (tmp_path / "sim/trajectories.csv").read_text() == steps
    assert "0 infeasible; 0 of " in replayed
    for label in ("order", "jerk", "least margins"):
        assert next(line for line in simulated.splitlines() if label in line) in verified


@pytest.mark.slow
def test_a_bag_whose_plan_was_altered_fails(cavmerge, tmp_path, recorded):
    messages = []
    for topic, kind, stamp, stored in read_messages(recorded / "bag"):
        data = stored
        if topic == "/merge/qp_context":
            context = typestore().deserialize_cdr(data, kind)
            context.merge_time += 2
            data = bytes(typestore().serialize_cdr(context, kind))
        messages.append((topic, kind, stamp, data))
    assert "but its inputs give" in cavmerge.here(
        "verify", write_bag(tmp_path / "bag", messages), code=1
    )


@pytest.mark.slow
def test_certified_rides_smoothly_in_the_graph_too(cavmerge, tmp_path):
    options = settings(traffic__vehicles=3, road__length=150, road__approach=40, control__dt=0.2)
    cavmerge("run", "noisy", *options, "--lockstep", "--out", "run", "--record", "bag").finish()
    cavmerge.here("sim", "run", "--out", "sim")
    assert np.array_equal(*(read_folder(tmp_path / name).rows["u"] for name in ("run", "sim")))
    assert "verified: the recording is safe" in cavmerge.here("verify", "--strict", "bag")


@pytest.mark.slow
def test_in_real_time_the_order_changes_and_the_views_show_it(cavmerge, watch, tmp_path):
    job = cavmerge("run", *passing(tmp_path), "--speed", "4", "--out", "run")
    watcher = watch(job)
    orders, pictures = watcher.listen(ORDER), watcher.listen(PICTURE)
    watcher.until(lambda: job.process.poll() is not None, "the end")
    assert "planned, real time: safe" in job.finish()
    assert read_folder(tmp_path / "run").summary["order_changes"] > 0
    assert any([place.state.vehicle for place in order.places][:2] == [1, 0] for order in orders)
    assert any(marker.text.startswith("order: 1, ") for one in pictures for marker in one.markers)


@pytest.mark.parametrize("roles", ["coordinator", "coordinator controllers"])
@pytest.mark.slow
def test_a_kill_in_mid_change_is_safe_and_all_get_through(cavmerge, watch, tmp_path, roles):
    slow = settings(network__delay=1)  # so that a change takes seconds
    job = cavmerge("run", *passing(tmp_path), *slow, "--speed", "4", "--out", "run")
    watcher = watch(job)
    plans = watcher.listen(PLAN)

    def both_are_bound():
        offers = {b.state.vehicle: b.offered.vehicle for b in plans[-1].briefings if b.heard}
        return any(offers.get(other) == one for one, other in offers.items())

    watcher.until(lambda: plans and both_are_bound(), "a change of order")
    for role in roles.split():
        os.kill(job.pids[role], signal.SIGKILL)
    watcher.until(lambda: job.process.poll() is not None, "the end")
    assert job.finish().count("starting it again") == len(roles.split())
    summary = read_folder(tmp_path / "run").summary
    assert [summary[f"{kind}_vehicles"] for kind in ("merged", "violating", "infeasible")] == [
        6,
        0,
        0,
    ]
