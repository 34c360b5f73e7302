"""The speed limits of a network's lanes, by the rules that SUMO's drivers keep.

A vehicle's limit on a lane is its speed factor times the lane's limit for its class. It is no more
than its type's `maxSpeed` and `desiredMaxSpeed` allow. Signs may change a lane's limit at any time.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

from . import session
from .client import raw, sumo
from .site_map import SiteMap


class Zone(NamedTuple):
    """A limit that holds from x = `start` on."""

    start: float
    limit: float
    is_exact: bool  # No speed factor takes a restricted class past a sign below its own limit.

    def speed(self, factor: float) -> float:
        return self.limit * (min(factor, 1.0) if self.is_exact else factor)


def falling(zones: Iterable[Zone]) -> tuple[Zone, ...]:
    """Leave out each zone that begins after one with no higher a limit."""
    kept: list[Zone] = []
    for zone in sorted(zones):
        if not kept or zone.limit < kept[-1].limit or zone.is_exact > kept[-1].is_exact:
            kept.append(zone)
    return tuple(kept)


def fastest(zones: Iterable[Zone], factor: float, x: float, slowing: float) -> float:
    """Return the speed at x from which a vehicle that slows at this rate keeps every limit."""
    least = math.inf
    for zone in zones:  # A vehicle that slows for a bend asks in each step, and a loop is quickest.
        squared = zone.speed(factor) ** 2 + (
            2 * slowing * (zone.start - x) if zone.start > x else 0.0
        )
        least = squared if squared < least else least
    return math.sqrt(least)


class SpeedLimits:
    def __init__(self, found: SiteMap) -> None:
        configuration = session.configuration()
        self._limits = {name: raw.lane_getMaxSpeed(name) for name in found.stretches}
        signed = configuration.signed if configuration else set()
        self._signed = [
            name for name in found.stretches if {name, sumo.lane.getEdgeID(name)} & signed
        ]
        # libsumo does not tell the limits by class. A lane inside a junction gets the lower of its
        # two neighbours'.
        self._by_class = configuration.class_limits if configuration else {}
        types = configuration.edge_types if configuration else {}
        self._types = {name: [types.get(lane.edge, "")] for name, lane in found.graph.lanes.items()}
        for link in found.graph.links:
            both = self._types[link.source.id] + self._types[link.target.id]
            self._types |= dict.fromkeys(link.via, both)
            self._signed += link.via if {*link.source[:1], link.source.id} & signed else ()

    def read(self) -> bool:
        """Read the limits that signs may change, and say whether any has."""
        now = {name: raw.lane_getMaxSpeed(name) for name in self._signed}
        has_changed = not now.items() <= self._limits.items()
        self._limits |= now
        return has_changed

    def zone(self, name: str, kind: str, start: float) -> Zone:
        """Return a SUMO lane's limit for a vClass."""
        own = min(self._by_class.get((one, kind), math.inf) for one in self._types[name])
        return Zone(start, min(self._limits[name], own), self._limits[name] < own < math.inf)
