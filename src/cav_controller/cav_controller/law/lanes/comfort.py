"""The nominal control and the soft rows. No safety rests on them."""

import math

from ...compilable import compilable
from ..model import Filtered, Interval, Neighbour, Parameters, Row
from ..motion import clip, extrapolate
from ..rows import JERK_ROW, LOOK_AHEAD_ROW, REAR_END_ROW, ROUNDING, V_MAX_ROW, narrow
from .bound import END_GAP, hardest_braking, whole_time_gap
from .guidance import Facts, Guidance, Limits, Other, has_line, is_in_two_lanes, is_there
from .time_gaps import RECOVERY

_LEVELLING = 1.0  # s in which a vehicle closes in on its top speed
_NOISIEST = 2.2  # The bound can misjudge a state by twice the noise bound; we allow a little more.
FIRM_SHARE = 0.7  # of its `decel`: the hardest that a soft row makes a vehicle brake
_SLACK = 0.3  # m
_GAIN = 0.26  # 1/s; the rate at which a small error in the gap fades
_GENTLE = 1.1  # m/s² at which a vehicle plans to brake for a slower leader that is far ahead


@compilable
def free_control(own: Limits, v: float, price: float) -> float:
    """Return the u that minimises price·time + ½∫u² on an empty road."""
    return min(math.sqrt(2 * price * max(1 - v / own.top_ahead, 0.0)), own.accel)


@compilable
def guided_control(p: Parameters, guidance: Guidance, own: Neighbour) -> float:
    """Return the u that reaches the plan's speed at its time, or else the free control."""
    facts, plan = guidance
    if math.isnan(plan.time):
        return free_control(facts.own, own.v, plan.price)
    u = (plan.speed - own.v) / max(plan.time - own.time, p.dt)
    return clip(u, -FIRM_SHARE * facts.own.decel, p.u_max)


@compilable
def steady_gap(p: Parameters, tau: float, decel: float, hardest: float, v: float) -> float:
    """Return the gap beyond δ behind a steady leader: τv, or more if the bound would act there."""
    push, doubt, unseen = p.acceleration_error, _NOISIEST * p.speed_error, p.staleness + p.dt
    phi = whole_time_gap(p, tau)
    slow = max(v - doubt - (hardest + push) * (unseen + p.site.euler_lead), 0.0)
    fast = max(v + doubt + push * p.dt - (phi + p.site.euler_lead) * (decel - push), 0.0)
    stopping = fast * fast / (2 * (decel - push)) - slow * slow / (2 * (hardest + push))
    lost = min((hardest + push) * unseen * (0.5 * unseen + p.site.euler_lead), v * unseen)
    noise = 2 * _NOISIEST * p.position_error + (phi + unseen) * doubt + 2 * phi * push * p.dt
    return max(phi * v + noise + lost + max(stopping, 0.0), tau * v) + _SLACK


@compilable
def _following_row(
    p: Parameters, own: Limits, ego: Neighbour, lead: Neighbour, other: Other
) -> Row:
    """φu ≤ v_p − v + α(b), the rear-end row (21) with a class-K function that closes gaps gently.

    Far behind, α allows a closing speed that a gentle brake takes away. Too close, as after a
    cut-in, it asks to drop back only as fast as the time gap recovers.
    """
    wanted = steady_gap(p, own.tau, own.decel, hardest_braking(p, own, other), ego.v)
    spare = lead.x - ego.x - p.site.euler_lead * ego.v - own.min_gap - wanted
    gain, gentle = _GAIN, _GENTLE
    closing = max(gain * spare, -RECOVERY * ego.v - 0.3)
    if spare > 0:
        closing = math.sqrt(2 * gentle * spare + gentle * gentle / (gain * gain)) - gentle / gain
    # A long step would otherwise count the difference of speeds twice, and swing about it.
    return Row(max(own.tau, p.dt), (lead.v - ego.v) * (1 - gain * p.site.step_in_tau) + closing)


@compilable
def _lane_end_row(p: Parameters, own: Limits, ego: Neighbour, line: float) -> Row:
    """Stay below the speed from which firm braking stops short of the lane's end."""
    firm, left = FIRM_SHARE * own.decel, max(line - 2 * END_GAP - ego.x - ego.v * p.dt, 0.01)
    fastest = math.sqrt(2 * firm * left)
    return Row(1.0, (fastest - ego.v) / max(0.5, p.dt) - firm * ego.v / fastest)


@compilable
def smooth_among_lanes(
    p: Parameters, filtered: Filtered, facts: Facts, allowed: Interval, is_leaving: bool
) -> tuple[Interval, bool]:
    """Return the controls within the soft rows and the limit on jerk, as `smooth_interval` does.

    A vehicle that `is_leaving` its lane slows for that lane's line only if the bound makes it.
    """
    own, ego = facts.own, filtered.own
    # With noise it aims below the speed limit, whose hard row would otherwise act abruptly.
    doubt = _NOISIEST * p.speed_error + 2 * p.acceleration_error * p.dt
    levelling = (min(own.top, own.speed_limit - doubt) - ego.v) / max(_LEVELLING, p.dt)
    soft = narrow(allowed, Row(1.0, max(levelling, p.u_min)), V_MAX_ROW)
    for other, lead, counts in (
        (facts.ahead, filtered.ahead, True),
        (facts.beside, filtered.merging, is_in_two_lanes(facts)),
        (facts.beyond, extrapolate(p, facts.beyond.report, ego.time), True),
    ):
        if counts and is_there(other):
            soft = narrow(soft, _following_row(p, own, ego, lead, other), REAR_END_ROW)
    if has_line(facts) and not is_leaving:
        soft = narrow(soft, _lane_end_row(p, own, ego, facts.stop_line), LOOK_AHEAD_ROW)
    # A vehicle that stands has no acceleration, whatever it was last told. It may begin to brake
    # twice as quickly as the limit on jerk says, since otherwise the bound would do that abruptly.
    last, most = clip(ego.u, p.brake if ego.v > 0 else 0.0, p.u_max), p.max_jerk * p.dt
    lowest = max(last - 2 * most, min(-FIRM_SHARE * own.decel, last + most), p.brake)
    soft = narrow(soft, Row(1.0, last + most), JERK_ROW)
    upper = max(soft.upper, lowest)
    lower = min(max(lowest, allowed.lower if allowed.lower > p.u_min else lowest), upper)
    return Interval(lower, upper, soft.binding), soft.upper < lowest - ROUNDING
