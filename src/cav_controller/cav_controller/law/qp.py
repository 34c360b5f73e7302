"""The tracking QP, and its exact solution."""

from collections.abc import Callable
from typing import NamedTuple

from .compilable import compilable
from .model import Parameters
from .motion import clip


class Problem(NamedTuple):
    """Minimise weight·e² + ½(u − u_ref)², with slope·u + offset ≤ e and lower ≤ u ≤ upper."""

    u_ref: float
    weight: float
    slope: float
    offset: float
    lower: float
    upper: float


# Takes a problem with lower ≤ upper. Returns its u, or NaN if it fails.
Solver = Callable[[Problem], float]


@compilable
def tracking_problem(
    p: Parameters, error: float, u_ref: float, lower: float, upper: float
) -> Problem:
    """Build the QP with the CLF row 2(v − v_ref)u + ε(v − v_ref)² ≤ e; error is v − v_ref."""
    return Problem(u_ref, p.clf_weight, 2 * error, p.clf_rate * error * error, lower, upper)


@compilable
def solve_exactly(problem: Problem) -> float:
    """With e eliminated the cost is convex in u, so the answer is the clipped free minimiser."""
    u = problem.u_ref
    if problem.slope * u + problem.offset > 0:
        pull = 2 * problem.weight * problem.slope
        u = (u - pull * problem.offset) / (1 + pull * problem.slope)
    return clip(u, problem.lower, problem.upper)
