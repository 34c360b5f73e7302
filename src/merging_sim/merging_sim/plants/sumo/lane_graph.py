"""The lanes that cars may use in the running SUMO network, and the links between them."""

from collections import defaultdict
from typing import NamedTuple

import libsumo

_CAR = "passenger"
_MAJOR = "M"  # the state of a link that has the right of way, and no traffic light
_ZIPPER = "Z"
_TURNAROUNDS = "tT"


class Lane(NamedTuple):
    """A lane of a normal edge. In left-hand traffic too, number 0 is the outermost."""

    edge: str
    number: int

    @property
    def id(self) -> str:
        return f"{self.edge}_{self.number}"

    def beside(self, offset: int) -> "Lane":
        return Lane(self.edge, self.number + offset)

    def may_change(self, offset: int) -> bool:
        """Return whether the road markings let a car change to the lane beside this one."""
        return _CAR in libsumo.lane.getChangePermissions(self.id, offset)


class Link(NamedTuple):
    source: Lane
    target: Lane
    state: str
    via: str  # the first internal lane, if the network has them

    def internal_lanes(self) -> list[str]:
        lanes, via = [], self.via
        while via:
            lanes.append(via)
            via = libsumo.lane.getLinks(via)[0][4]
        return lanes

    @property
    def is_major(self) -> bool:
        return self.state == _MAJOR

    @property
    def is_zipper(self) -> bool:
        return self.state == _ZIPPER


class LaneGraph:
    """Footways, cycle lanes, closed lanes and turnarounds are left out."""

    def __init__(self) -> None:
        names = (name for name in libsumo.lane.getIDList() if not name.startswith(":"))
        lanes = {
            name: Lane(libsumo.lane.getEdgeID(name), int(name.rpartition("_")[2]))
            for name in names
            if _CAR not in libsumo.lane.getDisallowed(name)
        }
        self.edges: dict[str, list[Lane]] = defaultdict(list)
        self.out: dict[Lane, list[Link]] = {lane: [] for lane in lanes.values()}
        self.into: dict[Lane, list[Link]] = {lane: [] for lane in lanes.values()}
        for name, lane in lanes.items():
            self.edges[lane.edge].append(lane)
            for target, _, _, _, via, state, direction, _ in libsumo.lane.getLinks(name):
                if target in lanes and direction not in _TURNAROUNDS:
                    link = Link(lane, lanes[target], state, via)
                    self.out[lane].append(link)
                    self.into[link.target].append(link)

    def _plain(self, links: list[Link]) -> Link | None:
        if len(links) != 1 or not (link := links[0]).is_major:
            return None
        return link if self.out[link.source] == self.into[link.target] else None

    def behind(self, lane: Lane) -> Link | None:
        """Return the link into a lane, unless there is a light, a yield, a fork or a join."""
        return self._plain(self.into[lane])

    def ahead(self, lane: Lane, joined_by: Lane | None = None) -> Link | None:
        """Return the link out of a lane, on the same terms. One named lane may zip into it."""
        links = self.out[lane]
        is_open = len(links) == 1 and links[0].state in (_MAJOR, _ZIPPER)
        if is_open and {one.source for one in self.into[links[0].target]} == {lane, joined_by}:
            return links[0]
        return self._plain(links)

    def edges_before(self, *lanes: Lane) -> set[str]:
        return {link.source.edge for lane in lanes for link in self.into[lane]}

    def edges_after(self, *lanes: Lane) -> set[str]:
        return {link.target.edge for lane in lanes for link in self.out[lane]}
