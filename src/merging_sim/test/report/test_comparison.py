import os
from dataclasses import replace
from pathlib import Path

import pytest

from merging_sim.report.analysis import analyse
from merging_sim.report.names import run_labels
from merging_sim.report.table import tables

FEW = {"traffic.vehicles": 4}
TIME, COST = "Mean trip time (s)", "Mean trip cost (m²/s³)"


def compared(record_of, keys):
    records = [record_of("motorway", FEW), record_of("motorway", FEW | keys)]
    trip, rest, caveat = tables(analyse(records, ["A", "B"]))
    return {row.label: row for row in trip + rest}, caveat


def test_the_better_run_is_marked_only_where_better_has_a_direction(record_of):
    rows, caveat = compared(record_of, {"limits.v_max": 33})
    assert (rows[TIME].better, rows[TIME].difference[0], caveat) == (1, "-", "")
    in_the_zone = rows["Mean time in the zone, without the wait (s)"]
    assert (in_the_zone.better, in_the_zone.difference[0]) == (None, "-")
    assert rows["Infeasible steps"][2:] == ("same", None)


@pytest.mark.parametrize("waits", [(0.004, 0.006), (0.0, -0.0), (0.0, -1e-14)])
def test_a_difference_that_rounds_to_nothing_gets_no_tick(record_of, waits):
    record = record_of("motorway", FEW)
    records = [replace(record, summary=record.summary | {"mean_wait": one}) for one in waits]
    (row,) = (one for one in tables(analyse(records, ["A", "B"]))[0] if "wait" in one.label)
    assert (row.difference, row.better) == ("same", None)


def test_costs_under_different_prices_are_not_compared(record_of):
    rows, caveat = compared(record_of, {"control.alpha": 0.05})
    assert (rows[TIME].better, rows[COST].better) == (0, None)
    assert "β, differs" in caveat


@pytest.mark.parametrize(
    ("keys", "reason"),
    [({"traffic.seed": 7}, "the traffic differs"), ({"road.downstream": 50}, "the roads differ")],
)
def test_trips_on_other_roads_or_in_other_traffic_are_not_compared(record_of, keys, reason):
    rows, caveat = compared(record_of, keys)
    assert (rows[TIME].better, rows[COST].better) == (None, None)
    assert caveat == f"Neither is marked as better, as {reason}."


@pytest.mark.parametrize(
    ("paths", "labels"),
    [
        (["x/one"], ["one"]),
        (["x/one", "y/two"], ["A: one", "B: two"]),
        (["x/a/run", "y/a/run"], ["A: x/a/run", "B: y/a/run"]),
        (["x/run", "x/run"], ["A: run", "B: run"]),
        ([os.fsdecode(b"caf\xe9")], ["caf?"]),
    ],
)
def test_runs_are_named_by_as_much_of_their_paths_as_tells_them_apart(paths, labels):
    assert run_labels(list(map(Path, paths))) == labels
