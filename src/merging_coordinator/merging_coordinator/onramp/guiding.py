"""The coordinator's step on an on-ramp: plan, propose lane changes, and guide our vehicles."""

from typing import NamedTuple

from cav_controller.law.compilable import compilable
from cav_controller.law.model import NO_VEHICLE, Neighbour, Parameters
from cav_controller.law.onramp.guidance import (
    NO_LANE,
    NO_OTHER,
    Guidance,
    Other,
    Plan,
    read_limits,
)
from cav_controller.law.records import Records

from ..channel import Channel, connect, send_guidance
from .costs import price_of
from .gaps import plan_gaps
from .lane_choice import proposed_lane
from .road_users import OURS, update_entries
from .room import as_follower, reaction_of


class Guide(NamedTuple):
    """The coordinator's tables. No safety rests on them, so it may restart at any time."""

    channel: Channel
    entries: Records  # by slot
    members: Records  # room for the forecast of the main lane


@compilable
def as_leader(users: Records, place: int, time: float) -> Other:
    if place == NO_VEHICLE:
        return NO_OTHER
    user = users[place]
    return Other(
        Neighbour(time, user["x"] - user["length"], user["v"], user["u"], user["vehicle"]),
        user["decel"],
        user["emergency_decel"],
    )


@compilable
def _follower_at(p: Parameters, users: Records, place: int, time: float) -> tuple[Other, float]:
    """Return the report on a follower, and how long it may take to react."""
    if place == NO_VEHICLE:
        return NO_OTHER, 0.0
    user = users[place]
    return as_follower(p, user, time, user["v"]), reaction_of(p, user)


@compilable
def guide(p: Parameters, tables: Guide, users: Records, count: int, step: int, time: float) -> None:
    """Send each of our vehicles its guidance. `users` has the measured states of all."""
    update_entries(users, count, tables.entries, p.dt)
    plan_gaps(p, users, count, tables.entries, tables.members)
    for place in range(count):
        user = users[place]
        slot, entry = user["slot"], tables.entries[user["slot"]]
        if user["driver"] != OURS:
            entry["is_connected"] = 0
            continue
        if not entry["is_connected"]:
            entry["is_connected"] = 1
            connect(p, tables.channel, slot, user["vehicle"], step)
        behind, reaction = _follower_at(p, users, entry["behind"], time)
        guidance = Guidance(
            time,
            user["lane"],
            proposed_lane(p, users, count, user, entry),
            user["also"] != NO_LANE,
            read_limits(user),
            as_leader(users, entry["ahead"], time),
            as_leader(users, entry["beside"], time),
            behind,
            reaction,
            Plan(entry["place"], time + entry["duration"], entry["speed"], price_of(p, entry)),
        )
        send_guidance(tables.channel, slot, step, guidance)
