"""What users stored in format 1 must open in every later release. Never change format_1/."""

import csv
import json
import re
import shutil

import numpy as np
import pytest

from bag_tools import read_messages, write_bag
from cav_controller.config.errors import InputError
from cav_controller.config.settings import Settings
from harness import ROOT, settings
from merging_sim import load_scenario, simulate
from merging_sim.cli.main import main
from merging_sim.report.analysis import analyse
from merging_sim.report.command import open_run
from merging_sim.report.focus import worst_moment
from merging_sim.report.page import build_page
from merging_sim.schemes import open_recording
from merging_sim.stored.bags.reader import Bag
from merging_sim.stored.bags.schema import typestore
from merging_sim.stored.bags.verify import verify

STORED = ROOT / "tests/format_1"


def test_the_scenario_still_gives_the_stored_run(tmp_path):
    stored = open_run(STORED / "run")
    for number, scenario in enumerate((STORED / "scenario.yaml", STORED / "run/scenario.yaml")):
        simulate(load_scenario(scenario), tmp_path / str(number))
        np.testing.assert_allclose(
            open_run(tmp_path / str(number)).rows["x"], stored.rows["x"], atol=1e-6
        )


@pytest.mark.parametrize("name", ["run", "bag"])
def test_the_folder_and_the_bag_open_whole(cavmerge, name):
    record = open_run(STORED / name)
    expected = json.loads((STORED / "run/summary.json").read_text())
    assert len(record.rows) == expected["vehicle_steps"] > 50
    for key in (
        "vehicles",
        "min_rear_margin",
        "min_merge_margin",
        "mean_energy",
        "mean_wait",
        "complete",
    ):
        assert record.summary[key] == pytest.approx(expected[key])
    cavmerge.here("report", STORED / name, "--out", "page.html")


def test_an_old_bag_gives_the_trip_and_an_old_folder_shows_it_as_unknown():
    folder, bag = open_run(STORED / "run"), open_run(STORED / "bag")
    again = simulate(load_scenario(STORED / "run"))
    for key in ("mean_trip_time", "mean_trip_energy", "mean_trip_cost"):
        assert bag.summary[key] == pytest.approx(again[key]) and again[key] > 0
    runs = analyse([folder, bag], ["run", "bag"])
    text = re.sub(r"(<[^>]*>|\s)+", " ", build_page(runs, worst_moment(runs))[:100_000])
    assert f"Mean trip time (s) unknown {again['mean_trip_time']:.2f} Mean" in text


def test_the_bag_verifies(cavmerge):
    assert "verified: the recording is safe" in cavmerge.here("verify", STORED / "bag")


@pytest.mark.parametrize("plant", ["the simulator", "the user's own"])
def test_a_bag_in_which_todays_law_would_decide_otherwise_verifies(tmp_path, plant):
    """Its vehicles reach v_max under noise, wait on the approach, and hold a wide trigger."""
    messages = []
    for topic, kind, stamp, stored in read_messages(STORED / "bag_at_the_limits"):
        data = stored
        if plant != "the simulator" and topic == "/merge/setup":
            setup = typestore().deserialize_cdr(data, kind)
            scenario = json.loads(setup.scenario)
            setup.scenario = json.dumps(
                {k: scenario[k] for k in scenario if k not in ("plant", "traffic")}
            )
            data = bytes(typestore().serialize_cdr(setup, kind))
        if plant == "the simulator" or topic != "/merge/truth":
            messages.append((topic, kind, stamp, data))
    bag = write_bag(tmp_path / "bag", messages)
    is_sound, text = verify(open_recording(Bag(bag)))
    assert is_sound, text
    assert "keep the braking bound; they were not recomputed, because the law has changed" in text


def test_a_run_with_a_wide_trigger_runs_again_and_says_that_the_law_has_changed(capsys, tmp_path):
    assert main(["sim", str(STORED / "run_at_the_limits"), "--out", str(tmp_path / "again")]) == 0
    output = capsys.readouterr().out
    assert "safe: no violation" in output and "the law has changed (the event trigger" in output


def test_a_stored_scenario_with_a_removed_key_opens_but_the_key_cannot_be_set(tmp_path, caplog):
    (tmp_path / "old.yaml").write_text("control: {trigger: 0.5, trigger_guard: false}")
    assert load_scenario(tmp_path / "old.yaml") == load_scenario(overrides={"control.trigger": 0.5})
    assert "always has its guard" in caplog.text
    assert Settings.read({"control": {"trigger_guard": True}}) == Settings()
    with pytest.raises(InputError, match="has been removed"):
        load_scenario(overrides={"control.trigger_guard": False})


@pytest.mark.ros
def test_the_bag_replays_into_live_nodes(cavmerge):
    assert " 0 of " in cavmerge("replay", STORED / "bag", "--live", "--rate", "100").finish()


SWEEPS = {
    "sweep": (
        *settings(traffic__vehicles=12, traffic__main_rate=1500, control__dt=0.5),
        *("--set", "traffic.speed=[24, 28]", "--vary", "control.law=fg_ocbf,certified"),
    ),
    "sweep_of_file": (STORED / "scenario.yaml", "--vary", "control.gain=1,2"),
}


@pytest.mark.parametrize("name", SWEEPS)
@pytest.mark.slow
def test_a_sweep_resumes_with_the_same_command_and_the_same_results(cavmerge, tmp_path, name):
    def runs(folder):
        with (folder / "runs.csv").open() as file:
            return list(csv.DictReader(file))

    folder, stored = shutil.copytree(STORED / name, tmp_path / name), runs(STORED / name)
    journal = folder / "journal.jsonl"
    journal.write_text("".join(journal.read_text().splitlines(keepends=True)[:2]))
    output = cavmerge.here("sweep", *SWEEPS[name], "--seeds", "3", "--jobs", "1", "--out", name)
    assert "resuming: 1 of 6 runs are done" in output
    assert "zone cost" in output and "trip cost" not in output and "no trip figures" in output
    with (folder / "means.csv").open() as file:
        trips = [row["mean_trip_cost"] for row in csv.DictReader(file)]
    old_point = json.loads(journal.read_text().splitlines()[1])["point"]
    assert not trips[old_point] and float(trips[1 - old_point]) > 0
    resumed = runs(folder)
    for then, now in zip(stored, resumed[:2] + resumed[3:5], strict=True):
        for key, text in then.items():
            if key != "notes" and now[key] != text:
                assert float(now[key]) == pytest.approx(float(text), rel=1e-9), key
    other = "--set", "control.alpha=0.3", "--out", name
    assert "other settings" in cavmerge.here("sweep", *SWEEPS[name], *other, code=2)


def test_a_newer_format_is_refused(cavmerge, tmp_path):
    summary = shutil.copytree(STORED / "run", tmp_path / "run") / "summary.json"
    summary.write_text(summary.read_text().replace('"format_version": 1', '"format_version": 2'))
    (tmp_path / "new.yaml").write_text("format_version: 2\nlanes: {count: 3}\n")
    messages = []
    for topic, kind, stamp, stored in read_messages(STORED / "bag"):
        data = stored
        if topic == "/merge/setup":
            setup = typestore().deserialize_cdr(data, kind)
            setup.format_version = 2
            data = bytes(typestore().serialize_cdr(setup, kind))
        messages.append((topic, kind, stamp, data))
    write_bag(tmp_path / "bag", messages)
    for command in (("report", "run"), ("verify", "bag"), ("sim", "new.yaml")):
        assert "format_version 2, but this cavmerge reads up to 1; update" in cavmerge.here(
            *command, code=2
        )
