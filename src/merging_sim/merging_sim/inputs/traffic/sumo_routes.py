"""Read arrivals from a SUMO route file. A vehicle arrives when it departs there."""

import math
import re
from collections import Counter
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from cav_controller.config.declarations import Declaration, Number, shown
from cav_controller.config.errors import InputError
from cav_controller.config.settings import Limits
from cav_controller.law.model import MAIN, RAMP

from .. import limits
from .arrivals import ARRIVAL, Table, check_count
from .cells import DAY
from .section import Traffic

_TIME = Number(0, limits.LAST_ARRIVAL)
_POSITIVE = Number(0, 1e9, "(]")
_NAMED_SPEEDS = ("random", "max", "desired", "speedLimit", "last", "avg")
_RATES = ("period", "vehsPerHour", "perHour", "probability")
_NOTES = {
    "elsewhere": "left out, as their routes use no named edge",
    "speed": "given a speed from traffic.speed, as their departSpeed is not a number",
}


class _Routes:
    def __init__(self, root: Element, name: str, traffic: Traffic, bounds: Limits) -> None:
        self._name, self._traffic, self._bounds = name, traffic, bounds
        self._random = np.random.default_rng(traffic.seed)
        self._edges = {MAIN: set(traffic.main_edges or ()), RAMP: set(traffic.ramp_edges or ())}
        self._by_id = {
            (tag.removesuffix("Distribution"), element.get("id")): element
            for tag in ("route", "routeDistribution", "vType", "vTypeDistribution")
            for element in root.iter(tag)
            if "id" in element.attrib
        }
        self.edges_seen: set[str] = set()
        self.noted: Counter[str] = Counter()

    def _place(self, element: Element) -> str:
        return f"{self._name}, <{element.tag} id={shown(element.get('id'))}>"

    def _number(self, element: Element, attribute: str, kind: Number, text: object = None) -> float:
        text = element.get(attribute) if text is None else text
        if kind is _TIME and re.fullmatch(r"(\d+:){2,3}[\d.]+", str(text)):
            parts = zip(reversed(str(text).split(":")), (1, 60, 3600, DAY), strict=False)
            text = sum(self._number(element, attribute, kind, part) * size for part, size in parts)
        name = f"{self._place(element)}: {attribute}"
        return float(Declaration(0, kind, "", "").check(name, text))

    def _members(self, element: Element, tag: str) -> list[Element]:
        """Return the routes or types that an element may stand for."""
        inline = list(element.iter(tag))
        names = [
            *element.get(f"{tag}s", "").split(),
            *filter(None, (e.get("refId") for e in inline)),
        ]
        named = [self._by_id.get((tag, name)) for name in names]
        return [e for e in (*inline, *named) if e is not None and not e.get("refId")]

    def _road(self, element: Element) -> int | None:
        routes = self._members(self._by_id.get(("route", element.get("route")), element), "route")
        paths = [route.get("edges", "").split() for route in routes]
        ends = " ".join(element.get(key, "") for key in ("from", "via", "to")).split()
        roads: set[int | None] = set()
        for path in paths or [ends]:
            self.edges_seen.update(path)
            roads |= {road for road, edges in self._edges.items() if edges & set(path)} or {None}
        if len(roads) > 1:
            raise InputError(f"{self._place(element)}: its route is not on one road alone")
        if roads == {None} and not paths:
            raise InputError(
                f"{self._place(element)}: its route is not in this file, and it does not start on"
                " a named edge; add its edge to traffic.main_edges or traffic.ramp_edges"
            )
        return roads.pop()

    def _flow_times(self, flow: Element, interval: Element) -> Table:
        begin = self._number(flow, "begin", _TIME, flow.get("begin", interval.get("begin", 0)))
        stated_end = flow.get("end", interval.get("end"))
        end = begin + DAY if stated_end is None else self._number(flow, "end", _TIME, stated_end)
        rate = next((key for key in _RATES if key in flow.attrib), None)
        if end < begin or (rate is None and "number" not in flow.attrib):
            raise InputError(f"{self._place(flow)}: it needs begin ≤ end, and a number or a rate")
        most = limits.VEHICLES + 1
        if "number" in flow.attrib:
            number = int(self._number(flow, "number", Number(0, limits.VEHICLES, whole=True)))
            if rate is None:
                return begin + np.arange(number) * (end - begin) / max(number, 1)
            most, end = number, limits.LAST_ARRIVAL if stated_end is None else end
        assert rate
        poisson = re.fullmatch(r"exp\((.*)\)", flow.attrib[rate]) if rate == "period" else None
        kind = Number(0, 1, "(]") if rate == "probability" else _POSITIVE
        value = self._number(flow, rate, kind, poisson[1] if poisson else None)
        mean = {"period": 1 / value if poisson else value, "probability": 1 / value}.get(
            rate, 3600 / value
        )
        count = int(min(most, 2 * (end - begin) / mean + 50))
        offsets: Table
        if poisson:
            offsets = np.cumsum(self._random.exponential(mean, count))
        elif rate == "probability":
            offsets = np.cumsum(self._random.geometric(value, count)) - 1.0
        else:
            offsets = np.arange(count) * mean
        times: Table = begin + offsets[begin + offsets < end - 1e-9]
        return times

    def _speeds(self, element: Element, count: int) -> Table:
        allowed = Number(self._bounds.v_min, self._bounds.v_max)
        if element.get("departSpeed", _NAMED_SPEEDS[0]) not in _NAMED_SPEEDS:
            return np.full(count, self._number(element, "departSpeed", allowed))
        self.noted["speed"] += count
        low, high = (
            self._number(element, "traffic.speed", allowed, v) for v in self._traffic.speed
        )
        return self._random.uniform(low, high, count)

    def arrivals(self, element: Element, parent: Element) -> Table:
        if element.tag == "flow":
            times = self._flow_times(element, parent)
        else:
            times = np.array([self._number(element, "depart", _TIME)])
        if (road := self._road(element)) is None:
            self.noted["elsewhere"] += len(times)
            return np.zeros(0, ARRIVAL)
        types = self._members(
            self._by_id.get(("vType", element.get("type", "DEFAULT_VEHTYPE")), element), "vType"
        )
        brakes = [self._number(t, "decel", Number(0.001, 100)) for t in types if t.get("decel")]
        found = np.zeros(len(times), ARRIVAL)
        found["time"], found["road"], found["speed"] = (
            times,
            road,
            self._speeds(element, len(times)),
        )
        found["u_min"] = -min(brakes, default=math.nan)
        return found


