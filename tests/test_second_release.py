"""What c3aa474 stored and computed. Never change a file in second_release/."""

import json

import numpy as np
import pytest

import pinned_commands
from harness import ROOT
from merging_sim import load_scenario, simulate
from merging_sim.cli.main import main
from merging_sim.report.command import open_run

STORED = ROOT / "tests/second_release"
SUMMARIES = {
    "planned_run": "planned_run/summary.json",
    "planned_bag": "planned_run/summary.json",
    "policy_bag": "policy_summary.json",
    "lab_bag": "lab_summary.json",  # as that release read the bag
}


@pytest.mark.parametrize("law", pinned_commands.LAWS)
def test_every_law_and_option_gives_the_released_commands(law):
    assert pinned_commands.hashes(law) == json.loads((STORED / "commands.json").read_text())[law]


@pytest.mark.parametrize("name", SUMMARIES)
def test_the_folder_and_the_bags_open_whole(name, tmp_path):
    record, stored = open_run(STORED / name), json.loads((STORED / SUMMARIES[name]).read_text())
    assert len(record.rows) == stored["vehicle_steps"] > 50
    for key in ("law", "vehicles", "min_rear_margin", "order_changes", "policy", "constraints"):
        assert record.summary[key] == pytest.approx(stored[key]), key
    assert main(["report", str(STORED / name), "--out", str(tmp_path / "page.html")]) == 0


@pytest.mark.parametrize(
    ("name", "commands"), [("planned_bag", 210), ("policy_bag", 71), ("lab_bag", 162)]
)
def test_the_bags_verify(name, commands, capsys):
    assert main(["verify", str(STORED / name)]) == 0
    assert f"the recording is safe, and {commands} commands follow" in capsys.readouterr().out


@pytest.mark.parametrize("source", ["planned.yaml", "planned_run"])
def test_the_planned_run_repeats(source, tmp_path):
    simulate(load_scenario(STORED / source), tmp_path)
    again, stored = open_run(tmp_path).rows, open_run(STORED / "planned_run").rows
    np.testing.assert_allclose(again["x"], stored["x"], atol=1e-5)  # OSQP made the stored one


def test_the_track_file_gives_the_same_track(tmp_path, capsys):
    picture = str(tmp_path / "track.png")
    assert main(["robots", "draw", str(STORED / "track.yaml"), "--out", picture]) == 0
    output = capsys.readouterr().out
    assert "main: a loop of 18.38 m; merges at (0.66, 0.27)" in output
    assert "ramp: a loop of 15.68 m; merges at (0.75, -0.48)" in output
