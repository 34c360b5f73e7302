"""What SUMO does to vehicles by itself: collisions, emergency stops, teleports and removals."""

from collections.abc import Collection, Mapping
from typing import Any

from merging_coordinator.api import HUMAN

from ...inputs.sumo_config import number
from ...results.measures.definitions import STANDING
from ...results.rows import REMOVED, TELEPORTED
from . import session
from .client import raw, sumo
from .vehicles import UNCHECKED, Register

_OVERLOOKED, _TOUCHING = 10.0, 0.001  # s and m


def _teleports_so_far() -> int:
    """SUMO's count includes the vehicles that it removes in place of teleporting them."""
    return int(raw.simulation_getParameter("", "stats.teleports.total"))


class Events:
    """Call `read` after each step. It marks `struck`, `event` and `is_last` in the register."""

    def __init__(self, register: Register) -> None:
        self._register, self._teleports = register, _teleports_so_far()
        self._earlier_teleports = self._teleports  # A saved state brings its count along.
        self._collisions: dict[frozenset[str], bool] = {}  # whether we ever drove either vehicle
        self._in_the_air: set[str] = set()  # the vehicles that SUMO is teleporting
        self._emergency_stops = self._our_emergency_stops = 0
        configuration = session.configuration()
        self._vaporizers = configuration.vaporizers if configuration else set()
        option = sumo.simulation.getOption
        self._removes_colliders = option("collision.action") == "remove"
        # This is the share of `minGap` below which SUMO would teleport a collider. With sublanes,
        # two vehicles may be that near side by side, and the audit's check for overlaps must do.
        self._least_share: float | None = None
        if (
            option("collision.action") == "teleport"
            and number(option("lateral-resolution"), 0) <= 0
        ):
            stated = number(option("collision.mingap-factor"), -1.0)
            self._least_share = stated if stated >= 0 else 1.0

    def read(self, listed: Collection[str], ever_driven: Collection[str]) -> list[str]:
        """Return the vehicles that SUMO has lifted off the road, or put down again.

        `listed` has the vehicles that SUMO shows to be in the network.
        """
        slots, table = self._register.slots, self._register.table
        if raw.simulation_getCollidingVehiclesNumber():
            self._read_collisions(ever_driven)
        stopped = raw.simulation_getEmergencyStoppingVehiclesIDList()
        self._emergency_stops += len(stopped)
        for name in self._known(stopped):
            self._our_emergency_stops += int(table["driver"][slots[name]] != HUMAN)
        lifted = self._known(raw.simulation_getStartingTeleportIDList())
        for name in lifted:
            table["event"][slots[name]] = TELEPORTED
        put_down = self._known(raw.simulation_getEndingTeleportIDList())
        moved, gone = lifted + put_down, self._known(raw.simulation_getArrivedIDList())
        if gone or moved:
            self._in_the_air = self._in_the_air.union(lifted).difference(put_down, gone)
            teleports, self._teleports = self._teleports, _teleports_so_far()
            were_jammed = self._teleports - teleports > len(lifted)
            for name in gone:
                table["is_last"][slots[name]] = True
                if name not in moved and self._was_removed(name, were_jammed):
                    table["event"][slots[name]] = REMOVED
        if len(slots) > len(listed) + len(gone):
            # A calibrator takes a vehicle off the road a step before SUMO lists it as arrived.
            for name in slots.keys() - {*listed, *self._in_the_air}:
                if not table["is_last"][slots[name]]:
                    table["event"][slots[name]] = REMOVED
                    moved.append(name)
        for name in (*moved, *gone):
            table["u"][slots[name]] = 0.0  # Its speed is unknown or has jumped, which is no effort.
        return moved

    def read_overlooked(self, signalled: dict[str, float]) -> None:
        """Find the collisions that SUMO passes over, for a while after a vehicle has signalled."""
        slots, table, now = self._register.slots, self._register.table, raw.simulation_getTime()
        for name, time in list(signalled.items()):
            if (
                now > time + _OVERLOOKED
                or self._least_share is None
                or table["is_last"][slots[name]]
            ):
                del signalled[name]
                continue
            leader, ahead = raw.vehicle_getLeader(name, 1.0)
            follower, behind = raw.vehicle_getFollower(name, 1.0)
            for one, other, gap in ((name, leader, ahead), (follower, name, behind)):
                if {one, other} <= slots.keys():
                    row = table[slots[one]]
                    if gap < (self._least_share - 1) * row["min_gap"] - _TOUCHING:
                        row["struck"] = table["vehicle"][slots[other]]

    def _known(self, names: Collection[str]) -> list[str]:
        """A saved state may hold a vehicle in mid-teleport, which we have not yet seen."""
        return [name for name in names if name in self._register.slots]

    def _read_collisions(self, ever_driven: Collection[str]) -> None:
        register, slots = self._register, self._register.slots
        for hit in sumo.simulation.getCollisions():
            if (pair := frozenset((hit.collider, hit.victim))) not in self._collisions:
                self._collisions[pair] = not pair.isdisjoint(ever_driven)
                if pair <= slots.keys():  # Otherwise one of the two is on foot.
                    both = [slots[hit.collider], slots[hit.victim]]
                    register.table["struck"][both[0]] = register.table["vehicle"][both[1]]
                    register.checked_on[both] = UNCHECKED  # SUMO may have given them a stop.

    def _was_removed(self, name: str, were_jammed: bool) -> bool:
        """SUMO lists a vehicle that it removes as arrived, so each of its reasons is looked for."""
        register = self._register
        if were_jammed and register.table["v"][register.slots[name]] < STANDING:
            return True
        if self._removes_colliders and any(name in pair for pair in self._collisions):
            return True
        if not (lane := self._vaporizers and register.last_lane(name)):
            return False
        onward = (sumo.lane.getEdgeID(link[0]) for link in sumo.lane.getLinks(lane))
        return not self._vaporizers.isdisjoint(onward)

    def figures(self) -> Mapping[str, Any]:
        return {
            "sumo_collisions": len(self._collisions),
            "sumo_collisions_with_ours": sum(self._collisions.values()),
            "emergency_stops": self._emergency_stops,
            "our_emergency_stops": self._our_emergency_stops,
            "teleports": self._teleports - self._earlier_teleports,
        }
