"""Read arrivals from SUMO's demand. A vehicle's departure in SUMO is its arrival here."""

import contextlib
import math
import os
import re
from collections import Counter
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path

import numpy as np

from cav_controller.config.declarations import Number, shown
from cav_controller.config.errors import InputError
from cav_controller.records import Table
from cav_controller.road.map import MAIN, RAMP, ROADS

from .. import limits
from ..text_file import read_bytes
from .arrivals import ARRIVAL, check_count
from .reading import Reading, unpacked
from .sumo_departures import copies, departure, flow_times, span
from .sumo_files import SCALE, Demand, Node

_ELSEWHERE = -1  # the road of a vehicle that uses neither of ours
_NAMED_SPEEDS = ("random", "max", "desired", "speedLimit", "last", "avg")
_ANY_LANE = {"free", "random", "allowed", "best", "best_prob"}
_WEIGHT = Number(0, 1e12)
_OTHER_FILES = "add its file to traffic.additional_files, or give the .sumocfg as traffic.file"
_NOTES = {
    "elsewhere": "left out, as their routes use no named edge",
    "unrouted": "left out, as they name no named edge and have no route; duarouter can add routes",
    "unsorted": "kept, though SUMO would ignore them, as they stand after a later vehicle",
    "speed": "given a speed from traffic.speed, as their departSpeed is not a number",
}


