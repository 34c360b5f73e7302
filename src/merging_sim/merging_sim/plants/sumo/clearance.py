"""Whether there is room for a hand-over or a lane change, judged on the true states."""

import math
from collections.abc import Iterator
from typing import Any

from cav_controller.law.lanes.bound import as_stale_as_usual, has_margins, line_as_leader
from cav_controller.law.lanes.guidance import Limits, Other, is_there, last_resort
from cav_controller.law.lanes.lane_change import LEAST_SHARE, room_needed
from cav_controller.law.lanes.memory import read_limits
from cav_controller.law.model import NO_VEHICLE, NOBODY, Parameters, Situation
from cav_controller.law.motion import advance
from cav_controller.road.map import BRANCH, FORK, NO_LINK
from cav_controller.road.route import next_meeting, point_of
from merging_coordinator.api import (
    OURS,
    LaneView,
    first_behind,
    follower_in,
    must_give_way,
    way_from,
)
from merging_coordinator.trusted.foes import NO_FOE, next_foe
from merging_coordinator.trusted.giving_way import yielding_along
from merging_coordinator.trusted.leaders import horizon_of, leaders_along


def limits_of(row: Any) -> Limits:
    return Limits(*map(float, read_limits(row)))


def after_step(p: Parameters, v: float, u: float) -> tuple[float, float]:
    """Return how far SUMO moves a vehicle in one step, and its speed then."""
    gone, speed = advance(p, 0.0, v, u, p.dt)
    return speed * p.dt if p.site.euler_lead else gone, speed


def is_clear_of(
    p: Parameters, row: Any, other: Other, phi: float, u: float, unaware: float
) -> bool:
    """Say whether u keeps a vehicle's margins to a leader that it is not yet told of.

    If that takes `unaware` seconds, the vehicle may speed up all the while. The law may read its
    state as worse by twice the noise bounds.
    """
    own, v = limits_of(row), float(row["v"]) + p.speed_error
    x, u = float(row["x"] + row["shift"]) + 3 * p.position_error - v * p.site.euler_lead, float(u)
    if unaware:
        u = min(own.accel, max(own.speed_limit - v, 0.0) / p.dt)
        x, v = advance(
            p._replace(v_top=max(own.top_ahead, own.speed_limit, v)), x, v, own.accel, unaware
        )
    if other.decel == 0:
        own, other = line_as_leader(p, row["t"], own, other.report.x)
    now = Situation(row["t"] + unaware, x, v, NOBODY, NOBODY, True, 0.0)
    return has_margins(p, now, own, other, phi, u)


def can_stop_before(p: Parameters, row: Any, line: float, u: float, unaware: float) -> bool:
    standing = Other(NOBODY._replace(x=line + row["shift"], vehicle=0), 0.0)
    return line == math.inf or is_clear_of(p, row, standing, 0.0, u, unaware)


def has_its_margins(p: Parameters, view: LaneView, place: int, is_new: bool) -> bool:
    """Say whether a vehicle can keep its speed, behind all that is ahead of it.

    One that is not new to us need only be able to brake, but it may be told late.
    """
    row: Any = view.users[place]
    u, unaware = (0.0, 0.0) if is_new else (-row["decel"], p.staleness)
    for other in leaders_along(p, view, place, row["lane"], row["turn"], NO_LINK)[:2]:
        stale = as_stale_as_usual(p, view.time, other)
        if is_there(other) and not is_clear_of(p, row, stale, 0.0, u, unaware):
            return False
    yielding = yielding_along(p, view, place, row["lane"], row["turn"])
    if is_new and row["crossed"] != NO_LINK:
        return False  # SUMO has driven it into a junction, and sees it through.
    return can_stop_before(p, row, min(row["line"], yielding.line - row["shift"]), u, unaware)


def foes_behind(
    p: Parameters, view: LaneView, place: int, lane: int, turn: int, cleared: int
) -> Iterator[tuple[Any, float]]:
    """Yield those who would follow a vehicle from other roads, each with its gap beyond δ.

    The arguments are those of `leaders_along`.
    """
    row: Any = view.users[place]
    road, horizon, x = view.road, horizon_of(view, place), row["x"] + row["shift"]
    # These are true states, and the coordinator may see the vehicle further back.
    as_seen = p._replace(position_error=1.5 * p.position_error)
    way = next_meeting(road, way_from(as_seen, road, row, lane, turn), horizon)
    while way.meeting != NO_LINK and (
        way.meeting == cleared or not must_give_way(road, row, way.meeting)
    ):
        foe, distance = NO_FOE, point_of(road, way) - x
        while (foe := next_foe(p, view, way.meeting, foe, math.inf)).place != NO_VEHICLE:
            if foe.distance >= distance and foe.place != place:
                its = view.users[foe.place]
                yield its, foe.distance - distance - row["length"] - its["min_gap"]
        way = next_meeting(road, way, horizon)


def ours_on_other_branches(view: LaneView, place: int, lane: int) -> Iterator[tuple[Any, float]]:
    """Yield those of ours who follow on another branch of a fork, each with its gap beyond δ.

    They would keep behind the vehicle at `place`, once it is in `lane`, until the branches part.
    """
    row, own = view.users[place], view.road.lanes[lane]
    rear = row["x"] - row["length"]
    for link in view.road.links[own["first_link"] : own["end_link"]]:
        if link["kind"] in (FORK, BRANCH) and link["at"] < rear < link["parted"]:
            behind = follower_in(view, first_behind(view, rear + link["shift"]) - 1, link["target"])
            if behind != NO_VEHICLE and (its := view.users[behind])["driver"] == OURS:
                yield its, rear + link["shift"] - its["x"] - its["min_gap"]


def room_behind(
    p: Parameters, v: float, decel: float, follower: Any, speed: float, brake: float, unseen: float
) -> float:
    """Return the gap that a follower at `speed` needs, once a vehicle at v has changed lane.

    The follower speeds up for the `unseen` seconds until it knows, while the vehicle already brakes
    at `decel`. It reacts after half its τ at the soonest, and brakes at `brake`.
    """
    error, reaction = p.acceleration_error, max(LEAST_SHARE * follower["tau"] - unseen, 0.0)
    gone, slower = advance(p, 0.0, v, -decel - error, unseen)
    come, faster = advance(p, 0.0, speed, follower["accel"] + error, unseen)
    come += (faster - speed + v - slower) * p.site.euler_lead
    return float(
        max(come - gone, 0.0) + room_needed(slower, decel + error, faster, brake - error, reaction)
    )


def room_for_ours(
    p: Parameters, v: float, own: Any, follower: Any, speed: float, unseen: float
) -> float:
    """One of ours takes its leader's brakes to be as good as its own, and has two margins."""
    decel, its = max(own["decel"], p.site.hardest_decel), follower["decel"]
    hardest, its_hardest = last_resort(limits_of(own)), last_resort(limits_of(follower))
    return max(
        room_behind(p, v, max(decel, its), follower, speed, its, unseen),
        room_behind(p, v, max(decel, hardest, its_hardest), follower, speed, its_hardest, unseen),
    )
