"""The engine decides ahead for a link exactly as the nodes do in real time."""

import numpy as np
import pytest

from cav_controller import Status
from merging_sim import RunError, load_scenario
from merging_sim.engine.exact_plant import ExactPlant
from merging_sim.engine.loop import Engine
from merging_sim.engine.progress import Progress
from merging_sim.inputs.trial import Trial
from merging_sim.results.tables import undecided_rows
from merging_sim.simulation import run_trial
from on_timers import TimedRun
from pinned_commands import LAWS, OPTIONS, TRAFFIC

COMPARED = ["t", "vehicle", "x", "v", "command", "status"]


def trial_with(law, option, stated, actual):
    link = {"control.latency": stated, "plant.latency": actual, "traffic.vehicles": 5}
    return Trial(load_scenario(overrides=TRAFFIC | LAWS[law] | OPTIONS[option] | link))


def rows_of_the_engine(trial, is_compiled=False):
    plant, batches = ExactPlant(trial), []
    engine, progress = (
        Engine(trial, plant, real_time=True),
        Progress(trial.settings.parameters, plant),
    )
    while not progress.finished:
        rows = undecided_rows(1000)
        batches.append(rows[: engine.advance(rows, 100, is_compiled)])
        progress.check(len(batches[-1]))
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
@pytest.mark.parametrize("law", ["certified", "planned"])
def test_so_does_the_compiled_engine(law):
    trial = trial_with(law, "real vehicles", 0.3, 0.3)
    rows = rows_of_the_engine(trial, is_compiled=True)
    assert np.array_equal(rows[COMPARED], TimedRun(trial).rows()[COMPARED])


def test_a_link_that_is_slower_than_stated_makes_vehicles_brake_until_the_run_is_stopped():
    with pytest.raises(RunError, match="has stood at"):
        run_trial(trial_with("certified", "as it is", 0, 0.5), real_time=True)
