"""Go along a vehicle's route on the map, from one merging point to the next."""

from typing import NamedTuple

from ..compilable import compilable
from .map import GIVES_WAY, NO_LINK, RoadMap

JUST_PAST = 1e-6  # m
_MOST_LINKS = 256  # that are looked at, in case a map has a loop of no length


class Way(NamedTuple):
    """How far a walk along a route has got."""

    meeting: int  # the one that it has reached, or NO_LINK at its start and at its end
    lane: int
    since: float  # The lane's links before this x are behind it.
    shift: float  # x + shift is in the measure that the walk began in.
    turn: int  # the fork that it has yet to take, or NO_LINK


@compilable
def next_meeting(road: RoadMap, way: Way, horizon: float) -> Way:
    """Walk on to the next meeting whose merging point is not beyond `horizon`."""
    last, lane, since, shift, turn = way
    number = int(road.lanes[lane]["first_link"]) if last == NO_LINK else last + 1
    for _ in range(_MOST_LINKS):
        if number >= road.lanes[lane]["end_link"] or road.links[number]["at"] + shift > horizon:
            break
        link = road.links[number]
        if link["at"] >= since and link["kind"] >= GIVES_WAY:
            return Way(number, lane, since, shift, turn)
        if link["leads_on"] or (number == turn and link["at"] >= since):
            lane, since = int(link["target"]), link["at"] + link["shift"] + JUST_PAST
            shift, turn = shift - link["shift"], NO_LINK if number == turn else turn
            number = int(road.lanes[lane]["first_link"])
        else:
            number += 1
    return Way(NO_LINK, lane, since, shift, turn)


@compilable
def line_of(road: RoadMap, way: Way) -> float:
    """Return where a meeting's junction begins, in the walk's measure."""
    return float(road.links[way.meeting]["parted"] + way.shift)


@compilable
def point_of(road: RoadMap, way: Way) -> float:
    return float(road.links[way.meeting]["at"] + way.shift)


@compilable
def is_zipper(road: RoadMap, meeting: int) -> bool:
    link = road.links[meeting]
    return bool(link["kind"] == road.links[link["other"]]["kind"])
