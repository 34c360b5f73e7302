"""Make the map of the running SUMO network."""

import functools
import math
from typing import Any

import numpy as np

from cav_controller.config.errors import InputError
from cav_controller.road.building import BEFORE_A_MERGE
from cav_controller.road.map import (
    BRANCH,
    FORK,
    GIVES_WAY,
    HAS_WAY,
    JOIN,
    LEFT,
    NO_LANE,
    ONWARD,
    RIGHT,
    ROADS,
)

from ...inputs.scenario import Scenario
from ...inputs.sumo_config import is_true, number
from . import session
from .client import sumo
from .junctions import Junctions
from .lane_graph import Lane, LaneGraph, Link
from .layout import Chain, Layout
from .merges import LANE_DROP, Merge, find_merges, listed
from .site_map import SiteMap, Stretch

_SIDEWAYS = 1.0  # m/s; SUMO's default maxSpeedLat
_ORDER = BRANCH, FORK, GIVES_WAY, HAS_WAY, JOIN, ONWARD  # of a lane's links that are at one x


def _change_time(width: float) -> float:
    if number(sumo.simulation.getOption("lateral-resolution"), 0.0) > 0:
        return width / _SIDEWAYS
    duration = number(sumo.simulation.getOption("lanechange.duration"), 0.0)
    return duration if duration > sumo.simulation.getDeltaT() else 0.0


def _minor(layout: Layout, merge: Merge) -> Chain:
    return layout.point(merge.pair[0])[0] if merge.pair else layout.chains[merge.last.id]


def _names(graph: LaneGraph, layout: Layout, merges: list[Merge]) -> dict[Chain, str]:
    """Name our lanes in the order of their numbers. Those of the first merge come first."""
    names: dict[Chain, str] = {}
    if merges:
        ramp, main = merges[0].last, merges[0].major
        names = dict(zip((layout.chains[main.id], _minor(layout, merges[0])), ROADS, strict=True))
        side = RIGHT if main.number < ramp.number and main.edge == ramp.edge else LEFT
        while (lane := main.beside(side * (len(names) - 1))) in graph.out:
            if names.setdefault(layout.chains[lane.id], name := f"main{len(names)}") != name:
                break
    for name, chain in layout.chains.items():
        if chain not in names:
            own = next((one for one in chain if one in graph.lanes), name)
            names[chain] = own
    return names


def _levels(graph: LaneGraph, layout: Layout, chains: list[Chain]) -> dict[Chain, int]:
    """Count lanes to the left. One that only forks off, or joins, is put to the right."""
    beside: dict[Chain, list[tuple[Chain, int]]] = {chain: [] for chain in chains}
    for name, lane in graph.lanes.items():
        sides = (side for side in (LEFT, RIGHT) if lane.beside(side) in graph.out)
        beside[layout.chains[name]] += [(layout.chains[lane.beside(one).id], one) for one in sides]
    for way in (one for one in layout.ways if one.kind < GIVES_WAY):
        step = -1 if way.kind == FORK else 1
        beside[way.source].append((way.target, step))
        beside[way.target].append((way.source, -step))
    levels: dict[Chain, int] = {}
    for root in chains:
        pending = [(root, 0)]
        for chain, level in pending:
            if chain not in levels:
                levels[chain] = level
                pending += [(other, level + step) for other, step in beside[chain]]
    return levels


def _centre_line(graph: LaneGraph, layout: Layout, chain: Chain) -> list[list[float]]:
    points: list[list[float]] = []
    for name in chain:
        shape = np.array(sumo.lane.getShape(name))
        along = np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(shape, axis=0).T))])
        along = layout.starts[name] + along / (along[-1] or 1) * graph.lengths[name]
        for x, place in zip(along.tolist(), shape.tolist(), strict=True):
            if not points:
                points.append([x, *place])
            elif math.dist(place, points[-1][1:]) > 0.01:
                # Without internal lanes, a lane jumps across each junction, and x must still rise.
                points.append([max(x, points[-1][0] + 0.01), *place])
    if points[-1][0] < (end := layout.end(chain[-1])) - 0.005 or len(points) < 2:
        points.append([max(end, points[-1][0] + 0.01), points[-1][1] + 0.01, points[-1][2]])
    rounded: list[list[float]] = np.round(points, 3).tolist()
    return rounded


def _stretches(graph: LaneGraph, layout: Layout, numbers: dict[Chain, int]) -> dict[str, Stretch]:
    def beside(lane: Lane, side: int) -> tuple[int, float]:
        if lane.beside(side) not in graph.out:
            return NO_LANE, math.inf
        since = layout.starts[layout.side_by_side_from(lane, side).id]
        return numbers[layout.chains[lane.beside(side).id]], since

    def beside_link(link: Link, side: int) -> tuple[int, float]:
        onward = (one.target for one in graph.out.get(link.source.beside(side), ()))
        is_parallel = link.target.beside(side) in onward
        return beside(link.source, side) if is_parallel else (NO_LANE, math.inf)

    def stretch(name: str, *sides: tuple[int, float]) -> Stretch:
        own = numbers[layout.chains[name]], layout.starts[name], graph.lengths[name]
        (left, left_from), (right, right_from) = sides
        return Stretch(*own, sumo.lane.getWidth(name), left, right, left_from, right_from)

    found = {}
    for name, lane in graph.lanes.items():
        found[name] = stretch(name, beside(lane, LEFT), beside(lane, RIGHT))
        for link in graph.out[lane]:
            sides = [beside_link(link, side) for side in (LEFT, RIGHT)]
            found |= {via: stretch(via, *sides) for via in link.via}
    return found


