"""Find a vehicle's *foes*: those who come to its merging point by the other road.

A vehicle that must give way counts only once it has taken its gap. All who count form one stream,
in the order of their distances from the point.
"""

import math
from typing import NamedTuple

from cav_controller.compilable import compilable
from cav_controller.law.model import NO_VEHICLE, Parameters
from cav_controller.road.map import NO_LINK
from cav_controller.road.route import is_zipper, next_meeting, point_of

from ..api import OURS, LaneView, first_behind, must_give_way, place_in, rank_in, way_from

_DETOUR = 50.0  # m by which a vehicle's way to a point may be longer than its feeder's


class Foe(NamedTuple):
    place: int  # NO_VEHICLE before the first, and after the last
    distance: float  # from its front to the merging point
    feeder: int  # Its feeder and its rank say where the search goes on.
    rank: int


NO_FOE = Foe(NO_VEHICLE, math.inf, 0, 0)


@compilable
def _distance_to(
    p: Parameters, view: LaneView, place: int, lane: int, meeting: int, most: float
) -> float:
    """Return a vehicle's distance from a meeting's point, or infinity unless it is a foe."""
    user, road = view.users[place], view.road
    x = user["x"] + user["shift"]
    way = next_meeting(road, way_from(p, road, user, lane, user["turn"]), x + most)
    while way.meeting != NO_LINK:
        # SUMO's drivers wait for no gap in a zipper.
        is_zipping = user["driver"] != OURS and is_zipper(road, way.meeting)
        if must_give_way(road, user, way.meeting) and not is_zipping:
            break
        if way.meeting == meeting:
            return point_of(road, way) - x
        way = next_meeting(road, way, x + most)
    return math.inf


@compilable
def next_foe(p: Parameters, view: LaneView, meeting: int, last: Foe, reach: float) -> Foe:
    """Return the next foe within `reach` of a meeting's point, in no order. Begin with `NO_FOE`."""
    road = view.road
    other, doubt = int(road.links[meeting]["other"]), 2 * p.position_error
    first = int(road.links[other]["first_feeder"]) if last.place == NO_VEHICLE else last.feeder
    for number in range(first, road.links[other]["end_feeder"]):
        feeder, rank = road.feeders[number], last.rank + 1
        lane, furthest = int(feeder["lane"]), max(feeder["start"], feeder["point"] - reach) - doubt
        if feeder["end"] < furthest:
            continue
        if number != first or last.place == NO_VEHICLE:
            rank = rank_in(view, lane, first_behind(view, feeder["end"] + doubt + 0.01))
        place = place_in(view, lane, rank)
        while place != NO_VEHICLE and view.users[place]["x"] >= furthest:
            most = feeder["point"] - view.users[place]["x"] + _DETOUR
            distance = _distance_to(p, view, place, lane, other, most)
            if distance < reach:
                return Foe(place, distance, number, rank)
            rank += 1
            place = place_in(view, lane, rank)
    return NO_FOE
