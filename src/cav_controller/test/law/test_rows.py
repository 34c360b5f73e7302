import math
from unittest import mock

import numpy as np
import pytest

from cav_controller import Neighbour, Row, Settings, Situation
from cav_controller.law import rows
from cav_controller.law.laws import LAWS
from cav_controller.law.model import NOBODY, Interval
from cav_controller.law.qp import tracking_problem

P = Settings.read({"control": {"gain": 0.7, "law": "fg_ocbf"}}).parameters

# Written out from the paper, apart from the code under test.
BARRIERS = {
    "v_min": lambda x, v, xo, vo: v - 0,
    "v_max": lambda x, v, xo, vo: 30 - v,
    "rear_end": lambda x, v, xo, vo: xo - x - 1.8 * v - 5,
    "merging": lambda x, v, xo, vo: xo - x - 1.8 / 400 * x * v - 5,
    "rear_end_feasibility": lambda x, v, xo, vo: vo - v + 1.8 * 2,
    "merging_feasibility": lambda x, v, xo, vo: vo - v - 1.8 / 400 * (v * v - 2 * x),
}


def named_rows(p, now):
    """Return the rows that the law puts into the QP, by name."""
    with mock.patch.object(rows, "narrow", wraps=rows.narrow) as narrow:
        rows.barrier_interval(p, now, rows.control_limits(p))
    return {rows.ROW_NAMES[number]: row for (_, row, number), _ in narrow.call_args_list}


LAW_OF_ROW = {rows.ROW_NAMES[number]: law for law in LAWS.values() for number in law.rows}


@pytest.mark.parametrize("name", LAW_OF_ROW)
def test_row_matches_a_finite_difference_of_its_barrier(name):
    random, h = np.random.default_rng(2), 1e-4
    for _ in range(100):
        x, xo = random.uniform(0, 399, 2)
        v, vo = random.uniform(0, 30, 2)
        u, uo = random.uniform(-2, 3, 2)
        before, now, after = (
            BARRIERS[name](
                x + v * t + u * t * t / 2, v + u * t, xo + vo * t + uo * t * t / 2, vo + uo * t
            )
            for t in (-h, 0, h)
        )
        other = Neighbour(0, xo, vo, uo)
        now_seen = Situation(0, x, v, other, other, True, 0)
        row = named_rows(P._replace(law=LAW_OF_ROW[name]), now_seen)[name]
        expected = (after - before) / (2 * h) + 0.7 * now
        assert row.limit - row.coefficient * u == pytest.approx(expected, abs=1e-6)


def test_tracking_row_matches_a_finite_difference_of_the_lyapunov_function():
    error, u, h = 1.3, -0.4, 1e-5
    problem = tracking_problem(P, error, P.clf_rate, 0.0, -2, 3)
    rate = ((error + u * h) ** 2 - (error - u * h) ** 2) / (2 * h)
    assert problem.slope * u + problem.offset == pytest.approx(rate + 10 * error**2)


def test_ocbf_has_no_feasibility_rows():
    p = Settings.read({"control": {"law": "ocbf"}}).parameters
    other = Neighbour(0, 100, 10)
    found = named_rows(p, Situation(0, 50, 20, other, other, True, 0))
    assert list(found) == ["v_min", "v_max", "rear_end", "merging"]


def test_past_the_merging_point_the_fifo_predecessor_is_followed():
    far, near = Neighbour(0, 495, 20), Neighbour(0, 450, 20)
    found = named_rows(P, Situation(0, 401, 20, far, near, True, 0))
    assert found["rear_end"] == rows.rear_end_row(P, 401, 20, near)
    assert "merging" not in found


@pytest.mark.parametrize(("x_merging", "upper_is_finite"), [(30, True), (1, False)])
def test_merging_row_is_true_or_false_at_the_entry(x_merging, upper_is_finite):
    now = Situation(0, 0, 15, NOBODY, Neighbour(0, x_merging, 17), True, 0)
    interval = rows.barrier_interval(P, now, rows.control_limits(P))
    assert math.isfinite(interval.upper) == upper_is_finite


def test_narrowing_names_the_row_that_sets_the_upper_end():
    interval = rows.narrow(rows.narrow(Interval(-2, 3, 1), Row(2, 1), 7), Row(-4, 2), 8)
    assert interval == (-0.5, 0.5, 7)
