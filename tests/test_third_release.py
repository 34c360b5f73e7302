"""What dda7014 stored of its on-ramp. Never change a file in third_release/."""

import csv
import json
import shutil

import pytest

from cav_controller.ros.topic_table import GUIDANCE, LANE_STEPS, QP, TRAFFIC
from harness import ROOT
from merging_sim import load_run
from merging_sim.cli.main import main
from merging_sim.schemes import open_recording
from merging_sim.stored.bags.lane_recompute import wrong_lane_decisions
from merging_sim.stored.bags.reader import Bag, data_on
from merging_sim.stored.bags.windows import Stamped

STORED = ROOT / "tests/third_release"


def table(path):
    with path.open() as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("name", "folder"), [("run", "run"), ("bag", "run"), ("network_run", "network_run")]
)
def test_the_folders_and_the_bag_open_whole(name, folder, tmp_path):
    """The network of `network_run` is gone, as a user's may be."""
    run = load_run(STORED / name)
    stored = json.loads((STORED / folder / "summary.json").read_text())
    for key in stored.keys() - {"notes", "traffic_file"}:
        assert run.summary[key] == pytest.approx(stored[key]), key
    for frame, file, columns in (
        (run.trajectories, "trajectories.csv", ("t", "vehicle", "x", "v", "u")),
        (run.vehicles, "vehicles.csv", ("vehicle", "trip_cost", "merge_time", "steps", "co2")),
    ):
        rows = table(STORED / folder / file)
        for column in columns:
            expected = [float(row[column]) for row in rows]
            assert list(frame[column]) == pytest.approx(expected, abs=1e-3), column
    assert main(["report", str(STORED / name), "--out", str(tmp_path / "page.html")]) == 0


def test_the_bag_verifies(capsys):
    assert main(["verify", "--strict", str(STORED / "bag")]) == 0
    assert (
        "verified: the recording is safe, and 105 commands keep the braking bound; they were not"
        " recomputed, because the law has changed (the on-ramp"
    ) in capsys.readouterr().out


def test_an_old_command_above_the_bound_fails():
    traffic = open_recording(Bag(STORED / "bag"))
    window = next(one for one in traffic.audited() if len(one.own(QP)))
    assert not list(wrong_lane_decisions(traffic, window))
    reports, stamps = window.known[QP]
    reports = reports.copy()
    reports["acceleration"][0] = 2.1
    window.known[QP] = Stamped(reports, stamps)
    (fault,) = wrong_lane_decisions(traffic, window)
    assert "above the braking bound" in fault.what


def test_the_run_runs_again(tmp_path):
    assert main(["sim", str(STORED / "run"), "--out", str(tmp_path / "again")]) == 0
    summary = load_run(tmp_path / "again").summary
    assert (summary["vehicles"], summary["our_vehicles"], summary["unfinished"]) == (8, 5, 0)
    assert "the law has changed (the on-ramp, in version 0.3.0)" in " ".join(summary["notes"])


def test_the_sweep_resumes_and_keeps_its_runs(cavmerge, tmp_path):
    shutil.copytree(STORED / "sweep", tmp_path / "sweep")
    grid = ("--vary", "traffic.automated=0,1", "--seeds", "3", "--jobs", "1")
    output = cavmerge("sweep", STORED / "onramp.yaml", *grid, "--out", "sweep").finish()
    assert "resuming: 4 of 6 runs are done" in output
    resumed = table(tmp_path / "sweep/runs.csv")
    for then, now in zip(table(STORED / "sweep/runs.csv"), resumed[:2] + resumed[3:5], strict=True):
        assert now.items() >= then.items()


@pytest.mark.ros
def test_every_old_message_becomes_one_of_todays_type():
    from merging_msgs.msg import LaneOrder, LaneStep, RoadUser, Traffic
    from rclpy.serialization import deserialize_message

    messages = [one for batch in Bag(STORED / "bag").batches() for one in batch]

    def last(topic, kind):
        return deserialize_message(max(data_on(topic, messages), key=len), kind)

    user, blank = last(TRAFFIC, Traffic).users[-1], RoadUser()
    assert (user.decel, user.tau) == (4.5, 1.2)
    for field in ("emergency_decel", "speed_limit", "event", "struck"):
        assert getattr(user, field) == getattr(blank, field)
    assert user.line == float("inf")
    step = last(LANE_STEPS, LaneStep)
    assert step.phi_ahead == 1.2
    for guidance in (last(GUIDANCE, LaneOrder).places[0].guidance, step.guidance):
        assert guidance.speed_limit == blank.speed_limit


@pytest.mark.ros
@pytest.mark.slow
def test_the_bag_replays_into_live_nodes(cavmerge):
    assert (
        " of 105 differ" in cavmerge("replay", STORED / "bag", "--live", "--rate", "100").finish()
    )
