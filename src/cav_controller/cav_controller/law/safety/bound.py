"""Turn a margin that falls with u into an upper bound on u."""

import math
from collections.abc import Callable

from ...compilable import compilable
from ..model import Parameters
from .margin import Scene

Margin = Callable[[Parameters, Scene, float], float]

TOLERANCE = 1e-9  # on the margin (m) and on u (m/s²)


@compilable
def largest_control(margin: Margin, p: Parameters, scene: Scene, upper: float) -> float:
    """Return the largest u in [brake, upper] with margin(u) ≥ 0, or −∞ if there is none."""
    return largest_between(margin, p, scene, scene.ego.brake, upper, TOLERANCE)


@compilable
def largest_between(
    margin: Margin, p: Parameters, scene: Scene, lower: float, upper: float, tolerance: float
) -> float:
    """Return the largest u in [lower, upper] with margin(u) ≥ 0, or −∞ if there is none.

    The u that is returned is one whose margin was evaluated, so the tolerance errs on the safe
    side. Secant steps are quick where the margin is nearly linear in u. Bisection takes over where
    it jumps.
    """
    last_u, last = upper, margin(p, scene, upper)
    if last >= 0:
        return upper
    safe, unsafe = lower, upper
    u, value = safe, margin(p, scene, safe)
    if value < 0:
        return -math.inf
    for attempt in range(64):
        guess = 0.5 * (safe + unsafe)
        if attempt < 12 and value != last and max(value, last) < math.inf:
            secant = u - (value - 0.5 * tolerance) * (u - last_u) / (value - last)
            if safe < secant < unsafe:
                guess = secant
        last_u, last = u, value
        u, value = guess, margin(p, scene, guess)
        if value >= 0:
            safe = u
        else:
            unsafe = u
        if 0 <= value <= tolerance or unsafe - safe <= tolerance:
            break
    return safe
