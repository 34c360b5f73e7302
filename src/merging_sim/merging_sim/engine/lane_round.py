"""One round of the coordinator and all controllers on an on-ramp."""

from typing import NamedTuple

import numpy as np

from cav_controller.law.compilable import compilable
from cav_controller.law.memory import hear_guidance, memory_layout, start_memory
from cav_controller.law.model import Measurement, Parameters
from cav_controller.law.prediction import SENT, sent_length
from cav_controller.law.qp import Solver, solve_exactly
from merging_coordinator.channel import (
    GUIDANCE_PACKET,
    RECEIVER,
    Channel,
    receive_guidance,
    ring_length,
)
from merging_coordinator.network import Faults
from merging_coordinator.onramp.forecast import MEMBER
from merging_coordinator.onramp.guiding import Guide, guide
from merging_coordinator.onramp.road_users import ENTRY, OURS

from ..inputs.traffic.arrivals import Table
from ..results.tables import LANE_ROW
from .round import Policies, decide_for


class LaneFleet(NamedTuple):
    """The coordinator's and the controllers' tables, by slot. `Fleet` explains the last four."""

    channel: Channel
    entries: Table
    members: Table
    memories: Table
    sent: Table
    received: Table
    link_latency: float


def new_lane_fleet(p: Parameters, slots: int, faults: Faults, link_latency: float) -> LaneFleet:
    packets, ahead = (
        np.zeros((slots, ring_length(p, faults)), GUIDANCE_PACKET),
        sent_length(p) * p.uses.link,
    )
    channel = Channel(faults, np.zeros(slots, RECEIVER), packets[:0], packets, packets[:0])
    entries, members, memories = (
        np.zeros(slots, kind) for kind in (ENTRY, MEMBER, memory_layout(p))
    )
    sent, received = (np.zeros((slots, ahead), kind) for kind in (SENT, LANE_ROW))
    return LaneFleet(channel, entries, members, memories, sent, received, link_latency)


@compilable
def lane_round(
    p: Parameters,
    fleet: LaneFleet,
    seen: Table,
    rows: Table,
    step: int,
    policies: Policies | None,
    solve: Solver,
) -> None:
    """Put our vehicles' commands into `rows`. `seen` has the measured states on the site."""
    time = step * p.dt
    guide(p, Guide(fleet.channel, fleet.entries, fleet.members), seen, len(seen), step, time)
    for place in range(len(seen)):
        user = seen[place]
        if user["driver"] != OURS:
            continue
        slot, memory = user["slot"], fleet.memories[user["slot"]]
        if fleet.channel.receivers[slot]["first_step"] == step:
            start_memory(p, memory, True)
        hear_guidance(memory, receive_guidance(p, fleet.channel, slot, step))
        own = Measurement(time, user["x"], user["v"], True, 0.0, 0.0)
        policy = None if policies is None else policies(user["vehicle"], user["road"])
        decide_for(p, fleet, slot, own, rows[place], policy, solve)


@compilable
def compiled_lane_round(
    p: Parameters, fleet: LaneFleet, seen: Table, rows: Table, step: int
) -> None:
    lane_round(p, fleet, seen, rows, step, None, solve_exactly)
