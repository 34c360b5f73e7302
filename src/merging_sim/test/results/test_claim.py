import pytest

from merging_sim.cli.main import main

SCENARIO = "# my study\ntraffic: {file: arrivals.csv}\ncontrol: {dt: 1}\n"
ARRIVALS = "time,road,speed,u_min\n0,main,15,-3\n"
SMALL = "--set traffic.vehicles=1 --set control.dt=1"


@pytest.fixture
def sim(tmp_path, monkeypatch, capsys):
    """Run with --overwrite into `out`, and return the error if there is one."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "out").mkdir()

    def sim(arguments):
        code = main(["sim", *arguments.split(), "--out", "out", "--overwrite"])
        return capsys.readouterr().err if code else None

    return sim


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(
    "name",
    [
        "scenario.yaml",
        "vehicles.csv",
        "trajectories.csv",
        "summary.json",
        "plot.png",
        "report.html",
    ],
)
def test_overwrite_keeps_a_file_that_no_run_wrote(sim, tmp_path, name):
    (tmp_path / "out" / name).write_text("mine")
    assert f"{name} was not written by a run" in sim(SMALL)
    assert contents(tmp_path / "out") == {name: b"mine"}


def test_the_input_is_never_replaced(sim, tmp_path):
    (tmp_path / "out/scenario.yaml").write_text(SCENARIO)
    (tmp_path / "out/arrivals.csv").write_text(ARRIVALS)
    before = contents(tmp_path / "out")
    assert "scenario.yaml is an input" in sim("out/scenario.yaml")
    assert contents(tmp_path / "out") == before


def test_a_users_arrivals_stay_through_run_after_run(sim, tmp_path):
    (tmp_path / "out/arrivals.csv").write_text(ARRIVALS)
    for arguments in ("--set traffic.file=out/arrivals.csv", "merging", "out", SMALL, "rear_end"):
        assert sim(f"{arguments} --set control.dt=1") is None
        assert (tmp_path / "out/arrivals.csv").read_text() == ARRIVALS


def test_a_run_is_replaced_or_repeated_in_place_but_not_changed_from_its_own_scenario(
    sim, tmp_path
):
    assert sim("rear_end --set control.dt=1") is None
    assert sim("merging --set control.dt=1") is None
    before = contents(tmp_path / "out")
    assert "arrivals_as_read.csv" not in before
    assert sim("out") is None
    assert "scenario.yaml is an input" in sim("out --law ocbf")
    assert "trajectories.csv is an input" in sim("--set traffic.file=out/trajectories.csv")
    for name in ("scenario.yaml", "arrivals.csv", "trajectories.csv"):
        assert contents(tmp_path / "out")[name] == before[name]
    (tmp_path / "out/scenario.yaml").write_text(SCENARIO)
    assert "scenario.yaml was not written by a run" in sim(SMALL)


def test_no_steps_leaves_every_other_file_the_same(sim, tmp_path, capsys):
    assert sim("merging") is None
    before = contents(tmp_path / "out")
    assert sim("merging --no-steps") is None
    del before["trajectories.csv"]
    assert contents(tmp_path / "out") == before
    pytest.importorskip("plotly")
    assert main(["report", "out"]) == 2
    assert "as after --no-steps" in capsys.readouterr().err
