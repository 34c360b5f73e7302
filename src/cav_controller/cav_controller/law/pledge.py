"""A vehicle's side of a change of order. docs/planned.md has the protocol and its proof."""

import math
from typing import NamedTuple

from .compilable import compilable
from .model import NO_VEHICLE, NOBODY, Neighbour, Parameters, Recent, Situation
from .safety.margin import WORST, emergency_brakes, merge_margin, read_scene

# Either stands where a vehicle's number would.
KEEP = -2  # in an offer: stay behind whichever vehicle you are behind
UNBOUND = -3  # in a pledge: I have just taken over, know of none, and brake


class Briefing(NamedTuple):
    """The coordinator's word to one vehicle. It may be late, repeated or lost."""

    time: float
    ahead: Neighbour
    pledged: Neighbour  # the vehicle that it last pledged to cross after, as far as is known
    offered: Neighbour  # the one that it is to cross after from now on
    admits: bool  # the vehicle has just appeared, by a check against `offered`
    merge_time: float
    merge_speed: float


class Bond(NamedTuple):
    """Whom a vehicle is bound to cross after."""

    heard: float  # the time of the newest briefing; none that is not newer counts
    pledged: float  # the time of the newest briefing whose offer it has taken
    merging: Neighbour


@compilable
def unbound(start: float) -> Bond:
    """Return the bond of a controller that starts now. Earlier offers may have been withdrawn."""
    return Bond(start - 1e-6, -math.inf, Neighbour(0.0, 0.0, 0.0, 0.0, UNBOUND))


@compilable
def can_follow(p: Parameters, now: Situation, recent: Recent, other: Neighbour) -> bool:
    """Say whether full braking has margin ≥ 0 against `other`, on the worst reading."""
    asked = Situation(now.time, now.x, now.v, NOBODY, other, now.in_zone, now.age)
    return (
        merge_margin(p, read_scene(p, asked, recent, emergency_brakes(p), WORST, 0.0), p.brake) >= 0
    )


@compilable
def answer(bond: Bond, briefing: Briefing, is_safe: bool) -> Bond:
    """Take the offer if it `is_safe`, or changes nothing."""
    if briefing.time <= bond.heard:
        return bond
    offered, merging = briefing.offered, bond.merging
    if briefing.pledged.vehicle == merging.vehicle:
        merging = briefing.pledged
    if offered.vehicle == KEEP:
        return Bond(briefing.time, briefing.time, merging)
    if is_safe or offered.vehicle == merging.vehicle:
        return Bond(briefing.time, briefing.time, offered)
    return Bond(briefing.time, bond.pledged, merging)


@compilable
def consider(p: Parameters, now: Situation, recent: Recent, bond: Bond, briefing: Briefing) -> Bond:
    """Return the bond after hearing `briefing`. Of `now`, only the vehicle's own state counts."""
    offered = briefing.offered
    is_news = offered.vehicle not in (KEEP, NO_VEHICLE, bond.merging.vehicle)
    return answer(
        bond, briefing, not is_news or briefing.admits or can_follow(p, now, recent, offered)
    )
