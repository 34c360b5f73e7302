"""Take vehicles over from SUMO, carry out their commands in it, and hand them back."""

from collections.abc import Container
from typing import Any, NamedTuple

from cav_controller.law.model import NO_VEHICLE, Parameters
from cav_controller.records import Table
from merging_coordinator.api import LaneView, follower_in, leader_in

from .client import OUR_COLOUR, sumo

_NO_CHECKS = 0b1100000  # speed mode: no safe speed, no limits, no right of way
# These are lane change modes. A vehicle changes lane only when told: into any gap that it fits, or
# into one that SUMO finds safe, with or without asking its neighbours for room.
_WHERE_IT_FITS, _ASKING_FOR_ROOM, _WHERE_IT_IS_SAFE = 0b01 << 8, 0b10 << 8, 0b11 << 8
_SIGNALLING = _WHERE_IT_FITS | 1  # Its driver also wants the lane that its route needs.
_NEAR = 100.0  # m; a vehicle that departs this near in the new lane calls a slow change off
CENTRED = 0.01  # m from the middle of its lane


class _Own(NamedTuple):
    """A vehicle's own settings in SUMO, which it gets back."""

    speed_mode: int
    lane_change_mode: int
    colour: tuple[int, ...]


class _Change(NamedTuple):
    """A lane change that SUMO has been told to make."""

    lane: int  # the one that it leads to
    side: int
    mode: int
    around: list[int]  # the two vehicles around its gap


def _around(view: LaneView, place: int, lane: int) -> list[int]:
    places = leader_in(view, place, lane), follower_in(view, place, lane)
    return [NO_VEHICLE if one == NO_VEHICLE else view.users[one]["vehicle"] for one in places]


