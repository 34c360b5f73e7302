"""Each of our vehicles' facts among lanes: its limits, leaders, neighbours and lines."""

import math

from cav_controller.compilable import compilable
from cav_controller.law.lanes.bound import nearest_stand
from cav_controller.law.lanes.guidance import (
    NO_GUIDANCE,
    NO_OTHER,
    Facts,
    Guidance,
    Limits,
    Other,
    Plan,
    is_there,
)
from cav_controller.law.lanes.lane_change import LEAST_SHARE
from cav_controller.law.lanes.memory import (
    GuidanceRecord,
    read_guidance,
    read_limits,
    write_guidance,
)
from cav_controller.law.model import NO_VEHICLE, Neighbour, Parameters
from cav_controller.records import Records
from cav_controller.road.map import NO_LANE, NO_LINK

from ..api import INTO_ITS_GAP, OURS, LaneView, Proposal, RoadUser, follower_in, lane_beside
from .channel import NO_PACKET, Channel, Packet, new_packet, packet_of, step_heard
from .giving_way import Yielding, follower_across, yielding_along
from .leaders import as_leader, leaders_along

_FARTHEST = 1e6  # A plan with a greater number in it, in SI units, is nonsense.
_DEAREST = 1e4  # A price is at most this, which is all that a message may carry.


class GuidancePacket(Packet):
    guidance: GuidanceRecord


@compilable
def _as_follower(p: Parameters, user: RoadUser, time: float, shift: float) -> Other:
    """Return the report on a follower, with its actuator's error counted against it."""
    error, front = p.acceleration_error, user["x"] + user["min_gap"] + shift
    report = Neighbour(time, front, user["v"], user["accel"] + error, user["vehicle"])
    emergency = max(user["emergency_decel"] - error, 0.0) if user["driver"] == OURS else 0.0
    return Other(report, user["decel"] - error, emergency)


@compilable
def _sooner(p: Parameters, own: Limits, one: Other, other: Other) -> Other:
    """Return the one of two hidden vehicles that may stand first, without its number."""
    if is_there(other) and not (
        is_there(one) and nearest_stand(p, own, one) <= nearest_stand(p, own, other)
    ):
        one = other
    if not is_there(one):
        return NO_OTHER
    seen = one.report
    return Other(Neighbour(seen.time, seen.x, seen.v, 0.0, 0), one.decel, one.emergency_decel)


@compilable
def _may_come_in(view: LaneView, place: int, other: int) -> bool:
    """Say whether the vehicle at the place `other` is one of ours, ahead in the next lane."""
    if not 0 <= other < place or view.users[other]["driver"] != OURS:
        return False
    return view.users[place]["lane"] in (view.users[other]["left"], view.users[other]["right"])


@compilable
def _across_the_point(
    p: Parameters, view: LaneView, place: int, yielding: Yielding, facts: Facts
) -> Facts:
    """Add the follower on the other road, for a vehicle that has a gap but is not yet seen."""
    foe = follower_across(p, view, place, yielding.taken, yielding.point)
    if foe.place == NO_VEHICLE:
        return facts
    its = view.users[foe.place]
    front, top = (
        yielding.point - foe.distance + its["min_gap"],
        max(its["speed_limit"], its["top_meet"]),
    )
    report = Neighbour(view.time, front, its["v"], its["accel"], its["vehicle"])
    behind = Other(report, its["decel"], its["emergency_decel"])
    return facts._replace(behind=behind, reaction=LEAST_SHARE * its["tau"], behind_top=top)


@compilable
def facts_of(p: Parameters, view: LaneView, place: int, side: int, lets_in: int) -> Facts:
    """Return a vehicle's facts. `side` and `lets_in` are advice, which counts only if it may."""
    user, target = view.users[place], lane_beside(view.users[place], side)
    own, second, is_changing = read_limits(user), user["also"], user["also"] != NO_LANE
    for lane in (target, user["goal"], user["left"]):
        second = lane if second == NO_LANE else second
    leaders = leaders_along(p, view, place, user["lane"], user["turn"], NO_LINK)
    yielding = yielding_along(p, view, place, user["lane"], user["turn"])
    line, turn, cleared = min(user["line"] + user["shift"], yielding.line), NO_LINK, NO_LINK
    beside, behind, further, reaction, makes_room = NO_OTHER, NO_OTHER, NO_OTHER, 0.0, False
    if yielding.taken != NO_LINK:
        beside, target, second = leaders.crossing, NO_LANE, NO_LANE
    elif is_changing:
        line, target = min(line, yielding_along(p, view, place, second, NO_LINK).line), NO_LANE
    elif side == INTO_ITS_GAP and yielding.open != NO_LINK:
        target, second, turn, cleared = user["lane"], user["lane"], user["turn"], yielding.open
    elif target == NO_LANE and _may_come_in(view, place, lets_in):
        beside, second, makes_room = as_leader(view, lets_in, user["shift"]), NO_LANE, True
    if second != NO_LANE:
        beside, further, _, _ = leaders_along(p, view, place, second, turn, cleared)
        follower = follower_in(view, place, second)
        if follower != NO_VEHICLE and cleared == NO_LINK:
            behind = _as_follower(p, view.users[follower], view.time, user["shift"])
            reaction = LEAST_SHARE * view.users[follower]["tau"]
    facts = Facts(
        view.time,
        user["lane"],
        target,
        is_changing,
        own,
        leaders.nearest,
        beside,
        behind,
        reaction,
        line,
        _sooner(p, own, leaders.hidden, further if is_changing else NO_OTHER),
        makes_room,
        yielding.taken_line,
        0.0,
    )
    return (
        facts if math.isinf(facts.give_way) else _across_the_point(p, view, place, yielding, facts)
    )


@compilable
def _plan_of(p: Parameters, advice: Proposal, time: float, shift: float) -> Plan:
    """Return the advised plan without NaN and nonsense, on which a QP would fail."""
    price = advice["price"] if 0 <= advice["price"] <= _DEAREST else min(p.beta, _DEAREST)
    if abs(advice["place"]) + abs(advice["time"] - time) + abs(advice["speed"]) < _FARTHEST:
        return Plan(advice["place"] + shift, advice["time"], advice["speed"], price)
    return Plan(0.0, math.nan, 0.0, price)


@compilable
def guide(
    p: Parameters, view: LaneView, advice: Records[Proposal], channel: Channel, step: int
) -> None:
    """Send each of our vehicles its facts, with the newest advice."""
    for place in range(len(view.users)):
        slot = view.users[place]["slot"]
        if view.users[place]["driver"] == OURS:
            facts = facts_of(p, view, place, advice[slot]["change"], advice[slot]["lets_in"])
            plan = _plan_of(p, advice[slot], view.time, view.users[place]["shift"])
            guidance = Guidance(facts, plan)
            write_guidance(new_packet(channel.packets[slot], step)["guidance"], guidance)


@compilable
def receive_guidance(p: Parameters, channel: Channel, slot: int, step: int) -> Guidance:
    """Return the guidance that reaches a vehicle, or `NO_GUIDANCE`."""
    sent = step_heard(p, channel, slot, step)
    if sent == NO_PACKET:
        return NO_GUIDANCE
    return read_guidance(packet_of(channel.packets[slot], sent)["guidance"])
