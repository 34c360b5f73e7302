"""The limit on jerk: keep u near the last command.

The limit is soft. A lower u is always safe, so the braking bound may break it, downwards.
"""

import math

from ...compilable import compilable
from ..model import Context, Interval, Parameters, Row, Situation
from ..motion import clip
from ..rows import JERK_ROW, ROUNDING, narrow
from .drag import drag
from .look_ahead import look_ahead_interval, soft_interval

_TRACKING_SHARE = 0.45  # Tracking a reference is never urgent, and gets this share of max_jerk.


@compilable
def smooth_interval(
    p: Parameters, now: Situation, context: Context, allowed: Interval
) -> tuple[Interval, bool]:
    """Return the controls within the soft rows and the limit on jerk.

    The second value says whether a soft row had to give way to that limit.
    """
    filtered = context.filtered
    last, most = clip(filtered.own.u, p.brake, p.u_max), p.max_jerk * p.dt
    gentle = _TRACKING_SHARE * most if math.isnan(context.wish) else most
    if last + most < p.u_min:  # It is releasing the emergency brake, as fast as the limit allows.
        return Interval(last + most, last + most, JERK_ROW), False
    # The actuator's error adds to any change of u, so that much of the limit is left unused.
    lowest = max(last - max(most - p.acceleration_error, gentle), p.u_min)
    # The rows bound the acceleration, and the command has to make up for drag on top of that.
    rows, lost = soft_interval(p, now, filtered), drag(p, context)
    soft = Interval(max(allowed.lower, rows.lower + lost), allowed.upper, allowed.binding)
    soft = narrow(soft, Row(1.0, rows.upper + lost), rows.binding)
    soft = narrow(soft, Row(1.0, last + gentle), JERK_ROW)
    soft = look_ahead_interval(p, now, filtered, soft, lowest)
    upper = max(soft.upper, lowest)
    lower = min(max(soft.lower, last - gentle), upper)
    return Interval(lower, upper, soft.binding), soft.upper < lowest - ROUNDING