def read_routes(text: str, name: str, traffic: Traffic, bounds: Limits) -> tuple[Table, list[str]]:
    """Return the arrivals, and notes on whatever was left out or filled in."""
    if not (traffic.main_edges and traffic.ramp_edges):
        raise InputError(f"{name} is a SUMO file, so set traffic.main_edges and traffic.ramp_edges")
    try:
        root = fromstring(text.lstrip())
    except (ParseError, DefusedXmlException) as error:
        raise InputError(f"{name} is not plain, well-formed XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.find(".//include") is not None:
        raise InputError(f"{name} includes other files; merge them into one")
    routes, parts, count = _Routes(root, name, traffic, bounds), [], 0
    for parent in root.iter():
        for element in parent:
            if element.tag in ("vehicle", "trip", "flow"):
                parts.append(routes.arrivals(element, parent))
                count += len(parts[-1])
                check_count(max(count + routes.noted["elsewhere"], 1), name)
    for edge in (*traffic.main_edges, *traffic.ramp_edges):
        if edge not in routes.edges_seen:
            seen = shown(" ".join(sorted(routes.edges_seen)))
            raise InputError(f"no vehicle in {name} uses edge {shown(edge)}; they use {seen}")
    check_count(count, name)
    notes = [
        f"{n} vehicles of the route file were {_NOTES[why]}" for why, n in routes.noted.items() if n
    ]
    return np.concatenate(parts), notes
