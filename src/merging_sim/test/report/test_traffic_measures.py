"""The queue, the flow, Edie's measures and the passes, each against a count of its own."""

import numpy as np
import pytest

from cav_controller.config.settings import Settings
from merging_sim import load_scenario
from merging_sim.report import passes, queues
from merging_sim.report.analysis import analyse
from merging_sim.report.edie import EdieGrid
from merging_sim.report.flow import flow_of
from merging_sim.results.rows import blank_rows

SHORT = {"traffic.vehicles": 16, "traffic.main_rate": 2000, "traffic.ramp_rate": 900}


@pytest.fixture
def run(record_of):
    return analyse([record_of("motorway", SHORT)], ["run"])[0]


def test_the_queue_is_of_the_vehicles_that_have_arrived_and_have_no_row_yet(run):
    rows, arrivals = run.record.rows, run.record.vehicles["arrival_time"]
    appeared = rows["t"][np.unique(rows["vehicle"], return_index=True)[1]]
    times = np.unique(rows["t"])
    waiting = [np.sum((arrivals <= time) & (time < appeared)) for time in times]
    assert [run.queue.at(time) for time in times] == waiting
    assert run.queue.peak == (max(waiting), pytest.approx(times[np.argmax(waiting)]))
    assert max(waiting) > 1


def test_a_thinned_queue_keeps_its_peak_and_its_end(run, monkeypatch):
    monkeypatch.setattr(queues, "MOST_CHANGES", 4)
    thinned = queues.queue_of(run.record.vehicles, 0.1)
    assert len(thinned.times) <= 5 < len(run.queue.times)
    assert (thinned.peak, thinned.totals[-1]) == (run.queue.peak, 0)


def test_the_flow_counts_each_vehicle_once_and_agrees_with_the_summary(run):
    vehicles, summary = run.record.vehicles, run.record.summary
    edges, arriving, merging = flow_of(run.record, run.span, 10)
    assert [flow @ np.diff(edges) / 3600 for flow in (arriving, merging)] == pytest.approx([16, 16])
    first, last = vehicles["merge_time"].min(), vehicles["merge_time"].max()
    whole = flow_of(run.record, (first + 1e-9, last), 1000)
    assert whole.merging == pytest.approx([summary["flow"]])


@pytest.mark.parametrize(("dt", "seconds"), [(0.1, 200), (1.0, 5000)], ids=["short", "long"])
def test_an_even_stream_has_its_own_speed_flow_and_density_everywhere(dt, seconds):
    """A vehicle comes down the ramp every 4 s at 20 m/s. A long step crosses several cells."""
    times = np.arange(round(seconds / dt))[:, None] * dt
    x = (20 * times) % 80 + 80 * np.arange(7)
    rows = blank_rows(x.size)
    rows["t"], rows["x"] = np.broadcast_to(times, x.shape).ravel(), x.ravel()
    rows["dt"], rows["v"], rows["road"], rows["lane"] = dt, 20, 1, 1
    grid = EdieGrid(Settings.read(load_scenario("default", {"control.dt": dt}).to_dict()))
    for batch in np.array_split(rows, 5):
        grid.add(batch)
    main, ramp = grid.speed_maps()
    assert len(ramp.times) <= 401
    np.testing.assert_allclose(ramp.speeds, 20)
    np.testing.assert_allclose(main.speeds[main.places[:-1] >= 400], 20)
    assert np.isnan(main.speeds[main.places[:-1] < 400]).all()
    for cloud in grid.flow_density(40):
        assert len(cloud.flow) >= 5
        np.testing.assert_allclose(cloud.flow, 900)
        np.testing.assert_allclose(cloud.density, 12.5)


def test_the_grid_holds_all_the_distance_and_time_of_a_run(run):
    vehicles, driven, spent = run.record.vehicles, 0, 0
    for cloud in run.grid.flow_density(1000):
        area = np.diff(cloud.regions[:, :2])[:, 0] * np.diff(cloud.regions[:, 2:])[:, 0]
        driven, spent = driven + cloud.flow @ area / 3600, spent + cloud.density @ area / 1000
    assert driven == pytest.approx(16 * 500, rel=1e-4)
    assert spent == pytest.approx(np.sum(vehicles["trip_time"] - vehicles["wait"]), rel=1e-4)


def test_each_vehicle_has_passed_as_many_as_the_audit_says(run):
    vehicles = run.record.vehicles
    audited = {n: count for n, count in enumerate(vehicles["passed"].tolist()) if count}
    assert {one.vehicle: len(one.whom) for one in run.passes.listed} == audited != {}
    assert all((vehicles["merge_time"][one.whom] > one.time).all() for one in run.passes.listed)


def test_a_cut_list_of_passes_keeps_the_count_and_those_that_passed_most(run, monkeypatch):
    monkeypatch.setattr(passes, "MOST_PASSERS", 1)
    cut = analyse([run.record], ["run"])[0].passes
    assert cut.pairs == run.record.summary["order_changes"]
    assert [one.passed for one in cut.listed] == [run.record.vehicles["passed"].max()]
    assert cut.passers > 1
