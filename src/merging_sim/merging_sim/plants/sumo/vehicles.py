"""The vehicles in a running SUMO network: their numbers, their types, and which are automated."""

import hashlib
import heapq
from collections.abc import Callable, Sequence
from typing import Any

import libsumo
import numpy as np
from libsumo import _libsumo as raw  # These skip a layer of Python, in the calls for each vehicle.

from cav_controller.config.errors import RunError
from cav_controller.records import Table
from cav_controller.road.map import MAIN, RAMP
from merging_coordinator.api import AUTOMATED, HUMAN

from ...inputs import limits
from ...inputs.scenario import Scenario
from ...results.rows import ROW, blank_rows
from . import session
from .site_lanes import SiteLanes

UNCHECKED = -1  # in place of a stretch
_TYPE = {
    "accel": libsumo.vehicle.getAccel,
    "decel": libsumo.vehicle.getDecel,
    "emergency_decel": libsumo.vehicle.getEmergencyDecel,
    "tau": libsumo.vehicle.getTau,
    "length": libsumo.vehicle.getLength,
    "min_gap": libsumo.vehicle.getMinGap,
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

    def __init__(self, scenario: Scenario, lanes: SiteLanes, names: dict[int, str]) -> None:
        self._scenario, self._lanes, size = scenario, lanes, limits.VEHICLES_IN_A_NETWORK
        self.table = np.zeros(size, ROW)
        self.factors = np.zeros((size, 2))  # its speed factor, and its top speed on any road
        self.widths, self.is_eligible = np.zeros(size), np.zeros(size, bool)
        self.checked_on = np.zeros(size, np.intp)  # the stretch on which its rules were last read
        self.stood = np.zeros(size)  # s for which it has stood on the ramp, or between two lanes
        self.slots: dict[str, int] = {}
        self.names: list[str] = []  # by slot
        self.classes: dict[int, str] = {}  # each slot's vClass
        self.departed = self.arrived = 0
        # This is called with an automated vehicle's name when it gets in, or gets a new type.
        self.prepare: Callable[[str], None] = lambda name: None
        self._types: dict[str, str] = {}  # by name
        self._seen_on: tuple[Sequence[str], Sequence[str]] = (), ()  # names, and their lanes
        self._free: list[int] = []
        self._names_by_number = names
        self._blank = blank_rows(1, libsumo.simulation.getDeltaT())[0]
        configuration = session.configuration()
        self._set_arrivals = configuration.set_arrivals if configuration else set()
        self._stated_types = configuration.types if configuration else {}

    def add(self, name: str, time: float, has_just_departed: bool) -> int:
        """Return a new vehicle's slot. The trip of one from a saved state counts from now."""
        slot = heapq.heappop(self._free) if self._free else len(self.names)
        if slot >= len(self.table):
            raise RunError(f"stopped at the limit of {slot} vehicles in the network at once")
        self.names[slot : slot + 1] = [name]
        self.slots[name], self._names_by_number[self.departed] = slot, name
        self.table[slot], self.is_eligible[slot], self.stood[slot] = self._blank, True, 0.0
        row, vehicle = self.table[slot], libsumo.vehicle
        row["vehicle"], row["slot"], row["arrival_time"] = self.departed, slot, time
        self.departed += 1
        try:
            route, kind = vehicle.getRoute(name), vehicle.getTypeID(name)
        except libsumo.TraCIException:  # It has collided or arrived in the step of its departure.
            route, kind = (), ""
        row["driver"] = AUTOMATED if is_automated(self._scenario, name, kind) else HUMAN
        if route:
            row["road"] = RAMP if self._lanes.comes_by_ramp(route) else MAIN
            row["arrival_time"] -= vehicle.getDepartDelay(name) if has_just_departed else 0.0
            row["v"] = max(vehicle.getSpeed(name), 0.0)
            self.read_type(name)
        return slot

    def read_type(self, name: str) -> None:
        slot, vehicle = self.slots[name], libsumo.vehicle
        row = self.table[slot]
        if row["driver"] != HUMAN:
            self.prepare(name)
        self._types[name], self.classes[slot] = (
            vehicle.getTypeID(name),
            vehicle.getVehicleClass(name),
        )
        for column, read in _TYPE.items():
            row[column] = read(name)
        self.factors[slot] = vehicle.getSpeedFactor(name), vehicle.getMaxSpeed(name)
        self.widths[slot], self.checked_on[slot] = vehicle.getWidth(name), UNCHECKED

    def read_new_types(self, names: Sequence[str]) -> list[int]:
        """Return the slots of the vehicles whose type has changed, as a calibrator may do."""
        types, known = list(map(raw.vehicle_getTypeID, names)), list(map(self._types.get, names))
        if types == known:
            return []
        changed = [name for name, a, b in zip(names, types, known, strict=True) if a != b]
        for name in changed:
            self.read_type(name)
        return [self.slots[name] for name in changed]

    def has_its_own_ways(self, name: str, ends_on_site: bool) -> bool:
        """Say whether a vehicle drives by rules that we do not know, and so must stay SUMO's."""
        if ends_on_site and not self._set_arrivals.isdisjoint((name, name.rpartition(".")[0])):
            return True
        if "maxAccelProfile" in self._stated_types.get(self._types[name], ()):
            return True
        return any(libsumo.vehicle.getParameter(name, key) == "true" for key in _DRIVING_DEVICES)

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
        heapq.heappush(self._free, slot)
        self.arrived += 1

    def never_in(self) -> dict[str, Any]:
        """Count the vehicles that are still waiting to get in, and the seconds they have waited."""
        waiting, vehicle = libsumo.simulation.getPendingVehicles(), libsumo.vehicle
        ours = sum(is_automated(self._scenario, name, vehicle.getTypeID(name)) for name in waiting)
        return {
            "never_in": len(waiting),
            "our_never_in": ours,
            "human_never_in": len(waiting) - ours,
            "never_in_time": sum(map(vehicle.getDepartDelay, waiting)),
        }
