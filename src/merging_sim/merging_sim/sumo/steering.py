"""Take vehicles over from SUMO, carry out their commands in it, and hand them back."""

from typing import Any, NamedTuple

import libsumo

from cav_controller.law.model import MAIN, NO_VEHICLE, RAMP, Neighbour, Parameters
from cav_controller.law.onramp.guidance import NO_LANE, SPARE
from cav_controller.law.onramp.lane_change import LEAST_SHARE, room_behind
from merging_coordinator.onramp.road_users import follower_in, leader_in

from ..inputs.traffic.arrivals import Table

_NO_CHECKS = 0b1100000  # speed mode: no safe speed, no limits, no right of way
_WHERE_IT_FITS = 0b0100000000  # lane change mode: only when told, into any gap that it fits
_KEEP_RIGHT = 0b11000000  # the bits of SUMO's wish to keep right


class _Own(NamedTuple):
    """A vehicle's own settings in SUMO, which it gets back."""

    speed_mode: int
    lane_change_mode: int


class Steering:
    """`names` gives SUMO's name for each slot."""

    def __init__(self, p: Parameters, names: list[str], towards_main: int) -> None:
        self._p, self._names, self._towards_main = p, names, towards_main
        self.driven: dict[str, _Own] = {}
        self.ever_driven: set[str] = set()
        self._changing: dict[str, int] = {}  # the lane that a change which takes time leads to
        self._has_sublanes = float(libsumo.simulation.getOption("lateral-resolution")) > 0
        self.moved_over: dict[str, int] = {}  # the lane change mode to restore past the merge

    @staticmethod
    def keeps_its_lane(name: str) -> bool:
        """Say whether a vehicle is wholly within its lane, and is not moving sideways."""
        vehicle = libsumo.vehicle
        room = libsumo.lane.getWidth(vehicle.getLaneID(name)) - vehicle.getWidth(name)
        is_within = 2 * abs(vehicle.getLateralLanePosition(name)) <= max(room, 0.0) + 1e-6
        return bool(is_within and not vehicle.getLateralSpeed(name))

    def take_over(self, name: str) -> None:
        vehicle = libsumo.vehicle
        mode = self.moved_over.pop(name, None) or vehicle.getLaneChangeMode(name)
        self.driven[name] = _Own(vehicle.getSpeedMode(name), mode)
        self.ever_driven.add(name)
        vehicle.setSpeedMode(name, _NO_CHECKS)
        vehicle.setLaneChangeMode(name, _WHERE_IT_FITS)

    def hand_back(self, name: str, has_moved_over: bool) -> None:
        """A vehicle that has made room by moving over does not at once keep right again."""
        own, vehicle = self.driven.pop(name), libsumo.vehicle
        self._changing.pop(name, None)
        vehicle.setSpeed(name, -1)
        vehicle.setSpeedMode(name, own.speed_mode)
        vehicle.setLaneChangeMode(name, own.lane_change_mode & ~(_KEEP_RIGHT * has_moved_over))
        if has_moved_over:
            self.moved_over[name] = own.lane_change_mode

    def let_keep_right(self, name: str) -> None:
        libsumo.vehicle.setLaneChangeMode(name, self.moved_over.pop(name))

    def forget(self, name: str) -> None:
        for table in (self.driven, self._changing, self.moved_over):
            table.pop(name, None)
        self.ever_driven.discard(name)

    def change_lane(self, site: Table, place: int) -> None:
        """Carry out a row's lane change, unless somebody else has come into that gap."""
        row = site[place]
        target, name = int(row["change"]), self._names[row["slot"]]
        if row["also"] != NO_LANE or (row["lane"], target) not in ((RAMP, MAIN), (MAIN, SPARE)):
            return
        ahead, behind = (find(site, len(site), place, target) for find in (leader_in, follower_in))
        found = [
            NO_VEHICLE if one == NO_VEHICLE else site["vehicle"][one] for one in (ahead, behind)
        ]
        if found != [row["new_leader"], row["new_follower"]]:
            return
        if behind == NO_VEHICLE and not self._has_room_off_site(row, name):
            return
        libsumo.vehicle.changeLaneRelative(name, self._towards_main, self._p.dt / 2)
        if self._p.site.change_time:
            self._changing[name] = target

    def _has_room_off_site(self, row: Any, name: str) -> bool:
        """Check a change against followers that are unseen, as they have not reached the site."""
        p, vehicle = self._p, libsumo.vehicle
        find = vehicle.getLeftFollowers if self._towards_main > 0 else vehicle.getRightFollowers
        slowest = max(row["v"] - (row["decel"] + p.acceleration_error) * p.dt, 0.0)
        for other, gap in find(name):
            seen = Neighbour(0.0, 0.0, vehicle.getSpeed(other), vehicle.getAccel(other), 0)
            decel, reaction = vehicle.getDecel(other), LEAST_SHARE * vehicle.getTau(other)
            room = room_behind(p, slowest, row["decel"], seen, decel, max(reaction, p.dt), p.dt)
            if gap + slowest * p.dt < room:
                return False
        return True

    def go_on_changing(self, row: Any, offset: float) -> None:
        """See a change that takes time through to its end. `offset` is from the lane's middle."""
        name = self._names[row["slot"]]
        if self._changing.get(name, row["lane"]) != row["lane"]:
            # It counts as in both lanes from the start, though others see that only later.
            row["also"] = self._changing[name]
            libsumo.vehicle.changeLaneRelative(name, self._towards_main, self._p.dt / 2)
        else:
            self._changing.pop(name, None)
            if self._has_sublanes and abs(offset) > 0.01:
                libsumo.vehicle.changeSublane(name, -offset)
