"""What the steps of both schemes share: their inputs and results, and the QP that ends them."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ..compilable import compilable
from .model import NOTHING_HELD, Context, Decision, Held, Interval, Parameters, Situation, Status
from .motion import clip
from .qp import Solver, tracking_problem
from .rows import NO_ROW, U_MAX_ROW


class Nominal(NamedTuple):
    """What the QP tracks."""

    v_ref: float  # NaN when a policy drives
    u_ref: float
    error: float  # the speed error that the tracking row drives to zero
    rate: float  # how fast it does so


class Step(NamedTuple):
    """A decision with its inputs. Its status is MISSED while the vehicle lacks the data for it."""

    now: Situation
    entry: tuple[float, float]  # when the vehicle entered the zone, and how fast
    context: Context
    allowed: Interval  # by the limits on u and the user's own constraints
    decision: Decision


# The user's own code. It is given the vehicle's parameters too, and a function for the control
# that the law would choose. It returns a wish, or NaN, and the controls that its constraints allow.
Policy = Callable[[Situation, Parameters, Callable[[], float]], tuple[float, Interval]]


def needs_context(p: Parameters) -> bool:
    """Say whether decisions depend on more of the past than the held control."""
    return p.uses.jerk_limit or p.uses.actuator_delay


@compilable
def has_wish(p: Parameters, context: Context) -> bool:
    return p.uses.policy and not math.isnan(context.wish)


@compilable
def wished(p: Parameters, context: Context) -> Nominal:
    return Nominal(math.nan, clip(context.wish, p.u_min, p.u_max), 0.0, p.clf_rate)


@compilable
def unshielded(p: Parameters, nominal: Nominal) -> Decision:
    u, v_ref = nominal.u_ref, nominal.v_ref
    return Decision(u, Status.SOLVED, p.u_min, p.u_max, U_MAX_ROW, v_ref, NOTHING_HELD)


@compilable
def missed(p: Parameters) -> Decision:
    return Decision(p.brake, Status.MISSED, math.nan, math.nan, NO_ROW, math.nan, NOTHING_HELD)


@compilable
def solve_within(
    p: Parameters, nominal: Nominal, interval: Interval, status: Status, brake: float, solve: Solver
) -> Decision:
    """Solve the QP, whose rows leave `interval`. Without a solution, the vehicle takes `brake`."""
    (v_ref, u_ref, error, rate), (lower, upper, binding) = nominal, interval
    if status == Status.INFEASIBLE:
        return Decision(brake, status, lower, upper, binding, v_ref, NOTHING_HELD)
    upper = max(lower, upper)
    u = solve(tracking_problem(p, error, rate, u_ref, lower, upper))
    if math.isnan(u):
        return Decision(brake, Status.SOLVER_FAILED, lower, upper, binding, v_ref, NOTHING_HELD)
    return Decision(u, status, lower, upper, binding, v_ref, Held(u, error))
