"""Slow actuators: the acceleration is at most W above the highest command of the last moments."""

from ..compilable import compilable
from ..model import Parameters, Recent


@compilable
def remembered(recent: Recent, u: float) -> Recent:
    return (u,) + recent[:-1]  # noqa: RUF005 (Numba cannot unpack into a tuple)


@compilable
def highest_acting(p: Parameters, recent: Recent, u: float, step: int) -> float:
    """Return the highest command that may still act `step` steps from now, if u is given now."""
    for age in range(p.response - step):
        u = max(u, recent[age])
    return u
