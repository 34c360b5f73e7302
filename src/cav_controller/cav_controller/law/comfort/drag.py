"""A disturbance observer for drag, such as rolling resistance.

A smooth ride asks for gentle accelerations, which drag can cancel altogether. So the vehicle keeps
a fading sum of the speed that it has lost against its commands, and makes up for that.
"""

import math

from ...compilable import compilable
from ..model import NO_VEHICLE, Context, Neighbour, Parameters
from ..motion import clip

_TIME_CONSTANT = 3.0  # s over which the sum fades, without actuator delay
# Actuator delay looks like drag whenever u rises, so the sum fades over this many delays more.
_DELAYS = 4.0
_MOST = 0.5  # Of a greater loss, as in a sudden stop, only this share of u_max counts.


@compilable
def _time_constant(p: Parameters) -> float:
    return _TIME_CONSTANT + _DELAYS * p.response * p.dt


@compilable
def speed_lost(p: Parameters, so_far: float, before: Neighbour, own: Neighbour) -> float:
    """Return the sum (m/s) after a step from `before` to `own`, whose u is the last command."""
    if before.vehicle == NO_VEHICLE or math.isnan(so_far):
        return 0.0
    elapsed = max(own.time - before.time, 0.0)
    expected = clip(before.v + own.u * elapsed, p.v_floor, p.v_top)
    lost = min(expected - own.v, _MOST * p.u_max * elapsed)
    return (so_far + lost) * _time_constant(p) / (_time_constant(p) + elapsed)


@compilable
def drag(p: Parameters, context: Context) -> float:
    """Return the estimate in m/s². A constant drag d makes the sum tend to d·`_time_constant`."""
    lost = context.held.error
    return lost / _time_constant(p) if lost > 0 else 0.0
