"""Where a lane leads a vehicle: what it must change lane for, slow for, or be left to SUMO for.

SUMO says which lanes a vehicle would drive along, from each lane of its edge. We walk along those.
"""

import functools
import math
from itertools import pairwise
from typing import NamedTuple

from cav_controller.law.lanes.reasons import (
    CLOSURE,
    JUNCTION,
    MARKINGS,
    NO_REASON,
    ONCOMING,
    PEOPLE,
)
from cav_controller.road.map import NO_LANE, NO_LINK

from . import session
from .client import sumo
from .lane_graph import Lane, Link
from .site_map import SiteMap
from .speed_limits import SpeedLimits, Zone, falling

_NOTICE = 15.0  # s before a lane closes, from which it counts as closed
_LEAST_ROOM = 25.0  # m in which to change lanes
_ENTRANCE = 3.0  # m before a lane that it may not enter, within which SUMO may stop a vehicle dead
_BOUND_FOR = 400.0  # m before its line, from where a vehicle keeps the limit of the lane it needs
_IN_SIGHT = 500.0  # m over which `highest` is taken
_ZIPPER_SIGHT = 100.0  # m; SUMO's default visibility at a zipper
_KEPT = 20_000  # courses


class Meeting(NamedTuple):
    """A merging point on a vehicle's way."""

    number: int  # in the map
    gives_way: bool
    line: float
    point: float
    inside: Zone  # the limit within the junction...
    past: Zone  # ...and after it


class Course(NamedTuple):
    """Every x is in the measure of the first lane. The first five fields are as in `RoadUser`."""

    line: float
    changes: int
    goal: int
    change_from: float
    turn: int
    hazard: float  # the x of the first thing ahead that we do not handle...
    reason: int  # ...what that is...
    sight: float  # ...and how far before it SUMO's drivers look out
    zones: tuple[Zone, ...]  # the limits along the way
    bound: tuple[Zone, ...]  # those of the lanes that it must change to
    highest: Zone
    at_meeting: Zone  # the limit just before `change_from`
    starts: dict[str, float]  # the x of each edge on the way
    meetings: tuple[Meeting, ...]

    @property
    def bound_from(self) -> float:
        return max(self.change_from, self.line - _BOUND_FOR * abs(self.changes))


class _Walk:
    """The lanes that a vehicle of one class gets along, and what it meets on the way."""

    def __init__(self, found: SiteMap, limits: SpeedLimits, name: str, kind: str) -> None:
        self._found, self._limits, self._kind = found, limits, kind
        self.x = found.stretches[name].start
        self.lanes: list[tuple[Lane, float]] = []  # each normal lane, and the x at which it begins
        self.zones: list[Zone] = []
        self.turns: list[tuple[int, float]] = []
        self.hazards: list[tuple[float, int, float]] = []
        self.meetings: list[Meeting] = []

    def add(self, *names: str) -> None:
        for name in names:
            if name in self._found.graph.lanes:
                self.lanes.append((self._found.graph.lanes[name], self.x))
            self.zones.append(self._limits.zone(name, self._kind, self.x))
            self.x += self._found.graph.lengths[name]


