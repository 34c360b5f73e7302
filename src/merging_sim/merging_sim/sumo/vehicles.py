"""The vehicles in a running SUMO network: their numbers, their types, and which are automated."""

import hashlib
import heapq
from typing import Any

import libsumo
import numpy as np

from cav_controller.config.errors import RunError
from cav_controller.law.model import MAIN, RAMP
from merging_coordinator.onramp.road_users import AUTOMATED, HUMAN

from ..inputs import limits
from ..inputs.scenario import Scenario
from ..results.tables import LANE_ROW, undecided_lane_rows
from .site_lanes import SiteLanes


def is_automated(scenario: Scenario, name: str, kind: str) -> bool:
    """Draw by the vehicle's name, so that a greater share adds to the same automated vehicles."""
    traffic = scenario.traffic
    if traffic.automated_types:
        return kind in traffic.automated_types
    digest = hashlib.blake2b(f"{traffic.seed} {name}".encode(), digest_size=8).digest()
    return bool(int.from_bytes(digest, "big") < traffic.automated * 2**64)


class Register:
    """Each vehicle in the network has a *slot*, its index in these tables, until it leaves.

    `table` holds a row for each, with all that does not change from step to step.
    """

    def __init__(self, scenario: Scenario, lanes: SiteLanes) -> None:
        self._scenario, self._lanes, size = scenario, lanes, limits.VEHICLES_IN_A_NETWORK
        self.table = np.zeros(size, LANE_ROW)
        self.factors = np.zeros((size, 2))  # its speed factor, and its type's top speed
        self.widths, self.is_eligible = np.zeros(size), np.zeros(size, bool)
        self.taken_over = np.zeros((size, 2))  # when we last did, and at what speed
        self.slots: dict[str, int] = {}
        self.names: list[str] = []  # by slot
        self.departed = self.arrived = 0
        self._free: list[int] = []
        self._names_by_number: dict[int, str] = {}
        self._blank = undecided_lane_rows(1, libsumo.simulation.getDeltaT())[0]
        self.retype: dict[str, str] = {}  # the types that automated vehicles get in place of theirs

    def add(self, name: str, time: float) -> None:
        slot = heapq.heappop(self._free) if self._free else len(self.names)
        if slot >= len(self.table):
            raise RunError(f"stopped at the limit of {slot} vehicles in the network at once")
        self.names[slot : slot + 1] = [name]
        self.slots[name], self._names_by_number[self.departed] = slot, name
        self.table[slot] = self._blank
        row, vehicle = self.table[slot], libsumo.vehicle
        row["vehicle"], row["slot"], row["driver"] = self.departed, slot, HUMAN
        self.departed += 1
        try:
            route, kind = vehicle.getRoute(name), vehicle.getTypeID(name)
        except libsumo.TraCIException:  # It has collided or arrived in the step of its departure.
            return
        if is_automated(self._scenario, name, kind):
            self.automate(name)
        row["road"] = RAMP if self._lanes.comes_by_ramp(route) else MAIN
        row["arrival_time"], row["v"] = time - vehicle.getDepartDelay(name), vehicle.getSpeed(name)
        row["accel"], row["decel"], row["tau"] = (
            vehicle.getAccel(name),
            vehicle.getDecel(name),
            vehicle.getTau(name),
        )
        row["length"], row["min_gap"] = vehicle.getLength(name), vehicle.getMinGap(name)
        self.factors[slot] = vehicle.getSpeedFactor(name), vehicle.getMaxSpeed(name)
        self.widths[slot] = vehicle.getWidth(name)
        # We cannot serve a bus stop, nor take a vehicle off the site half-way.
        self.is_eligible[slot] = self._lanes.drives_through(route) and not vehicle.getStops(name)

    def automate(self, name: str) -> None:
        """Make a vehicle automated. It then does not dawdle, whoever drives it."""
        self.table["driver"][self.slots[name]], vehicle = AUTOMATED, libsumo.vehicle
        kind, factor = vehicle.getTypeID(name), vehicle.getSpeedFactor(name)
        if kind in self.retype:
            vehicle.setType(name, self.retype[kind])
        elif vehicle.getImperfection(name) > 0:
            vehicle.setImperfection(name, 0.0)
        vehicle.setSpeedFactor(name, factor)  # A new type draws a new one.

    def remove(self, name: str) -> int:
        """Forget a vehicle that has arrived, and return the slot that it had."""
        heapq.heappush(self._free, slot := self.slots.pop(name))
        self.arrived += 1
        return slot

    def take_name(self, number: int) -> str:
        """Return SUMO's name for a vehicle. Each can be asked for once, which bounds the memory."""
        return self._names_by_number.pop(number)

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
