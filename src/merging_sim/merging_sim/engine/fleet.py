"""The coordinator's and the controllers' tables, as the arrays that compiled code needs."""

from typing import NamedTuple

import numpy as np

from cav_controller.law.memory import MEMORY
from cav_controller.law.model import NO_VEHICLE, Parameters
from cav_controller.law.prediction import SENT, sent_length
from merging_coordinator.channel import (
    BRIEFING_PACKET,
    PLEDGE_PACKET,
    RECEIVER,
    REPORT_PACKET,
    Channel,
    ring_length,
)
from merging_coordinator.network import Faults
from merging_coordinator.planning.planner import PROGRESS, Planner
from merging_coordinator.planning.vehicle_table import ENTRY

from ..inputs.traffic.arrivals import Table
from ..results.tables import undecided_rows
from .plant import Plant


class Fleet(NamedTuple):
    """The tables are indexed by a vehicle's slot in the plant."""

    channel: Channel
    planner: Planner
    started: Table  # one number: how many vehicles have been given a controller
    memories: Table
    sent: Table  # With a link, this holds each controller's last commands...
    received: Table  # ...and this those that have reached the plant, in a ring indexed by step.
    link_latency: float


def new_fleet(p: Parameters, plant: Plant, faults: Faults, link_latency: float) -> Fleet:
    """Tables that the run does not use are left empty."""
    slots, ring = len(plant.state.vehicles), ring_length(p, faults)
    planned, linked = slots * p.law.is_planned, slots * p.uses.link
    channel = Channel(
        faults,
        np.zeros(slots, RECEIVER),
        np.zeros((slots - planned, ring), REPORT_PACKET),
        np.zeros((planned, ring), BRIEFING_PACKET),
        np.zeros((planned, ring), PLEDGE_PACKET),
    )
    nobody = np.full(len(plant.arrivals) * p.law.is_planned, NO_VEHICLE)
    entries, order = np.zeros(planned, ENTRY), np.zeros(planned, np.int64)
    received = undecided_rows(linked * sent_length(p)).reshape(linked, sent_length(p))
    received["t"] = np.nan
    return Fleet(
        channel,
        Planner(entries, order, nobody, nobody.copy(), np.zeros(1, PROGRESS)),
        np.zeros(1, np.int64),
        np.zeros(slots, MEMORY),
        np.zeros((slots, sent_length(p) * p.uses.link), SENT),
        received,
        link_latency,
    )
