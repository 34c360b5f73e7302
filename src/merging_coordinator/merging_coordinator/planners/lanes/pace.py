"""How hard one of ours should speed up or slow down, for the traffic beyond its leader."""

import math

from cav_controller.compilable import compilable
from cav_controller.law.model import NO_VEHICLE, Parameters

from ...api import LaneView, RoadUser, leader_in, place_in, rank_in
from .easing import Run, easing
from .entries import Entry

_WATCHED = 6  # vehicles ahead
_FORESIGHT = 13.0  # s over which a vehicle slows for slower traffic ahead
_NOTICEABLE = 1.5  # m/s by which that is slower
_PACKED = 0.9  # of their τ, at which the vehicles in between are taken to follow
CONGESTED = 60 / 3.6  # m/s; slower vehicles may be passed on the inside, as in SUMO
_CLOSING = 0.15  # 1/s at which a vehicle closes in on one that it may not pass
_MATCHING = 3.0  # s in which it takes up that one's speed
_HALTING = 2.4  # m/s² at which a vehicle slows for a deadline that is short of its line


@compilable
def free_acceleration(user: RoadUser, price: float) -> float:
    """Return the u that the law would choose on an empty road."""
    cheapest = math.sqrt(2 * price * max(1 - user["v"] / user["top_ahead"], 0.0))
    return min(cheapest, user["accel"], user["top"] - user["v"])


@compilable
def _for_waves(p: Parameters, view: LaneView, place: int) -> float:
    """Slowing early and gently for a wave takes its edge off for all who follow."""
    user, most = view.users[place], math.inf
    rank, lengths, taus = rank_in(view, user["lane"], place), 0.0, user["tau"]
    for step in range(1, _WATCHED + 1):
        ahead = place_in(view, user["lane"], rank - step)
        if ahead == NO_VEHICLE:
            break
        other = view.users[ahead]
        w, lengths = other["v"], lengths + other["length"]
        if w < user["v"] - _NOTICEABLE:
            rear = other["x"] - lengths + w * (_FORESIGHT - _PACKED * taus)
            run = Run(user["x"], user["v"])
            u = easing(p, user, run, _FORESIGHT, Run(rear, w), 0.0, 0.1)
            most = min(most, max(u, (w - user["v"]) / (0.5 * _FORESIGHT)))
        lengths, taus = lengths + other["min_gap"], taus + other["tau"]
    return most


@compilable
def _not_passing(view: LaneView, place: int) -> float:
    user, outside = view.users[place], leader_in(view, place, view.users[place]["left"])
    if outside == NO_VEHICLE or view.users[outside]["v"] < CONGESTED:
        return math.inf
    other = view.users[outside]
    spare = max(other["x"] - other["length"] - user["x"], 0.0)
    return (other["v"] + _CLOSING * spare - user["v"]) / _MATCHING


@compilable
def highest_acceleration(p: Parameters, view: LaneView, place: int, entry: Entry) -> float:
    """Return the highest u that suits the traffic around one of ours. It may be infinite."""
    user, most = view.users[place], min(entry["most"], _for_waves(p, view, place))
    if entry["deadline"] == math.inf:
        return min(most, _not_passing(view, place))
    if entry["halt"] < user["line"]:
        v, lag = user["v"], p.dt + p.staleness
        fastest = math.sqrt(2 * _HALTING * max(entry["halt"] - user["x"] - v * lag, 0.0))
        most = min(most, (fastest - v) / max(p.dt, 0.5) - _HALTING * min(v, 1.0))
    return most
