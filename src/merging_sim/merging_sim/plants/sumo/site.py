"""Find the site in the running SUMO network, and lay the coordinate x along its lanes.

The site is a lane that ends, RAMP, and the lane beside it that goes on, MAIN.
"""

import math
from itertools import count, takewhile
from typing import Any

import libsumo
import numpy as np

from cav_controller.config.declarations import shown
from cav_controller.config.errors import InputError
from cav_controller.road.map import MAIN, RAMP

from ...inputs.scenario import Scenario
from ...inputs.sumo_config import is_true, number
from . import session
from .lane_graph import Lane, LaneGraph, Link
from .merges import Merge, choose_merge
from .site_map import SiteMap, Stretch

_BEFORE = 450.0  # m before the lanes meet, from where vehicles may be ours
_DRIVEN, _SEEN = 400.0, 600.0  # m past the end of RAMP
_UNSEEN, _MOTORWAY_SPEED = 200.0, 30.0  # a generous stopping distance in m, at this speed in m/s
_LANE_DROP = 300.0  # m before its end, from where our vehicles leave a lane that is dropped
_LEAST_ROOM = 25.0  # m in which to change lanes
_ZIPPER_SIGHT = 100.0  # m; SUMO's default visibility at a zipper
_USUAL_BRAKE = 4.5  # m/s²; SUMO's default decel
_SIDEWAYS = 1.0  # m/s; SUMO's default maxSpeedLat
_SPARE = 2  # the number of the lane beyond MAIN


class _Layout:
    """The stretches of the site. While they are laid, x is 0 at the end of RAMP."""

    def __init__(self, graph: LaneGraph, merge: Merge) -> None:
        self._graph, self._towards = graph, merge.towards_main
        self.stretches: dict[str, Stretch] = {}
        self.main, self.ramp = [merge.ramp[-1].beside(self._towards)], list(merge.ramp)
        self._lay([self.main[0].id], MAIN, -libsumo.lane.getLength(self.main[0].id), 0.0)
        self._extend_back(self.main, MAIN, 0.0, least=len(self.ramp))
        for lane in self.ramp:
            self._lay_beside(lane, lane.beside(self._towards), RAMP)
        for lane in self.ramp[:-1]:
            self._lay_junction(graph.out[lane][0], RAMP)

    def start(self, lane: Lane) -> float:
        return self.stretches[lane.id].start

    def end(self, lane: Lane) -> float:
        return self.start(lane) + self.stretches[lane.id].length

    def _lay(self, names: list[str], lane: int, start: float, end: float) -> None:
        """Fit SUMO lanes that follow one another between two values of x."""
        for name in names:
            scale, length = (end - start) / _length(names), libsumo.lane.getLength(name)
            x = start + scale * _length(names[: names.index(name)])
            self.stretches[name] = Stretch(
                lane, x, scale, scale * length, libsumo.lane.getWidth(name)
            )

    def _lay_beside(self, lane: Lane, other: Lane, number: int) -> None:
        self._lay([lane.id], number, self.start(other), self.end(other))

    def _lay_junction(self, link: Link, number: int) -> None:
        self._lay(link.internal_lanes(), number, self.end(link.source), self.start(link.target))

    def _extend_back(self, lanes: list[Lane], number: int, to: float, least: int = 0) -> None:
        while (self.start(lanes[0]) > to or len(lanes) < least) and (
            link := self._graph.behind(lanes[0])
        ):
            if link.source.id in self.stretches:
                break  # The road is a ring.
            names, end = [link.source.id, *link.internal_lanes()], self.start(lanes[0])
            self._lay(names, number, end - _length(names), end)
            lanes.insert(0, link.source)

    def extend(self, first: float, last: float) -> None:
        """Follow the lanes as far as they go plainly, and add the lanes beyond MAIN."""
        link = self._graph.ahead(self.main[-1], joined_by=self.ramp[-1])
        while link and (start := self.end(self.main[-1])) < last:
            if link.target.id in self.stretches:
                break
            names = [*link.internal_lanes(), link.target.id]
            self._lay(names, MAIN, start, start + _length(names))
            self.main.append(link.target)
            link = self._graph.ahead(link.target)
        self._extend_back(self.main, MAIN, first)
        self._extend_back(self.ramp, RAMP, first)
        further: list[Lane] = []
        for main in self.main:
            beyond = (main.beside(self._towards * offset) for offset in count(1))
            for place, lane in enumerate(takewhile(self._graph.out.__contains__, beyond), _SPARE):
                self._lay_beside(lane, main, place)
                further.append(lane)
        for link in (link for lane in further for link in self._graph.out[lane]):
            if link.target in further and self.start(link.target) > self.start(link.source):
                self._lay_junction(link, self.stretches[link.target.id].lane)

    def spare(self) -> float | None:
        """Return the x from which a lane beside MAIN can be entered, and leads past RAMP's end."""
        found = None
        beyond = [main.beside(self._towards) for main in self.main if self.start(main) < 0]
        onward = {link.target for link in self._graph.out.get(beyond[-1], ())}
        onward -= {link.target for link in self._graph.out[beyond[-1].beside(-self._towards)]}
        for lane in reversed(beyond):
            links, main = self._graph.out.get(lane, ()), lane.beside(-self._towards)
            if not (
                any(link.target in onward for link in links) and main.may_change(self._towards)
            ):
                break
            found, onward = self.start(lane), {lane}
        return found


