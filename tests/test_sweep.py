import csv
import os
import signal
import sys

import numpy as np
import psutil
import pytest
from scipy import stats

from harness import wait_until
from merging_sim import load_scenario, simulate
from merging_sim.extras import require

GRID = ("sweep", "--vary", "control.alpha=0.1,0.25", "--vary", "control.law=fg_ocbf,certified")
LONG = (*GRID, "--set", "traffic.vehicles=500", "--seeds", "12")


def table(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def finished_runs(folder):
    journal = folder / "journal.jsonl"
    return journal.read_bytes().count(b"\n") - 1 if journal.exists() else 0


@pytest.fixture(scope="module")
def undisturbed(made_once):
    return made_once("sweep", lambda jobs: jobs(*LONG, "--out", "out").finish()) / "out"


@pytest.mark.slow
def test_rows_are_single_runs_and_means_have_students_intervals(undisturbed):
    runs, means = table(undisturbed / "runs.csv"), table(undisturbed / "means.csv")
    assert (len(runs), len(means)) == (48, 4)
    last = {"control.alpha": 0.25, "control.law": "certified", "traffic.seed": 12}
    alone = simulate(load_scenario(overrides=last | {"traffic.vehicles": 500}))
    assert [runs[-1][key] for key in ("control.alpha", "control.law", "seed")] == [
        "0.25",
        "certified",
        "12",
    ]
    for name in ("mean_energy", "vehicle_steps", "min_rear_margin"):
        assert float(runs[-1][name]) == alone[name]
    energies = [float(run["mean_energy"]) for run in runs[-12:]]
    mean, half = (float(means[-1][name]) for name in ("mean_energy", "mean_energy_ci95"))
    assert (mean - half, mean + half) == pytest.approx(
        stats.t.interval(0.95, 11, np.mean(energies), stats.sem(energies))
    )
    assert (undisturbed / "time_energy.png").stat().st_size > 10_000


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.slow
def test_an_interrupted_sweep_resumes(cavmerge, undisturbed, tmp_path, how):
    job = cavmerge(*LONG, "--out", "out", "--jobs", "1")
    wait_until(lambda: finished_runs(tmp_path / "out") >= 3, "a few runs")
    job.process.send_signal(how)
    job.finish(130 if how == signal.SIGINT else -9)
    assert not (tmp_path / "out/runs.csv").exists()
    with (tmp_path / "out/journal.jsonl").open("a") as journal:
        journal.write('{"point": 1, "se')  # as if it had died in mid-line
    assert "resuming:" in cavmerge.here(*LONG, "--jobs", "1", "--out", "out")
    assert finished_runs(tmp_path / "out") == 48
    assert (tmp_path / "out/runs.csv").read_text() == (undisturbed / "runs.csv").read_text()
    assert "other settings" in cavmerge.here(*GRID, "--out", "out", code=2)


@pytest.mark.slow
def test_a_killed_local_worker_loses_nothing(cavmerge, undisturbed, tmp_path):
    job = cavmerge(*LONG, "--out", "out", "--jobs", "2")
    wait_until(lambda: finished_runs(tmp_path / "out") >= 2, "a few runs")
    psutil.Process(job.process.pid).children(recursive=True)[-1].kill()
    job.finish()
    assert (tmp_path / "out/runs.csv").read_text() == (undisturbed / "runs.csv").read_text()


def test_points_are_compared_by_the_trip_and_what_limits_that_is_said(cavmerge, tmp_path):
    rush = "traffic.vehicles=8 traffic.main_rate=20000 control.dt=0.5"
    axis = ("--vary", "control.alpha=0.1,0.25", "--seeds", "1")
    output = cavmerge.here("sweep", "--set", rush, *axis, "--jobs", "1", "--out", "out")
    heading, _, *rows = (line.split("|") for line in output.splitlines() if line.startswith("|"))
    for row, means in zip(rows, table(tmp_path / "out/means.csv"), strict=True):
        shown = dict(zip(map(str.strip, heading), row, strict=True))
        for name, unit in (("time", "s"), ("energy", "m²/s³"), ("cost", "m²/s³")):
            value = float(means[f"mean_trip_{name}"])
            assert float(shown[f"trip {name} ({unit})"]) == pytest.approx(value, abs=0.005)
    assert "costs are not comparable" in output and "no real queue" in output


def test_a_failed_run_is_reported_and_loses_nothing_else(cavmerge, tmp_path):
    # With α = 0 the second vehicle, which has to stop, never moves off again.
    (tmp_path / "t.csv").write_text("time,road,speed\n0,main,1\n0,ramp,3\n")
    options = (
        "--set",
        "traffic.file=t.csv",
        "--set",
        "traffic.entry=braking",
        "--set",
        "control.dt=1",
    )
    job = cavmerge(
        "sweep", *options, "--vary", "control.alpha=0,0.25", "--seeds", "1", "--out", "out"
    )
    assert "1 of 2 runs failed; the first: stopped because the run would never end" in job.finish(1)
    failed, good = table(tmp_path / "out/runs.csv")
    assert (bool(failed["error"]), good["error"], good["merged_vehicles"]) == (True, "", "2")


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_results_though_a_worker_is_killed(
    cavmerge, undisturbed, tmp_path
):
    require("dask")
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    scheduler = cavmerge.start(sys.executable, "-m", "dask", "scheduler", *local, "--port", "0")
    address = scheduler.expect(r"Scheduler at: +(tcp://127\.0\.0\.1:\d+)")[1]
    command = (
        sys.executable,
        "-m",
        "dask",
        "worker",
        address,
        *local,
        "--nthreads",
        "1",
        "--no-nanny",
    )
    workers = [cavmerge.start(*command) for _ in range(2)]
    for worker in workers:
        worker.expect("Registered to")
    job = cavmerge(*LONG, "--scheduler", address, "--out", "out")
    wait_until(lambda: finished_runs(tmp_path / "out") >= 4, "a few runs")
    os.kill(workers[0].process.pid, signal.SIGKILL)
    assert finished_runs(tmp_path / "out") < 48
    job.finish()
    assert (tmp_path / "out/runs.csv").read_text() == (undisturbed / "runs.csv").read_text()

    study = "baseline", "onramp", "--vehicles", "6", "--seeds", "2", "--set", "control.dt=0.5"
    cavmerge(*study, "--scheduler", address, "--out", "there").finish()
    cavmerge.here(*study, "--jobs", "1", "--out", "here")
    tables = [(tmp_path / one / "baseline.csv").read_text() for one in ("here", "there")]
    assert tables[0] == tables[1]


@pytest.mark.slow
def test_a_key_without_effect_is_named_and_every_file_reaches_the_workers(cavmerge, tmp_path):
    for name in ("main", "ramp"):
        (tmp_path / f"{name}.csv").write_text("time,speed\n0,15\n5,20\n")
    files = ("--set", "traffic.file=main.csv traffic.ramp_file=ramp.csv control.dt=0.5")
    axes = ("--vary", "traffic.main_rate=400,900", "--vary", "control.alpha=0.1,0.3")
    output = cavmerge(
        "sweep", *files, *axes, "--seeds", "2", "--jobs", "1", "--out", "out"
    ).finish()
    assert [line for line in output.splitlines() if line.startswith("note:")] == [
        "note: traffic.main_rate: no effect with this traffic.file",
        "note: varying traffic.main_rate changed no figure",
        "note: varying the seed changed no figure",
        "note: β, the price of a second, differs between the points, so their costs are not"
        " comparable; their times and energies are",
        "note: none in any run: violating, close passes, infeasible",
    ]
    (tmp_path / "ramp.csv").write_text("time,speed\n0,15\n")
    assert "other settings" in cavmerge.here("sweep", *files, *axes, "--out", "out", code=2)
