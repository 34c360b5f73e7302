"""What SUMO does to vehicles by itself: collisions, emergency stops, teleports and removals."""

from collections.abc import Collection, Mapping
from typing import Any

import libsumo
from libsumo import _libsumo as raw  # These skip a layer of Python, in the calls of each step.

from merging_coordinator.onramp.road_users import HUMAN

from ..results.measures.definitions import STANDING
from ..results.tables import REMOVED, TELEPORTED
from . import session
from .vehicles import Register


def _teleports_so_far() -> int:
    """SUMO's count includes the vehicles that it removes in place of teleporting them."""
    return int(raw.simulation_getParameter("", "stats.teleports.total"))


class Events:
    """Call `read` after each step. It marks `struck`, `event` and `is_last` in the register."""

    def __init__(self, register: Register) -> None:
        self._register, self._teleports = register, _teleports_so_far()
        self._earlier_teleports = self._teleports  # A saved state brings its count along.
        self._collisions: dict[frozenset[str], bool] = {}  # whether we ever drove either vehicle
        self._emergency_stops = self._our_emergency_stops = 0
        configuration = session.configuration()
        self._vaporizers = configuration.vaporizers if configuration else set()
        self._removed_by = dict.fromkeys(libsumo.calibrator.getIDList(), 0)
        self._removes_colliders = libsumo.simulation.getOption("collision.action") == "remove"

    def read(self, ever_driven: Collection[str]) -> list[str]:
        """Return the vehicles that have collided, or that SUMO has lifted or put down."""
        slots, table = self._register.slots, self._register.table
        collided = self._read_collisions(ever_driven)
        for name in raw.simulation_getEmergencyStoppingVehiclesIDList():
            self._emergency_stops += 1
            self._our_emergency_stops += int(table["driver"][slots[name]] != HUMAN)
        lifted = raw.simulation_getStartingTeleportIDList()
        moved = [*lifted, *raw.simulation_getEndingTeleportIDList()]
        for name in lifted:
            table["event"][slots[name]] = TELEPORTED
        for name in moved:
            table["u"][slots[name]] = 0.0  # Its speed has jumped, which took no energy.
        gone = [name for name in raw.simulation_getArrivedIDList() if name in slots]
        if gone or lifted or self._removed_by:
            teleports, self._teleports = self._teleports, _teleports_so_far()
            were_jammed, edges = self._teleports - teleports > len(lifted), self._removing_edges()
            for name in gone:
                table["is_last"][slots[name]], table["u"][slots[name]] = True, 0.0
                if name not in lifted and self._was_removed(name, were_jammed, edges):
                    table["event"][slots[name]] = REMOVED
        return collided + moved

    def _read_collisions(self, ever_driven: Collection[str]) -> list[str]:
        slots, table, collided = self._register.slots, self._register.table, list[str]()
        for hit in (
            libsumo.simulation.getCollisions()
            if raw.simulation_getCollidingVehiclesNumber()
            else ()
        ):
            if (pair := frozenset((hit.collider, hit.victim))) not in self._collisions:
                self._collisions[pair] = not pair.isdisjoint(ever_driven)
                collided += [name for name in sorted(pair) if name in slots]  # One may be on foot.
                if pair <= slots.keys():
                    table["struck"][slots[hit.collider]] = table["vehicle"][slots[hit.victim]]
        return collided

    def _removing_edges(self) -> set[str]:
        """Return the edges on which a calibrator or a vaporizer may just have removed a vehicle."""
        before = self._removed_by
        self._removed_by = {one: libsumo.calibrator.getRemoved(one) for one in before}
        active = (one for one, count in self._removed_by.items() if 0 < count != before[one])
        return self._vaporizers | set(map(libsumo.calibrator.getEdgeID, active))

    def _was_removed(self, name: str, were_jammed: bool, edges: set[str]) -> bool:
        """SUMO lists a vehicle that it removes as arrived, so each of its reasons is looked for."""
        register = self._register
        speed = register.table["v"][register.slots[name]]
        if were_jammed and speed < STANDING:
            return True
        if self._removes_colliders and any(name in pair for pair in self._collisions):
            return True
        lane, position = register.last_place(name) if edges else ("", 0.0)
        if not lane:
            return False
        if libsumo.lane.getEdgeID(lane) in edges:  # At the edge's end it has simply arrived.
            reach = 2 * speed * libsumo.simulation.getDeltaT() + 1
            return bool(position + reach < libsumo.lane.getLength(lane))
        return any(libsumo.lane.getEdgeID(link[0]) in edges for link in libsumo.lane.getLinks(lane))

    def figures(self) -> Mapping[str, Any]:
        return {
            "sumo_collisions": len(self._collisions),
            "sumo_collisions_with_ours": sum(self._collisions.values()),
            "emergency_stops": self._emergency_stops,
            "our_emergency_stops": self._our_emergency_stops,
            "teleports": self._teleports - self._earlier_teleports,
        }