class _Routes:
    """Turns each <vehicle>, <trip> and <flow> into arrivals, and counts what needs a note."""

    def __init__(self, demand: Demand, reading: Reading) -> None:
        self._demand, self._reading = demand, reading
        traffic = reading.traffic
        self.edges = {MAIN: set(traffic.main_edges or ()), RAMP: set(traffic.ramp_edges or ())}
        self._by_id = {
            (node.element.tag.removesuffix("Distribution"), node.element.get("id")): node
            for node in demand.nodes
            if node.element.tag in ("route", "routeDistribution", "vType", "vTypeDistribution")
        }
        self._choices = np.random.default_rng([traffic.seed, 1])
        self._loaded = 0
        self._latest: dict[str, float] = {}  # the last departure so far in each file
        self.noted: Counter[str] = Counter()
        self.unknown_types: set[str] = set()
        self.depart_lanes: dict[int, set[str]] = {MAIN: set(), RAMP: set()}

    def _named(self, user: Node, tag: str, name: str) -> Node | None:
        found = self._by_id.get((tag, name))
        if found is None and tag == "route" and not _stops(user):
            raise InputError(
                f"{user.place}: its route {shown(name)} is in another file; {_OTHER_FILES}"
            )
        if found is None and tag == "vType" and not name.startswith("DEFAULT_"):
            self.unknown_types.add(name)
        return found

    def _members(self, node: Node, tag: str) -> Iterator[tuple[Node, float]]:
        """Yield the routes or types that an element may stand for, with their weights."""
        names = node.element.get(f"{tag}s", "").split()
        weights = node.element.get("probabilities", "").split()
        listed = [
            (self._named(node, tag, name), weight)
            for name, weight in zip_longest(names, weights[: len(names)])
        ]
        for element in node.element.iter(tag):
            inline = node._replace(element=element)
            member = (
                self._named(node, tag, element.attrib["refId"]) if element.get("refId") else inline
            )
            listed.append((member, element.get("probability")))
        for member, weight in listed:
            if member:
                stated = weight or member.element.get("probability", 1)
                yield member, member.number("probability", _WEIGHT, stated)

    def _road_of(self, node: Node, edges: list[str]) -> int:
        roads = [road for road, named in self.edges.items() if named.intersection(edges)]
        if len(roads) > 1:
            raise InputError(f"{node.place}: its route is not on one road alone")
        return roads[0] if roads else _ELSEWHERE

    def _roads(self, node: Node, count: int) -> Table:
        """Return the road of each of the element's vehicles."""
        name = node.element.get("route")
        routes = list(self._members((name and self._named(node, "route", name)) or node, "route"))
        shares: dict[int, float] = {}
        for route, weight in routes:
            road = self._road_of(node, route.element.get("edges", "").split())
            shares[road] = shares.get(road, 0.0) + weight
        shares = shares or {self._road_of(node, _stops(node)): 1.0}
        roads, weights = np.array(list(shares)), np.array(list(shares.values()))
        if len(roads) > 1 and not weights.sum():
            raise InputError(f"{node.place}: the probabilities of its routes add up to 0")
        drawn: Table = np.repeat(roads, count)
        if len(roads) > 1:
            drawn = self._choices.choice(roads, count, p=weights / weights.sum())
        self.noted["elsewhere" if routes else "unrouted"] += int(np.sum(drawn == _ELSEWHERE))
        return drawn

    def _speeds(self, node: Node, roads: Table) -> Table:
        bounds, count = self._reading.bounds, len(roads)
        if node.element.get("departSpeed", _NAMED_SPEEDS[0]) not in _NAMED_SPEEDS:
            return np.full(count, node.number("departSpeed", Number(bounds.v_min, bounds.v_max)))
        self.noted["speed"] += count
        return self._reading.drawn_speeds(roads)

    def _times(self, node: Node, types: list[tuple[Node, float]]) -> Table:
        """Return the departures in the window, counted from the simulation's begin."""
        demand, window = self._demand, self._reading.window
        scales = [one.number("scale", SCALE, one.element.get("scale", 1)) for one, _ in types]
        weights = [weight for _, weight in types]
        scale = demand.scale * (float(np.average(scales, weights=weights)) if sum(weights) else 1.0)
        end = math.inf if demand.end is None else demand.end
        wanted = demand.begin + window[0], min(end, demand.begin + window[1])
        is_flow = node.element.tag == "flow"
        start = span(node, demand)[0] if is_flow else departure(node, demand)
        if is_flow:
            times = flow_times(node, demand, scale, wanted, self._reading.random)
        else:
            times = np.array([start])
            if start >= demand.begin:
                # SUMO counts the copies too, and estimates from that how many it has read.
                read = int((self._loaded + 1) / scale) if scale > 1 else self._loaded
                times = np.repeat(times, copies(scale, np.array([read])))
                self._loaded += max(len(times), 1)
        kept: Table = times[(wanted[0] <= times) & (times < wanted[1])] - demand.begin
        if start < self._latest.get(node.file, 0.0):
            self.noted["unsorted"] += len(kept)
        elif not is_flow:
            self._latest[node.file] = start
        return kept

    def arrivals(self, node: Node) -> Table:
        kind = self._named(node, "vType", node.element.get("type", "DEFAULT_VEHTYPE"))
        types = list(self._members(kind, "vType")) if kind else []
        times = self._times(node, types)
        departing = np.zeros(len(times), ARRIVAL)
        departing["time"], departing["road"] = times, self._roads(node, len(times))
        found: Table = departing[departing["road"] != _ELSEWHERE]
        for road in set(found["road"].tolist()):
            self.depart_lanes[road].add(node.element.get("departLane", "0").replace("first", "0"))
        if len(found):
            found["speed"] = self._speeds(node, found["road"])
            found["u_min"] = -min(filter(None, (_brake(one) for one, _ in types)), default=math.nan)
        return found


def _stops(node: Node) -> list[str]:
    return " ".join(node.element.get(key, "") for key in ("from", "via", "to")).split()


def _brake(kind: Node) -> float | None:
    """Return a type's decel, which a nested <carFollowing-...> element overrides."""
    stated = [e.attrib["decel"] for e in kind.element.iter() if "decel" in e.attrib]
    return kind.number("decel", Number(0.001, 100), stated[-1]) if stated else None


