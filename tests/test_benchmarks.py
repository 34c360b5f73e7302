"""How the benchmarks hold their figures against docs/measurements.md. No benchmark is run."""

import importlib
import math
import sys

import pytest

from harness import ROOT
from merging_sim.extras import require

FILES = sorted((ROOT / "benchmarks").glob("*.py"))
BENCHMARKS = [path.stem for path in FILES if "from targets import" in path.read_text("utf-8")]
PAGE = """
| law | cost |
| --- | --- |
| ours | 0 |

| law | demand | cost | flow (/h) | share | ratio | seconds |
|---|---|---|---|---|---|---|
| ours | 800 | 10.0 | 787 | +0.1% | 12.0 | 1.0 |
| ours | 1,400 | 30.2 | 1,309 | +0.7% | 12.0 | 1.0 |
| rival | 1,400 | 30.2 | 1,309 | +0.7% | 12.0 | 1.0 |
| twice | 1,400 | 30.2 | 1,309 | +0.7% | 12.0 | 1.0 |
| twice | 1,400 | 30.2 | 1,309 | +0.7% | 12.0 | 1.0 |
"""
AS_STATED = {"law": "ours", "demand": 1400, "cost": 30.2, "flow": 1309, "share": 0.007}
AS_STATED |= {"ratio": 12, "seconds": 1}


@pytest.fixture
def targets(monkeypatch):
    """Import it afresh, so that no test sees another's failures."""
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    yield importlib.import_module("targets")
    for path in FILES:
        sys.modules.pop(path.stem, None)


@pytest.fixture
def table(targets, tmp_path):
    targets.PAGE = tmp_path / "page.md"
    targets.PAGE.write_text(PAGE)
    labels = {"law": targets.Column("law"), "demand": targets.Column("demand", ",d")}
    figures = {
        "cost": targets.lower("cost", ".1f"),
        "flow": targets.higher("flow (/h)", ",.0f"),
        "share": targets.lower("share", "+.1%"),
        "ratio": targets.higher("ratio", ".1f", tolerance=1.5),
        "seconds": targets.Column("seconds", ".1f"),
    }
    return targets.Table("Example", labels, figures, unchecked=["rival"])


@pytest.mark.parametrize(
    "change",
    [
        {"cost": 30.26},
        {"flow": 1308.4},
        {"share": 0.008},
        {"ratio": 7.9},
        {"cost": math.nan},
        {"flow": None},
        {"demand": 800},
    ],
    ids=str,
)
def test_a_worse_figure_fails(targets, table, change, capsys):
    table.check([AS_STATED | change])
    assert targets.finish() == 1
    assert "FAILED: Example (ours, " in capsys.readouterr().out


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"cost": 20, "flow": 1800, "share": -0.5, "ratio": 40},
        {"cost": 30.24, "flow": 1308.6, "share": 0.0074},  # the same, once rounded
        {"ratio": 8},  # within its tolerance
        {"seconds": 99},  # only printed
        {"law": "rival", "cost": 99},
    ],
    ids=str,
)
def test_a_figure_that_is_no_worse_or_is_not_checked_passes(targets, table, change):
    table.check([AS_STATED | change])
    assert targets.finish() == 0


@pytest.mark.parametrize(
    "change", [{"demand": 1700}, {"law": "rival", "demand": 800}, {"law": "twice"}], ids=str
)
def test_a_missing_or_repeated_row_fails(targets, table, change, capsys):
    table.check([AS_STATED | change])
    assert targets.finish() == 1
    assert "must have this row once" in capsys.readouterr().out


def test_a_missing_table_fails(targets, table, capsys):
    targets.PAGE.write_text(PAGE.replace("flow (/h)", "flow"))
    table.check([AS_STATED])
    assert targets.finish() == 1
    assert "no table with these headings" in capsys.readouterr().out


def test_an_unmet_aim_is_printed_and_does_not_fail(targets, capsys):
    targets.aim("twice as fast", False)
    targets.requirement("all merge", True)
    assert targets.finish() == 0
    assert "aim not yet met: twice as fast" in capsys.readouterr().out


def test_a_broken_requirement_fails(targets):
    targets.requirement("all merge", False)
    assert targets.finish() == 1


@pytest.mark.parametrize("name", BENCHMARKS)
def test_the_page_has_each_table_of_a_benchmark_in_its_rounding(targets, name):
    if name.startswith("onramp"):
        require("sumo")
    values = vars(importlib.import_module(name)).values()
    tables = [value for value in values if isinstance(value, targets.Table)]
    assert tables
    for table in tables:
        rows = table.stated_rows()
        assert rows, f"the page lacks the table {table.title!r}"
        for key, column in table.figures.items():
            for cell in (row[key] for row in rows if column.better):
                value = targets.number(cell)
                assert column.cell(int(value) if "d" in column.format else value) == cell


def test_the_page_states_the_tolerances(targets):
    page = targets.PAGE.read_text()
    assert f"a factor of {targets.TIMING} |" in page
    assert f"a factor of {targets.MEMORY} |" in page
