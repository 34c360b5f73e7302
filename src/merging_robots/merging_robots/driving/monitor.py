"""Detect a car whose measured motion breaks its declared limits or noise bounds."""

import math
from collections.abc import Callable

from cav_controller.law.model import Parameters
from cav_controller.law.motion import advance

_SUBSTEP = 0.02  # s
_ROUNDING = 1e-6


class Monitor:
    """An interval observer: it bounds (x, v) by the measurements and the commands so far."""

    def __init__(self, p: Parameters) -> None:
        self._p = p._replace(v_top=math.inf)  # The limit on speed is checked, and not assumed.
        self.reset()

    def reset(self) -> None:
        self._time, self._high, self._low = math.nan, (math.inf, math.inf), (-math.inf, 0.0)

    def _predict(self, time: float, highest: Callable[[float, float], float]) -> None:
        p, at = self._p, self._time
        slowing = max(p.hardest_brake, -1e9) - p.acceleration_error
        self._low = advance(p, *self._low, slowing, time - at)
        while at < time:
            end = min(at + _SUBSTEP, time)
            u = highest(at - p.response * p.dt, end) + p.acceleration_error
            x, v = self._high
            # A car with a dead band may jump to its lowest speed at any time.
            x, v = advance(p, x, max(v, p.min_speed), u, end - at)
            self._high, at = (x, max(v, p.min_speed)), end

    def check(
        self, time: float, x: float, v: float, highest: Callable[[float, float], float]
    ) -> str | None:
        """Return a measurement's fault, if any. `highest(t0, t1)` is the highest command then."""
        p, fault = self._p, None
        if time > self._time:
            self._predict(time, highest)
        dx, dv = p.position_error + _ROUNDING, p.speed_error + _ROUNDING
        (high_x, high_v), (low_x, low_v) = self._high, self._low
        if v - dv > high_v:
            fault = (
                f"was {v - dv - high_v:.2g} m/s faster than its commands allow:"
                " check limits.response_time, limits.emergency_brake and noise"
            )
        elif v - dv > p.v_max:
            fault = f"drove at {v:.2f} m/s: check limits.v_max and noise.speed"
        elif v + dv < low_v:
            fault = "slowed too fast: check limits.hardest_brake and noise.speed"
        elif not low_x - dx <= x <= high_x + dx:
            fault = (
                f"was {max(x - high_x, low_x - x) - dx:.2g} m from where it could be:"
                " check noise.position, noise.speed and limits.response_time"
            )
        if fault:
            self.reset()
            (high_x, high_v), (low_x, low_v) = self._high, self._low
        self._time = time
        self._high = min(high_x, x + dx), min(high_v, v + dv)
        self._low = max(low_x, x - dx), max(low_v, v - dv)
        return fault
