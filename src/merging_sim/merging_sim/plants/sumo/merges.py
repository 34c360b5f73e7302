"""List the places in a SUMO network where a lane ends, and choose the one to control."""

import shlex
from collections.abc import Iterator
from typing import NamedTuple

import libsumo

from cav_controller.config.declarations import shown
from cav_controller.config.errors import InputError

from . import session
from .lane_graph import Lane, LaneGraph

_LONGEST_RAMP = 1000.0  # m; a lane that joined earlier than this counts as one of the road's own
_MOST_LISTED = 12


class Merge(NamedTuple):
    """A lane that ends beside one that goes on."""

    ramp: list[Lane]  # from where it comes alongside, or from far enough back, to its end
    towards_main: int
    joint: str  # "zipper" or "yield" if both lanes lead into one, and empty at a dead end
    is_on_ramp: bool  # and not a plain lane drop

    @property
    def edge(self) -> str:
        return self.ramp[-1].edge

    @property
    def kind(self) -> str:
        return "on-ramp" if self.is_on_ramp else "lane drop"


def _traced(graph: LaneGraph, last: Lane, towards: int, joint: str) -> Merge:
    """Follow the two lanes back for as long as they run side by side."""
    ramp, length = [last], libsumo.lane.getLength(last.id)
    while length <= _LONGEST_RAMP:
        own, other = graph.behind(ramp[0]), graph.behind(ramp[0].beside(towards))
        if not (own and other and own.source.beside(towards) == other.source):
            break
        ramp.insert(0, own.source)
        length += libsumo.lane.getLength(own.source.id)
    feeders = graph.edges_before(ramp[0]) - graph.edges_before(ramp[0].beside(towards))
    return Merge(ramp, towards, joint, bool(feeders) and length <= _LONGEST_RAMP)


def _rank(graph: LaneGraph, merge: Merge) -> tuple[bool, int, float, int]:
    """Of a zipper's two lanes, the lesser ends: it yields, or comes from the smaller road."""
    feeder = next((link.source for link in graph.into[merge.ramp[0]]), merge.ramp[0])
    lanes, last = len(graph.edges[feeder.edge]), merge.ramp[-1]
    is_inner = all(last.beside(side) in graph.out for side in (1, -1))
    speed = libsumo.lane.getMaxSpeed(feeder.id)
    return graph.out[last][0].is_major or is_inner, lanes, speed, last.number


def _merges(graph: LaneGraph) -> Iterator[Merge]:
    for lane, links in graph.out.items():
        onward = [side for side in (1, -1) if graph.out.get(lane.beside(side))]
        if onward and not links:
            yield _traced(graph, lane, onward[0], "")
        elif 1 in onward and len(links) == 1:
            inner = lane.beside(1)
            if [link.target for link in graph.out[inner]] == [links[0].target]:
                joint = "zipper" if links[0].is_zipper else "yield"
                both = _traced(graph, lane, 1, joint), _traced(graph, inner, -1, joint)
                yield min(both, key=lambda merge: _rank(graph, merge))


def _weaving(graph: LaneGraph, edges: list[str]) -> str | None:
    for edge in edges:
        for lane in graph.edges[edge]:
            if (inner := lane.beside(1)) not in graph.out:
                continue
            exits = graph.edges_after(lane), graph.edges_after(inner)
            if all(exits) and exits[0] != exits[1] and _traced(graph, lane, 1, "").is_on_ramp:
                return (
                    f"edge {shown(edge)} is a weaving section: the lane that joins there leaves"
                    " again by an exit, so no lane ends and vehicles cross both ways"
                )
    return None


def _point_merge(graph: LaneGraph, edges: list[str]) -> str | None:
    for lane, links in graph.into.items():
        roads = sorted(graph.edges_before(lane), key=lambda edge: _size(graph, edge, lane))
        if len(roads) > 1 and {lane.edge, *roads}.intersection(edges):
            junction = libsumo.edge.getToJunction(links[0].source.edge)
            return (
                f"edges {shown(roads[-1])} and {shown(roads[0])} meet at junction {shown(junction)}"
                " with no lane to change from. To run their demand on the ideal road, where two"
                " roads meet at a point, give the .sumocfg as traffic.file, with"
                f" traffic.main_edges={roads[-1]} and traffic.ramp_edges={roads[0]}"
            )
    return None


def _size(graph: LaneGraph, edge: str, into: Lane) -> tuple[float, bool, int, float, str]:
    """Order the roads at a junction, so that the main road comes last."""
    has_way = any(link.is_major for link in graph.into[into] if link.source.edge == edge)
    lanes, configuration = graph.edges[edge], session.configuration()
    stated = configuration and configuration.edges.get(edge)
    return (
        stated.priority if stated else -1.0,
        has_way,
        len(lanes),
        libsumo.lane.getMaxSpeed(lanes[0].id),
        edge,
    )


def _settings(merges: list[Merge]) -> str:
    lines = [
        f"--set {shlex.quote(f'road.merge_edge={_name(merge, merges)}')} ({merge.kind})"
        for merge in merges[:_MOST_LISTED]
    ]
    return ", ".join(lines) + (", and more" if len(merges) > _MOST_LISTED else "")


def _name(merge: Merge, merges: list[Merge]) -> str:
    """An edge names a merge, unless two lanes end on it. Then the lane does."""
    return merge.edge if sum(one.edge == merge.edge for one in merges) == 1 else merge.ramp[-1].id


def choose_merge(graph: LaneGraph, edge: str | None, network: str) -> Merge:
    """Return the merge at `edge`, or else the only merge or the only on-ramp."""
    merges = found = sorted(_merges(graph), key=lambda merge: (not merge.is_on_ramp, merge.edge))
    if edge is not None:
        found = [one for one in merges if edge in (one.edge, one.ramp[-1].id)] or [
            one
            for one in merges
            if edge in {lane.edge for lane in one.ramp} | graph.edges_before(one.ramp[0])
        ]
    on_ramps = [merge for merge in found if merge.is_on_ramp]
    if len(found) == 1 or len(on_ramps) == 1:
        return found[0]
    if found:
        raise InputError(f"{network} has {len(found)} merges; choose one: {_settings(found)}")
    others = f". It has these merges: {_settings(merges)}" if merges else ""
    if edge is not None and edge not in graph.edges:
        raise InputError(f"road.merge_edge: {network} has no edge {shown(edge)} for cars{others}")
    edges = list(graph.edges) if edge is None else [edge]
    place = "" if edge is None else f" on edge {shown(edge)}"
    cause = _weaving(graph, edges) or _point_merge(graph, edges)
    cause = cause or f"no lane ends{place} beside one that goes on"
    raise InputError(f"there is no merge to control{place} in {network}: {cause}{others}")
