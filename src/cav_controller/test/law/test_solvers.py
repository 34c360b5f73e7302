import math

import numpy as np
import pytest
from scipy.optimize import linprog, minimize_scalar
from test_rows import named_rows

from cav_controller import Neighbour, Settings, Situation, Status
from cav_controller.controller import new_solver
from cav_controller.law.model import NOBODY, Context
from cav_controller.law.ordered.reference import optimal_reference
from cav_controller.law.ordered.step import decide
from cav_controller.law.qp import Problem, solve_exactly
from cav_controller.law.rows import control_limits


@pytest.fixture
def osqp_solver():
    pytest.importorskip("osqp", reason="OSQP has no rosdep key; pip install osqp")
    from cav_controller.law.osqp_solver import OsqpSolver

    return OsqpSolver


def random_problems(count, widths):
    random = np.random.default_rng(3)
    for _ in range(count):
        error = random.normal() * 10 ** random.uniform(-4, 1.5)
        weight, lower = random.choice([0, 0.045, 1.5, 450, 1e4]), random.uniform(-2, 3)
        upper = lower + random.choice(widths)
        yield Problem(random.uniform(-3, 4), weight, 2 * error, 10 * error**2, lower, upper)


def test_closed_form_is_the_minimum():
    for problem in random_problems(300, [0.5, 5]):

        def cost(u, q=problem):
            return q.weight * max(0, q.slope * u + q.offset) ** 2 + (u - q.u_ref) ** 2 / 2

        best = minimize_scalar(
            cost, bounds=problem[-2:], method="bounded", options={"xatol": 1e-10}
        )
        u = solve_exactly(problem)
        assert problem.lower <= u <= problem.upper
        assert cost(u) <= best.fun * (1 + 1e-12) + 1e-12


@pytest.mark.parametrize("widths", [[0.1, 1, 5], [0.0], [1e-12, 1e-9, 1e-6]])
def test_osqp_agrees_with_the_closed_form_even_on_one_point_sets(osqp_solver, widths, capfd):
    solve = osqp_solver()
    for problem in random_problems(1500, widths):
        assert solve(problem) == pytest.approx(solve_exactly(problem), abs=1e-6)
    assert capfd.readouterr().out == ""


def test_osqp_answer_does_not_depend_on_earlier_problems(osqp_solver):
    problems, used = list(random_problems(50, [3])), osqp_solver()
    assert [used(one) for one in problems] == [osqp_solver()(one) for one in problems]


def test_verdicts_agree_with_each_other_and_with_a_linear_program(osqp_solver):
    p = Settings.read({"control": {"law": "fg_ocbf"}}).parameters
    solvers = (new_solver("exact"), new_solver("osqp"))
    random = np.random.default_rng(4)
    verdicts = []
    for _ in range(400):
        x, v = random.uniform(0, 400), random.uniform(0, 30)
        ahead, merging = (
            Neighbour(
                5, x + random.uniform(10, 90), v + random.uniform(-4, 6), random.uniform(-2, 3)
            )
            for _ in range(2)
        )
        now = Situation(5, x, v, ahead, merging, True, 0)
        exact, numeric = (
            decide(p, optimal_reference(p, 0, 15), now, Context(), control_limits(p), solve)
            for solve in solvers
        )
        table = np.array(list(named_rows(p, now).values()))
        feasible = linprog([0], table[:, :1], table[:, 1], bounds=[(-2, 3)]).success
        assert exact.status == numeric.status == (Status.SOLVED if feasible else Status.INFEASIBLE)
        assert numeric.u == pytest.approx(exact.u, abs=1e-6)
        assert feasible or exact.u == -2
        verdicts.append(feasible)
    assert 50 < sum(verdicts) < 350


def test_a_solver_failure_brakes_and_is_flagged(osqp_solver):
    p, starved = Settings().parameters, osqp_solver(max_iterations=1)
    now = Situation(1, 14, 14, NOBODY, NOBODY, True, 0)
    reference = optimal_reference(p, 0, 15)
    decision = decide(p, reference, now, Context(), control_limits(p), starved)
    assert (decision.u, decision.status) == (-2, Status.SOLVER_FAILED)
    assert math.isnan(decision.held.u)
