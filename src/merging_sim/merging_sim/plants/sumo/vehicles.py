"""The vehicles in a running SUMO network: their numbers, their types, and which are automated."""

import hashlib
import heapq
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from cav_controller.config.errors import RunError
from cav_controller.law.lanes.reasons import NO_REASON, OWN_WAYS
from cav_controller.records import Table
from cav_controller.road.map import MAIN, NO_LANE, NO_LINK, RAMP
from merging_coordinator.api import AUTOMATED, HUMAN, OURS

from ...inputs import limits
from ...inputs.scenario import Scenario
from ...results.rows import ROW, blank_rows
from . import session
from .client import ERRORS, raw, sumo
from .site_map import SiteMap

UNCHECKED = -2  # in place of a stretch
_ROUNDING, _FARTHEST = 1e-6, 1e8  # m
_TYPE = {
    "accel": "getAccel",
    "decel": "getDecel",
    "emergency_decel": "getEmergencyDecel",
    "tau": "getTau",
    "length": "getLength",
    "min_gap": "getMinGap",
}
# These devices steer a vehicle themselves, or lower its speed limit.
_DRIVING_DEVICES = [f"has.{name}.device" for name in ("bluelight", "friction", "taxi", "toc")]


def is_automated(scenario: Scenario, name: str, kind: str) -> bool:
    """Draw by the vehicle's name, so that a greater share adds to the same automated vehicles."""
    traffic = scenario.traffic
    if traffic.automated_types:
        return kind in traffic.automated_types
    digest = hashlib.blake2b(f"{traffic.seed} {name}".encode(), digest_size=8).digest()
    return bool(int.from_bytes(digest, "big") < traffic.automated * 2**64)


