"""Lay x along a network, and chain SUMO's lanes into ours.

All lanes of an edge share their x. A lane of ours goes on through a junction wherever x does, and
ends where the road does, or where x must jump because two ways to one place differ in length.
"""

import heapq
from collections import Counter, defaultdict
from typing import NamedTuple

from cav_controller.road.map import BRANCH, FORK, GIVES_WAY, HAS_WAY, JOIN, ONWARD

from .junctions import Junctions
from .lane_graph import Lane, LaneGraph, Link

_ROUNDING = 1e-6  # m


class Chain(list[str]):
    """SUMO's lanes that make up one of ours, in driving order."""

    __hash__ = object.__hash__  # type: ignore[assignment]
    __eq__ = object.__eq__


class Way(NamedTuple):
    """A link of the map, with the link of SUMO's that it stands for."""

    source: Chain
    target: Chain
    kind: int
    at: float
    parted: float
    shift: float
    link: Link


class Layout:
    """`starts` has the x at which each SUMO lane begins, and `chains` the chain that it is in."""

    def __init__(self, graph: LaneGraph, junctions: Junctions) -> None:
        self._graph, self._rings = graph, junctions.rings
        self._shifts = Counter(
            (link.source.edge, link.target.edge, link.target.number - link.source.number)
            for link in graph.links
        )
        ranked = sorted((one for one in graph.links if not one.is_turnaround), key=self._rank)
        self.starts: dict[str, float] = self._lay_edges(ranked)
        self.onward: dict[Lane, Link] = {}  # the link by which each lane's chain goes on
        self.back: dict[Lane, Link] = {}
        # A lane that gives way ends at its merging point, and a ring does not go on into an exit.
        barred = {minor for minor, _ in junctions.pairs if minor.yields}
        barred |= {one for link in self._rings for one in graph.out[link.source]} - self._rings
        for link in (one for one in ranked if one not in barred):
            is_free = link.source not in self.onward and link.target not in self.back
            if is_free and abs(self._mismatch(link)) < _ROUNDING:
                self.onward[link.source] = self.back[link.target] = link
        self.chains: dict[str, Chain] = {}
        for lane in graph.out:
            if lane not in self.back:
                self._chain_from(lane)
        self.ways: list[Way] = []
        self._left: set[Lane] = set()  # the lanes whose chain ends in one of those
        for link in (*ranked, *(one for one in graph.links if one.is_turnaround)):
            if self.onward.get(link.source) != link:
                self._add_link(link)

    def end(self, name: str) -> float:
        return float(self.starts[name] + self._graph.lengths[name])

    def _rank(self, link: Link) -> tuple[bool, bool, int, bool, int, int]:
        """Rings and the right of way come first, then those beside which most lanes go on."""
        source, target = link.source, link.target
        beside = self._shifts[source.edge, target.edge, target.number - source.number]
        first = link not in self._rings, not link.is_major
        return (*first, -beside, not link.is_straight, -source.number, -target.number)

    def _mismatch(self, link: Link) -> float:
        arrives = self.end(link.source.id) + self._graph.length(*link.via)
        return self.starts[link.target.id] - arrives

    def _lay_edges(self, ranked: list[Link]) -> dict[str, float]:
        """Grow a tree over each part of the network, along its best links first."""
        steps: dict[str, list[tuple[int, str, float]]] = defaultdict(list)
        for rank, link in enumerate(ranked):
            length = self._graph.length(link.source.id, *link.via)
            steps[link.source.edge].append((rank, link.target.edge, length))
            steps[link.target.edge].append((rank, link.source.edge, -length))
        starts: dict[str, float] = {}
        for root in self._graph.edges:
            part, pending = {}, [(0, root, 0.0)]
            while pending:
                _, edge, x = heapq.heappop(pending)
                if edge not in starts and edge not in part:
                    part[edge] = x
                    for rank, other, length in steps[edge]:
                        heapq.heappush(pending, (rank, other, x + length))
            least = min(part.values(), default=0.0)
            starts |= {edge: x - least for edge, x in part.items()}
        return {name: starts[lane.edge] for name, lane in self._graph.lanes.items()}

    def _lay(self, chain: Chain, names: tuple[str, ...], x: float) -> None:
        is_before = bool(chain) and x < self.starts[chain[0]]
        chain[slice(0) if is_before else slice(len(chain), None)] = names
        for name in names:
            self.starts[name], self.chains[name] = x, chain
            x += self._graph.lengths[name]

    def _chain_from(self, lane: Lane) -> None:
        chain, link = Chain(), self.onward.get(lane)
        self._lay(chain, (lane.id,), self.starts[lane.id])
        while link:
            self._lay(chain, link.via, self.end(link.source.id))
            self._lay(chain, (link.target.id,), self.starts[link.target.id])
            link = self.onward.get(link.target)

    def _add_link(self, link: Link) -> None:
        """Internal lanes lengthen the source's chain, or else the target's, or have their own."""
        source, target = self.chains[link.source.id], self.chains[link.target.id]
        at, length = self.end(link.source.id), self._graph.length(*link.via)
        shift, begins = self._mismatch(link), target[0] == link.target.id
        shift = shift if abs(shift) > _ROUNDING else 0.0
        last = ONWARD if begins and len(self._graph.into[link.target]) == 1 else JOIN
        if link.source not in self.onward and link.source not in self._left:
            self._left.add(link.source)
            self._lay(source, link.via, at)
            self.ways.append(Way(source, target, last, at + length, at + length, shift, link))
        elif last == ONWARD:
            self._lay(target, link.via, at + shift)
            self._fork(Way(source, target, FORK, at, at + length, shift, link))
        elif link.via:
            self._lay(own := Chain(), link.via, at)
            self._fork(Way(source, own, FORK, at, at + length, 0.0, link))
            self.ways.append(Way(own, target, JOIN, at + length, at + length, shift, link))
        else:
            self.ways.append(Way(source, target, JOIN, at, at, shift, link))

    def _fork(self, way: Way) -> None:
        at, parted = way.at + way.shift, way.parted + way.shift
        self.ways.append(way)
        self.ways.append(Way(way.target, way.source, BRANCH, at, parted, -way.shift, way.link))

    def point(self, link: Link) -> tuple[Chain, float]:
        """Return the lane by which a link comes to its target, and that lane's x there."""
        last = (link.source.id, *link.via)[-1]
        return self.chains[last], self.end(last)

    def keeps_its_lane(self, link: Link) -> bool:
        """Say whether a link has a lane of ours to itself, or is the way that its lane goes on."""
        is_only = len(self._graph.out[link.source]) == 1
        return (
            bool(link.via) or is_only or link in self._rings or link == self.onward.get(link.source)
        )

    def add_meetings(self, minor: Link, major: Link) -> None:
        for link, other in ((minor, major), (major, minor)):
            (chain, at), (across, there) = self.point(link), self.point(other)
            kind, line = HAS_WAY if link.is_major else GIVES_WAY, self.end(link.source.id)
            self.ways.append(Way(chain, across, kind, at, line, round(there - at, 9), link))

    def move(self, by: float) -> None:
        """Add the same length to every x."""
        self.starts = {name: round(x + by, 9) for name, x in self.starts.items()}
        self.ways = [
            way._replace(at=round(way.at + by, 9), parted=round(way.parted + by, 9))
            for way in self.ways
        ]

    def side_by_side_from(self, lane: Lane, side: int) -> Lane:
        """Return the lane from which a lane has had the same one beside it."""
        while (own := self.back.get(lane)) and (other := self.back.get(lane.beside(side))):
            if own.source.beside(side) != other.source:
                break
            lane = own.source
        return lane
