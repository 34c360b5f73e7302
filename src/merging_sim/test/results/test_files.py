import csv

import pytest

from merging_sim.files import write_rows


@pytest.mark.parametrize(
    ("value", "cell"),
    [
        ("=1+1.py:f", "'=1+1.py:f"),
        ("@SUM(A1)", "'@SUM(A1)"),
        ("-2+3", "'-2+3"),
        (" +A1", "' +A1"),
        ("a;=A1", "a;'=A1"),
        ("a = b; -1 is no speed", "a = b; -1 is no speed"),
        (-2, "-2"),
        ("-2.5e-3", "-2.5e-3"),
        ([-3, -2], "[-3, -2]"),
        (None, ""),
    ],
)
def test_no_cell_is_a_formula_and_numbers_stay_numbers(tmp_path, value, cell):
    write_rows(tmp_path / "table.csv", [{"seed": 0, "text": value}])
    with (tmp_path / "table.csv").open(newline="") as file:
        assert list(csv.reader(file)) == [["seed", "text"], ["0", cell]]
