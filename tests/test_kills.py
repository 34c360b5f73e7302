"""Kill and stall each kind of process in mid-run, and audit what the vehicles did."""

import os
import signal

import numpy as np
import pytest

from cav_controller.ros.topic_table import ORDER, STATES
from harness import COARSE, DENSE, is_gone, wait_until
from merging_sim.stored.csv_tables import read_csv
from merging_sim.stored.record import read_folder

pytestmark = pytest.mark.ros


@pytest.fixture
def under_way(cavmerge, watch):
    """Start a run, and return once three vehicles are in the zone."""

    def start(*options):
        job = cavmerge("run", *COARSE, "--speed", "4", "--out", "run", *options)
        watcher = watch(job)
        watcher.states, watcher.orders = watcher.listen(STATES), watcher.listen(ORDER)
        watcher.until(lambda: watcher.orders and len(watcher.orders[-1].places) >= 3, "traffic")
        watcher.until(lambda: watcher.states, "states")
        return job, watcher

    return start


def check_safe_end(job, watcher, folder):
    watcher.until(lambda: job.process.poll() is not None, "the end")
    job.finish()
    record = read_folder(folder)
    assert record.summary["merged_vehicles"] == 6
    assert record.summary["violating_vehicles"] == record.summary["infeasible_steps"] == 0
    assert np.all(np.diff(record.vehicles["merge_time"]) > 0)
    for order in watcher.orders:
        numbers = [place.state.vehicle for place in order.places]
        assert numbers == sorted(numbers)
    return record


@pytest.mark.parametrize("mode", [[], ["--lockstep"]], ids=["real time", "lockstep"])
def test_killed_processes_are_restarted_and_traffic_resumes_in_order(under_way, tmp_path, mode):
    job, watcher = under_way(*mode, "--set", "control.dt=0.2")
    for victim in ("coordinator", "controllers"):
        os.kill(job.pids[victim], signal.SIGKILL)
        job.expect(f"the {victim} process was killed .*; starting it again")
        seen = len(watcher.orders)
        watcher.until(lambda seen=seen: len(watcher.orders) > seen + 3, "more orders")
    record = check_safe_end(job, watcher, tmp_path / "run")
    assert mode or record.summary["missed_steps"] > 0


@pytest.mark.slow
def test_a_stalled_process_holds_vehicles_up_until_it_is_back(under_way, tmp_path):
    job, watcher = under_way()

    def stall(victim, *signs):
        os.kill(job.pids[victim], signal.SIGSTOP)
        for sign in signs:
            watcher.until(sign, f"the signs of a stalled {victim}")
        os.kill(job.pids[victim], signal.SIGCONT)

    def stands():
        return any(car.speed < 1 for car in watcher.states[-1].vehicles)

    stall("simulator", lambda: "nothing is heard" in watcher.health("controllers")["message"])
    # The first vehicle needs no news of others, so it drives on.
    stall("coordinator", stands, lambda: watcher.states[-1].vehicles[0].vehicle > 0)
    watcher.until(lambda: not stands(), "all to move")
    stall("controllers", stands)
    check_safe_end(job, watcher, tmp_path / "run")


@pytest.mark.slow
def test_a_simulator_that_stays_stalled_ends_the_run(under_way, tmp_path):
    job, _ = under_way()
    os.kill(job.pids["simulator"], signal.SIGSTOP)
    assert "error: the simulator has been silent" in job.finish(1)
    summary = read_folder(tmp_path / "run").summary
    assert (summary["complete"], summary["violating_vehicles"]) == (False, 0)


@pytest.mark.slow
def test_a_killed_simulator_ends_the_run_and_leaves_nothing_that_looks_whole(under_way, tmp_path):
    job, watcher = under_way()
    watcher.until(lambda: len(watcher.states[-1].vehicles) >= 4, "more traffic")
    os.kill(job.pids["simulator"], signal.SIGKILL)
    assert "error: the simulator process was killed" in job.finish(1)
    left = {path.name for path in (tmp_path / "run").iterdir()}
    assert left == {"scenario.yaml", "trajectories.csv.partial", "vehicles.csv.partial"}
    assert np.nanmin(read_csv(tmp_path / "run/trajectories.csv.partial")["rear_margin"]) >= 0


@pytest.mark.slow
def test_a_host_that_stalls_while_vehicles_are_admitted_sees_no_false_infeasible_step(
    under_way, tmp_path
):
    job, watcher = under_way("--set", "network.delay=0.5 control.dt=0.2")

    def let_pass(steps):
        seen = len(watcher.orders)
        watcher.until(lambda: len(watcher.orders) >= seen + steps, "the plant to go on")

    while watcher.orders[-1].places[-1].state.vehicle < 5:
        os.kill(job.pids["controllers"], signal.SIGSTOP)
        let_pass(4)
        os.kill(job.pids["controllers"], signal.SIGCONT)
        let_pass(3)
    check_safe_end(job, watcher, tmp_path / "run")
    # Whichever order a host wakes up to, it holds nothing older than the admitting states.
    places = [place for order in watcher.orders for place in order.places]
    ages = [p.state.entry_time - o.time for p in places for o in (p.ahead, p.merging) if o.heard]
    assert max(ages) == 0


def test_a_recorder_that_is_killed_before_the_first_step_ends_the_run(cavmerge):
    job = cavmerge("run", "--record", "bag")
    os.kill(job.pids["recorder"], signal.SIGKILL)
    assert "error: the recorder process was killed" in job.finish(1)


@pytest.mark.slow
def test_the_simulator_keeps_the_folder_locked_when_its_launcher_is_killed(
    under_way, cavmerge, tmp_path
):
    job, _ = under_way()
    simulator, second = job.pids["simulator"], ("sim", *DENSE, "--out", "run", "--overwrite")
    os.kill(simulator, signal.SIGSTOP)
    job.process.kill()
    job.process.wait()
    assert "another run or sweep is writing to run" in cavmerge.here(*second, code=2)
    os.kill(simulator, signal.SIGCONT)
    wait_until(lambda: is_gone(simulator), "the simulator to save")
    assert read_folder(tmp_path / "run").summary["stopped"] == "interrupted"
    cavmerge.here(*second)


@pytest.mark.parametrize("victim", ["coordinator", "recorder"])
@pytest.mark.slow
def test_a_needed_process_that_is_stopped_alone_fails_the_run(under_way, tmp_path, victim):
    job, _ = under_way("--record", "bag")
    os.kill(job.pids[victim], signal.SIGTERM)
    assert f"the {victim} process exited with code 0 before the run had ended" in job.finish(1)
    assert read_folder(tmp_path / "run").summary["complete"] == (victim == "recorder")
