import pytest

from merging_sim import InputError
from merging_sim.inputs.options import SCENARIO_OPTIONS, check_options, overrides_of, scenario_of
from merging_sim.inputs.trial import Trial


def overrides(*texts):
    return overrides_of(check_options(SCENARIO_OPTIONS, {"set": list(texts)}))


@pytest.mark.parametrize(
    "path", ["day #2.csv", "runs a=1/t.csv", "[am] peak: north.csv", "it's 100%, *all*.csv", "007"]
)
def test_a_path_is_taken_as_it_was_typed(path):
    assert overrides(f"traffic.file={path}") == {"traffic.file": path}
    both = overrides(f"traffic.file={path} control.dt=1")
    assert both == {"traffic.file": path, "control.dt": "1"}


def test_one_text_may_hold_several_assignments_and_quotes_keep_one_whole():
    assert overrides("control.dt=1  traffic.speed=[10, 12]", "traffic.file='a road.length=2'") == {
        "control.dt": "1",
        "traffic.speed": ["10", "12"],
        "traffic.file": "a road.length=2",
    }
    assert overrides("traffic.file=") == overrides("traffic.file=null") == {"traffic.file": None}
    with pytest.raises(InputError, match="expected KEY=VALUE"):
        overrides("control.dt=1", "oops")


def test_a_saved_trial_loads_unchanged(tmp_path):
    trial = Trial(
        scenario_of(check_options(SCENARIO_OPTIONS, {"scenario": "merging", "seed": "3"}))
    )
    trial.notes.append("a note")
    with (tmp_path / "trial").open("wb") as file:
        trial.save(file)
    again = Trial.load(tmp_path / "trial")
    assert (again.scenario, again.notes) == (trial.scenario, trial.notes)
    assert again.arrivals.tobytes() == trial.arrivals.tobytes()
