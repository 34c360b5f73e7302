"""An on-ramp's channel and guide as the coordinator's node uses them. There is no ROS here."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from cav_controller.law.model import Parameters
from cav_controller.law.onramp.guidance import Guidance
from cav_controller.law.records import Layout, Record, Records, plain_record

from .channel import GUIDANCE_PACKET, RECEIVER, Channel, receive_guidance, ring_length
from .network import Faults, step_at
from .onramp.forecast import MEMBER
from .onramp.guiding import Guide, guide
from .onramp.road_users import ENTRY, OURS


def _table(fields: Layout) -> Records:
    return defaultdict(lambda: plain_record(fields))


class LaneRoadside:
    """Call `guide` once for each step. Slots are reused, so the tables stay small."""

    def __init__(self, p: Parameters, faults: Faults) -> None:
        length = ring_length(p, faults)
        rings = defaultdict[int, Records](
            lambda: [plain_record(GUIDANCE_PACKET) for _ in range(length)]
        )
        channel = Channel(faults, _table(RECEIVER), {}, rings, {})
        self._p, self._tables = p, Guide(channel, _table(ENTRY), _table(MEMBER))
        self._handed_over: Mapping[int, float] = {}

    def guide(
        self, time: float, users: Sequence[Record], handed_over: Mapping[int, float]
    ) -> dict[int, Guidance]:
        """Return what reaches each of our vehicles in this step, from front to back.

        `handed_over` says when each of them became ours.
        """
        p, tables, step = self._p, self._tables, step_at(self._p, time)
        ours = {user["vehicle"]: user["slot"] for user in users if user["driver"] == OURS}
        for vehicle, slot in ours.items():
            # A busy node may have left out all the steps in which SUMO drove this vehicle.
            if handed_over[vehicle] != self._handed_over.get(vehicle):
                tables.entries[slot]["is_connected"] = 0
        self._handed_over = handed_over
        guide(p, tables, users, len(users), step, time)
        return {one: receive_guidance(p, tables.channel, slot, step) for one, slot in ours.items()}
