"""The coordinator's step on an on-ramp: plan, propose lane changes, and guide each of our vehicles."""

import math
from typing import NamedTuple

from cav_controller.law.compilable import compilable
from cav_controller.law.model import MAIN, NO_VEHICLE, RAMP, Neighbour, Parameters
from cav_controller.law.onramp.guidance import (
    NO_LANE,
    NO_OTHER,
    SPARE,
    Guidance,
    Other,
    Plan,
    read_limits,
)
from cav_controller.law.onramp.lane_change import LEAST_SHARE
from cav_controller.law.records import Record, Records

from ..channel import Channel, connect, send_guidance
from .gaps import plan_gaps, price_of, reaction_of, room_for
from .road_users import OURS, is_in, update_entries


class Guide(NamedTuple):
    """The coordinator's tables. Nothing in them matters to safety, so it may restart at any time."""

    channel: Channel
    entries: Records  # by slot
    members: Records  # room for the forecast of the main lane


@compilable
def _is_comfortable(
    p: Parameters, users: Records, user: Record, entry: Record, own_share: float, share: float
) -> bool:
    """Say whether a lane change now would make neither the vehicle nor its follower brake hard."""
    if entry["beside"] != NO_VEHICLE:
        leader = users[entry["beside"]]
        closing = max(user["v"] - leader["v"], 0.0)
        needed = (
            user["min_gap"]
            + own_share * user["tau"] * user["v"]
            + closing * closing / (2 * p.site.T[11])
        )
        if leader["x"] - leader["length"] - user["x"] < needed:
            return False
    if entry["behind"] == NO_VEHICLE:
        return True
    follower = users[entry["behind"]]
    share = p.site.T[32] if follower["driver"] == OURS else share
    return bool(
        user["x"] - follower["x"] >= room_for(p, user, user["v"], follower, follower["v"], share)
    )


@compilable
def _crowding(p: Parameters, users: Records, count: int, x: float) -> int:
    """Return how many more vehicles near x will be in the main lane than in the spare one."""
    more = 0
    for place in range(count):
        user = users[place]
        if abs(user["x"] - x) < p.site.T[33]:
            more += int(user["lane"] <= RAMP) - int(is_in(user, SPARE))
    return more


@compilable
def _gains_by_moving_over(
    p: Parameters, users: Records, count: int, user: Record, entry: Record
) -> bool:
    here = there = user["top"]
    if (
        entry["ahead"] != NO_VEHICLE
        and users[entry["ahead"]]["x"] - user["x"] < p.site.T[34] * user["v"] + 20
    ):
        here = min(here, users[entry["ahead"]]["v"])
    if (
        entry["beside"] != NO_VEHICLE
        and users[entry["beside"]]["x"] - user["x"] < p.site.T[34] * user["v"] + 20
    ):
        there = min(there, users[entry["beside"]]["v"])
    if entry["behind"] != NO_VEHICLE and users[entry["behind"]]["v"] > user["top"] + p.site.T[35]:
        return False  # It would hold the spare lane up.
    if there > here + p.site.T[36]:
        return True
    if user["x"] > p.site.end or there < here - p.site.T[37]:
        return False
    return not math.isnan(entry["time"]) or _crowding(p, users, count, user["x"]) > p.site.T[38]


@compilable
def _target(p: Parameters, users: Records, count: int, user: Record, entry: Record) -> int:
    if user["lane"] == RAMP and user["x"] >= p.site.meet:
        # The nearer the lane's end, the less a vehicle can afford to leave its follower.
        v, firm = user["v"], p.site.T[5] * user["decel"]
        left = (p.site.end - user["x"] - v * v / (2 * firm)) / max(v, 5.0) - p.site.T[39]
        share = max(min(LEAST_SHARE + p.site.T[40] * left, entry["reaction"] - 0.1), LEAST_SHARE)
        return MAIN if _is_comfortable(p, users, user, entry, LEAST_SHARE, share) else NO_LANE
    if (
        user["lane"] == MAIN
        and user["x"] >= p.site.spare
        and _is_comfortable(p, users, user, entry, p.site.T[41], 1.0)
    ):
        return SPARE if _gains_by_moving_over(p, users, count, user, entry) else NO_LANE
    return NO_LANE


@compilable
def as_leader(users: Records, place: int, time: float) -> Other:
    if place == NO_VEHICLE:
        return NO_OTHER
    user = users[place]
    return Other(
        Neighbour(time, user["x"] - user["length"], user["v"], user["u"], user["vehicle"]),
        user["decel"],
    )


@compilable
def _as_follower(p: Parameters, users: Records, place: int, time: float) -> tuple[Other, float]:
    """Return the report on a follower, and how long it may take to react."""
    if place == NO_VEHICLE:
        return NO_OTHER, 0.0
    user, error = users[place], p.acceleration_error
    report = Neighbour(
        time, user["x"] + user["min_gap"], user["v"], user["accel"] + error, user["vehicle"]
    )
    return Other(report, user["decel"] - error), reaction_of(p, user)


@compilable
def guide(p: Parameters, tables: Guide, users: Records, count: int, step: int, time: float) -> None:
    """Send each of our vehicles its guidance. `users` has the measured states of all."""
    update_entries(users, count, tables.entries, p.dt)
    plan_gaps(p, users, count, tables.entries, tables.members, time)
    for place in range(count):
        user = users[place]
        slot, entry = user["slot"], tables.entries[user["slot"]]
        if user["driver"] != OURS:
            entry["is_connected"] = 0
            continue
        if not entry["is_connected"]:
            entry["is_connected"] = 1
            connect(p, tables.channel, slot, user["vehicle"], step)
        behind, reaction = _as_follower(p, users, entry["behind"], time)
        guidance = Guidance(
            time,
            user["lane"],
            _target(p, users, count, user, entry),
            user["also"] != NO_LANE,
            read_limits(user),
            as_leader(users, entry["ahead"], time),
            as_leader(users, entry["beside"], time),
            behind,
            reaction,
            Plan(entry["place"], entry["time"], entry["speed"], price_of(p, entry)),
        )
        send_guidance(tables.channel, slot, step, guidance)
