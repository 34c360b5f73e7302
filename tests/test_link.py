"""The engine decides ahead for a link exactly as the nodes do in real time."""

import json

import numpy as np
import pytest
import yaml

from cav_controller import Status
from merging_sim import InputError, RunError, load_scenario, simulate
from merging_sim.cli.main import main
from merging_sim.engine.loop import Engine
from merging_sim.engine.ordered_round import ORDERED_ROUND
from merging_sim.inputs.trial import Trial
from merging_sim.plants.exact.plant import ExactPlant
from merging_sim.results.rows import blank_rows
from on_timers import TimedRun
from pinned_commands import LAWS, OPTIONS, TRAFFIC

COMPARED = ["t", "vehicle", "x", "v", "command", "status"]


def trial_with(law, option, stated, actual):
    link = {"control.latency": stated, "plant.latency": actual, "traffic.vehicles": 5}
    return Trial(load_scenario(overrides=TRAFFIC | LAWS[law] | OPTIONS[option] | link))


def rows_of_the_engine(trial, is_compiled=False):
    plant, batches = ExactPlant(trial), []
    engine = Engine(trial, plant, ORDERED_ROUND, real_time=True)
    while not plant.is_finished:
        rows = blank_rows(plant.slots + 1000)
        batches.append(rows[: engine.advance(rows, 100, is_compiled)])
        plant.check(batches[-1])
    return np.concatenate(batches)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(
    ("option", "link"), [("as it is", 0), ("approach", 0.1), ("real vehicles", 0.5)]
)
def test_the_engine_gives_the_same_bits_as_the_nodes_drivers(law, option, link):
    trial = trial_with(law, option, link, link)
    rows = rows_of_the_engine(trial)
    assert np.array_equal(rows[COMPARED], TimedRun(trial).rows()[COMPARED])
    assert 5 <= np.sum(rows["status"] == Status.MISSED) < 0.1 * len(rows)  # the first steps


@pytest.mark.slow
def test_so_does_the_compiled_engine():
    """This variant holds all the code for real vehicles, so no other is compiled for them."""
    trial = trial_with("planned", "real vehicles", 0.3, 0.3)
    rows = rows_of_the_engine(trial, is_compiled=True)
    assert np.array_equal(rows[COMPARED], TimedRun(trial).rows()[COMPARED])


@pytest.mark.parametrize(("stated", "actual"), [(0, 0.1), (0, 0.11), (0.1, 0.3), (0.29, 0.31)])
@pytest.mark.slow
def test_a_link_is_refused_just_if_no_command_could_be_in_time(stated, actual):
    trial = trial_with("certified", "as it is", stated, actual)
    try:
        rows = rows_of_the_engine(trial)
    except RunError:  # All vehicles have braked to a stand.
        with pytest.raises(InputError, match=f"set control.latency to {actual}"):
            simulate(trial.scenario)
    else:
        assert (
            simulate(trial.scenario)["missed_steps"] == np.sum(rows["status"] == Status.MISSED) > 0
        )


def test_what_cannot_have_a_link_refuses_one(tmp_path, capsys):
    from merging_sim.learning.common import scenario_of

    link = "--set", "plant.latency=0.05"
    assert main(["run", *link, "--lockstep", "--out", str(tmp_path / "run")]) == 2
    assert "plant.latency must be 0 in lockstep" in capsys.readouterr().err
    with pytest.raises(InputError, match=r"plant\.latency must be 0"):
        scenario_of(load_scenario(overrides={"plant.latency": 0.05}), None, is_on_ramp=False)


def test_an_older_folder_repeats_without_the_latency_that_its_run_ignored(tmp_path):
    stored = simulate(load_scenario(overrides=TRAFFIC), tmp_path)
    scenario, summary = tmp_path / "scenario.yaml", tmp_path / "summary.json"
    values = yaml.safe_load(scenario.read_text())
    values["plant"]["latency"] = 0.05
    scenario.write_text(yaml.safe_dump(values))
    assert simulate(load_scenario(tmp_path))["mean_trip_cost"] != stored["mean_trip_cost"]
    summary.write_text(json.dumps(stored | {"version": "0.2.0"}))
    assert simulate(load_scenario(tmp_path)) == stored
