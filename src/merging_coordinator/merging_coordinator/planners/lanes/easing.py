"""How much room a vehicle needs behind another, how it eases in there, and what that costs."""

import math
from typing import NamedTuple

from cav_controller.compilable import compilable
from cav_controller.law.lanes.bound import whole_time_gap
from cav_controller.law.lanes.comfort import steady_gap
from cav_controller.law.lanes.lane_change import LEAST_SHARE
from cav_controller.law.model import Parameters
from cav_controller.law.motion import clip

from ...api import OURS, RoadUser
from .entries import Entry, time_left

# A faster follower is left this share of the way by which it would stop later than its leader. A
# vehicle leaves itself less.
CAUTION = 1.0
OWN_CAUTION = 0.7
# A lane change leaves a human this share of its τ. That falls to the least share over the last so
# many seconds before the vehicle must brake. A human takes no gap that is below the third figure.
_FOR_HUMANS = 1.0
_LAST_SECONDS = 1.5
_BY_HUMANS = 1.1
_FOR_THE_STEP = 0.35  # of a long step, which `time_gap` counts too
_SLACK = 1.0  # m that is aimed for beyond the room that is needed
_BEHIND_A_FASTER = 0.2  # s of time gap beyond the least, however fast the leader is
_FOR_SLOWNESS = 2.5  # the cost of each m/s lost, as a slow merge slows the lane and each later one
_SLOWEST = 5.0  # m/s; a slower vehicle is taken to want this speed


class Run(NamedTuple):
    """A forecast: the front is at x + v·t, for t from now."""

    x: float
    v: float


@compilable
def share_for(p: Parameters, car: RoadUser, entry: Entry, follower: RoadUser) -> float:
    """Return the share of τ that a car's lane change should leave a follower, or the car itself.

    One of ours needs only the least, as it then drops back gently.
    """
    if car["driver"] != OURS:
        return _BY_HUMANS - _FOR_THE_STEP * p.site.step_in_tau / follower["tau"]
    ease = clip(time_left(car, entry) / _LAST_SECONDS, 0.0, 1.0)
    return LEAST_SHARE + (0.0 if follower["driver"] == OURS else (_FOR_HUMANS - LEAST_SHARE) * ease)


@compilable
def time_gap(p: Parameters, follower: RoadUser, share: float) -> float:
    """Return `share` of a follower's τ, or more where a lane change needs more."""
    tau, decel, v = follower["tau"], follower["decel"], max(follower["v"], _SLOWEST)
    if follower["driver"] == OURS:  # Long steps, noise and old data make its bound ask for more.
        return steady_gap(p, share * tau, decel, max(decel, p.site.hardest_decel), v) / v
    # A human may speed up in the step of the change, but never needs more than its whole τ.
    return clip(
        LEAST_SHARE * tau + follower["accel"] * p.dt / decel, share * tau, max(share, 1) * tau
    )


@compilable
def _least_time_gap(p: Parameters, follower: RoadUser, phi: float) -> float:
    return min(
        LEAST_SHARE * whole_time_gap(p, follower["tau"]) + _BEHIND_A_FASTER + p.staleness, phi
    )


@compilable
def room_for(p: Parameters, follower: RoadUser, phi: float, caution: float, w: float) -> float:
    """Return the gap that a follower needs now, behind a leader at speed w.

    That is φv, and the share `caution` of the way by which it would stop later than the leader.
    """
    v = follower["v"]
    room = phi * v + caution * (v * v - w * w) / (2 * follower["decel"])
    return max(room, _least_time_gap(p, follower, phi) * v)


@compilable
def easing(
    p: Parameters, follower: RoadUser, run: Run, time: float, rear: Run, phi: float, caution: float
) -> float:
    """Return the steady u after which a follower has `room_for` a leader whose rear is then there.

    It is −∞ if the follower is already too far on.
    """
    limit = rear.x - follower["min_gap"] - _SLACK
    if limit < follower["x"] - 0.9 * _SLACK:
        return -math.inf
    spare, slope = limit - run.x - 0.5 * run.v * time, 0.5 * time + phi
    speed = spare / (0.5 * time + _least_time_gap(p, follower, phi))
    give = caution / (2 * follower["decel"])
    if speed > 0:
        root = math.sqrt(slope * slope + 4 * give * (spare + give * rear.v * rear.v))
        speed = min(speed, (root - slope) / (2 * give))
    if speed >= 0:
        return (speed - run.v) / time
    return -max(run.v * run.v / (2 * max(limit - run.x, 0.1)), run.v / time)


@compilable
def eased(run: Run, u: float, time: float) -> Run:
    """Return x and v after `time` at a steady u."""
    time = min(time, run.v / -u) if u < 0 else time
    return Run(run.x + (run.v + 0.5 * u * time) * time, max(run.v + u * time, 0.0))


@compilable
def cost_onwards(price: float, top: float, x: float, v: float) -> float:
    """Return the cost of the cheapest run on an empty road from (x, v) on, up to a constant."""
    lacking = max(1 - v / top, 0.0)
    return top * lacking * math.sqrt(2 * price * lacking) * (2 / 3) - price * x / top


@compilable
def way_to(run: Run, time: float, slot: Run, price: float) -> tuple[float, float]:
    """Return the first u of the cheapest way from a run to a slot, and what that way costs."""
    lost, slower = run.x + run.v * time - slot.x, run.v - slot.v
    energy = (6 * lost * (lost - slower * time) / (time * time) + 2 * slower * slower) / time
    top = max(run.v, _SLOWEST)
    cost = cost_onwards(price, top, slot.x - run.x, slot.v) - cost_onwards(price, top, 0.0, run.v)
    cost = energy + price * time + cost + _FOR_SLOWNESS * slower if lost > 0 else energy
    return (2 * slower - 6 * lost / time) / time, cost