def _length(names: list[str]) -> float:
    return math.fsum(map(libsumo.lane.getLength, names))


def _window(layout: _Layout, merge: Merge, place: str) -> tuple[float, float]:
    """Return the last span of x in which the road markings let RAMP change to MAIN."""
    lanes = list(merge.ramp)
    while lanes and not lanes[-1].may_change(merge.towards_main):
        lanes.pop()
    allowed = list(takewhile(lambda lane: lane.may_change(merge.towards_main), reversed(lanes)))
    if not allowed:
        raise InputError(f"{place}: its changeLeft or changeRight lets no car leave the lane")
    return layout.start(allowed[-1]), layout.end(allowed[0])


def _handback(layout: _Layout, graph: LaneGraph, merge: Merge, last: float) -> tuple[float, str]:
    """Return the x by which SUMO must have the vehicles on MAIN back, and what stands there."""
    speed = max(libsumo.lane.getMaxSpeed(lane.id) for lane in layout.main)
    braking = speed**2 / (2 * _USUAL_BRAKE)
    final, x, cause = layout.main[-1], last, ""
    if layout.end(final) > last or graph.edges_after(*graph.edges[final.edge]):
        x = last - max(min(_UNSEEN, _UNSEEN * speed / _MOTORWAY_SPEED), braking)
        cause = f"the junction {shown(libsumo.edge.getToJunction(final.edge))}"
    if merge.joint:
        stated = configuration.visibility if (configuration := session.configuration()) else {}
        pair = merge.ramp[-1], merge.ramp[-1].beside(merge.towards_main)
        sight = max(braking, *(stated.get(lane.id, _ZIPPER_SIGHT) for lane in pair))
        x, cause = min((x, cause), (-sight, f"the {merge.joint} at its end"))
    return x, cause


def _change_time(width: float) -> float:
    if number(libsumo.simulation.getOption("lateral-resolution"), 0.0) > 0:
        return width / _SIDEWAYS
    duration = number(libsumo.simulation.getOption("lanechange.duration"), 0.0)
    return duration if duration > libsumo.simulation.getDeltaT() else 0.0


def _drawing(stretches: dict[str, Stretch], lane: int, first: float, last: float) -> dict[str, Any]:
    """Return a lane's width and its centre line, cut to the site."""
    own = sorted((one.start, name) for name, one in stretches.items() if one.lane == lane)
    points: list[list[float]] = []
    for start, name in own:
        shape = np.array(libsumo.lane.getShape(name))
        along = np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(shape, axis=0).T))])
        for x, place in zip(along / (along[-1] or 1) * stretches[name].length, shape, strict=True):
            if not points:
                points.append([start + x, *place])
            elif math.dist(place, points[-1][1:]) > 0.01:
                # Without internal lanes, a lane jumps across each junction, and x must still rise.
                points.append([max(start + x, points[-1][0] + 0.01), *place])
    xs, east, north = np.array(points).T
    low, high = max(first, xs[0]), min(last, xs[-1])
    low, high = (low, high) if high - low > 0.01 else (xs[0], xs[-1])
    kept = [low, *xs[(low + 0.005 < xs) & (xs < high - 0.005)], high]
    line = np.column_stack([kept, np.interp(kept, xs, east), np.interp(kept, xs, north)])
    width = max((stretches[name] for _, name in own), key=lambda one: one.length).width
    return {"width": width, "line": line.round(3).tolist()}


