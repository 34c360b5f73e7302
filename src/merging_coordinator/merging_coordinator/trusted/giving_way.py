"""Where a vehicle gives way, and which of SUMO's drivers comes behind its gap there."""

import math
from typing import NamedTuple

from cav_controller.compilable import compilable
from cav_controller.law.model import NO_VEHICLE, Parameters
from cav_controller.law.motion import advance, squared
from cav_controller.road.map import GIVES_WAY, NO_LINK
from cav_controller.road.route import is_zipper, line_of, next_meeting, point_of

from ..api import OURS, LaneView, RoadUser, must_give_way, time_to_learn, way_from
from .foes import NO_FOE, Foe, next_foe
from .leaders import horizon_of

_EARLIEST = 250.0  # m before a point, from where a gap may be taken. All of ours look further.
_UNSEEN = 1.5  # s; followers are compared by where they could stand after driving on for so long


class Yielding(NamedTuple):
    """The places on a vehicle's route at which it gives way. Each x is in its own measure."""

    line: float  # that of the first at which it has no gap, or infinity
    open: int  # that meeting, if it may take the gap there now, or NO_LINK
    taken: int  # the one before that, at which it has a gap, or NO_LINK...
    taken_line: float  # ...its line, which is −∞ once the vehicle is over it...
    point: float  # ...and its merging point


@compilable
def yielding_along(p: Parameters, view: LaneView, place: int, lane: int, turn: int) -> Yielding:
    user, road, horizon = view.users[place], view.road, horizon_of(view, place)
    way = next_meeting(road, way_from(p, road, user, lane, turn), horizon)
    taken, line, point = NO_LINK, math.inf, math.inf
    while way.meeting != NO_LINK:
        if must_give_way(road, user, way.meeting):
            is_near = point_of(road, way) < user["x"] + user["shift"] + _EARLIEST
            is_open = is_near and taken == NO_LINK
            return Yielding(
                line_of(road, way), way.meeting if is_open else NO_LINK, taken, line, point
            )
        if road.links[way.meeting]["kind"] == GIVES_WAY and taken == NO_LINK:
            taken, point = way.meeting, point_of(road, way)
            line = line_of(road, way) if user["cleared"] == taken else -math.inf
        way = next_meeting(road, way, horizon)
    return Yielding(math.inf, NO_LINK, taken, line, point)


@compilable
def _stand_after_a_rush(p: Parameters, driver: RoadUser) -> float:
    """Return how far on a driver can stop, if it speeds up for as long as these facts are used."""
    top = max(driver["v"], driver["speed_limit"])
    time = time_to_learn(p) + p.dt
    gone, v = advance(p._replace(v_top=top), 0.0, driver["v"], driver["accel"], time)
    return gone + v * v / (2 * driver["decel"])


@compilable
def follower_across(p: Parameters, view: LaneView, place: int, meeting: int, point: float) -> Foe:
    """Return the driver of SUMO's that is level with a vehicle, or else would stand furthest on."""
    user, foe, worst, furthest = view.users[place], NO_FOE, NO_FOE, -math.inf
    distance = point - user["x"] - user["shift"]
    own_stand = squared(user["v"] + 2 * p.speed_error) / (2 * user["decel"]) - distance
    while True:
        foe = next_foe(p, view, meeting, foe, math.inf)
        if foe.place == NO_VEHICLE:
            return worst
        its = view.users[foe.place]
        if its["driver"] == OURS or foe.distance < distance:
            continue
        stand = squared(its["v"]) / (2 * its["decel"]) - foe.distance
        if is_zipper(view.road, meeting) and _stand_after_a_rush(p, its) - foe.distance < own_stand:
            continue  # In a zipper, a driver that can stay behind the vehicle's front follows it.
        is_level = foe.distance - distance < user["length"] + its["min_gap"]
        reach = math.inf if is_level else stand + its["v"] * _UNSEEN
        if reach > furthest:
            worst, furthest = foe, reach