class Steering:
    """`names` gives SUMO's name for each slot."""

    def __init__(self, p: Parameters, names: list[str]) -> None:
        self._p, self._names = p, names
        self.driven: dict[str, _Own] = {}
        self.ever_driven: set[str] = set()
        self.signalled: dict[str, float] = {}  # when each vehicle last did
        self._drowsy: set[str] = set()  # those whose driver decides less often than in every step
        self.changing: dict[str, _Change] = {}
        self._modes: dict[str, int] = {}  # the one to give back, where it is another in this step
        self._has_sublanes = float(sumo.simulation.getOption("lateral-resolution")) > 0

    @staticmethod
    def _room_aside(name: str) -> float:
        """Return how far from its lane's middle a vehicle is still wholly within that lane."""
        vehicle = sumo.vehicle
        spare = sumo.lane.getWidth(vehicle.getLaneID(name)) - vehicle.getWidth(name)
        return float(max(spare, 0.0) / 2 + 1e-6)

    def keeps_its_lane(self, name: str) -> bool:
        """Say whether a vehicle is wholly within its lane, and is not moving sideways."""
        vehicle = sumo.vehicle
        is_within = abs(vehicle.getLateralLanePosition(name)) <= self._room_aside(name)
        return bool(is_within and not vehicle.getLateralSpeed(name))

    def take_over(self, name: str) -> None:
        vehicle = sumo.vehicle
        modes = vehicle.getSpeedMode(name), vehicle.getLaneChangeMode(name)
        self.driven[name] = _Own(*modes, vehicle.getColor(name) if sumo.is_shown else ())
        if sumo.is_shown:
            vehicle.setColor(name, OUR_COLOUR)
        if vehicle.getActionStepLength(name) > 1.5 * self._p.dt:
            self._drowsy.add(name)
        self.ever_driven.add(name)
        vehicle.setSpeedMode(name, _NO_CHECKS)
        vehicle.setLaneChangeMode(name, _WHERE_IT_FITS)

    def hand_back(self, name: str) -> None:
        own, vehicle = self.driven.pop(name), sumo.vehicle
        self.changing.pop(name, None)
        self._modes.pop(name, None)
        vehicle.setSpeed(name, -1)
        vehicle.setSpeedMode(name, own.speed_mode)
        vehicle.setLaneChangeMode(name, own.lane_change_mode)
        if own.colour:
            vehicle.setColor(name, own.colour)

    def hold(self, name: str, stands: bool) -> None:
        """Keep a vehicle that SUMO drives from moving on, while its driver may change lane."""
        sumo.vehicle.setSpeed(name, 0.0 if stands else -1)

    def squeeze_in(self, name: str, side: int) -> None:
        """Move a held vehicle over, if it fits in front of one of SUMO's that stands.

        Some of SUMO's models want more room at a stand than they leave, and both would wait.
        """
        vehicle, to_the_right = sumo.vehicle, int(side < 0)
        behind, ahead = (vehicle.getNeighbors(name, to_the_right | is_ahead) for is_ahead in (0, 2))
        waits = [one not in self.driven and not vehicle.getSpeed(one) for one, _ in behind]
        if waits and all(waits) and all(gap >= 0 for _, gap in (*behind, *ahead)):
            self._set_mode(name, _WHERE_IT_FITS, vehicle.getLaneChangeMode(name))
            vehicle.changeLaneRelative(name, side, self._p.dt / 2)

    def forget(self, name: str) -> None:
        for table in (self.driven, self.changing, self.signalled):
            table.pop(name, None)
        self.ever_driven.discard(name)
        self._drowsy.discard(name)

    @staticmethod
    def _is_centred(name: str) -> bool:
        return bool(abs(sumo.vehicle.getLateralLanePosition(name)) <= CENTRED)

    def takes_only_safe_gaps(self, name: str) -> bool:
        """Say whether SUMO's own check of a gap is its usual one, for this vehicle's type.

        With sublanes it is not, as a vehicle then edges over before the gap is there.
        """
        daring = sumo.vehicle.getParameter(name, "laneChangeModel.lcAssertive")
        return not self._has_sublanes and float(daring) <= 1.0

    def _set_mode(self, name: str, mode: int, usual: int = _WHERE_IT_FITS) -> None:
        if mode != usual:
            self._modes[name] = usual
            sumo.vehicle.setLaneChangeMode(name, mode)

    def _ask(self, name: str, change: _Change) -> None:
        self.changing[name] = change
        self._set_mode(name, change.mode)
        sumo.vehicle.changeLaneRelative(name, change.side, self._p.dt / 2)

    def change_lane(
        self, view: LaneView, place: int, side: int, is_sure: bool, is_due: bool
    ) -> None:
        """Unless the room behind `is_sure`, SUMO makes the change only if it finds it there."""
        row: Any = view.users[place]
        mode = _WHERE_IT_FITS if is_sure else _ASKING_FOR_ROOM if is_due else _WHERE_IT_IS_SAFE
        change = _Change(int(row["change"]), side, mode, _around(view, place, row["change"]))
        self._ask(self._names[row["slot"]], change)

    def signal(self, name: str, lane: str, position: float) -> None:
        """Have SUMO's drivers make room, as they do for each other, and yet change no lane.

        SUMO moves no vehicle across that is put in place, so it is put where its speed takes it.
        """
        if self._is_centred(name):
            edge, _, index = lane.rpartition("_")
            east, north = sumo.simulation.convert2D(edge, position, int(index))
            self._set_mode(name, _SIGNALLING)
            self.signalled[name] = sumo.simulation.getTime()
            sumo.vehicle.moveToXY(name, edge, int(index), east, north, keepRoute=1)

    def before_step(self) -> None:
        """Make this step an action step of each of ours, which is what a length of 0 does.

        Between action steps, SUMO changes no lane, and keeps to the links that it last planned.
        """
        for name in self._drowsy & self.driven.keys() if self._drowsy else ():
            sumo.vehicle.setActionStepLength(name, 0.0)

    def after_step(self, present: Container[str]) -> None:
        while self._modes:
            name, usual = self._modes.popitem()
            if name in present:
                sumo.vehicle.setLaneChangeMode(name, usual)

    def is_refused(self, view: LaneView, place: int) -> bool:
        """End a change that takes no time, and say whether SUMO should have made it but has not.

        SUMO rightly drops it if another vehicle has come into that gap in the same step, or is
        beside the part of this one that is still on the edge before.
        """
        row = view.users[place]
        change = self.changing.pop(name := self._names[row["slot"]])
        if row["lane"] == change.lane or change.mode != _WHERE_IT_FITS:
            return False
        is_on_one_edge = sumo.vehicle.getLanePosition(name) >= row["length"]
        return bool(is_on_one_edge and _around(view, place, change.lane) == change.around)

    def go_on_changing(self, row: Any, offset: float, departed: Table) -> None:
        """See a change that takes time through to its end. `offset` is from the lane's middle.

        Until a vehicle reaches into the new lane, SUMO may let another depart there beside it.
        """
        name = self._names[row["slot"]]
        change = self.changing.get(name)
        if change and self._has_sublanes and len(departed):
            is_near = (departed["lane"] == change.lane) & (abs(departed["x"] - row["x"]) < _NEAR)
            speed = sumo.vehicle.getLateralSpeed(name)
            braking = float(sumo.vehicle.getParameter(name, "laneChangeModel.lcAccelLat"))
            drift = speed * (self._p.dt + abs(speed) / (2 * braking))
            if is_near.any() and abs(offset + drift) < self._room_aside(name):
                change = None
        if (
            change
            and change.lane != row["lane"]
            and (change.mode == _WHERE_IT_FITS or offset * change.side > CENTRED)
        ):
            # It counts as in both lanes from the start, though others see that only later.
            row["also"] = change.lane
            row["line"] = min(row["line"], row["left_line" if change.side > 0 else "right_line"])
            self._ask(name, change)
        else:
            self.changing.pop(name, None)
            if self._has_sublanes and abs(offset) > CENTRED:
                sumo.vehicle.changeSublane(name, -offset)
