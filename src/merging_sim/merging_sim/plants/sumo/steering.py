"""Take vehicles over from SUMO, carry out their commands in it, and hand them back."""

from typing import Any, NamedTuple

import libsumo

from cav_controller.law.lanes.guidance import Other
from cav_controller.law.lanes.lane_change import LEAST_SHARE, room_behind
from cav_controller.law.lanes.memory import read_limits
from cav_controller.law.model import NO_VEHICLE, Neighbour, Parameters
from cav_controller.records import Table
from cav_controller.road.map import MAIN, NO_LANE, RAMP, SPARE
from merging_coordinator.api import follower_in, leader_in

_NO_CHECKS = 0b1100000  # speed mode: no safe speed, no limits, no right of way
_WHERE_IT_FITS = 0b0100000000  # lane change mode: only when told, into any gap that it fits
_FAR_SLOWER = 3.0  # m/s


class _Own(NamedTuple):
    """A vehicle's own settings in SUMO, which it gets back."""

    speed_mode: int
    lane_change_mode: int
    has_action_steps: bool  # whether its driver decides less often than in every step


def _is_as_checked(site: Table, place: int, asking: Any) -> bool:
    """Say whether the gap beside a vehicle lies between the two that it was checked against."""
    around = (find(site, place, asking["change"]) for find in (leader_in, follower_in))
    found = [NO_VEHICLE if one == NO_VEHICLE else site["vehicle"][one] for one in around]
    return found == [asking["new_leader"], asking["new_follower"]]


def _could_be_cut_off(site: Table, place: int, dt: float) -> bool:
    """Say whether a far slower vehicle could enter the gap from its other side in this same step.

    SUMO moves vehicles across from front to back, so one that is ahead does not yet see ours there.
    """
    row, ahead = site[place], site[:place]
    far = ahead[ahead["lane"] == (SPARE if row["change"] == MAIN else SPARE + 1)]
    closing = row["v"] + row["command"] * dt - far["v"]
    lead = far["x"] - row["x"] - closing * dt  # between the two fronts, after the step
    needed = closing * dt + closing * closing / (2 * max(row["decel"], row["emergency_decel"]))
    is_near = (lead > 0) & (lead - far["length"] - row["min_gap"] < needed)
    return bool((is_near & (closing > _FAR_SLOWER)).any())


class Steering:
    """`names` gives SUMO's name for each slot."""

    def __init__(self, p: Parameters, names: list[str], towards_main: int) -> None:
        self._p, self._names, self._towards_main = p, names, towards_main
        self.driven: dict[str, _Own] = {}
        self.ever_driven: set[str] = set()
        self._changing: dict[str, int] = {}  # the lane that a change which takes time leads to
        self._has_sublanes = float(libsumo.simulation.getOption("lateral-resolution")) > 0
        self._asked: list[Any] = []  # the rows whose lane SUMO has just been told to change

    @staticmethod
    def keeps_its_lane(name: str) -> bool:
        """Say whether a vehicle is wholly within its lane, and is not moving sideways."""
        vehicle = libsumo.vehicle
        room = libsumo.lane.getWidth(vehicle.getLaneID(name)) - vehicle.getWidth(name)
        is_within = 2 * abs(vehicle.getLateralLanePosition(name)) <= max(room, 0.0) + 1e-6
        return bool(is_within and not vehicle.getLateralSpeed(name))

    def take_over(self, name: str) -> None:
        vehicle = libsumo.vehicle
        self.driven[name] = _Own(
            vehicle.getSpeedMode(name),
            vehicle.getLaneChangeMode(name),
            vehicle.getActionStepLength(name) > 1.5 * self._p.dt,
        )
        self.ever_driven.add(name)
        vehicle.setSpeedMode(name, _NO_CHECKS)
        vehicle.setLaneChangeMode(name, _WHERE_IT_FITS)

    def hand_back(self, name: str) -> None:
        own, vehicle = self.driven.pop(name), libsumo.vehicle
        self._changing.pop(name, None)
        vehicle.setSpeed(name, -1)
        vehicle.setSpeedMode(name, own.speed_mode)
        vehicle.setLaneChangeMode(name, own.lane_change_mode)

    def forget(self, name: str) -> None:
        for table in (self.driven, self._changing):
            table.pop(name, None)
        self.ever_driven.discard(name)

    def change_lane(self, site: Table, place: int) -> None:
        """Carry out a row's lane change, unless somebody else has come into that gap."""
        row = site[place]
        target, name = int(row["change"]), self._names[row["slot"]]
        if row["also"] != NO_LANE or (row["lane"], target) not in ((RAMP, MAIN), (MAIN, SPARE)):
            return
        if not _is_as_checked(site, place, row) or _could_be_cut_off(site, place, self._p.dt):
            return
        if row["new_follower"] == NO_VEHICLE and not self._has_room_off_site(row, name):
            return
        libsumo.vehicle.changeLaneRelative(name, self._towards_main, self._p.dt / 2)
        if self._p.site.change_time:
            self._changing[name] = target
        else:
            self._asked.append(row.copy())

    def keep_awake(self) -> None:
        """Make this step an action step of each of ours, which is what a length of 0 does.

        Between action steps, SUMO changes no lane, and keeps to the links that it last planned.
        """
        for name, own in self.driven.items():
            if own.has_action_steps:
                libsumo.vehicle.setActionStepLength(name, 0.0)

    def refused_changes(self, site: Table) -> int:
        """Count the last step's lane changes that SUMO did not make.

        A change is only for the gap that was checked. SUMO rightly drops it if another vehicle has
        come into that gap in the same step.
        """
        asked, self._asked = self._asked, []
        return sum(
            bool(site["lane"][place] != row["change"]) and _is_as_checked(site, place, row)
            for row in asked
            for place in (site["vehicle"] == row["vehicle"]).nonzero()[0].tolist()
        )

    def _has_room_off_site(self, row: Any, name: str) -> bool:
        """Check a change against followers that are unseen, as they have not reached the site."""
        p, vehicle = self._p, libsumo.vehicle
        find = vehicle.getLeftFollowers if self._towards_main > 0 else vehicle.getRightFollowers
        slowest = max(
            row["v"] + (min(row["command"], -row["decel"]) - p.acceleration_error) * p.dt, 0.0
        )
        for other, gap in find(name):
            seen = Neighbour(0.0, 0.0, vehicle.getSpeed(other), vehicle.getAccel(other), 0)
            behind = Other(seen, vehicle.getDecel(other))
            reaction = max(LEAST_SHARE * vehicle.getTau(other), p.dt)
            room = room_behind(p, slowest, read_limits(row), behind, reaction, p.dt)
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
