"""A dead band: the vehicle either stands or goes at least at `min_speed`.

Setting off is then a jump in speed. So the law takes every slower vehicle to be at `min_speed`
already. A command above 0 then keeps the braking bound at that speed, and the vehicle may go.
"""

from ...compilable import compilable
from ..model import Parameters, Situation

# A standing vehicle sets off only with room to drive for this long (s), so that it does not lurch.
SHORTEST_RUN = 0.8
# A reference starts at this multiple of `min_speed` or more. At 1 it would never ask to set off.
LEAST_REFERENCE = 1.2


@compilable
def as_if_moving(p: Parameters, x: float, v: float) -> tuple[float, float]:
    """Return the (x, v) that the law takes for a measured state."""
    if not p.min_speed:
        return x, v
    if v < 0.5 * p.min_speed:  # It stands.
        x += SHORTEST_RUN * p.min_speed
    return x, max(v, p.min_speed)


@compilable
def as_if_standing(p: Parameters, now: Situation) -> Situation:
    """Undo `as_if_moving` and the prediction from it, for a vehicle that may in truth stand."""
    if not p.min_speed or now.v > p.min_speed + p.u_max * now.age:
        return now
    x = now.x - p.min_speed * SHORTEST_RUN - now.v * now.age
    return Situation(now.time, x, 0.0, now.ahead, now.merging, now.in_zone, now.age)
