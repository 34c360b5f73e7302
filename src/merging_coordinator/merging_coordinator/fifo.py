"""The FIFO order, and each vehicle's two predecessors in it."""

from collections.abc import Iterable
from typing import NamedTuple

from cav_controller.law.compilable import compilable
from cav_controller.law.model import MAIN, NO_VEHICLE


class Tails(NamedTuple):
    """The place in the queue of the last vehicle so far on each road."""

    main: int
    ramp: int


EMPTY = Tails(NO_VEHICLE, NO_VEHICLE)


@compilable
def join(tails: Tails, place: int, road: int) -> Tails:
    """Put a vehicle at the back of the queue."""
    return Tails(place, tails.ramp) if road == MAIN else Tails(tails.main, place)


@compilable
def predecessors(tails: Tails, road: int) -> tuple[int, int]:
    """Return the places of p and m for the next vehicle to join on `road`.

    p is the vehicle ahead on that road. m is the last in the queue, if that is on the other road.
    """
    same, other = (tails.main, tails.ramp) if road == MAIN else (tails.ramp, tails.main)
    return same, other if other > same else NO_VEHICLE


class Member(NamedTuple):
    """What the queue needs to know of a vehicle. Tuple order is the queue's order."""

    rank: float  # under FIFO, its arrival time
    vehicle: int  # This breaks ties, so two vehicles never both expect the other to yield.
    road: int
    has_merged: bool


class Slot(NamedTuple):
    """A vehicle's index as in the paper, and the ids of its predecessors."""

    vehicle: int
    paper_index: int  # 1 is next to merge, 0 has just left the zone, and below 0 left before it
    ahead: int
    merging: int


def arrange(members: Iterable[Member]) -> list[Slot]:
    """Return the queue. It follows from the members alone, so a restart cannot change it."""
    queue = sorted(members)
    merged = next((place for place, one in enumerate(queue) if not one.has_merged), len(queue))
    slots, tails = [], EMPTY
    for place, member in enumerate(queue):
        ahead, merging = (
            NO_VEHICLE if other == NO_VEHICLE else queue[other].vehicle
            for other in predecessors(tails, member.road)
        )
        slots.append(Slot(member.vehicle, place + 1 - merged, ahead, merging))
        tails = join(tails, place, member.road)
    return slots
