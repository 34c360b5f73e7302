"""`load_run` gives the same tables from a folder and from its bag, and opens what is older."""

import pandas
import pytest

from harness import ROOT
from merging_sim import InputError, load_run, load_scenario, simulate


def assert_same_tables(folder, bag, only_in_the_folder):
    for table in ("vehicles", "trajectories"):
        expected = getattr(folder, table).drop(columns=only_in_the_folder, errors="ignore")
        pandas.testing.assert_frame_equal(getattr(bag, table), expected, atol=1e-9)


def test_the_frames_hold_what_the_files_do(tmp_path):
    summary = simulate(load_scenario("merging"), tmp_path)
    run = load_run(str(tmp_path))
    assert run.summary == summary
    for table in ("vehicles", "trajectories"):
        frame, written = getattr(run, table), pandas.read_csv(tmp_path / f"{table}.csv")
        pandas.testing.assert_frame_equal(frame, written.astype(frame.dtypes), rtol=1e-12)
    assert run.vehicles["stops"].dtype == "int64"
    assert run.trajectories["leader"].isna().equals(run.trajectories["gap"].isna())
    by_road = run.vehicles.groupby("road", observed=True)["delay"].mean()
    assert by_road["ramp"] == pytest.approx(summary["ramp_mean_delay"])


@pytest.mark.ros
def test_a_bag_gives_its_runs_tables(recording):
    assert_same_tables(load_run(recording / "run"), load_run(recording / "bag"), ["held"])


def test_an_old_folder_lacks_the_measures_and_its_bag_has_them():
    folder, bag = (load_run(ROOT / "tests/format_1" / name) for name in ("run", "bag"))
    assert len(folder.trajectories) == len(bag.trajectories) == folder.summary["vehicle_steps"]
    assert {"leader", "gap", "min_ttc"}.isdisjoint({*folder.trajectories, *folder.vehicles})
    assert bag.trajectories["gap"].min() > 5 and bag.vehicles["delay"].min() > 0


def test_what_is_missing_is_named(cavmerge, tmp_path):
    with pytest.raises(InputError, match="must be a run folder or a bag"):
        load_run(tmp_path)
    cavmerge.here("sim", "merging", "--no-steps", "--out", "run")
    run = load_run(tmp_path / "run")
    assert len(run.vehicles) == 6
    with pytest.raises(InputError, match="as after --no-steps"):
        _ = run.trajectories
