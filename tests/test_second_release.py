"""What c3aa474 stored and computed. Never change a file in second_release/."""

import json
import re

import pytest
import yaml

import pinned_commands
from bag_tools import read_messages, write_bag
from cav_controller.config.old_formats import law_change
from cav_controller.config.version import VERSION
from cav_controller.law.rows import BRAKING_ROW
from harness import ROOT
from merging_sim.cli.main import main
from merging_sim.report.command import open_run
from merging_sim.stored.bags.schema import typestore

STORED = ROOT / "tests/second_release"
NOT_RECOMPUTED = "keep the braking bound; they were not recomputed, because the law has changed"
SUMMARIES = {
    "planned_run": "planned_run/summary.json",
    "planned_bag": "planned_run/summary.json",
    "policy_bag": "policy_summary.json",
    "lab_bag": "lab_summary.json",  # as that release read the bag
}


@pytest.mark.parametrize("law", ["ocbf", "fg_ocbf", "certified"])
def test_under_every_option_the_laws_that_keep_their_arithmetic_give_the_released_commands(law):
    assert pinned_commands.hashes(law) == json.loads((STORED / "commands.json").read_text())[law]


@pytest.mark.parametrize("name", SUMMARIES)
def test_the_folder_and_the_bags_open_whole(name, tmp_path):
    record, stored = open_run(STORED / name), json.loads((STORED / SUMMARIES[name]).read_text())
    assert len(record.rows) == stored["vehicle_steps"] > 50
    for key in ("law", "vehicles", "min_rear_margin", "order_changes", "policy", "constraints"):
        assert record.summary[key] == pytest.approx(stored[key]), key
    assert main(["report", str(STORED / name), "--out", str(tmp_path / "page.html")]) == 0


@pytest.mark.parametrize(
    ("name", "finding"),
    [
        ("planned_bag", f"210 commands {NOT_RECOMPUTED}"),
        ("lab_bag", f"162 commands {NOT_RECOMPUTED}"),
        ("policy_bag", "71 commands follow from their inputs"),
        ("sumo_bag", "19 commands follow from their inputs"),  # v_max is reached inside a step
    ],
)
def test_the_bags_verify(name, finding, capsys):
    assert main(["verify", str(STORED / name)]) == 0
    assert f"the recording is safe, and {finding}" in capsys.readouterr().out


def altered(name, path, topics, change):
    """Copy a bag, and let `change` alter each of its messages on these topics."""
    messages = []
    for topic, kind, stamp, stored in read_messages(STORED / name):
        data = stored
        if topic in topics:
            change(message := typestore().deserialize_cdr(data, kind))
            data = bytes(typestore().serialize_cdr(message, kind))
        messages.append((topic, kind, stamp, data))
    return write_bag(path, messages)


def test_an_old_command_above_the_bound_fails(tmp_path, capsys):
    reports = (
        typestore().deserialize_cdr(data, kind)
        for topic, kind, _, data in read_messages(STORED / "planned_bag")
        if topic == "/merge/qp"
    )
    bound = next(one for one in reports if one.binding == BRAKING_ROW)

    def accelerate(message):
        start = getattr(message, "valid_from", None) or message.stamp
        if (message.vehicle, start) == (bound.vehicle, bound.stamp):
            message.acceleration = 3.0

    bag = altered("planned_bag", tmp_path / "bag", ("/merge/qp", "/merge/commands"), accelerate)
    assert main(["verify", str(bag)]) == 1
    assert re.search(
        rf"t = {bound.time:g} s .* vehicle {bound.vehicle}: .* above the braking bound",
        capsys.readouterr().out,
    )


def test_the_motion_in_an_old_bag_is_still_checked(tmp_path, capsys):
    def shift(message):
        for state in message.vehicles:
            state.position += 0.01 * (message.stamp.sec == 10)

    assert (
        main(["verify", str(altered("planned_bag", tmp_path / "b", ["/merge/truth"], shift))]) == 1
    )
    assert "does not follow from this one" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "complaint"),
    [("planned_bag", "but its inputs give u ="), ("sumo_bag", "is not the commanded one")],
)
def test_a_new_bag_gets_no_allowance(name, complaint, tmp_path, capsys):
    def ease(report):
        report.acceleration -= 0.01 * (name == "planned_bag")

    bag = altered(name, tmp_path / "bag", ("/merge/qp", "/merge/commands"), ease)
    metadata = yaml.safe_load((bag / "metadata.yaml").read_text())
    metadata["rosbag2_bagfile_information"]["custom_data"] = {"cavmerge_version": VERSION}
    (bag / "metadata.yaml").write_text(yaml.safe_dump(metadata))
    assert main(["verify", str(bag)]) == 1
    assert complaint in capsys.readouterr().out


@pytest.mark.parametrize(
    ("keys", "version", "has_changed"),
    [
        ({"control.law": "planned"}, None, True),
        ({"control.law": "planned"}, "0.1.9", True),
        ({"control.law": "planned"}, "0.2", False),
        ({"control.law": "planned"}, "0.10.0rc1", False),
        ({"control.max_jerk": 2}, None, True),
        ({"control.trigger": 0.5}, None, True),
        ({"control.trigger": 0.5, "control.trigger_guard": False}, "0.2.0", True),
        ({"control.trigger": 0.5, "control.trigger_guard": True}, "0.2.0", False),
        ({"plant.governor": None}, None, True),
        ({"plant.governor": None}, "0.2.0", False),
        ({"control.law": "fg_ocbf"}, None, False),
        ({}, None, False),
    ],
)
def test_which_laws_have_changed(keys, version, has_changed):
    assert bool(law_change({"plant.governor": True} | keys, version)) == has_changed


def test_the_planned_run_runs_again_and_says_that_the_law_has_changed(tmp_path):
    def notes(source, out):
        assert main(["sim", str(source), "--out", str(tmp_path / out), "--no-steps"]) == 0
        summary = json.loads((tmp_path / out / "summary.json").read_text())
        assert (summary["merged_vehicles"], summary["violating_vehicles"]) == (4, 0)
        return " ".join(summary["notes"])

    assert "the law has changed (planned, in version 0.2.0)" in notes(STORED / "planned_run", "new")
    assert "has changed" not in notes(tmp_path / "new", "newer")


@pytest.mark.ros
@pytest.mark.slow
def test_the_graph_says_that_the_law_has_changed(cavmerge):
    for command in (
        ("run", STORED / "planned_run", "--lockstep", "--out", "run"),
        ("replay", STORED / "planned_bag", "--live", "--rate", "100"),
    ):
        assert "the law has changed (planned" in cavmerge(*command).finish()


def test_the_track_file_gives_the_same_track(tmp_path, capsys):
    picture = str(tmp_path / "track.png")
    assert main(["robots", "draw", str(STORED / "track.yaml"), "--out", picture]) == 0
    output = capsys.readouterr().out
    assert "main: a loop of 18.38 m; merges at (0.66, 0.27)" in output
    assert "ramp: a loop of 15.68 m; merges at (0.75, -0.48)" in output