class Register:
    """Each vehicle in the network has a *slot*, its index in these tables, until it leaves.

    `table` holds a row for each, with its type, its speed, and what has just happened to it.
    """

    def __init__(self, scenario: Scenario, found: SiteMap, names: dict[int, str]) -> None:
        self._scenario, self._found, size = scenario, found, limits.VEHICLES_IN_A_NETWORK
        self.table = np.zeros(size, ROW)
        self.factors: dict[int, float] = {}  # each slot's speed factor
        self.widths = np.zeros(size)
        self.barred = np.zeros(size, np.int8)  # why it stays SUMO's for good, or NO_REASON
        self.checked_on = np.zeros(size, np.intp)  # the stretch on which its rules were last read
        self.stood = np.zeros(size)  # s for which it has stood
        self.slots: dict[str, int] = {}
        self.names: list[str] = []  # by slot
        self.classes: dict[int, str] = {}  # each slot's vClass
        # A vehicle that changes lane as two roads meet leaves its rear in this lane, up to this x.
        self.tails: dict[int, tuple[int, float]] = {}
        self.departed = self.arrived = 0
        # This is called with an automated vehicle's name when it gets in, or gets a new type.
        self.prepare: Callable[[str], None] = lambda name: None
        self._types: dict[str, str] = {}  # by name
        self._seen_on: tuple[Sequence[str], Sequence[str]] = (), ()  # names, and their lanes
        self._free: list[int] = []
        self._names_by_number = names
        self._blank = blank_rows(1, sumo.simulation.getDeltaT())[0]
        configuration = session.configuration()
        self._kinds = {name: number for number, name in enumerate(found.site["types"])}
        self._origins: dict[int, float] = {}  # x + shift, where SUMO's odometer reads 0
        self._routes: set[tuple[str, str]] = set()  # each vehicle's name, and its route's
        self._may_reroute = bool(configuration and configuration.reroutes)
        self._may_change_types = bool(configuration and configuration.changes_types)
        self._stated_types = configuration.types if configuration else {}

    def add(self, name: str, time: float, has_just_departed: bool) -> int:
        """Return a new vehicle's slot. The trip of one from a saved state counts from now."""
        slot = heapq.heappop(self._free) if self._free else len(self.names)
        if slot >= len(self.table):
            raise RunError(f"stopped at the limit of {slot} vehicles in the network at once")
        self.names[slot : slot + 1] = [name]
        self.slots[name], self._names_by_number[self.departed] = slot, name
        self.table[slot], self.barred[slot], self.stood[slot] = self._blank, NO_REASON, 0.0
        self._origins.pop(slot, None)
        row, vehicle = self.table[slot], sumo.vehicle
        row["vehicle"], row["slot"], row["lane"] = self.departed, slot, NO_LANE
        row["arrival_time"] = row["since"] = time
        self.departed += 1
        try:
            route, kind = vehicle.getRoute(name), vehicle.getTypeID(name)
        except ERRORS:  # It has collided or arrived in the step of its departure.
            route, kind = (), ""
        row["driver"] = AUTOMATED if is_automated(self._scenario, name, kind) else HUMAN
        if route:
            row["road"] = MAIN if self._found.ramps.isdisjoint(route) else RAMP
            row["arrival_time"] -= vehicle.getDepartDelay(name) if has_just_departed else 0.0
            row["v"] = max(vehicle.getSpeed(name), 0.0)
            self.read_type(name)
        return slot

    def read_type(self, name: str) -> None:
        slot, vehicle = self.slots[name], sumo.vehicle
        row = self.table[slot]
        if row["driver"] != HUMAN:
            self.prepare(name)
        self._types[name] = vehicle.getTypeID(name)
        self.classes[slot] = vehicle.getVehicleClass(name)
        for column, read in _TYPE.items():
            row[column] = getattr(vehicle, read)(name)
        self.factors[slot], kind = vehicle.getSpeedFactor(name), self._types[name].partition("@")[0]
        row["kind"] = self._kinds.get(kind, len(self._kinds) - 1)
        if self._has_its_own_ways(name):
            self.barred[slot] = OWN_WAYS
        self.widths[slot], self.checked_on[slot] = vehicle.getWidth(name), UNCHECKED

    def read_new_types(self, names: Sequence[str]) -> list[int]:
        """Return the slots of the vehicles whose type has changed, as a calibrator may do."""
        if not self._may_change_types:
            return []
        types, known = list(map(raw.vehicle_getTypeID, names)), list(map(self._types.get, names))
        if types == known:
            return []
        changed = [name for name, a, b in zip(names, types, known, strict=True) if a != b]
        for name in changed:
            self.read_type(name)
        return [self.slots[name] for name in changed]

    def read_new_routes(self, names: Sequence[str]) -> None:
        """Have the rules read again for each vehicle that a rerouter or a device has redirected."""
        if self._may_reroute:
            routes = set(zip(names, map(raw.vehicle_getRouteID, names), strict=True))
            self.checked_on[[self.slots[name] for name, _ in routes - self._routes]] = UNCHECKED
            self._routes = routes

    def _has_its_own_ways(self, name: str) -> bool:
        """Say whether a vehicle drives by rules that we do not know, and so must stay SUMO's."""
        if "maxAccelProfile" in self._stated_types.get(self._types[name], ()):
            return True
        return any(sumo.vehicle.getParameter(name, key) == "true" for key in _DRIVING_DEVICES)

    def follow(self, slot: int, lane: str, x: float) -> float:
        """Note that a vehicle is at x on a new SUMO lane, and return its `shift` there."""
        row, stretch = self.table[slot], self._found.stretches[lane]
        driven = raw.vehicle_getDistance(self.names[slot])
        shift = self._origins.setdefault(slot, x - driven) + driven - x
        if abs(shift - row["shift"]) > _ROUNDING and abs(shift) < _FARTHEST:
            row["shift"] = shift
        # A vehicle that changes lane just after giving way still has its rear in the junction.
        joined = stretch.start if row["crossed"] != NO_LINK else -np.inf
        for other, since in (stretch.left, stretch.left_from), (stretch.right, stretch.right_from):
            until = max(since, joined) + row["length"]
            if row["driver"] != OURS and other == row["lane"] != NO_LANE and x < until:
                self.tails[slot] = other, until
        return float(row["shift"])

    def read_places(self, names: Sequence[str]) -> tuple[list[str], Table]:
        """Return these vehicles' SUMO lanes, and their positions on them."""
        lanes = list(map(raw.vehicle_getLaneID, names))
        positions = np.fromiter(map(raw.vehicle_getLanePosition, names), float, len(names))
        self._seen_on = names, lanes
        return lanes, positions

    def last_lane(self, name: str) -> str:
        """Return the lane on which `read_places` last saw a vehicle, if it did."""
        return dict(zip(*self._seen_on, strict=True)).get(name, "")

    def remove(self, slot: int) -> None:
        """Forget a vehicle that has left the network."""
        del self.slots[self.names[slot]]
        self._types.pop(self.names[slot], None)
        self.tails.pop(slot, None)
        heapq.heappush(self._free, slot)
        self.arrived += 1

    def never_in(self, due: list[tuple[float, int]]) -> dict[str, Any]:
        """Count the vehicles that still wait to get in. Add each one's time and road to `due`."""
        waiting, vehicle = sumo.simulation.getPendingVehicles(), sumo.vehicle
        for name in waiting:
            road = MAIN if self._found.ramps.isdisjoint(vehicle.getRoute(name)) else RAMP
            due.append((round(sumo.simulation.getTime() - vehicle.getDepartDelay(name), 3), road))
        ours = sum(is_automated(self._scenario, name, vehicle.getTypeID(name)) for name in waiting)
        return {
            "never_in": len(waiting),
            "our_never_in": ours,
            "human_never_in": len(waiting) - ours,
            "never_in_time": sum(map(vehicle.getDepartDelay, waiting)),
        }