class Courses:
    """Call `read` in each step. A course that was found before it returns True no longer holds."""

    def __init__(self, found: SiteMap) -> None:
        self._found, self._graph, self._limits = found, found.graph, SpeedLimits(found)
        configuration = session.configuration()
        self._visibility = configuration.visibility if configuration else {}
        oncoming = configuration.two_way if configuration else set()
        self._two_way = {
            self._graph.lanes[name].edge for name in oncoming & self._graph.lanes.keys()
        }
        self._closures = [
            (closure.time, name)
            for closure in (configuration.closures if configuration else ())
            for name, lane in self._graph.lanes.items()
            if closure.place in (name, lane.edge)
        ]
        self._closing: set[str] = set()
        self._on_foot: set[str] = set()  # the lanes on which somebody walks
        self._banned = {name: sumo.lane.getDisallowed(name) for name in self._graph.lanes}
        self._links = {(link.source.id, link.target.id): link for link in self._graph.links}
        self._inside = {name: link for link in self._graph.links for name in link.via}
        self.may_change = functools.cache(self._may_change)
        self.along = functools.lru_cache(_KEPT)(self._along)

    def read(self, time: float) -> bool:
        """Read the signs, the closures and the people on the road. Say whether any has changed."""
        banned = {name: sumo.lane.getDisallowed(name) for _, name in self._closures}
        closing = {name for begins, name in self._closures if 0 < begins - time < _NOTICE}
        walking = (one for one in sumo.person.getIDList() if not sumo.person.getVehicle(one))
        on_foot = self._found.stretches.keys() & map(sumo.person.getLaneID, walking)
        is_same = banned.items() <= self._banned.items()
        is_same &= (closing, on_foot) == (self._closing, self._on_foot)
        if self._limits.read() or not is_same:
            self._banned |= banned
            self._closing, self._on_foot = closing, on_foot
            self.along.cache_clear()
            self.may_change.cache_clear()
            return True
        return False

    def next_lane(self, name: str) -> str:
        """Return a normal lane itself, or the one that an internal lane leads to."""
        return self._inside[name].target.id if name in self._inside else name

    def is_open(self, lane: Lane, kind: str) -> bool:
        return lane.id not in self._closing and kind not in self._banned.get(lane.id, (kind,))

    def _may_take(self, link: Link, kind: str) -> bool:
        """SUMO also stops a vehicle dead at the end of a lane that has closed under it."""
        return self.is_open(link.source, kind) and self.is_open(link.target, kind)

    def _may_change(self, lane: Lane, side: int, kind: str) -> bool:
        """Say whether the lane beside is open to a class, and the markings let it change."""
        is_open = self.is_open(lane.beside(side), kind)
        return is_open and kind in sumo.lane.getChangePermissions(lane.id, side)

    def _leads_to(self, lane: Lane, edge: str, kind: str) -> bool:
        links = self._graph.out.get(lane, ())
        return any(one.target.edge == edge and self._may_take(one, kind) for one in links)

    def _changes_to(self, lane: Lane, edge: str, kind: str, likely: int) -> int:
        """Return how many lanes over the nearest one is that leads to `edge`, or 0 if none does."""
        offsets = [
            other.number - lane.number
            for other in self._graph.edges[lane.edge]
            if other != lane and self._leads_to(other, edge, kind)
        ]
        return min(offsets, key=lambda one: (one * likely < 0, abs(one)), default=0)

    def _walk(self, name: str, path: tuple[str, ...], kind: str) -> _Walk:
        """Go along `path` from the SUMO lane `name`, until it ends or is closed."""
        walk = _Walk(self._found, self._limits, name, kind)
        if inside := self._inside.get(name):
            self._note_link(walk, inside, kind)
            walk.add(*inside.via[inside.via.index(name) :])
        for before, after in pairwise(("", *path)):
            link = self._links.get((before, after))
            if before and not (link and self._may_take(link, kind)):
                break
            if link:
                self._note_link(walk, link, kind)
                if link in self._found.forks:
                    walk.turns.append((self._found.forks[link], walk.x))
                walk.add(*link.via)
            if after in self._on_foot or self._graph.lanes[after].edge in self._two_way:
                walk.hazards.append((walk.x, PEOPLE if after in self._on_foot else ONCOMING, 0.0))
            if self._graph.lanes[after].edge in self._found.wide_rings:
                walk.hazards.append((walk.x, JUNCTION, 0.0))
            walk.add(after)
        return walk

    def _note_link(self, walk: _Walk, link: Link, kind: str) -> None:
        if link in self._found.meetings:
            point, number = walk.x + self._graph.length(*link.via), self._found.meetings[link]
            zones = (
                self._limits.zone(one, kind, point)
                for one in ((*link.via, link.target.id)[0], link.target.id)
            )
            walk.meetings.append(Meeting(number, not link.is_major, walk.x, point, *zones))
        elif reason := self._found.hazard(link):
            sight = self._visibility.get(link.source.id, _ZIPPER_SIGHT * link.is_zipper)
            walk.hazards.append((walk.x, reason, sight))

    def _window(self, walk: _Walk, side: int, kind: str) -> tuple[int, float, float]:
        """Return the lane on one side of a walk's end, and the last span in which to get there."""
        stretches, (last, _) = self._found.stretches, walk.lanes[-1]
        own, goal = stretches[last.id].lane, stretches[last.beside(side).id].lane
        start = end = -math.inf
        for lane, x in reversed(walk.lanes):
            stretch = stretches[lane.id]
            if (stretch.lane, stretch.left if side > 0 else stretch.right) != (own, goal):
                break
            if self.may_change(lane, side, kind):
                start, end = x, max(end, x + stretch.length)
            elif end > -math.inf:
                break
        else:  # It may have been possible for a long way.
            start = (
                min(start, stretch.left_from if side > 0 else stretch.right_from)
                if start == x
                else start
            )
        return goal, start, end

    def _along(
        self, name: str, path: tuple[str, ...], then: str | None, kind: str, likely: int
    ) -> Course:
        """Return the course from the SUMO lane `name` along the normal lanes `path`.

        The route goes on to the edge `then`, and SUMO's driver would change by `likely` lanes.
        """
        walk = self._walk(name, path, kind)
        last, line, changes, goal, change_from = walk.lanes[-1][0], math.inf, 0, NO_LANE, math.inf
        if len(walk.lanes) < len(path):
            then = self._graph.lanes[path[len(walk.lanes)]].edge
        bound: list[Zone] = []
        if then and not self._leads_to(last, then, kind):
            line, changes = walk.x, self._changes_to(last, then, kind, likely)
            if any(link.target.edge == then for link in self._graph.out[last]):
                line -= _ENTRANCE
            side = 1 if changes > 0 else -1
            if changes and last.beside(side) in self._graph.out:
                goal, change_from, end = self._window(walk, side, kind)
                line = min(line, end) if end > -math.inf else line
            if line - change_from < _LEAST_ROOM or change_from == -math.inf:
                walk.hazards.append((line, MARKINGS if changes else CLOSURE, 0.0))
                changes, goal, change_from = 0, NO_LANE, math.inf
            others = (last.beside(side * step) for step in range(1, abs(changes) + 1))
            start = max(change_from, line - _BOUND_FOR * abs(changes))
            bound = [
                self._limits.zone(one.id, kind, start) for one in others if one in self._graph.out
            ]
        hazard, reason, sight = min(walk.hazards, default=(math.inf, NO_REASON, 0.0))
        # The coordinator knows one turn, so a vehicle must be able to stop at the one after it.
        other = min(hazard, walk.turns[1][1] if len(walk.turns) > 1 else math.inf)
        if other < line - _ENTRANCE:
            line, changes, goal, bound = other, 0, NO_LANE, []
        if self._found.stretches[last.id].lane != self._found.stretches[name].lane:
            goal = NO_LANE  # That lane's x may be another.
        near = [
            zone
            for zone in walk.zones
            if zone.start < walk.zones[0].start + self._graph.lengths[name] + _IN_SIGHT
        ]
        before = [zone for zone in walk.zones if zone.start < change_from - _LEAST_ROOM]
        return Course(
            *(line, changes, goal, change_from, walk.turns[0][0] if walk.turns else NO_LINK),
            *(hazard, reason, sight, falling(walk.zones), falling(bound)),
            max(near, key=lambda zone: zone.limit),
            (before or walk.zones)[-1 if before and changes else 0],
            {lane.edge: x for lane, x in reversed(walk.lanes)},
            tuple(walk.meetings),
        )
