"""How the benchmarks hold their figures against expected.yaml. No benchmark is run."""

import importlib
import math
import sys

import pytest

from harness import ROOT
from merging_sim.extras import require

FILES = sorted((ROOT / "benchmarks").glob("*.py"))
BENCHMARKS = [path.stem for path in FILES if "from targets import" in path.read_text("utf-8")]
EXPECTED = """
Example:
  ours | 800: {cost: 10, flow: 787, share: 0.001, ratio: 12}
  ours | 1,400: {cost: 30.2, flow: 1309, share: 0.007, ratio: 12}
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
    targets.EXPECTED = tmp_path / "expected.yaml"
    targets.EXPECTED.write_text(EXPECTED)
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


@pytest.mark.parametrize(("title", "demand"), [("Example", 1700), ("Another", 1400)])
def test_a_missing_row_or_table_fails(targets, table, title, demand, capsys):
    table._replace(title=title).check([AS_STATED | {"demand": demand}])
    assert targets.finish() == 1
    assert "expected.yaml lacks this row" in capsys.readouterr().out


def test_an_unmet_aim_is_printed_and_does_not_fail(targets, capsys):
    targets.aim("twice as fast", False)
    targets.requirement("all merge", True)
    assert targets.finish() == 0
    assert "aim not yet met: twice as fast" in capsys.readouterr().out


def test_a_broken_requirement_fails(targets):
    targets.requirement("all merge", False)
    assert targets.finish() == 1


@pytest.mark.parametrize("name", BENCHMARKS)
def test_each_checked_figure_of_a_benchmark_has_an_expected_value(targets, name):
    if name.startswith("onramp"):
        require("sumo")
    values = vars(importlib.import_module(name)).values()
    tables = [value for value in values if isinstance(value, targets.Table)]
    assert tables
    for table in tables:
        checked = tuple(key for key, column in table.figures.items() if column.better)
        assert set(map(tuple, table.expected().values())) == ({checked} if checked else set())
