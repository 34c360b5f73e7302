"""A new law takes two files, by the steps in docs/extending.md."""

import ast
import csv
import json
import os
import re
import shutil
import sys

import pytest

from cav_controller.law.laws import LAWS
from cav_controller.law.rows import ROW_NAMES
from harness import ROOT, settings

SOURCES = sorted(ROOT.glob("src/*/*/__init__.py"))


def recipe():
    """Return the blocks of code in the section of the docs on a new law."""
    section = (ROOT / "docs/extending.md").read_text().split("## A law of your own")[1]
    return re.findall(r"```text\n(.*?)```", section.split("\n## ")[0], re.DOTALL)


def insert(path, before, text):
    source = path.read_text()
    assert source.count(before) == 1
    path.write_text(source.replace(before, text + before))


@pytest.fixture
def run_changed_copy(cavmerge, tmp_path):
    law = shutil.copytree(SOURCES[0].parent, tmp_path / "copy/cav_controller") / "law"
    name, row, use, record = recipe()
    insert(law / "rows.py", ")\nNO_ROW", name)
    insert(law / "rows.py", "@compilable\ndef narrow", row)
    insert(law / "rows.py", "    if V_MIN_ROW in rows:", use)
    insert(law / "laws.py", "    V_MAX_ROW,\n    V_MIN_ROW,\n)", "    WORKS_ROW,\n")
    insert(law / "laws.py", "}\nGUARANTEED_LAWS", record)
    without_bound = record.replace("roadworks", "unbounded").replace("=True", "=False")
    insert(law / "laws.py", "}\nGUARANTEED_LAWS", without_bound)
    path = os.pathsep.join([str(tmp_path / "copy"), *(str(one.parents[1]) for one in SOURCES[1:])])
    return lambda *arguments: cavmerge.start(sys.executable, *arguments, PYTHONPATH=path).finish()


def test_the_new_law_has_its_row_and_the_guarantee_only_with_the_bound(run_changed_copy, tmp_path):
    violating = {}
    for law in ("roadworks", "unbounded"):
        dense = settings(traffic__vehicles=15, traffic__entry="braking", control__dt=0.5)
        dense += settings(traffic__main_rate=1500, traffic__ramp_rate=1500)
        run_changed_copy("-m", "merging_sim", "sim", "--law", law, *dense, "--out", law)
        summary = json.loads((tmp_path / law / "summary.json").read_text())
        violating[law] = summary["violating_vehicles"]
        with (tmp_path / law / "trajectories.csv").open() as file:
            rows = list(csv.DictReader(file))
        assert {row["binding"] for row in rows} >= {"works", "rear_end"}
        assert max(float(row["v"]) for row in rows) <= 22
    assert violating["roadworks"] == 0 < violating["unbounded"]
    script = (
        "from cav_controller.law import laws, rows; print(*laws.GUARANTEED_LAWS, *rows.ROW_NAMES)"
    )
    words = run_changed_copy("-c", script).split()
    assert words == ["certified", "planned", "roadworks", *ROW_NAMES, "works"]


def test_no_code_compares_against_the_name_of_a_law():
    found = [
        f"{path.name}:{node.lineno}"
        for package in SOURCES
        for path in package.parent.rglob("*.py")
        if path.name != "old_formats.py"  # It reads the names that were stored.
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Compare)
        for side in (node.left, *node.comparators)
        for value in getattr(side, "elts", [side])
        if isinstance(value, ast.Constant) and value.value in LAWS
    ]
    assert len(SOURCES) == 4
    assert found == []
