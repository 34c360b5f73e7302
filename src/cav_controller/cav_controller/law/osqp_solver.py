"""The tracking QP by OSQP, 0.6 or 1.x."""

import functools
import math
from typing import Any

import numpy as np
import osqp
from scipy import sparse

from .motion import clip
from .qp import Problem

_RHO = 1.0
# Cold starts, a fixed rho schedule and no rescaling make each answer depend on its problem
# alone, so runs repeat to the bit. Polishing stays off because it prints.
_SETTINGS: dict[str, Any] = {
    "verbose": False,
    "eps_abs": 1e-10,
    "eps_rel": 1e-10,
    "eps_prim_inf": 1e-15,
    "eps_dual_inf": 1e-15,
    "rho": _RHO,
    "adaptive_rho_interval": 25,
    "check_termination": 5,
    "scaling": 0,
}


class OsqpSolver:
    """One OSQP workspace, set up once and updated for each problem."""

    def __init__(self, max_iterations: int = 4000) -> None:
        if osqp.__version__.startswith("0."):
            renamed = {"warm_start": False}
            self._solve_options = {}
        else:
            renamed = {"warm_starting": False, "check_dualgap": False}
            self._solve_options = {"raise_error": False}
        self._osqp = osqp.OSQP()
        self._osqp.setup(
            sparse.csc_matrix(np.eye(2)),
            np.zeros(2),
            sparse.csc_matrix([[1.0, -1.0], [1.0, 0.0]]),
            np.array([-np.inf, -1.0]),
            np.array([0.0, 1.0]),
            max_iter=max_iterations,
            **_SETTINGS,
            **renamed,
        )
        if hasattr(self._osqp, "constant"):  # 1.x looks up its infinity, slowly, at each update
            self._osqp.constant = functools.cache(self._osqp.constant)
        self._rho_has_moved = False

    def __call__(self, problem: Problem) -> float:
        # The variables are u and e·√(2w)/scale, and the cost is divided by scale. That keeps the
        # problem well conditioned when the speed error, and with it the slope, is large.
        root = math.sqrt(2 * problem.weight)
        scale = max(1.0, abs(root * problem.slope))
        if self._rho_has_moved:
            self._osqp.update_settings(rho=_RHO)
        self._osqp.update(
            Px=np.array([1 / scale, scale]),
            Ax=np.array([root * problem.slope / scale, 1.0, -1.0]),
            q=np.array([-problem.u_ref / scale, 0.0]),
            l=np.array([-np.inf, problem.lower]),
            u=np.array([-root * problem.offset / scale, problem.upper]),
        )
        result = self._osqp.solve(**self._solve_options)
        self._rho_has_moved = result.info.rho_updates > 0
        if result.info.status != "solved":  # the status integers differ between versions
            return math.nan
        return clip(float(result.x[0]), problem.lower, problem.upper)
