"""Where each automated vehicle may drive and change lane, by its class and by its route.

We only ever move a vehicle from the ramp to the main lane, and from there to the spare lane. SUMO
drives one that needs anything else, as it does before a lane that bans it or is closed.
"""

import math
from typing import Any

import libsumo
import numpy as np

from cav_controller.road.map import MAIN, RAMP, SPARE

from . import session
from .site_map import SiteMap
from .vehicles import Register

_TIME_TO_CHANGE = 25.0  # s that SUMO gets for each lane change that a vehicle's route needs
_PAST_A_FORK = 60.0  # m in which vehicles that leave the spare lane may be in the way, unseen


def _beside(name: str, side: int) -> str:
    edge, _, index = name.rpartition("_")
    return f"{edge}_{int(index) + side}"


class Permissions:
    """In each step, call `read`, and then `check` each automated vehicle on a new SUMO lane.

    Each slot then has the x at which SUMO must have it back in `drives_until`, and the x from which
    it may not change to the next lane in `changes_until`.
    """

    def __init__(self, found: SiteMap, register: Register) -> None:
        self._found, self._register, self._names = found, register, list(found.stretches)
        self.drives_until = np.full(len(register.table), -np.inf)
        self.changes_until = np.full(len(register.table), -np.inf)
        configuration = session.configuration()
        self._may_close = bool(configuration and configuration.closures)
        self._banned = self._read_bans()
        self._on_foot: set[str] = set()  # the lanes on which somebody walks
        self._markings = {
            name: libsumo.lane.getChangePermissions(name, found.towards_main)
            for name in self._names
        }
        by_start = sorted(self._names, key=lambda name: found.stretches[name].start)
        # The SUMO lanes along each of ours. No vehicle of ours drives on the ramp past its end.
        self._along: dict[int, list[str]] = {MAIN: [], RAMP: [], SPARE: []}
        for name in by_start:
            one = found.stretches[name]
            if one.lane in (MAIN, SPARE) or (
                one.lane == RAMP and one.start < found.site["end"] - 1e-6
            ):
                self._along[one.lane].append(name)
        self._forks = [
            one.start + one.length
            for name, one in found.stretches.items()
            if one.lane == SPARE and len(libsumo.lane.getLinks(name)) > 1
        ]
        main, ramp = found.edges
        self._from_the_merge = next(
            (main[main.index(edge) :] for edge in ramp[::-1] if edge in main), main
        )

    def _read_bans(self) -> dict[str, tuple[str, ...]]:
        return {name: libsumo.lane.getDisallowed(name) for name in self._names}

    def read(self) -> bool:
        """Read which lanes are closed or have people on them, and say whether that has changed."""
        before = self._banned, self._on_foot
        if self._may_close:
            self._banned = self._read_bans()
        if people := libsumo.person.getIDList():
            walking = (one for one in people if not libsumo.person.getVehicle(one))
            self._on_foot = {*map(libsumo.person.getLaneID, walking)}.intersection(self._names)
        elif self._on_foot:
            self._on_foot = set()
        return before != (self._banned, self._on_foot)

    def _is_open(self, name: str, kind: str) -> bool:
        if name not in self._banned or name in self._on_foot:
            return False
        return kind not in self._banned[name]

    def _ahead(self, lane: int, x: float) -> list[str]:
        """Return the SUMO lanes that make up one of our lanes from x on."""
        stretches = self._found.stretches
        return [n for n in self._along[lane] if stretches[n].start + stretches[n].length >= x]

    def _first_without_change(self, names: list[str], kind: str) -> float:
        """Return the x at which the first of these lanes begins that this class may not leave."""
        for name in names:
            target = _beside(name, self._found.towards_main)
            if kind not in self._markings[name] or not self._is_open(target, kind):
                return self._found.stretches[name].start
        return math.inf

    def _has_its_way(self, row: Any, kind: str) -> bool:
        """Say whether each lane that we would drive a vehicle on is open to it."""
        x, past_meeting = row["x"], max(row["x"], self._found.site["meet"] + 1e-6)
        way = self._ahead(MAIN, x)
        if row["lane"] == RAMP:
            way = self._ahead(RAMP, x) + self._ahead(MAIN, past_meeting)
            beside = [name for name in self._ahead(RAMP, past_meeting) if not name.startswith(":")]
            if self._first_without_change(beside, kind) < math.inf:
                return False
        return all(self._is_open(name, kind) for name in way)

    def _route_allows_until(self, name: str, best_lanes: Any, speed: float) -> float:
        """Return the x by which a vehicle must be left to SUMO, to get out of this lane in time."""
        for lane, length, _, changes, *_ in best_lanes:
            if lane == name and changes and name in self._found.stretches:
                end: float = self._found.stretches[name].start + length
                return end - float(abs(changes) * _TIME_TO_CHANGE * speed)
        return math.inf

    def check(self, row: Any, stretch: int) -> None:
        """Work out what a vehicle on the main lane or the ramp may do, as things stand now."""
        slot, lane, vehicle = row["slot"], row["lane"], libsumo.vehicle
        name, kind = self._register.names[slot], self._register.classes[slot]
        route, here = vehicle.getRoute(name), self._names[stretch]
        # We cannot serve a stop, nor take a vehicle off the site half-way.
        if (
            here not in self._along[lane]
            or not set(self._from_the_merge) <= set(route)
            or vehicle.getStops(name, 1)
            or self._register.has_its_own_ways(name, route[-1] in self._from_the_merge)
            or not self._has_its_way(row, kind)
        ):
            self.forbid(slot)
            return
        if here.startswith(":"):  # Within a junction, SUMO does not say which lanes a route needs.
            return
        best, beside = vehicle.getBestLanes(name), _beside(here, self._found.towards_main)
        speed = vehicle.getAllowedSpeed(name)
        own, next_lane = (self._route_allows_until(one, best, speed) for one in (here, beside))
        self.drives_until[slot] = own if lane == MAIN else next_lane
        # SUMO's best lanes may be from before a closure, so the spare lane is looked at too.
        if lane == MAIN and not all(self._is_open(n, kind) for n in self._ahead(SPARE, row["x"])):
            next_lane = -math.inf
        ahead = self._along[lane][self._along[lane].index(here) :]
        self.changes_until[slot] = min(
            self._first_without_change(ahead, kind),
            next_lane - (_TIME_TO_CHANGE * speed if lane == MAIN else 0.0),
            *(x for x in self._forks if lane == MAIN and row["x"] < x + _PAST_A_FORK),
        )

    def forbid(self, slot: int) -> None:
        self.drives_until[slot] = self.changes_until[slot] = -math.inf