def _check_edges(demand: Demand, routes: _Routes, reading: Reading) -> None:
    """Refuse a named edge that no vehicle uses, unless its road simply has no traffic."""
    seen = {
        edge
        for node in demand.nodes
        for edge in (*node.element.get("edges", "").split(), *_stops(node))
    }
    is_all_placed = not (routes.noted["elsewhere"] or routes.noted["unrouted"])
    for edges in routes.edges.values():
        for edge in sorted(edges - seen):
            if not is_all_placed or edges & seen:
                raise InputError(
                    f"no vehicle in {reading.traffic.file} uses edge {shown(edge)};"
                    f" they use {shown(' '.join(sorted(seen)))}"
                )


def _lanes_in_network(demand: Demand) -> Counter[str]:
    """Count each edge's lanes for cars. The network is optional, and serves only for a note."""
    data = b""
    with contextlib.suppress(InputError):
        if demand.network:
            data = unpacked(read_bytes(Path(demand.network), limits.TRAFFIC_BYTES, ""), "")
    lanes = re.findall(rb'<lane id="([^"]*)_\d+"(?![^>]* allow="(?![^"]*(?:passenger|all)))', data)
    return Counter(edge.decode(errors="replace") for edge in lanes)


def _notes_on_lanes(demand: Demand, routes: _Routes) -> list[str]:
    """Return a note for each road whose several lanes become our one."""
    counts, notes = _lanes_in_network(demand), []
    for road, name in ((MAIN, "main road"), (RAMP, "ramp")):
        lanes, used = max(counts[edge] for edge in routes.edges[road]), routes.depart_lanes[road]
        if lanes > 1 or (not lanes and len(used - _ANY_LANE) > 1):
            found = f"the {name}'s {lanes or len(used - _ANY_LANE)} lanes were"
        elif not lanes and used & _ANY_LANE:
            found = f"if the {name} has several lanes, as departLane suggests, they were"
        else:
            continue
        notes.append(
            f"{found} poured into one, which can jam where SUMO does not; to keep the lanes and the"
            " drivers, give the .sumocfg as the scenario"
        )
    return notes


def read_routes(data: bytes, reading: Reading) -> Table:
    """Return the arrivals of a route file or a configuration."""
    traffic, name = reading.traffic, f"traffic.file {reading.traffic.file}"
    if not (traffic.main_edges and traffic.ramp_edges):
        raise InputError(f"{name} is a SUMO file, so set traffic.main_edges and traffic.ramp_edges")
    reading.used_keys |= {"main_edges", "ramp_edges", "additional_files"}
    demand = Demand(data, reading)
    routes, parts, count = _Routes(demand, reading), [np.zeros(0, ARRIVAL)], 0
    for node in demand.nodes:
        if node.element.tag in ("vehicle", "trip", "flow") and node.parent.tag != "calibrator":
            parts.append(routes.arrivals(node))
            count += len(parts[-1])
            check_count(max(count, 1), name)
    if len(parts) == 1:
        raise InputError(f"{name} has no vehicles, trips or flows")
    _check_edges(demand, routes, reading)
    arrivals, notes = np.concatenate(parts), reading.notes
    notes += [
        f"{n} vehicles of the route file were {_NOTES[why]}" for why, n in routes.noted.items() if n
    ]
    notes += [
        f"no vehicle uses traffic.{ROADS[road]}_edges"
        for road in (MAIN, RAMP)
        if road not in arrivals["road"]
    ]
    notes += [
        f"the type {shown(kind)} is not defined, so its decel is not known; {_OTHER_FILES}"
        for kind in sorted(routes.unknown_types)
    ]
    notes += _notes_on_lanes(demand, routes)
    how = f"SUMO's departures in {', '.join(map(os.path.basename, reading.paths))}"
    how += f", counted from its begin at {demand.begin:g} s" if demand.begin else ""
    how += f", up to its end at {demand.end:g} s" if demand.end is not None else ""
    reading.how.append(how + (f", scaled by {demand.scale:g}" if demand.scale != 1 else ""))
    return arrivals