def _limits(lanes: list[Lane]) -> str:
    speeds = [libsumo.lane.getMaxSpeed(lane.id) for lane in lanes]
    return " to ".join(dict.fromkeys(f"{speed:.3g}" for speed in (min(speeds), max(speeds))))


def _description(site: dict[str, Any], layout: _Layout, merge: Merge, lanes: int) -> str:
    meet, end, change = site["meet"], site["end"], site["change_time"]
    main, ramp = (f"{meet - x:.0f} m" for x in site["first"])
    past = site["release"][MAIN] - end
    return (
        f"{merge.kind} on edge {shown(merge.edge)}: lane {merge.ramp[-1].number}"
        f" {f'ends in a {merge.joint}' if merge.joint else 'ends'} after {end - meet:.0f} m beside"
        f" {lanes} lane{'s' if lanes > 1 else ''}; we drive from {main} before that on the main"
        f" road ({_limits(layout.main)} m/s) and {ramp} on the"
        f" {'ramp' if merge.is_on_ramp else 'lane that ends'} ({_limits(layout.ramp)} m/s),"
        f" to {abs(past):.0f} m {'past' if past >= 0 else 'before'} its end;"
        f" {'Euler' if site['euler'] else 'ballistic'} steps of"
        f" {libsumo.simulation.getDeltaT():g} s"
        + (f", lane changes of {change:.2g} s" if change else "")
    )


def find_site(scenario: Scenario) -> SiteMap:
    """Return the merge to control. Raise `InputError`, with the place and the cause, if none is."""
    network = scenario.plant.network or "the on-ramp"
    if is_true(libsumo.simulation.getOption("mesosim")):
        raise InputError(
            f"{network} sets mesosim, and a mesoscopic simulation has queues in place of lanes and"
            " speeds; remove that option"
        )
    graph = LaneGraph()
    merge = choose_merge(graph, scenario.road.merge_edge, network)
    place = f"the {merge.kind} on edge {shown(merge.edge)} of {network} cannot be controlled"
    layout = _Layout(graph, merge)
    meet, end = _window(layout, merge, place)
    meet = meet if merge.is_on_ramp else max(meet, end - _LANE_DROP)
    layout.extend(meet - _BEFORE, end + _SEEN)
    last = min(max(layout.end(layout.main[-1]), end), end + _SEEN)
    release, cause = _handback(layout, graph, merge, last)
    release = min(release, end + _DRIVEN)
    if min(release, end) - meet < _LEAST_ROOM:
        why = (
            f", and SUMO must drive the last {end - release:.0f} m for {cause}"
            if release < end
            else ""
        )
        raise InputError(
            f"{place}: the lanes run side by side for {end - meet:.0f} m{why}, which leaves under"
            f" {_LEAST_ROOM:g} m in which to change lanes"
        )
    first = [max(layout.start(lanes[0]), meet - _BEFORE) for lanes in (layout.main, layout.ramp)]
    zero, spare = min(first), layout.spare()
    stretches = {
        name: one._replace(start=one.start - zero) for name, one in layout.stretches.items()
    }

    def shifted(x: float) -> float:
        return round(x - zero, 9)

    starts = list(map(shifted, first))
    lanes = [
        _drawing(stretches, lane, starts[RAMP if lane == RAMP else MAIN], last - zero)
        for lane in range(max(one.lane for one in stretches.values()) + 1)
    ]
    site = {
        "first": starts,
        "meet": shifted(meet),
        "end": shifted(end),
        "release": [shifted(release), shifted(release if release < end else last)],
        "last": shifted(last),
        "spare": None if spare is None else shifted(max(spare, first[MAIN])),
        "euler": bool((configuration := session.configuration()) and configuration.is_euler),
        "change_time": _change_time((lanes[MAIN]["width"] + lanes[RAMP]["width"]) / 2),
        "lanes": lanes,
    }
    edges = [lane.edge for lane in layout.main], [lane.edge for lane in layout.ramp]
    description = _description(site, layout, merge, len(graph.edges[merge.edge]) - 1)
    return SiteMap(site, stretches, merge.towards_main, edges, description)
