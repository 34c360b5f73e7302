import subprocess

import pytest

from merging_sim import InputError, RunError, load_scenario, simulate
from merging_sim.cli.main import main
from merging_sim.extras import python_running
from merging_sim.stored.claim import join_claim
from merging_sim.stored.lock import releasing_locks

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


def test_a_claimed_folder_is_refused_while_still_empty_and_a_kill_frees_it(sim, tmp_path, capsys):
    claim = "from merging_sim.stored.claim import claim_folder as c; c('out', '', False)"
    command = python_running(f"{claim}; print(flush=True); input()")
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        assert other.stdout.readline()
        for job in ("sim", "sim --overwrite", "run", "sweep", "paper"):
            assert main([*job.split(), "--out", "out"]) == 2
            assert "another run or sweep is writing to out" in capsys.readouterr().err
        with pytest.raises(InputError, match="another run"):
            simulate(load_scenario(), tmp_path / "out")
        assert not contents(tmp_path / "out")
        other.kill()
    assert sim(SMALL) is None


def test_simulate_holds_its_folder_until_it_ends_even_with_an_error(tmp_path):
    scenario = load_scenario(overrides={"traffic.vehicles": 1, "control.dt": 1})

    def second_run(now):
        simulate(scenario, tmp_path, overwrite=True)

    with pytest.raises(InputError, match="another run"):
        simulate(scenario, tmp_path, constraints=[second_run])
    assert simulate(scenario, tmp_path, overwrite=True)["complete"]


def test_a_plant_whose_launcher_has_ended_does_not_take_the_folder(tmp_path):
    (tmp_path / "handoff").touch()
    with releasing_locks(), pytest.raises(RunError, match="the launcher has ended"):
        join_claim(tmp_path, tmp_path / "handoff")
