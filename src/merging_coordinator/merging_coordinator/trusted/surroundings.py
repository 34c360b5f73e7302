"""Each of our vehicles' facts among lanes: its limits, leaders, neighbours and lines."""

import math

from cav_controller.compilable import compilable
from cav_controller.law.lanes.guidance import NO_GUIDANCE, NO_OTHER, Facts, Guidance, Other, Plan
from cav_controller.law.lanes.memory import (
    GuidanceRecord,
    read_guidance,
    read_limits,
    write_guidance,
)
from cav_controller.law.model import NO_VEHICLE, Neighbour, Parameters
from cav_controller.records import Records
from cav_controller.road.map import NO_LANE, lines_of

from ..api import (
    OURS,
    Advice,
    LaneView,
    Users,
    as_follower,
    follower_in,
    leader_in,
    reaction_of,
    second_lane,
)
from .channel import NO_PACKET, Channel, Packet, new_packet, packet_of, step_heard

_FARTHEST = 1e6  # A plan with a greater number in it, in SI units, is nonsense.
_DEAREST = 1e4  # A price is at most this, which is all that a message may carry.


class GuidancePacket(Packet):
    guidance: GuidanceRecord


@compilable
def as_leader(users: Users, place: int, time: float) -> Other:
    if place == NO_VEHICLE:
        return NO_OTHER
    user = users[place]
    return Other(
        Neighbour(time, user["x"] - user["length"], user["v"], user["u"], user["vehicle"]),
        user["decel"],
        user["emergency_decel"],
    )


@compilable
def facts_of(p: Parameters, view: LaneView, place: int, advised: int) -> Facts:
    """Return a vehicle's facts. The lane that it was `advised` counts only if it may take that."""
    users, user, time = view.users, view.users[place], view.time
    second = second_lane(view.road, user)
    behind, reaction, follower = NO_OTHER, 0.0, follower_in(users, place, second)
    if follower != NO_VEHICLE:
        behind = as_follower(p, users[follower], time, users[follower]["v"])
        reaction = reaction_of(p, users[follower])
    may_change = user["may_change"] != 0 and advised == second and second != NO_LANE
    if may_change and user["also"] == NO_LANE:
        may_change = user["x"] >= view.road.lanes[user["lane"]]["left_from"]
    change_from, stop_line = lines_of(view.road, user["lane"])
    return Facts(
        time,
        user["lane"],
        second if may_change else NO_LANE,
        user["also"] != NO_LANE,
        read_limits(user),
        as_leader(users, leader_in(users, place, user["lane"]), time),
        as_leader(users, leader_in(users, place, second), time),
        behind,
        reaction,
        change_from,
        stop_line,
    )


@compilable
def _plan_of(p: Parameters, advice: Advice, time: float) -> Plan:
    """Return the advised plan without NaN and nonsense, on which a QP would fail."""
    price = advice["price"] if 0 <= advice["price"] <= _DEAREST else min(p.beta, _DEAREST)
    if abs(advice["place"]) + abs(advice["time"] - time) + abs(advice["speed"]) < _FARTHEST:
        return Plan(advice["place"], advice["time"], advice["speed"], price)
    return Plan(0.0, math.nan, 0.0, price)


@compilable
def guide(
    p: Parameters, view: LaneView, advice: Records[Advice], channel: Channel, step: int
) -> None:
    """Send each of our vehicles its facts, with the newest advice."""
    for place in range(len(view.users)):
        slot = view.users[place]["slot"]
        if view.users[place]["driver"] == OURS:
            facts = facts_of(p, view, place, advice[slot]["change"])
            guidance = Guidance(facts, _plan_of(p, advice[slot], view.time))
            write_guidance(new_packet(channel.packets[slot], step)["guidance"], guidance)


@compilable
def receive_guidance(p: Parameters, channel: Channel, slot: int, step: int) -> Guidance:
    """Return the guidance that reaches a vehicle, or `NO_GUIDANCE`."""
    sent = step_heard(p, channel, slot, step)
    if sent == NO_PACKET:
        return NO_GUIDANCE
    return read_guidance(packet_of(channel.packets[slot], sent)["guidance"])
