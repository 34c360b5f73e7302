"""List the merges in a SUMO network: where a lane ends, leaves again, or runs into another."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cav_controller.config.declarations import shown
from cav_controller.config.errors import InputError
from cav_controller.road.map import LEFT, RIGHT

from .client import sumo
from .junctions import Junctions
from .lane_graph import CAR, Lane, LaneGraph, Link
from .layout import Layout

ON_RAMP, WEAVE, LANE_DROP = "on-ramp", "weave", "lane drop"
JUNCTION, ZIPPER, ROUNDABOUT = "junction", "zipper", "roundabout"
_LONGEST_RAMP = 1000.0  # m; a lane that joined earlier than this counts as one of the road's own
_LANE_DROP = 300.0  # m before its end, over which a lane that is dropped counts as a merge
_MOST_LISTED = 12


class Merge(NamedTuple):
    """The vehicles of a lane must get into the lane `major`."""

    lanes: list[Lane]  # from where the merge begins, to the lane's end
    major: Lane  # the one beside its end, or else the one that it runs into
    kind: str
    start: float
    line: float
    pair: tuple[Link, ...] = ()  # the minor and the major link, if we drive through its point

    @property
    def last(self) -> Lane:
        return self.lanes[-1]


def _is_for_cars(lane: Lane, graph: LaneGraph) -> bool:
    return lane in graph.out and CAR not in sumo.lane.getDisallowed(lane.id)


def _traced(graph: LaneGraph, layout: Layout, last: Lane, side: int) -> Merge:
    """Follow the two lanes back for as long as they run side by side."""
    first, lanes = layout.side_by_side_from(last, side), [last]
    while lanes[0] != first:
        lanes.insert(0, layout.back[lanes[0]].source)
    feeders = graph.edges_before(first) - graph.edges_before(first.beside(side))
    is_on_ramp = feeders and layout.end(last.id) - layout.starts[first.id] <= _LONGEST_RAMP
    marked = [one for one in lanes if CAR in sumo.lane.getChangePermissions(one.id, side)] or lanes
    start, line = layout.starts[marked[0].id], layout.end(marked[-1].id)
    if is_on_ramp:
        return Merge(lanes, last.beside(side), ON_RAMP, start, line)
    return Merge(lanes, last.beside(side), LANE_DROP, max(start, line - _LANE_DROP), line)


def _merges(graph: LaneGraph, layout: Layout) -> Iterator[Merge]:
    def onward(lane: Lane) -> list[Link]:
        links = graph.out[lane] if _is_for_cars(lane, graph) else []
        return [one for one in links if not one.is_turnaround and _is_for_cars(one.target, graph)]

    for lane in (one for one in graph.out if _is_for_cars(one, graph)):
        links = onward(lane)
        for side in (LEFT, RIGHT):
            if not (theirs := onward(lane.beside(side))):
                continue
            is_joint = len(links) == 1 and layout.onward.get(lane) != links[0]
            if not links or (is_joint and [one.target for one in theirs] == [links[0].target]):
                yield _traced(graph, layout, lane, side)
                break
            parts = graph.edges_after(lane).isdisjoint(graph.edges_after(lane.beside(side)))
            is_exit = side == LEFT and parts and all(one.is_major for one in links)
            if is_exit and (merge := _traced(graph, layout, lane, side)).kind == ON_RAMP:
                yield merge._replace(kind=WEAVE)


def _with_points(layout: Layout, junctions: Junctions, merges: list[Merge]) -> list[Merge]:
    """Add the merging points. Where two lanes run side by side up to one, it is their merge's."""
    by_lane, points = {merge.last: merge for merge in merges}, []
    for pair in junctions.pairs:
        # Of a zipper's two lanes, the one that goes on counts as the major.
        minor, major = sorted(
            pair, key=lambda one: (one.is_major, one == layout.back.get(one.target))
        )
        if not all(map(layout.keeps_its_lane, pair)):
            continue
        if (beside := by_lane.get(minor.source)) and beside.major == major.source:
            by_lane[minor.source] = beside._replace(pair=(minor, major))
        else:
            kind = ROUNDABOUT if major in junctions.rings else JUNCTION if minor.yields else ZIPPER
            x = layout.starts[minor.target.id]
            points.append(Merge([minor.source], minor.target, kind, x, x, (minor, major)))
    return [*by_lane.values(), *points]


def listed(merges: Sequence[Merge]) -> str:
    named = [f"{merge.kind} on edge {shown(merge.last.edge)}" for merge in merges[:_MOST_LISTED]]
    more = len(merges) - len(named)
    return ", ".join(named) + (f", and {more} more" if more else "")


def _chosen(graph: LaneGraph, merges: list[Merge], edge: str, network: str) -> list[Merge]:
    """The edge or the lane on which a merge ends names it, and so does any that leads there."""
    found = [one for one in merges if edge in (one.last.edge, one.last.id)] or [
        one
        for one in merges
        if one.kind != LANE_DROP
        and edge in {lane.edge for lane in one.lanes} | graph.edges_before(one.lanes[0])
    ]
    if not found:
        fault = "no merge on edge" if edge in graph.edges else "no edge"
        others = f". It has: {listed(merges)}" if merges else ""
        raise InputError(f"road.merge_edge: {network} has {fault} {shown(edge)}{others}")
    return found


def find_merges(
    graph: LaneGraph,
    layout: Layout,
    junctions: Junctions,
    edges: Sequence[str] | None,
    network: str,
) -> list[Merge]:
    """Return the merges at these edges, or else all, in the order of x. Each edge has one."""
    merges = _with_points(layout, junctions, list(_merges(graph, layout)))
    merges.sort(key=lambda one: (one.line, one.kind == LANE_DROP))
    if edges:
        named = [one for edge in edges for one in _chosen(graph, merges, edge, network)]
        merges = [one for one in merges if one in named]
    firsts = {one.last.edge: one for one in reversed(merges)}
    return [one for one in merges if firsts[one.last.edge] is one]
