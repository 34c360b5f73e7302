"""The channel and the planner among lanes, as the coordinator's node uses them, without ROS."""

from collections.abc import Mapping, Sequence

from cav_controller.law.lanes.guidance import Guidance
from cav_controller.law.model import Parameters
from cav_controller.records import dictionaries
from cav_controller.road.map import RoadMap

from .api import OURS, RoadUser, view_of
from .board import NO_BOARD, Board
from .planners.lanes.planner import advise_lanes, new_lane_planner
from .trusted.channel import connect, new_channel
from .trusted.network import Faults, step_at
from .trusted.surroundings import GuidancePacket, guide, receive_guidance


class LaneRoadside:
    """Call `guide` once for each step. Slots are reused, so the tables stay small."""

    def __init__(
        self, p: Parameters, road: RoadMap, faults: Faults, board: Board = NO_BOARD
    ) -> None:
        self._p, self._road, self._planner = p, road, new_lane_planner(dictionaries, board)
        self._channel = new_channel(p, faults, GuidancePacket, dictionaries)
        self._handed_over: Mapping[int, float] = {}

    def guide(
        self, time: float, users: Sequence[RoadUser], handed_over: Mapping[int, float]
    ) -> dict[int, Guidance]:
        """Return what reaches each of our vehicles in this step, from front to back.

        `handed_over` says when each of them became ours.
        """
        p, channel, step = self._p, self._channel, step_at(self._p, time)
        ours = {user["vehicle"]: user["slot"] for user in users if user["driver"] == OURS}
        for vehicle, slot in ours.items():
            # A busy node may have left out all the steps in which SUMO drove this vehicle.
            if handed_over[vehicle] != self._handed_over.get(vehicle):
                connect(channel, slot, vehicle, step)
        self._handed_over, view = handed_over, view_of(time, self._road, users)
        advise_lanes(p, self._planner, view)
        guide(p, view, self._planner.advice, channel, step)
        return {one: receive_guidance(p, channel, slot, step) for one, slot in ours.items()}
