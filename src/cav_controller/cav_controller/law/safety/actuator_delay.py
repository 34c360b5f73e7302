"""Actuator delay: a vehicle accelerates by at most W more than its highest recent command."""

import math

from ...compilable import compilable
from ..model import COASTING, LONGEST_RESPONSE, Parameters, Recent

_BRAKING: Recent = (-math.inf,) * LONGEST_RESPONSE


@compilable
def coasting_history(p: Parameters) -> Recent:
    """Return the recent commands of a vehicle that has kept its speed."""
    return COASTING if p.uses.actuator_delay else ()


@compilable
def braking_history(p: Parameters) -> Recent:
    """Return recent commands that are too low to matter."""
    return _BRAKING if p.uses.actuator_delay else ()


@compilable
def with_newest(recent: Recent, u: float) -> Recent:
    return (u,) + recent[:-1]  # noqa: RUF005 (Numba cannot unpack into a tuple)


@compilable
def highest_acting(p: Parameters, recent: Recent, u: float, step: int) -> float:
    """Return the highest command that may still act `step` steps from now, if u is given now."""
    if p.uses.actuator_delay:
        for age in range(p.response - step):
            u = max(u, recent[age])
    return u
