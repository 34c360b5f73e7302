"""The lanes of the running SUMO network, and the links between them."""

from collections import defaultdict
from typing import NamedTuple

from .client import sumo

CAR = "passenger"
_MAJOR = "M"  # the state of a link that has the right of way, and no traffic light
_ZIPPER, _YIELDS, _LIGHTS = "Z", "m=", "GgrusyYoO"
_STRAIGHT, _TURNAROUNDS = "s", "tT"
# A lane that allows only these is no road.
_NOT_ON_ROADS = {"pedestrian", "bicycle", "tram", "ship", "subway", "cable_car", "wheelchair"}
_NOT_ON_ROADS |= {
    "rail",
    "rail_urban",
    "rail_electric",
    "rail_fast",
    "aircraft",
    "drone",
    "scooter",
}


class Lane(NamedTuple):
    """A lane of a normal edge. In left-hand traffic too, number 0 is the outermost."""

    edge: str
    number: int

    @property
    def id(self) -> str:
        return f"{self.edge}_{self.number}"

    def beside(self, offset: int) -> "Lane":
        return Lane(self.edge, self.number + offset)


class Link(NamedTuple):
    source: Lane
    target: Lane
    state: str
    direction: str
    via: tuple[str, ...]  # its internal lanes, if the network has them

    @property
    def is_major(self) -> bool:
        return self.state == _MAJOR

    @property
    def is_zipper(self) -> bool:
        return self.state == _ZIPPER

    @property
    def yields(self) -> bool:
        return self.state in _YIELDS

    @property
    def has_a_light(self) -> bool:
        return self.state in _LIGHTS

    @property
    def is_straight(self) -> bool:
        return self.direction == _STRAIGHT

    @property
    def is_turnaround(self) -> bool:
        return self.direction in _TURNAROUNDS


def _internal_lanes(via: str) -> tuple[str, ...]:
    return (via, *_internal_lanes(sumo.lane.getLinks(via)[0][4])) if via else ()


def _is_road(name: str) -> bool:
    allowed = set(sumo.lane.getAllowed(name))
    return not name.startswith(":") and not (allowed and allowed <= _NOT_ON_ROADS)


class LaneGraph:
    """Footways, cycle lanes and railways are left out."""

    def __init__(self) -> None:
        self.lanes = {
            name: Lane(sumo.lane.getEdgeID(name), int(name.rpartition("_")[2]))
            for name in filter(_is_road, sumo.lane.getIDList())
        }
        self.edges: dict[str, list[Lane]] = defaultdict(list)
        self.out: dict[Lane, list[Link]] = {lane: [] for lane in self.lanes.values()}
        self.into: dict[Lane, list[Link]] = {lane: [] for lane in self.lanes.values()}
        for name, lane in self.lanes.items():
            self.edges[lane.edge].append(lane)
            for target, _, _, _, via, state, direction, _ in sumo.lane.getLinks(name):
                if target in self.lanes:
                    link = Link(lane, self.lanes[target], state, direction, _internal_lanes(via))
                    self.out[lane].append(link)
                    self.into[link.target].append(link)
        self.links = [link for links in self.out.values() for link in links]
        self.lengths: dict[str, float] = {
            name: sumo.lane.getLength(name)
            for name in (*self.lanes, *(name for link in self.links for name in link.via))
        }

    def length(self, *names: str) -> float:
        return sum(self.lengths[name] for name in names)

    def edges_before(self, *lanes: Lane) -> set[str]:
        return {link.source.edge for lane in lanes for link in self.into[lane]}

    def edges_after(self, *lanes: Lane) -> set[str]:
        return {link.target.edge for lane in lanes for link in self.out[lane]}
