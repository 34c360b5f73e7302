"""Prepare for calibrators that give vehicles a new type. A longer one's rear jumps backwards."""

from typing import Any, NamedTuple

import numpy as np

from cav_controller.law.model import NO_VEHICLE
from merging_coordinator.api import OURS, LaneView, follower_in, leader_in

from . import session
from .client import sumo
from .site_map import SiteMap

_NEAR = 150.0  # m before the place, from where a vehicle leaves room
_CLOSING = 0.25  # 1/s at which it closes in on the gap that it will need
_SLACK = 2.0  # m


class NewType(NamedTuple):
    """A vehicle whose front passes x on this lane may get a type that is up to this long."""

    lane: int
    x: float
    length: float


def new_types(found: SiteMap) -> set[NewType]:
    if not (configuration := session.configuration()):
        return set()
    # Asking about a distribution would draw a random number, and so change the run.
    known = set(sumo.vehicletype.getIDList()) - configuration.distributions
    lengths = {one: sumo.vehicletype.getLength(one) for one in known & configuration.types.keys()}
    return {
        NewType(stretch.lane, stretch.start, lengths.get(kind, max(lengths.values(), default=0.0)))
        for calibrator, kind in configuration.new_types
        for name, stretch in found.stretches.items()
        if sumo.lane.getEdgeID(name) == sumo.calibrator.getEdgeID(calibrator)
    }


def leave_room(view: LaneView, new: NewType) -> None:
    """Lower the speed that each of ours wants, so that it stays clear of a leader that grows."""
    site: Any = view.users
    is_near = (
        (site["driver"] == OURS)
        & (site["lane"] == new.lane)
        & (site["x"] < new.x)
        & (site["x"] > new.x - _NEAR)
    )
    for place in is_near.nonzero()[0].tolist():
        row, ahead = site[place], leader_in(view, place, site["lane"][place])
        if ahead != NO_VEHICLE and site["x"][ahead] < new.x:
            leader = site[ahead]
            spare = leader["x"] - new.length - row["x"] - row["min_gap"] - _SLACK
            if leader["length"] < new.length:
                row["top"] = min(row["top"], max(leader["v"] + _CLOSING * spare, 0.0))


def has_uncertain_neighbour(view: LaneView, place: int, new: NewType, seconds: float) -> bool:
    """Say whether a lane change, or a vehicle around its gap, may meet a new type so soon."""
    site: Any = view.users
    places = place, leader_in(view, place, new.lane), follower_in(view, place, new.lane)
    around = site[[one for one in places if one != NO_VEHICLE]]
    reach = (around["v"] + around["accel"] * seconds * (around["v"] > 0)) * seconds
    return bool(site["signal"][place] == new.lane and np.any(np.abs(around["x"] - new.x) < reach))