def _partings(graph: LaneGraph, layout: Layout) -> dict[tuple[str, int], float]:
    found: dict[tuple[str, int], float] = {}
    for name in sorted(graph.lanes, key=layout.starts.__getitem__, reverse=True):
        for side in (LEFT, RIGHT):
            lane = graph.lanes[name]
            own, other = layout.onward.get(lane), layout.onward.get(lane.beside(side))
            if (
                own
                and other
                and own.target.beside(side) == other.target
                and len(graph.out[lane]) == 1
            ):
                found[name, side] = found[own.target.id, side]
            else:
                found[name, side] = layout.end(name) if graph.out[lane] or other else math.inf
    return found


def _vehicle_types() -> list[str]:
    """The last stands for any type that no file states."""
    types = set(sumo.vehicletype.getIDList())
    if configuration := session.configuration():
        types |= set(configuration.types)  # SUMO may not have read that far yet.
        types -= configuration.distributions  # No vehicle has a distribution as its type.
    return [*sorted(types), "unknown"]


def _ramp_edges(graph: LaneGraph, layout: Layout, merges: list[Merge]) -> set[str]:
    ramps = set()
    for merge in merges:
        lane = merge.lanes[0]
        ramps |= {lane.edge} if merge.major.edge != merge.last.edge else set()
        while merge.kind != LANE_DROP and (link := layout.back.get(lane)):
            ramps.add((lane := link.source).edge)
    main = (layout.chains[merge.major.id] for merge in merges)
    return ramps - {
        graph.lanes[name].edge for chain in main for name in chain if name in graph.lanes
    }


def _description(site: dict[str, Any], merges: list[Merge]) -> str:
    found = f"{len(merges)} merges: " if len(merges) > 1 else "" if merges else "no merge"
    change = site["change_time"]
    return (
        f"{found}{listed(merges)}; {'Euler' if site['euler'] else 'ballistic'} steps of"
        f" {sumo.simulation.getDeltaT():g} s"
        + (f", lane changes of {change:.2g} s" if change else "")
    )


def find_site(scenario: Scenario) -> SiteMap:
    """Return the network's map. Raise `InputError`, with the cause, if we cannot drive on it."""
    network = scenario.plant.network or "the built network"
    if is_true(sumo.simulation.getOption("mesosim")):
        raise InputError(
            f"{network} sets mesosim, and a mesoscopic simulation has queues in place of lanes and"
            " speeds; remove that option"
        )
    graph = LaneGraph()
    if not graph.lanes:
        raise InputError(f"{network} has no lane for motor vehicles")
    layout = Layout(graph, junctions := Junctions(graph))
    merges = find_merges(graph, layout, junctions, scenario.road.merge_edge, network)
    for merge in (one for one in merges if one.pair):
        layout.add_meetings(*merge.pair)
    names, zero = _names(graph, layout, merges), 0.0
    chains = list(names)
    if len(merges) == 1:
        begins = min(layout.starts[chain[0]] for chain in chains[: len(ROADS)])
        zero = max(begins, merges[0].start - BEFORE_A_MERGE)
    layout.move(-zero)
    numbers = {chain: number for number, chain in enumerate(chains)}
    levels = _levels(graph, layout, chains)
    stretches = _stretches(graph, layout, numbers)
    ways = sorted(
        layout.ways, key=lambda way: (numbers[way.source], way.at, _ORDER.index(way.kind))
    )
    meetings = {way.link: number for number, way in enumerate(ways) if way.kind >= GIVES_WAY}
    widths = [
        max((stretches[name] for name in chain), key=lambda one: one.length).width
        for chain in chains
    ]
    site = {
        "euler": bool((configuration := session.configuration()) and configuration.is_euler),
        "change_time": _change_time(float(np.median(widths))),
        "types": _vehicle_types(),
        "lanes": [
            {
                "name": names[chain],
                "width": width,
                "level": levels[chain],
                "line": _centre_line(graph, layout, chain),
                "pieces": [[layout.starts[name], name] for name in chain],
            }
            for chain, width in zip(chains, widths, strict=True)
        ],
        "links": [[numbers[way.source], numbers[way.target], *way[2:6]] for way in ways],
        "merges": [
            {
                "edge": merge.last.edge,
                "kind": merge.kind,
                "minor": numbers[_minor(layout, merge)],
                "major": stretches[merge.major.id].lane,
                "start": round(merge.start - zero, 9),
                "line": round(merge.line - zero, 9),
                "lanes": sorted(
                    {stretches[lane.id].lane for lane in graph.edges[merge.major.edge]}
                    | {numbers[_minor(layout, merge)]}
                ),
                "meetings": [meetings[link] for link in merge.pair],
            }
            for merge in merges
        ],
    }
    forks = {way.link: number for number, way in enumerate(ways) if way.kind == FORK}
    hazard = functools.cache(functools.partial(junctions.hazard, driven=frozenset(meetings)))
    ramps, description = _ramp_edges(graph, layout, merges), _description(site, merges)
    return SiteMap(
        site,
        graph,
        stretches,
        forks,
        meetings,
        hazard,
        junctions.wide_rings,
        _partings(graph, layout),
        ramps,
        description,
    )
