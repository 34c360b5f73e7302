"""Tell the junctions at which two lanes simply become one from those that SUMO must drive."""

import functools

import numpy as np

from cav_controller.law.lanes.reasons import JUNCTION, LIGHT, NO_REASON
from cav_controller.records import Table

from .client import sumo
from .lane_graph import Lane, LaneGraph, Link

_LONGEST_RING = 600.0  # m
_LONGEST_JUNCTION = 150.0  # m
_APART = 2.8  # m between two centre lines, at which vehicles on them cannot touch
_SAMPLES = 60  # points on a centre line


@functools.lru_cache(64)
def _samples(shape: tuple[tuple[float, float], ...]) -> Table:
    points = np.array(shape) @ (1, 1j)
    along = np.r_[0.0, np.abs(np.diff(points)).cumsum()]
    samples: Table = np.interp(np.linspace(0, along[-1], _SAMPLES), along, points)
    return samples


class Junctions:
    """`pairs` has the minor and the major link of each merging point that we can drive."""

    def __init__(self, graph: LaneGraph) -> None:
        self._graph = graph
        self._inside = {name: link for link in graph.links for name in link.via}
        self.rings: set[Link] = set()  # the links that go round a roundabout of one lane
        self.wide_rings: set[str] = set()  # the edges of those that have more lanes
        self.pairs: list[tuple[Link, Link]] = []
        for links in (links for links in graph.into.values() if len(links) > 1):
            *_, minor, major = sorted(links, key=lambda one: (one.is_major, one.is_straight))
            ring = self._ring_through(major)
            if any(len(graph.edges[one.target.edge]) > 1 for one in ring):
                self.wide_rings.update(one.target.edge for one in ring if minor.yields)
            elif len(links) == 2 and self._is_a_merge(minor, major):
                self.rings.update(ring)
                self.pairs.append((minor, major))

    def _foes(self, link: Link) -> set[str]:
        """Return the internal lanes that SUMO has down as conflicts, other than its own lane's."""
        foes = {foe for name in link.via for foe in sumo.lane.getInternalFoes(name)}
        return foes - {name for one in self._graph.out[link.source] for name in one.via}

    def _is_apart(self, link: Link, foe: str) -> bool:
        """SUMO also lists lanes that only pass near, such as all those of the major road."""
        if foe not in self._inside or len(link.via) != 1:
            return False
        own, its = (_samples(sumo.lane.getShape(name)) for name in (*link.via, foe))
        return bool(np.abs(own[:, None] - its).min() > _APART)

    def _is_a_merge(self, minor: Link, major: Link) -> bool:
        if not ((minor.yields and major.is_major) or (minor.is_zipper and major.is_zipper)):
            return False
        return all(
            not link.is_turnaround
            and len(link.via) <= 1
            and self._graph.length(*link.via) < _LONGEST_JUNCTION
            and all(self._is_apart(link, foe) for foe in self._foes(link) - {*other.via})
            for link, other in ((minor, major), (major, minor))
        )

    def _ring_through(self, link: Link) -> list[Link]:
        """Return the links of a short loop that has the right of way all round, or else none."""
        seen: set[Lane] = set()
        pending = [([link], 0.0)] if link.is_major else []
        for path, length in pending:
            if (lane := path[-1].target) == link.source:
                return path
            if lane not in seen and length < _LONGEST_RING:
                seen.add(lane)
                onward = (
                    one for one in self._graph.out[lane] if one.is_major and not one.is_turnaround
                )
                pending += [
                    ([*path, one], length + self._graph.length(lane.id, *one.via)) for one in onward
                ]
        return []

    def hazard(self, link: Link, driven: frozenset[Link]) -> int:
        """Return why SUMO must drive through a link, or NO_REASON. `driven` are of `pairs`."""
        if link.has_a_light or link in driven:
            return LIGHT if link.has_a_light else NO_REASON
        foes = self._foes(link)
        is_free = all(self._inside.get(foe) in driven and self._is_apart(link, foe) for foe in foes)
        # Without internal lanes, a vehicle that turns off into a join could not be kept in sight.
        siblings = (one for one in self._graph.out[link.source] if one == link or not one.via)
        joins = (len(self._graph.into[one.target]) > 1 for one in siblings if one not in driven)
        return NO_REASON if is_free and link.is_major and not any(joins) else JUNCTION
