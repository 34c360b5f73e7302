"""The tracking QP (17), and its exact solution."""

from collections.abc import Callable
from typing import NamedTuple

from ..compilable import compilable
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


# A solver takes a problem with lower ≤ upper. It returns the best u, or NaN if it fails.
Solver = Callable[[Problem], float]


@compilable
def tracking_problem(
    p: Parameters, error: float, rate: float, u_ref: float, lower: float, upper: float
) -> Problem:
    """Build the QP. Its tracking row (14) is 2·error·u + rate·error² ≤ e, for error = v − v_ref."""
    return Problem(u_ref, p.clf_weight, 2 * error, rate * error * error, lower, upper)


@compilable
def solve_exactly(problem: Problem) -> float:
    """With e eliminated the cost is convex in u, so the answer is the clipped free minimiser."""
    u = problem.u_ref
    if problem.slope * u + problem.offset > 0:
        pull = 2 * problem.weight * problem.slope
        u = (u - pull * problem.offset) / (1 + pull * problem.slope)
    return clip(u, problem.lower, problem.upper)
