from dataclasses import replace

import numpy as np
import pytest

from cav_controller.law.model import Status
from merging_sim import load_scenario
from merging_sim.report import excerpt, incidents
from merging_sim.report.analysis import analyse
from merging_sim.report.focus import worst_moment
from merging_sim.report.incidents import Kind
from merging_sim.report.moments import incident_groups
from merging_sim.results.rows import BY_CUT_IN, BY_US, VIOLATION, blank_rows
from merging_sim.stored.record import Record

LINE = {"width": 3.2, "line": [[0, 0, 0], [900, 900, 0]]}
SITE = {"first": [0, 0], "meet": 400, "end": 600, "release": [800, 900], "last": 900}
SITE |= {"spare": None, "euler": False, "change_time": 0, "lanes": [LINE, LINE]}


@pytest.fixture
def unsafe(record_of):
    return record_of("rear_end", {"control.law": "ocbf"})


def analysed(record):
    return analyse([record], ["run"])[0]


def test_the_incidents_account_for_every_faulty_step(unsafe):
    worst, summary = analysed(unsafe).incidents.worst, unsafe.summary
    violations, first = worst[Kind.VIOLATION], worst[Kind.VIOLATION][0]
    assert (first.vehicle, first.time) == (5, pytest.approx(27.8))
    assert first.margin == summary["min_rear_margin"]
    assert [one.margin for one in violations] == sorted(one.margin for one in violations)
    assert len({one.vehicle for one in violations}) == summary["violating_vehicles"]
    assert sum(one.steps for one in violations) == np.sum(unsafe.rows["rear_margin"] < VIOLATION)
    assert sum(one.steps for one in worst[Kind.INFEASIBLE]) == summary["infeasible_steps"]


def test_neither_small_batches_nor_a_thinned_page_change_them(unsafe, monkeypatch):
    whole, rows = analysed(unsafe).incidents.worst, unsafe.rows
    steps = np.split(rows, np.flatnonzero(np.diff(rows["t"])) + 1)
    monkeypatch.setattr(excerpt, "_MOST_ROWS", 100)
    assert analysed(replace(unsafe, batches=lambda: iter(steps))).incidents.worst == whole


def test_a_list_that_is_cut_keeps_the_worst_and_says_so(unsafe, monkeypatch):
    (whole, _) = incident_groups(analysed(unsafe))
    monkeypatch.setattr(incidents, "MOST_LISTED", 2)
    (cut, _) = incident_groups(analysed(unsafe))
    assert (cut.heading, cut.links) == (whole.heading, whole.links[:2])
    assert (whole.cut, cut.cut) == ("", f"Only the worst 2 of {len(whole.links)} are listed.")


def test_the_worst_moment_is_found_in_either_run(unsafe, record_of):
    safe = record_of("rear_end")
    for place, records in enumerate(([unsafe, safe], [safe, unsafe])):
        assert worst_moment(analyse(records, ["A", "B"])) == (place, 5, pytest.approx(27.8))


def test_a_close_pass_is_listed_at_its_crossing(record_of):
    safe = record_of("rear_end")
    vehicles = safe.vehicles | {"close_passes": safe.vehicles["vehicle"] == 3}
    close = replace(safe, vehicles=vehicles, summary=safe.summary | {"close_passes": 1})
    (found,) = analysed(close).incidents.worst[Kind.CLOSE_PASS]
    assert (found.vehicle, found.time) == (3, vehicles["merge_time"][3])


def test_on_an_on_ramp_collisions_and_our_faults_come_before_any_number_of_cut_ins():
    rows = blank_rows(300, 0.2).reshape(100, 3)
    rows["t"], rows["vehicle"], rows["length"] = 0.2 * np.arange(100)[:, None], [0, 1, 2], 5
    rows["x"] = [300, 200, 100]
    rows["cause"][:, 0], rows["rear_margin"][:, 0] = BY_CUT_IN, -4
    rows["cause"][10, 1], rows["rear_margin"][10:13, 1] = BY_US, [-0.1, -0.2, -0.1]
    rows["status"][20:22, 1] = rows["status"][30:39, 0] = Status.INFEASIBLE
    rows["x"][50:, 2] = 196
    rows["gap"][:, 1:] = rows["x"][:, :-1] - 5 - rows["x"][:, 1:]
    columns = {
        "vehicle": [0, 1, 2],
        **dict.fromkeys(("arrival_time", "wait", "merge_time"), (np.nan,) * 3),
        "infeasible_steps": [9, 2, 0],
        "infeasible_steps_by_ours": [0, 2, 0],
        "collisions_by_human": [0, 0, 1],
    }
    vehicles = {name: np.array(values) for name, values in columns.items()}
    scenario = load_scenario("onramp", {"road.site": SITE})
    groups = incident_groups(
        analysed(Record("", scenario, lambda: [rows.ravel()], vehicles, {}, rows.size))
    )
    assert [(group.heading, group.links[0].text, group.is_fault) for group in groups] == [
        ("1 collision", "#2 at 10 s: by a human", True),
        ("1 short gap of ours", "#1 at 2.2 s: 0.2 m too close; short for 0.6 s", True),
        ("1 infeasible stretch", "#1 at 4 s: 2 steps (0.4 s), ours", True),
        ("1 infeasible stretch, not ours", "#0 at 6 s: 9 steps (1.8 s)", True),
        (
            "100 short gaps after a cut-in, up to 4 m too close",
            "#0 at 0 s: 4 m too close; short for 0.2 s",
            False,
        ),
    ]
