"""Prepare for calibrators that give vehicles a new type. A longer one's rear jumps backwards."""

from typing import Any, NamedTuple

import libsumo
import numpy as np

from cav_controller.law.model import NO_VEHICLE
from cav_controller.records import Table
from merging_coordinator.api import OURS, leader_in

from . import session
from .site_map import SiteMap

_NEAR = 150.0  # m before the place, from where a vehicle leaves room
_CLOSING = 0.25  # 1/s at which it closes in on the gap that it will need
_SLACK = 2.0  # m


class NewType(NamedTuple):
    """A vehicle whose front passes x may get another type, which is at most this long."""

    x: float
    length: float


def new_types(found: SiteMap) -> set[NewType]:
    if not (configuration := session.configuration()):
        return set()
    # Asking about a distribution would draw a random number, and so change the run.
    known = set(libsumo.vehicletype.getIDList()) - configuration.distributions
    lengths = {
        one: libsumo.vehicletype.getLength(one) for one in known & configuration.types.keys()
    }
    return {
        NewType(stretch.start, lengths.get(kind, max(lengths.values(), default=0.0)))
        for calibrator, kind in configuration.new_types
        for name, stretch in found.stretches.items()
        if libsumo.lane.getEdgeID(name) == libsumo.calibrator.getEdgeID(calibrator)
    }


def leave_room(site: Table, new: NewType) -> None:
    """Lower the speed that each of ours wants, so that it stays clear of a leader that grows."""
    is_near = (site["driver"] == OURS) & (site["x"] < new.x) & (site["x"] > new.x - _NEAR)
    for place in is_near.nonzero()[0].tolist():
        row, ahead = site[place], leader_in(site, place, site["lane"][place])
        if ahead != NO_VEHICLE and site["x"][ahead] < new.x:
            leader = site[ahead]
            spare = leader["x"] - new.length - row["x"] - row["min_gap"] - _SLACK
            if leader["length"] < new.length:
                row["top"] = min(row["top"], max(leader["v"] + _CLOSING * spare, 0.0))


def has_uncertain_neighbour(site: Table, row: Any, new: NewType, seconds: float) -> bool:
    """Say whether a vehicle around a lane change's gap may get its type within so many seconds."""
    around = site[np.isin(site["vehicle"], (row["new_leader"], row["new_follower"]))]
    reach = (around["v"] + around["accel"] * seconds * (around["v"] > 0)) * seconds
    return bool(np.any(np.abs(around["x"] - new.x) < reach))
